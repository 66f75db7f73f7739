"""The yardsticks: plain rclpy nodes that echo, tick, or do nothing. Run with one of those words."""

import contextlib
import sys

import rclpy
from rclpy.executors import ExternalShutdownException

from stppu_exec.msg import Dispatch, Event

TICK_NS = 10_000_000


def main(job: str) -> None:
    rclpy.init()
    node = rclpy.create_node(job)
    if job != "empty":
        publisher = node.create_publisher(Dispatch, "dispatch", 1000)
    if job == "echo":
        node.create_subscription(
            Event, "events", lambda e: publisher.publish(Dispatch(name=e.name)), 1000
        )
    if job == "timer":

        def tick() -> None:
            lateness = TICK_NS - timer.time_until_next_call()
            now = node.get_clock().now().to_msg()
            publisher.publish(Dispatch(name=str(lateness), stamp=now))

        timer = node.create_timer(TICK_NS / 1e9, tick)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main(sys.argv[1])
