"""Every way in which a goal can differ from its activity is told."""

import inspect

import pytest
from rclpy.action import ActionServer
from rclpy.task import Future
from std_msgs.msg import String

from stppu_exec.action import DriveTo
from stppu_exec.msg import Status
from support.plans import STOP, drive_then_image
from support.servers import Server, action


def spin_then_next(gap=None, order=1, **keys):
    activities = {
        "spin": {"duration": 1, "action": action(order=order, **keys)},
        "next": {"duration": 0.1, "after": "spin"},
    }
    gaps = [{"from": "spin.end", "to": "next.start", **gap}] if gap else []
    return {"activities": activities, "constraints": gaps}


def long_drive(order=600):
    return drive_then_image(drive=(1, 600), action=action(order=order))


@pytest.mark.parametrize(
    ("policy", "state"), [("repair", Status.ABORTED), ("continue", Status.FAILED)]
)
def test_a_server_at_its_defaults_refuses_to_cancel(world, policy, state):
    world.peer("plain_server", "threads")
    world.launch(world.mission(on_fault=policy, **spin_then_next(order=30)), response_timeout=20)
    status = world.probe.listen().until_over()
    assert status.state == state
    assert status.faults == [
        "spin failed: the action server work refused to cancel its goal, which is still running"
    ]
    assert ("next.start" in status.happened) == (policy == "continue")


def test_a_server_that_is_deaf_while_it_works_outlives_its_activity(world):
    world.peer("plain_server")
    world.launch(world.mission(tolerance=0.5, **spin_then_next(order=3)), response_timeout=20)
    status = world.probe.listen().until_over()
    assert status.state == Status.ABORTED
    assert "after its goal was cancelled" in status.faults[0]


def test_a_cancel_that_is_accepted_and_ignored_fails_even_the_last_activity(world):
    probe, server = world.probe, Server(world.probe, on_cancel="accept")
    stops = probe.collect(String, "stop")
    spin = {"duration": 1, "action": action(timeout=3)}
    world.launch(world.mission(activities={"spin": spin}, safing=[STOP]))
    details = probe.final_details()
    assert (details.status.state, details.safing, len(server.cancelled)) == (
        Status.FAILED,
        "done",
        1,
    )
    assert "did not confirm cancelling within 3 s" in details.status.reason
    probe.until(lambda: stops)


@pytest.mark.parametrize("gap", [None, {"within": [0, 50], "prefer": {0.5: [0, 50], 1: [0, 0]}}])
def test_what_follows_waits_for_a_slow_stop(world, stppu, gap):
    probe, server = world.probe, Server(world.probe, on_cancel="accept")
    journal = str(world.folder / "journal")
    world.launch(
        world.mission(tolerance=0.2, **spin_then_next(gap)), response_timeout=30, journal=journal
    )
    probe.listen().until(lambda: server.cancelled)
    probe.wait(0.6)
    assert "next.start" not in probe.commands
    server.end(server.goals[0], "canceled")
    status = probe.until_over()
    assert (status.state, status.preference) == (Status.SUCCEEDED, 0.5 if gap else 1)
    assert "s to stop" in status.warnings[-1]
    assert stppu("replay", journal)[0] == 0


def test_what_follows_waits_for_a_stop_no_longer_than_its_window(world):
    probe, server = world.probe, Server(world.probe, on_cancel="accept")
    world.launch_in_sim_time(
        world.mission(**spin_then_next({"within": [0, 5]})), response_timeout=30
    )
    server.until_goal()
    probe.run_clock_to(110)
    server.end(server.goals[0], "canceled")
    assert (probe.until_over().state, probe.times()["next.start"]) == (Status.SUCCEEDED, 6)


def test_a_goal_that_is_rejected_after_its_activity_has_ended_is_a_failure(world):
    probe, server = world.probe, Server(world.probe, accept=False)
    server.answer = Future()
    world.launch(world.mission(**spin_then_next()), response_timeout=30)
    probe.listen().until_command("spin.end")
    server.answer.set_result(None)
    assert "rejected its goal" in probe.until_over().faults[0]


@pytest.mark.parametrize(
    ("words", "respawned", "said"),
    [((), True, "has lost its goal"), (("threads",), False, "has not answered for 5 s")],
)
def test_a_goal_that_dies_with_its_server_fails_within_seconds(world, words, respawned, said):
    probe, server = world.probe, world.peer("plain_server", *words)
    world.launch(world.mission(**long_drive()), response_timeout=5)
    probe.until(lambda: "working" in server.output)
    probe.wait(3)
    world.kill(server)
    if respawned:
        world.peer("plain_server")
    assert said in probe.until_over().faults[0]


def test_a_server_that_leaves_the_graph_has_lost_its_goal(world):
    probe, server = world.probe, Server(world.probe)
    world.launch(world.mission(**long_drive()), response_timeout=30)
    server.until_goal()
    probe.wait(1)
    server.destroy()
    assert "is gone" in probe.until_over().faults[0]


def test_a_server_that_is_only_busy_is_not_taken_for_lost(world):
    world.peer("plain_server")
    world.launch(world.mission(**long_drive(order=9)), response_timeout=5)
    assert world.probe.until_over().state == Status.SUCCEEDED


@pytest.mark.parametrize(
    ("how", "keys", "said"),
    [
        ("abort", {}, "aborted its goal: reason 'wheel stuck'"),
        (
            "succeed",
            {"expect": {"field": "distance", "below": 0.5}},
            "gave distance 2.0, against the expected `below 0.5`: reason 'wheel stuck'",
        ),
    ],
)
def test_a_result_is_tested_and_quoted(world, how, keys, said):
    server = Server(world.probe, kind=DriveTo)
    server.result = DriveTo.Result(distance=2.0, reason="wheel stuck")
    drive = {"name": "work", "type": "stppu_exec/DriveTo", **keys}
    world.launch(world.mission(**drive_then_image(action=drive)), response_timeout=30)
    server.end(server.until_goal(), how)
    assert world.probe.until_over().faults == [f"drive failed: the action server work {said}"]


def test_a_binding_has_its_own_timeout(world):
    probe, server = world.probe, Server(world.probe)
    server.answer = Future()
    world.launch(world.mission(**drive_then_image(action=action(timeout=30))), response_timeout=0.2)
    probe.until(lambda: server.asked)
    probe.wait(2.5)
    server.answer.set_result(None)
    server.end(server.until_goal())
    assert probe.until_over().state == Status.SUCCEEDED


def test_a_fixed_schedule_does_not_succeed_over_a_goal_that_is_still_running(world):
    server = Server(world.probe)
    mission = world.mission(tolerance=0.2, **drive_then_image(drive=(0, 1), action=action()))
    world.start("planner", mission=mission, strategy="strong")
    world.start("executive", autostart=True, response_timeout=30)
    status = world.probe.until_over()
    assert (status.state, len(server.cancelled)) == (Status.FAILED, 1)
    assert "was still running when the mission ended" in status.reason


def test_after_a_long_outage_an_outcome_is_unknown_unless_the_server_still_has_it(world):
    """Kilted's servers keep a result for 10 s, and Jazzy's for 900 s."""
    probe, server, journal = world.probe, Server(world.probe), str(world.folder / "journal")
    executive = world.launch(world.mission(**long_drive()), journal=journal, response_timeout=30)
    goal = server.until_goal()
    world.kill(executive)
    server.end(goal)
    kept_for = inspect.signature(ActionServer.__init__).parameters["result_timeout"].default
    probe.wait(12 if kept_for < 12 else 1)
    world.start("executive", journal=journal)
    status = probe.until_over()
    if kept_for < 12:
        assert status.faults[0].startswith("the outcome of drive is unknown: ")
    assert (status.state == Status.SUCCEEDED) == (kept_for > 12)
