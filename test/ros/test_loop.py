import sys
from pathlib import Path


def test_no_executor_sees_a_half_made_action_client(world):
    node = world.spawn("node", [sys.executable, Path(__file__).with_name("slow_client_node.py")])
    assert world.until_exit(node) == 0, node.output
