"""Bound topics meet their peers as they are, or say why they cannot."""

import sys

import pytest
from geometry_msgs.msg import TwistStamped
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Bool, Empty, String

from stppu_exec.msg import Status
from stppu_exec.ros.client.processes import node_command
from support.plans import STOP, drive_then_image

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
OPEN = {"topic": "door", "type": "std_msgs/Bool", "field": "data", "equals": True}


def door_mission(world, **keys):
    """The wait begins 2 s into the run."""
    document = drive_then_image()
    document["constraints"].append({"from": "start", "to": "drive.start", "within": 2})
    return world.mission(bindings={"drive.end": {"when": OPEN | keys}}, **document)


def say(probe, publisher, *values):
    """Returns once the executive's middleware has them all."""
    probe.until(publisher.get_subscription_count)
    for value in values:
        publisher.publish(Bool(data=value))
    assert publisher.wait_for_all_acked(Duration(seconds=30))
    probe.wait(0.3)


@pytest.mark.parametrize("others", [False, True], ids=["alone", "beside a volatile publisher"])
def test_a_latched_state_that_holds_counts_at_once(world, others):
    probe, door = world.probe, world.probe.node.create_publisher(Bool, "door", LATCHED)
    if others:
        probe.node.create_publisher(Bool, "door", 1)
    door.publish(Bool(data=False))
    world.launch_in_sim_time(door_mission(world))
    say(probe, door, True)
    probe.run_clock_to(102)
    probe.until(lambda: "drive.end" in probe.status.happened)
    assert probe.times()["drive.end"] == 2


@pytest.mark.parametrize(
    ("qos", "before", "keys"),
    [(LATCHED, [True, False], {}), (10, [True], {}), (LATCHED, [True], {"changes": True})],
    ids=["no longer true", "not latched", "must change"],
)
def test_what_was_said_before_the_wait_does_not_count(world, qos, before, keys):
    probe, door = world.probe, world.probe.node.create_publisher(Bool, "door", qos)
    world.launch_in_sim_time(door_mission(world, **keys))
    say(probe, door, *before)
    probe.run_clock_to(103)
    say(probe, door, *([True] if keys else []))
    assert "drive.end" not in probe.status.happened
    say(probe, door, False)
    probe.run_clock_to(104)
    say(probe, door, True)
    probe.until(lambda: "drive.end" in probe.status.happened)
    assert probe.times()["drive.end"] == 4


def test_a_condition_can_have_to_hold_for_some_time(world):
    probe, door = world.probe, world.probe.node.create_publisher(Bool, "door", 10)
    world.launch_in_sim_time(door_mission(world, **{"for": 3}))
    for time, value in ((103, True), (105, False), (107, True), (108, True)):
        probe.run_clock_to(time)
        say(probe, door, value)
    probe.run_clock_to(120)
    assert (probe.until_over().state, probe.times()["drive.end"]) == (Status.SUCCEEDED, 10)


def test_a_latched_publisher_that_comes_during_the_wait_is_heard(world):
    probe = world.probe
    world.launch(door_mission(world))
    probe.until(lambda: probe.status.running)
    probe.node.create_publisher(Bool, "door", LATCHED).publish(Bool(data=True))
    assert probe.until_over().state == Status.SUCCEEDED


def test_a_watched_topic_is_remapped_once(world):
    door = world.probe.node.create_publisher(Bool, "hatch", LATCHED)
    door.publish(Bool(data=True))
    world.start("planner", mission=door_mission(world))
    remaps = ["door:=hatch", "hatch:=window"]
    world.spawn("executive", node_command("executive", {"autostart": True}, remaps))
    status = world.probe.until_over()
    assert (status.state, status.warnings) == (Status.SUCCEEDED, [])


@pytest.mark.parametrize(
    "qos",
    [
        LATCHED,
        qos_profile_sensor_data,
        QoSProfile(depth=1, deadline=Duration(seconds=5)),
        QoSProfile(
            depth=1,
            liveliness=LivelinessPolicy.MANUAL_BY_TOPIC,
            liveliness_lease_duration=Duration(seconds=9),
        ),
    ],
    ids=["latched", "best effort", "deadline", "liveliness"],
)
def test_a_command_reaches_a_subscriber_of_any_quality(world, qos):
    probe = world.probe
    particular, plain = probe.collect(String, "stop", qos), probe.collect(String, "stop")
    world.launch(world.mission(events=["halt"], bindings={"halt": STOP}))
    assert probe.until_over().state == Status.SUCCEEDED
    probe.until(lambda: particular and plain)
    assert particular == plain == [String(data="safe")]


@pytest.mark.parametrize(
    ("make", "keys", "said"),
    [
        (
            lambda probe: probe.collect(TwistStamped, "cmd_vel"),
            {"safing": [{"publish": {"topic": "cmd_vel", "type": "geometry_msgs/Twist"}}]},
            "takes geometry_msgs/msg/TwistStamped on /cmd_vel, and the mission has geometry_msgs",
        ),
        (
            lambda probe: probe.node.create_publisher(String, "door", 1),
            {"bindings": {"drive.end": {"when": OPEN}}},
            "sends std_msgs/msg/String on /door, and the mission has std_msgs/msg/Bool",
        ),
    ],
    ids=["command", "condition"],
)
def test_a_clash_of_types_keeps_the_run_from_starting(world, make, keys, said):
    probe = world.probe
    make(probe)
    world.launch(world.mission(**keys, **drive_then_image()))
    probe.listen().until_reason(said)
    assert not probe.call("start").success
    assert not probe.commands


def test_safing_that_nobody_could_hear_is_named_before_the_start_and_is_not_done(world):
    probe = world.probe
    world.launch(world.mission(safing=[STOP], **drive_then_image()), autostart=False)
    probe.until_warning("nobody subscribes to /stop, so the safing would reach nobody")
    assert probe.status.state == Status.WAITING
    assert probe.call("start").success
    assert probe.call("abort").success
    details = probe.final_details()
    assert details.safing == "failed"
    assert "safing failed: nobody heard the message on /stop" in details.status.reason


def test_a_subscriber_that_comes_later_and_cannot_hear_fails_the_command(world):
    probe = world.probe
    world.launch(world.mission(bindings={"image.start": STOP}, **drive_then_image()))
    probe.listen().until_command("drive.start")
    probe.collect(Empty, "stop")
    probe.wait(2)
    probe.emit("drive.end")
    assert "no subscriber to /stop matches its type and QoS" in probe.until_over().faults[0]


def test_a_heavy_topic_is_read_only_while_it_is_awaited_and_never_by_the_loop(world):
    probe, there = world.probe, {"field": "header.frame_id", "equals": "there"}
    world.peer("flood")
    arrive = probe.node.create_publisher(Empty, "arrive", 1)
    document = drive_then_image(image=0)
    document["activities"]["first"] = {"duration": [0, 60], "contingent": True}
    document["activities"]["drive"]["after"] = "first"
    bindings = {"drive.end": {"when": {"topic": "path", "type": "nav_msgs/Path", **there}}}
    probe.until(arrive.get_subscription_count)
    world.start("planner", mission=world.mission(bindings=bindings, **document))
    executive = world.spawn("executive", [sys.executable, "-c", TELLING_EXECUTIVE])
    probe.listen().until_command("first.start")
    probe.wait(1)
    assert "read" not in executive.output.split()
    probe.emit("first.end")
    probe.until(lambda: "read" in executive.output.split())
    arrive.publish(Empty())
    assert probe.until_over().state == Status.SUCCEEDED
    assert "read aside" in executive.output
    assert "read in turn" not in executive.output


# The executive, saying on which thread it reads each message.
TELLING_EXECUTIVE = """
import sys, traceback
from stppu_exec.ros import executables
from stppu_exec.ros.bindings import topics

def telling(*arguments, read=topics.deserialize_message):
    is_aside = any(frame.name == "work" for frame in traceback.extract_stack())
    print("read", "aside" if is_aside else "in turn", flush=True)
    return read(*arguments)

topics.deserialize_message = telling
sys.argv += ["--ros-args", "-p", "autostart:=true"]
sys.exit(executables.executive())
"""
