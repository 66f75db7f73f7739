import signal
import time

import pytest
from rclpy.task import Future
from std_msgs.msg import String

from stppu_exec.msg import Status
from support.plans import STOP, drive_then_image
from support.servers import Server, action

BOUND = {"safing": [STOP], **drive_then_image(action=action(order=7))}


def test_a_mission_runs_on_its_bindings_alone(world):
    probe, server = world.probe, Server(world.probe)
    executive = world.launch(world.mission(**drive_then_image(action=action(order=7))))
    goal = server.until_goal()
    assert goal.request.order == 7
    server.end(goal)
    status = probe.until_over()
    assert (status.state, status.preference, server.cancelled) == (Status.SUCCEEDED, 1, [])
    said = executive.output + str([status.reason for status in probe.statuses])
    assert "not active" not in said
    assert "subscriber" not in said


def test_a_controllable_end_cancels_the_goal(world):
    probe, server = world.probe, Server(world.probe)
    world.launch(
        world.mission(activities={"spin": {"duration": 0.2, "action": action()}}),
        response_timeout=30,
    )
    status = probe.listen().until_over()
    assert (status.state, status.reason) == (Status.SUCCEEDED, "")
    assert server.cancelled == server.goals != []


def test_a_missing_server_is_named_and_waited_for(world):
    probe = world.probe
    world.launch(world.mission(**BOUND))
    assert probe.listen().until_reason("the action server /work").state == Status.WAITING
    assert probe.call("start").message == "cannot start without the action server /work"
    assert not probe.commands
    Server(probe).until_goal()


def test_a_server_that_has_just_come_is_given_time_to_find_the_executive(world):
    probe = world.probe
    world.launch(world.mission(**drive_then_image(action=action())))
    probe.listen().until_reason("cannot start without")
    came = time.monotonic()
    Server(probe).until_goal()
    assert time.monotonic() - came >= 1
    probe.until(lambda: any("connecting to the action server" in s.reason for s in probe.statuses))


def test_a_goal_that_never_ends_is_an_overrun(world):
    probe, server = world.probe, Server(world.probe)
    world.launch_in_sim_time(world.mission(tolerance=0.05, **BOUND), response_timeout=30)
    server.until_goal()
    probe.run_clock_to(160.05)
    assert "its upper bound is 60 s" in probe.until(lambda: probe.status.faults)[0]
    probe.run_clock_to(300)
    status = probe.until_over()
    assert (status.state, len(server.cancelled)) == (Status.ABORTED, 1)
    assert "can wait no longer" in status.reason


@pytest.mark.parametrize(
    ("behaviour", "words"),
    [
        ("rejects", "rejected its goal"),
        ("aborts", "aborted its goal"),
        ("is silent", "did not answer"),
    ],
)
def test_each_failure_of_a_server_has_its_own_reason(world, behaviour, words):
    probe, server = world.probe, Server(world.probe, accept=behaviour != "rejects")
    server.answer = Future() if behaviour == "is silent" else None
    stops = probe.collect(String, "stop")
    world.launch(world.mission(**BOUND), response_timeout=1 if server.answer else 30)
    probe.listen()
    if behaviour == "aborts":
        server.end(server.until_goal(), "abort")
    status = probe.until_over()
    assert status.state == Status.ABORTED
    assert status.reason.startswith(f"drive failed: the action server work {words}")
    assert "image.start" not in probe.commands
    probe.until(lambda: stops)


def test_a_goal_is_cancelled_even_if_the_abort_comes_before_its_acceptance(world):
    probe, server = world.probe, Server(world.probe)
    server.answer = Future()
    stops = probe.collect(String, "stop")
    world.launch(world.mission(**BOUND), response_timeout=30)
    probe.listen().until(lambda: server.asked)
    assert probe.call("abort").success
    assert not probe.call("abort").success
    server.answer.set_result(None)
    status = probe.until_over()
    assert (status.state, status.reason) == (Status.ABORTED, "aborted on request")
    assert len(server.cancelled) == len(probe.until(lambda: stops)) == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_a_signal_cancels_goals_and_ends_cleanly(world, number):
    probe, server = world.probe, Server(world.probe)
    stops = probe.collect(String, "stop")
    executive = world.launch(world.mission(**BOUND), response_timeout=20)
    probe.listen()
    server.until_goal()
    executive.process.send_signal(number)
    executive.process.send_signal(number)
    assert world.until_exit(executive) == 0
    assert "Traceback" not in executive.output
    assert (len(server.cancelled), probe.until_over().state) == (1, Status.ABORTED)
    probe.until(lambda: stops)


def test_namespaces_keep_robots_apart_and_one_server_takes_two_goals(world):
    activities = {
        name: {"duration": [0, 60], "contingent": True, "action": action(order=order)}
        for order, name in enumerate(["left", "right"])
    }
    mission = world.mission(activities=activities)
    probes = [world.new_probe(namespace) for namespace in ("/r1", "/r2")]
    first, second = servers = [Server(probe) for probe in probes]
    for namespace in ("/r1", "/r2"):
        world.start("planner", namespace, mission=mission)
        world.start("executive", namespace, autostart=True, response_timeout=30)
    for server in servers:
        server.until_goal(2)
        assert {goal.request.order for goal in server.goals} == {0, 1}
    for goal in first.goals:
        first.end(goal)
    assert probes[0].until_over().state == Status.SUCCEEDED
    assert probes[1].until(lambda: probes[1].status.running) == ["left", "right"]
    for goal in second.goals:
        second.end(goal)
    assert probes[1].until_over().state == Status.SUCCEEDED
    assert len(first.goals) == len(second.goals) == 2
