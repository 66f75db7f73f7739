"""Work is stopped in the way that its server needs, and nothing is claimed that is not known."""

import pytest
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger

from stppu_exec.msg import Status
from support.plans import drive_then_image
from support.servers import Server, action


def say(topic, **keys):
    message = {"data": "stop"}
    return {"publish": {"topic": topic, "type": "std_msgs/String", "message": message, **keys}}


@pytest.mark.parametrize("on_cancel", ["accept", "refuse"])
def test_a_server_that_ignores_a_cancel_is_stopped_by_its_own_message(standing, on_cancel):
    probe, name, topic = standing.probe, standing.name(), standing.name()
    server, stops = Server(probe, name, on_cancel=on_cancel), probe.collect(String, topic)
    standing.begin(activities={"move": {"duration": 0.3, "action": action(name, stop=say(topic))}})
    probe.until(lambda: stops and server.cancelled)
    probe.wait(0.3)
    server.end(server.goals[0], "abort")
    status = standing.finish()
    assert (status.state, status.faults, stops) == (Status.SUCCEEDED, [], [String(data="stop")])


def test_a_call_is_stopped_by_another(standing):
    probe, scan, halt, halted = standing.probe, standing.name(), standing.name(), Future()

    async def on_scan(_, response):
        await halted
        return response

    def on_halt(*_):
        halted.set_result(None)
        return Trigger.Response(success=True)

    probe.node.create_service(Trigger, scan, on_scan, callback_group=ReentrantCallbackGroup())
    probe.node.create_service(Trigger, halt, on_halt)
    stop = {"call": {"service": halt, "type": "std_srvs/Trigger"}}
    call = {"service": scan, "type": "std_srvs/Trigger", "stop": stop}
    standing.begin(activities={"scan": {"duration": 0.3, "call": call}})
    assert (standing.finish().state, halted.done()) == (Status.SUCCEEDED, True)


@pytest.mark.parametrize("accepts", [True, False])
def test_a_goal_that_is_accepted_late_is_cancelled_or_else_the_last_words_warn(standing, accepts):
    probe, name = standing.probe, standing.name()
    server = Server(probe, name)
    server.answer = Future()
    standing.begin(**drive_then_image(action=action(name, timeout=1)))
    probe.until(lambda: server.asked and probe.status.faults)
    if accepts:
        probe.wait(2)
        server.answer.set_result(None)
    status = standing.finish()
    assert (status.state, bool(server.cancelled)) == (Status.ABORTED, accepts)
    assert status.reason.endswith("so the robot may still be moving") != accepts


def test_a_message_is_repeated_while_its_activity_runs(standing):
    probe, topic = standing.probe, standing.name()
    heard = probe.collect(String, topic)
    document = drive_then_image(image=2)
    standing.begin(bindings={"drive.start": say(topic, every=0.02)}, **document)
    probe.until(lambda: len(heard) > 10)
    probe.emit("drive.end")
    probe.until_command("image.start")
    probe.wait(0.5)
    sent = len(heard)
    assert (standing.finish().state, len(heard)) == (Status.SUCCEEDED, sent)


@pytest.mark.parametrize(("speed", "within"), [(0.0, 60), (0.5, 1)])
def test_a_safing_can_wait_until_the_robot_is_seen_to_stand(standing, speed, within):
    probe, topic = standing.probe, standing.name()
    odometry = probe.node.create_publisher(Float64, topic, 10)
    timer = probe.node.create_timer(0.05, lambda: odometry.publish(Float64(data=speed)))
    still = {"topic": topic, "type": "std_msgs/Float64", "field": "data", "below": 0.1, "for": 0.3}
    standing.begin(safing={"within": within, "steps": [{"when": still}]}, **drive_then_image())
    probe.until_command("drive.start")
    probe.call("abort")
    status = standing.finish()
    timer.cancel()
    assert status.reason == "aborted on request" + (
        f"; safing failed: it was not done within 1 s, as /{topic} has not confirmed it"
        * (speed > 0)
    )
