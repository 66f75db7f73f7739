import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("stall", ["MakingAClient", "AboutToWait", "ReplacingAPublisher"])
def test_a_stall_neither_crashes_a_node_nor_leaves_a_thread_waiting(world, stall):
    node = world.spawn(
        "node", [sys.executable, Path(__file__).with_name("stalling_node.py"), stall]
    )
    assert world.until_exit(node) == 0, node.output
