"""A stand-in for ros_gz_bridge's parameter_bridge, which neither PyPI nor conda-forge has.

It bridges what the file in its parameter `config_file` lists, and knows three kinds of message.
"""

import select
import sys
from pathlib import Path

import rclpy
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from stppu_exec.ros.executables import signal_socket
from stppu_exec.ros.runtime.clock import to_stamp
from support.field import WORLD
from support.gazebo import Relay, nanoseconds, numbers

PROGRAM = [
    sys.executable,
    "-c",
    f"import sys; sys.path[0] = {str(Path(__file__).parents[1])!r}; "
    "from support.gazebo_bridge import main; sys.exit(main())",
]
COMMAND = [*PROGRAM, "--ros-args", "-p", f"config_file:={WORLD.with_name('bridge.yaml')}"]


def clock_to_ros(clock):
    return Clock(clock=to_stamp(nanoseconds(clock.get("sim", {}))))


def odometry_to_ros(odometry):
    message = Odometry()
    message.header.stamp = to_stamp(nanoseconds(odometry["header"]["stamp"]))
    place, turn = message.pose.pose.position, message.pose.pose.orientation
    place.x, place.y, place.z = numbers(odometry["pose"]["position"], "xyz")
    turn.x, turn.y, turn.z, turn.w = numbers(odometry["pose"]["orientation"], "xyzw")
    return message


def twist_to_gazebo(twist):
    parts = {"linear": twist.linear, "angular": twist.angular}
    return {name: {"x": part.x, "y": part.y, "z": part.z} for name, part in parts.items()}


CONVERSIONS = {
    ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"): (Clock, clock_to_ros),
    ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"): (Odometry, odometry_to_ros),
    ("geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"): (Twist, twist_to_gazebo),
}


def bridge(node, entries):
    heard, spoken = {}, {}

    def add(ros_topic_name, gz_topic_name, ros_type_name, gz_type_name, direction):
        kind, convert = CONVERSIONS[ros_type_name, gz_type_name, direction]
        if direction == "GZ_TO_ROS":
            publisher = node.create_publisher(kind, ros_topic_name, 10)
            heard[gz_topic_name] = lambda message: publisher.publish(convert(message))
        else:
            spoken[gz_topic_name] = gz_type_name
            node.create_subscription(
                kind, ros_topic_name, lambda sent: relay.send(gz_topic_name, convert(sent)), 10
            )

    for entry in entries:
        add(**entry)
    relay = Relay(heard, spoken)
    return relay


def main():
    signals = signal_socket()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("stand_in_bridge")
    file = Path(node.declare_parameter("config_file", "").value)
    relay = bridge(node, yaml.safe_load(file.read_text()))
    while relay.alive and not select.select([signals], [], [], 0)[0]:
        rclpy.spin_once(node, timeout_sec=0.1)
    failure = None if relay.alive else "the relay to Gazebo has ended"
    relay.close()
    rclpy.shutdown()
    return failure
