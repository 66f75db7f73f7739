import gc
import weakref
from unittest.mock import Mock

from rclpy.action import ActionClient

from stppu_exec.action import DriveTo
from stppu_exec.ros.bindings.goals import Goal


def test_requests_that_are_never_answered_do_not_keep_their_run_in_memory(world):
    client = ActionClient(world.probe.node, DriveTo, "nobody")
    server, run = Mock(client=client, instances=set), Mock()
    Goal(Mock(server=server, timeout=1), run, run.ended, "drive").pick_up(ended=True)
    assert (len(client._pending_result_requests), len(client._pending_cancel_requests)) == (1, 1)
    run = weakref.ref(run)
    gc.collect()
    assert run() is None
