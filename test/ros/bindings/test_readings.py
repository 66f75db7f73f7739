"""What counts as a reading for a `when` binding, on topics that several speakers share."""

import pytest
from diagnostic_msgs.msg import KeyValue
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray

from stppu_exec.msg import Status
from support.plans import drive_then_image

HIGH, EMPTY = Float64MultiArray(data=[0, 9]), Float64MultiArray()
LAB, OPEN = {"field": "key", "equals": "lab"}, {"field": "value", "equals": "open"}


def wait_for(standing, topic, kind, **keys):
    when = {"topic": topic, "type": kind, **keys}
    standing.begin(bindings={"drive.end": {"when": when}}, **drive_then_image())
    standing.probe.until_command("drive.start")


def wait_for_high(standing, seconds):
    """Gives two publishers."""
    topic, test = standing.name(), {"field": "data[1]", "above": 5, "for": seconds}
    speakers = [standing.probe.node.create_publisher(Float64MultiArray, topic, 10) for _ in "ab"]
    wait_for(standing, topic, "std_msgs/Float64MultiArray", **test)
    return speakers


def repeat(probe, turns, condition):
    def spoken():
        for publisher, message in turns:
            publisher.publish(message)
        probe.wait(0.05)
        return condition()

    probe.until(spoken)


@pytest.mark.parametrize("how", ["has left", "have stopped"])
def test_a_reading_does_not_hold_once_its_publisher_is_gone(standing, how):
    probe, (sensor, _) = standing.probe, wait_for_high(standing, 2.5)
    for _ in range(1 if how == "has left" else 5):
        sensor.publish(HIGH)
    probe.wait(0.5)
    if how == "has left":
        probe.node.destroy_publisher(sensor)
    probe.until_warning(how)
    probe.wait(2.2)
    assert "drive.end" not in probe.status.happened


@pytest.mark.parametrize(("readings", "seconds"), [(1, 0.3), (3, 1.5)])
def test_a_few_readings_from_a_publisher_that_hangs_are_no_clean_success(
    standing, readings, seconds
):
    sensor, _ = wait_for_high(standing, seconds)
    for _ in range(readings):
        sensor.publish(HIGH)
    status = standing.finish()
    assert status.state == Status.SUCCEEDED
    assert "nothing came to confirm it" in status.warnings[0]


def test_a_message_without_the_field_says_nothing_of_it(standing):
    probe, (sensor, other) = standing.probe, wait_for_high(standing, 0.5)
    repeat(probe, [(other, EMPTY)], lambda: probe.status.warnings)
    assert "has had data[1] so far" in probe.status.warnings[0]
    repeat(probe, [(sensor, HIGH), (other, EMPTY)], lambda: "image.start" in probe.commands)
    assert standing.finish().state == Status.SUCCEEDED


@pytest.mark.parametrize("keys", [{"expect": [LAB, OPEN]}, {"where": LAB, **OPEN, "for": 0.3}])
def test_one_door_among_many_is_waited_for(standing, keys):
    probe, topic = standing.probe, standing.name()
    doors = probe.node.create_publisher(KeyValue, topic, 10)
    wait_for(standing, topic, "diagnostic_msgs/KeyValue", **keys)
    hall = doors, KeyValue(key="hall", value="open")
    doors.publish(KeyValue(key="lab", value="shut"))
    doors.publish(hall[1])
    probe.wait(0.6)
    assert "image.start" not in probe.commands
    lab = doors, KeyValue(key="lab", value="open")
    repeat(probe, [lab, hall], lambda: "image.start" in probe.commands)
    status = standing.finish()
    assert (status.state, status.warnings) == (Status.SUCCEEDED, [])


def test_a_doors_latched_state_is_found_behind_those_of_other_doors(standing):
    topic, latched = (
        standing.name(),
        QoSProfile(depth=5, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    )
    doors = standing.probe.node.create_publisher(KeyValue, topic, latched)
    doors.publish(KeyValue(key="lab", value="open"))
    doors.publish(KeyValue(key="hall", value="shut"))
    wait_for(standing, topic, "diagnostic_msgs/KeyValue", where=LAB, **OPEN)
    assert standing.finish().state == Status.SUCCEEDED
