import os
import re
import sys
from pathlib import Path

import pytest

from stppu_exec.ros.client.processes import Child, end_all
from support.plans import drive_then_image
from support.world import new_world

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


@pytest.mark.parametrize("forks", [False, True], ids=["started", "forked"])
def test_nodes_leave_their_domain_as_they_end_after_a_run(tmp_path, forks):
    """Fast DDS removes a participant's shared memory only when it is shut down in order."""
    with new_world(tmp_path, forks=forks) as world:
        if os.environ["RMW_IMPLEMENTATION"] != "rmw_fastrtps_cpp":
            pytest.skip("the shared memory is that of Fast DDS")
        world.launch(world.mission(**drive_then_image(drive=(0.1, 0.2))))
        world.start("sim_robot")
        world.probe.until_over()
        locks = {
            os.path.realpath(file)
            for child in world.children
            for file in Path(f"/proc/{child.process.pid}/fd").iterdir()
        }
        segments = [lock for lock in locks if re.fullmatch(r"/dev/shm/\w+_[0-9a-f]{16}_el", lock)]
        assert len(segments) == len(world.children)
    assert not [*filter(os.path.exists, segments)]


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
