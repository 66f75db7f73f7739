import time

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from stppu_exec.action import ExecuteMission
from stppu_exec.msg import Status
from support.plans import drive_then_image


class Caller:
    def __init__(self, probe):
        self.probe, self.feedback = probe, []
        self.client = ActionClient(probe.node, ExecuteMission, "execute_mission")
        probe.until(self.client.server_is_ready)
        probe.until(lambda: probe.statuses and "not active" not in probe.status.reason)

    def send(self, mission=""):
        goal = ExecuteMission.Goal(mission=mission)
        return self.probe.ask(lambda: self.client.send_goal_async(goal, self.on_feedback))

    def on_feedback(self, message):
        self.feedback.append(message.feedback.status)

    def finish(self, handle):
        answer = self.probe.result(handle.get_result_async())
        return answer.status, answer.result.status


def test_missions_run_one_after_another_and_can_be_cancelled(world):
    probe = world.probe
    world.start("planner")
    world.start("executive")
    caller = Caller(probe.listen())

    handle = caller.send(world.mission("first", **drive_then_image()))
    probe.until(lambda: caller.feedback and caller.feedback[-1].running == ["drive"])
    assert not caller.send().accepted
    probe.emit("drive.end")
    outcome, status = caller.finish(handle)
    assert (outcome, status.mission, status.preference) == (GoalStatus.STATUS_SUCCEEDED, "first", 1)

    handle = caller.send(world.mission("second", **drive_then_image()))
    probe.until(lambda: probe.commands.count("drive.start") == 2)
    probe.result(handle.cancel_goal_async())
    outcome, status = caller.finish(handle)
    assert (outcome, status.state) == (GoalStatus.STATUS_CANCELED, Status.ABORTED)

    bad = world.mission("third", **drive_then_image(drive=(1, 5), settle=(-2, -1)))
    outcome, status = caller.finish(caller.send(bad))
    assert (outcome, status.state) == (GoalStatus.STATUS_ABORTED, Status.FAILED)
    assert "third is not controllable" in status.reason
    assert probe.commands.count("start") == 2


def test_a_late_event_of_an_earlier_run_is_not_taken_for_this_ones(world):
    probe = world.probe
    world.launch(world.mission(**drive_then_image(drive=(50, 60))))
    caller = Caller(probe.listen())
    first = probe.until_command("drive.start").run
    during_first = time.time_ns()
    probe.call("abort")
    probe.until_over()
    caller.send()
    probe.until(lambda: probe.commands.count("drive.start") == 2)
    probe.emit("drive.end")
    probe.until_warning("earlier run")
    probe.emit("drive.end", stamp=during_first)
    probe.emit("drive.end", run=first)
    probe.until_warning("another run")
    assert (probe.status.running, probe.status.faults) == (["drive"], [])


def test_a_goal_outlives_a_planner_that_dies_with_its_request(world):
    probe, planner = world.probe, world.start("planner")
    world.start("executive")
    caller = Caller(probe.listen())
    refused = world.mission("refused", **drive_then_image(drive=(1, 5), settle=(-2, -1)))
    caller.finish(caller.send(refused))
    # DDS takes a killed planner for present until its lease runs out.
    world.kill(planner)
    caller.send(world.mission(**drive_then_image()))
    probe.until(lambda: any("test.json" in status.reason for status in caller.feedback))
    world.start("planner")
    probe.until_command("drive.start")


def test_a_goal_does_not_wait_for_peers_that_are_long_known(world):
    probe = world.probe
    world.start("planner")
    world.start("executive")
    client = ActionClient(probe.listen().node, ExecuteMission, "execute_mission")
    probe.until(client.server_is_ready)
    probe.until(lambda: probe.node.count_publishers("/plan"))
    probe.wait(6)
    for name in ("first", "second"):
        goal = ExecuteMission.Goal(mission=world.mission(name, activities={"nap": {"duration": 0}}))
        handle = probe.result(client.send_goal_async(goal))
        assert probe.result(handle.get_result_async()).result.status.state == Status.SUCCEEDED
    assert [
        s.reason for s in probe.statuses if s.reason.startswith(("connecting", "looking"))
    ] == []
