"""Services as activities, and values that only a run can give."""

import os

import pytest
from geometry_msgs.msg import TwistStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger
from test_msgs.action import Fibonacci
from test_msgs.msg import BasicTypes

from stppu_exec import MissionError
from stppu_exec.msg import Status
from stppu_exec.ros.bindings.payloads import Payload
from stppu_exec.ros.runtime.clock import from_stamp
from support.plans import drive_then_image
from support.servers import Server, action
from support.world import write_mission

SCAN = {"service": "scan", "type": "std_srvs/Trigger"}
FOUND = {"$result": "detect", "field": "sequence[1]"}
DETECT_THEN_GO = {
    "detect": {"duration": [0, 60], "contingent": True, "action": action("detect")},
    "ready": {"duration": [0, 60], "contingent": True, "after": "detect"},
    "go": {
        "duration": [0, 60],
        "contingent": True,
        "after": "ready",
        "action": action(order=FOUND),
    },
}


def slow_service(probe):
    """Gives the requests so far, and a Future that lets them be answered."""
    asked, go_on = [], Future()

    async def answer(request, response):
        asked.append(request)
        await go_on
        response.success = True
        return response

    probe.node.create_service(Trigger, "scan", answer, callback_group=ReentrantCallbackGroup())
    return asked, go_on


@pytest.mark.parametrize(
    "document",
    [
        drive_then_image(call=SCAN),
        {"events": ["scan"], "bindings": {"scan": {"call": SCAN | {"timeout": 30}}}},
    ],
    ids=["activity", "command"],
)
def test_a_slow_service_is_waited_for(world, document):
    probe, (asked, go_on) = world.probe, slow_service(world.probe)
    world.launch(world.mission(**document))
    probe.until(lambda: asked)
    probe.wait(3)
    go_on.set_result(None)
    assert probe.until_over().state == Status.SUCCEEDED
    assert probe.times().get("drive.end", 3) >= 3


def test_a_second_service_of_one_name_that_comes_during_the_run_gets_a_warning(standing):
    probe, name = standing.probe, standing.name()

    def serve():
        probe.node.create_service(Trigger, name, lambda *_: Trigger.Response(success=True))

    serve()
    call = {"call": SCAN | {"service": name}}
    standing.begin(bindings={"image.start": call}, **drive_then_image())
    probe.until_command("drive.start")
    serve()
    probe.wait(0.5)
    probe.emit("drive.end")
    assert f"the service {name} is on the graph more than once" in standing.finish().warnings[0]


def test_a_call_that_outlasts_a_dispatched_end_fails(start_mission, tmp_path):
    activities = {"scan": {"duration": 0.5, "call": SCAN}}
    run = start_mission(write_mission(tmp_path, activities=activities), nodes=[])
    slow_service(run)
    assert "has not answered, and a call cannot be cancelled" in run.wait().faults[0].cause


def test_nothing_follows_a_parameter_that_a_node_refuses(start_mission, tmp_path):
    speed = {"name": "speed", "value": {"type": 3, "double_value": 0.1}}
    call = {
        "service": f"stppu_test_{os.getpid()}/set_parameters",
        "type": "rcl_interfaces/SetParameters",
        "request": {"parameters": [speed]},
    }
    run = start_mission(write_mission(tmp_path, **drive_then_image(call=call)), nodes=[])
    run.node.declare_parameter("speed", 1.0, ParameterDescriptor(read_only=True))
    state = run.wait()
    assert (state.outcome, "image.start" in state.times) == ("aborted", False)
    assert "refused: results[0].reason 'Trying to set a read-only parameter" in run.reason


def test_an_answer_that_was_lost_in_a_crash_is_an_unknown_outcome(world):
    (asked, _), journal = slow_service(world.probe), str(world.folder / "journal")
    executive = world.launch(world.mission(**drive_then_image(call=SCAN)), journal=journal)
    world.probe.until(lambda: asked)
    world.kill(executive)
    world.start("executive", journal=journal)
    assert world.probe.until_over().faults[0].startswith("the outcome of drive is unknown")
    assert len(asked) == 1


def test_a_stamp_of_now_is_the_time_of_sending(world):
    probe = world.probe
    heard = probe.collect(TwistStamped, "cmd_vel")
    go = {
        "topic": "cmd_vel",
        "type": "geometry_msgs/TwistStamped",
        "message": {"header": {"stamp": "now"}},
    }
    later = {"from": "start", "to": "go", "within": 7}
    world.launch_in_sim_time(
        world.mission(events=["go"], constraints=[later], bindings={"go": {"publish": go}})
    )
    probe.run_clock_to(107)
    assert from_stamp(probe.until(lambda: heard)[0].header.stamp) == 107 * 10**9


@pytest.mark.parametrize("killed", [False, True])
def test_a_goal_takes_a_value_from_an_earlier_result(world, killed):
    probe, journal = world.probe, str(world.folder / "journal")
    detector, driver = Server(probe, "detect"), Server(probe)
    detector.result.sequence = [5, 42]
    executive = world.launch(
        world.mission(activities=DETECT_THEN_GO), journal=journal, response_timeout=30
    )
    probe.listen()
    detector.end(detector.until_goal())
    probe.until_command("ready.start")
    if killed:
        world.kill(executive)
        world.start("executive", journal=journal, response_timeout=30)
    probe.until(lambda: probe.emit("ready.end") or driver.goals)
    assert driver.goals[0].request.order == 42
    driver.end(driver.goals[0])
    assert probe.until_over().state == Status.SUCCEEDED


def test_no_goal_is_sent_without_the_value_that_it_needs(world):
    probe = world.probe
    detector, driver = Server(probe, "detect"), Server(probe)
    world.launch(world.mission(activities=DETECT_THEN_GO), response_timeout=30)
    probe.listen()
    detector.end(detector.until_goal())
    probe.until_command("ready.start")
    probe.emit("ready.end")
    assert probe.until_over().faults == ["go failed: the result of detect has no sequence[1]"]
    assert not driver.asked


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"bool_value": FOUND}, "the type boolean, but sequence.1. of detect has int32"),
        ({"int32_value": FOUND | {"field": "sequence"}}, r"has int32\[\]"),
        ({"int32_value": FOUND | {"field": "sequins"}}, "did you mean sequence"),
        ({"int32_value": "now"}, "not 'now'"),
    ],
)
def test_the_types_of_values_are_checked_before_the_start(values, words):
    with pytest.raises(MissionError, match=words):
        Payload(BasicTypes, values, {"detect": Fibonacci.Result})


def test_a_call_that_dies_with_its_server_fails_once_that_is_started_again(world):
    probe, server = world.probe, world.peer("plain_service")
    world.launch(world.mission(**drive_then_image(drive=(0, 600), call=SCAN)))
    probe.listen().until(lambda: "working" in server.output)
    probe.wait(0.5)
    world.kill(server)
    world.peer("plain_service")
    assert "the service scan was started again during the call" in probe.until_over().faults[0]
