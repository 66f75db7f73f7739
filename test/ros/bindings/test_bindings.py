import math
import re

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float32, Float32MultiArray, String
from std_srvs.srv import SetBool
from test_msgs.msg import Arrays, BasicTypes, BoundedSequences, Constants

from stppu_exec import MissionError
from stppu_exec.model.bindings import Condition
from stppu_exec.msg import Status
from stppu_exec.ros.bindings.fields import filled, load_type, message_test
from support.plans import drive_then_image
from support.servers import action
from support.world import write_mission

HEATER = {"call": {"service": "heater", "type": "std_srvs/SetBool", "request": {"data": "on"}}}


def serve_heater(probe, *, success):
    requests = []

    def answer(request, response):
        requests.append(request.data)
        response.success, response.message = success, "fuse blown"
        return response

    probe.node.create_service(SetBool, "heater", answer)
    return requests


def test_points_publish_call_and_wait_for_a_best_effort_sensor(world):
    probe = world.probe
    said, requests = probe.collect(String, "say"), serve_heater(probe, success=True)
    odometry = probe.node.create_publisher(Odometry, "odom", qos_profile_sensor_data)
    arrived = {"topic": "odom", "type": "nav_msgs/msg/Odometry", "field": "pose.pose.position.x"}
    bindings = {
        "drive.start": {
            "publish": {"topic": "say", "type": "std_msgs/String", "message": {"data": "010"}}
        },
        "drive.end": {"when": {**arrived, "at_least": 3}},
        "image.start": HEATER,
    }
    world.launch(world.mission(bindings=bindings, **drive_then_image()), response_timeout=30)
    assert probe.until(lambda: said) == [String(data="010")]
    reading = Odometry()
    reading.pose.pose.position.x = 2.9
    for _ in range(20):
        odometry.publish(reading)
    probe.emit("marker")
    probe.until_warning("marker")
    assert "drive.end" not in probe.status.happened
    reading.pose.pose.position.x = 3.0
    probe.until(lambda: odometry.publish(reading) or requests)
    assert (probe.until_over().state, requests) == (Status.SUCCEEDED, [True])


def test_a_refusal_of_the_very_last_command_fails_the_run(world):
    serve_heater(world.probe, success=False)
    world.launch(world.mission(events=["heat"], bindings={"heat": HEATER}), response_timeout=30)
    status = world.probe.until_over()
    assert (status.state, status.preference) == (Status.FAILED, 0)
    assert status.reason == "heat failed: the service heater refused: fuse blown"
    assert all(earlier.state != Status.SUCCEEDED for earlier in world.probe.statuses)


def test_all_bad_bindings_are_reported_with_their_lines_before_the_start(start_mission, tmp_path):
    stop = {"publish": {"topic": "a", "type": "std_msgs/String", "message": {"dat": 1}}}
    mission = drive_then_image(action={**action(), "goal": {"ordr": 1}})
    mission["activities"]["image"]["action"] = action(stop=stop)
    bindings = {
        "image.start": {"publish": {"topic": "a", "type": "no_such_msgs/Thing"}},
        "image.end": {"publish": {"topic": "not a name", "type": "std_msgs/String"}},
    }
    path = write_mission(tmp_path, bindings=bindings, **mission)
    run = start_mission(path, nodes=[])
    with pytest.raises(AssertionError, match="the mission cannot start"):
        run.wait()
    lines = run.reason.splitlines()
    assert [bool(re.match(rf"{path}:\d+: ", line)) for line in lines] == [True] * 4
    assert lines[0].endswith("drive: Fibonacci_Goal has no field ordr; did you mean order?")
    assert lines[1].endswith("image: String has no field dat; did you mean data?")
    assert "no_such_msgs/msg/Thing is not installed" in lines[2]
    assert run.state is None


def test_fields_are_read_by_their_types():
    pose = filled(PoseStamped, {"header": {"frame_id": "no"}, "pose": {"position": {"x": "1"}}})
    assert (pose.header.frame_id, pose.pose.position.x) == ("no", 1.0)
    basic = filled(BasicTypes, {"bool_value": "Off", "byte_value": "0x10", "int8_value": "-010"})
    assert (basic.bool_value, basic.byte_value, basic.int8_value) == (False, b"\x10", -10)
    assert list(filled(Arrays, {"int32_values": ["1", "2", "3"]}).int32_values) == [1, 2, 3]
    status = filled(Status, {"state": "ABORTED", "now": "ABORTED"})
    assert (status.state, type(status.now)) == (Status.ABORTED, float)


@pytest.mark.parametrize(
    ("kind", "values", "words"),
    [
        (BasicTypes, {"uint8_value": "256"}, "uint8_value must be a whole number from 0 to 255"),
        (BasicTypes, {"int32_value": "1.5"}, "from -2147483648 to 2147483647, not '1.5'"),
        (BasicTypes, {"float32_value": "1e60"}, "fits a float32"),
        (BasicTypes, {"bool_value": "__import__('os')"}, "true or false"),
        (BasicTypes, {"bool_value": ["true"]}, "single value"),
        (Arrays, {"int32_values": ["1"]}, "exactly 3"),
        (BoundedSequences, {"int32_values": ["1"] * 4}, "at most 3"),
        (PoseStamped, {"pose": "here"}, "must be a mapping"),
        (Constants, {"__class__": "1"}, "has no field"),
        (BasicTypes, {"byte_value": "256"}, "from 0 to 255"),
        (BasicTypes, {"int32_value": "SLOT_TYPES"}, "must be a whole number"),
        (Status, {"state": "ABORTD"}, "did you mean ABORTED"),
        (PoseStamped, {"pose": {"positon": {}}}, r"pose \(Pose\) has no field positon; did you"),
    ],
)
def test_bad_fields_are_refused(kind, values, words):
    with pytest.raises(MissionError, match=words):
        filled(kind, values)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no_such_msgs/msg/Thing", "there is no package no_such_msgs"),
        ("std_srvs/action/Trigger", "the package std_srvs has no action types"),
        ("std_srvs/srv/Triger", "did you mean Trigger"),
    ],
)
def test_a_missing_type_is_refused_with_the_true_cause(name, words):
    with pytest.raises(MissionError, match=words):
        load_type(name)


def test_ordering_text_gets_a_warning(standing):
    when = {"topic": standing.name(), "type": "std_msgs/String", "field": "data", "above": 5}
    standing.begin(bindings={"drive.end": {"when": when}}, **drive_then_image())
    standing.probe.until_warning("data is text, so `above` compares it letter by letter")


def test_conditions_compare_as_the_message_would():
    def holds(message, *test):
        return message_test(type(message), Condition("topic", "type", *test))(message)

    readings = Float32MultiArray(data=[0.1, 2.0])
    assert holds(readings, "data[0]", "equals", "0.1")
    assert holds(readings, "data[1]", "above", "1")
    assert not holds(readings, "data[2]", "above", "1")
    assert not holds(Float32(data=math.nan), "data", "not_equals", "1")
    assert holds(String(data="on"), "data", "equals", "on")
    assert holds(String())
    with pytest.raises(MissionError, match="not a single"):
        holds(readings, "data", "equals", "1")
    assert holds(Odometry(), "pose.covariance[35]", "below", "1")
    with pytest.raises(MissionError, match="past the end of a list of 36"):
        holds(Odometry(), "pose.covariance[36]", "below", "1")
