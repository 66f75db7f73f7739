import os
import sys
from pathlib import Path

import pytest

from stppu_exec.ros.client.processes import Child, end_all

NODE = """
import contextlib, sys, rclpy
from std_msgs.msg import Empty
rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
node = rclpy.create_node(sys.argv[1])
if sys.argv[1] == "talker":
    publisher = node.create_publisher(Empty, "chatter", 1)
    node.create_timer(0.01, lambda: publisher.publish(Empty()))
else:
    node.create_subscription(Empty, "chatter", lambda _: print("heard", flush=True), 1)
with contextlib.suppress(KeyboardInterrupt):
    while True:
        rclpy.spin_once(node, timeout_sec=0.01)
node.destroy_node()
"""


def test_a_child_still_ends_after_its_peer_was_killed_in_the_middle_of_sending(world):
    if os.environ["RMW_IMPLEMENTATION"] != "rmw_fastrtps_cpp":
        pytest.skip("the locks are those of Fast DDS")
    flag = world.folder / "die"
    preload = world.library(Path(__file__).with_name("die_while_sending.c"))
    dying = os.environ | {"LD_PRELOAD": preload, "DIE_WHEN": str(flag)}
    talker = Child("talker", [sys.executable, "-c", NODE, "talker"], dying)
    listener = Child("listener", [sys.executable, "-c", NODE, "listener"])
    try:
        world.probe.until(lambda: listener.output.count("heard") > 20)
        flag.touch()
        world.probe.until(talker.process.poll)
    finally:
        end_all([talker, listener])
    assert (talker.process.returncode, listener.process.returncode) == (-9, 0), listener.output
