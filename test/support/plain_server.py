"""An action server as rclpy's tutorial has one, with every default. A goal takes `order` seconds.

With the argument `threads` it answers while it works. Otherwise it is deaf meanwhile.
"""

import contextlib
import sys
import time

import rclpy
from rclpy.action import ActionServer
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import ExternalShutdownException, MultiThreadedExecutor
from test_msgs.action import Fibonacci


def execute(goal):
    print("working", flush=True)
    ends = time.monotonic() + goal.request.order
    while time.monotonic() < ends and rclpy.ok():
        time.sleep(0.02)
    if rclpy.ok():
        goal.succeed()
    return Fibonacci.Result()


rclpy.init()
node, threads = rclpy.create_node("plain_server"), "threads" in sys.argv
group = ReentrantCallbackGroup() if threads else None
ActionServer(node, Fibonacci, "work", execute, callback_group=group)
with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node, MultiThreadedExecutor(4) if threads else None)
