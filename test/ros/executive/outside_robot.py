"""Plays the robot for the starter mission with nothing but rclpy and the documented interface."""

import sys

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile

from stppu_exec.msg import Dispatch, Event, Status

DRIVE_SECONDS = 5.0

rclpy.init()
node = rclpy.create_node("outside_robot")
events = node.create_publisher(Event, "events", 10)


def on_dispatch(command):
    def arrive():
        timer.cancel()
        events.publish(Event(name="drive.end"))

    if command.name == "drive.start":
        timer = node.create_timer(DRIVE_SECONDS, arrive)


def on_status(status):
    if status.state not in (Status.WAITING, Status.RUNNING):
        print(f"preference {status.preference}", flush=True)
        sys.exit(status.state != Status.SUCCEEDED)


node.create_subscription(Dispatch, "dispatch", on_dispatch, 10)
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_subscription(Status, "status", on_status, latched)
rclpy.spin(node)
