import sys
from pathlib import Path

import pytest

GIVING_WAY = """
import signal
from functools import partial
from stppu_exec.ros.executables import signal_socket
from stppu_exec.ros.runtime.loop import LoopNode, spin

def make_node(loop):
    node, say = LoopNode("polite"), lambda word: partial(print, word, end=" ")
    loop.alarm(say("ordinary")).set_in(0)
    loop.alarm(say("distant"), is_urgent=True).set_in(3600)
    loop.give_way(say("first"))
    loop.alarm(say("urgent"), is_urgent=True).set_in(0.001)
    loop.give_way(say("last"))
    loop.alarm(partial(signal.raise_signal, signal.SIGINT)).set_in(0.01)
    return node

spin(make_node, signal_socket())
"""


@pytest.mark.parametrize(
    "stall", ["MakingAClient", "AboutToWait", "ReplacingAPublisher", "StillAtAJob"]
)
def test_a_stall_neither_crashes_a_node_nor_leaves_a_thread_waiting(world, stall):
    node = world.spawn(
        "node", [sys.executable, Path(__file__).with_name("stalling_node.py"), stall]
    )
    assert world.until_exit(node) == 0, node.output


def test_work_gives_way_only_to_an_urgent_alarm_that_is_about_to_ring(world):
    node = world.spawn("node", [sys.executable, "-c", GIVING_WAY])
    assert world.until_exit(node) == 0, node.output
    assert "first ordinary urgent last" in node.output
