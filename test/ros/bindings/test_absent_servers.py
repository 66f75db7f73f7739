"""A server that is paused or gone for a while is waited for, and its absence costs nothing."""

from std_srvs.srv import Trigger

from stppu_exec.msg import Status
from support.servers import ManagedServer, Server, action


def leg(server, **keys):
    return {"duration": [0, 60], "contingent": True, "action": action(server), **keys}


def test_a_pause_costs_one_attempt_and_the_retry_waits_outside_its_duration(standing):
    probe, name = standing.probe, standing.name()
    server = ManagedServer(probe, name)
    drive = leg(name, duration=[0, 2], retries=1, takes={"battery": 5}, deadline=90)
    standing.begin(
        tolerance=0.5,
        activities={"drive": drive},
        stocks={"battery": {"capacity": 10, "initial": 10}},
    )
    server.until_goal()
    server.pause()
    probe.until_warning(f"the action server {name} is not active")
    probe.wait(3)
    server.resume()
    server.end(server.until_goal(2))
    status = standing.finish()
    assert (status.state, status.preference, len(status.faults)) == (Status.SUCCEEDED, 1, 1)
    assert len(server.asked) == 2


def test_the_wait_ends_with_the_bounds(standing):
    probe, name = standing.probe, standing.name()
    server = ManagedServer(probe, name)
    activities = {
        "first": {"duration": [0, 60], "contingent": True},
        "spin": {"duration": 1, "action": action(name)},
    }
    gap = {"from": "first.end", "to": "spin.start", "within": [0, 1.5]}
    standing.begin(activities=activities, constraints=[gap])
    probe.until_command("first.start")
    server.pause()
    probe.wait(0.5)
    probe.emit("first.end")
    status = standing.finish()
    times = dict(zip(status.happened, status.times, strict=True))
    assert times["spin.start"] - times["first.end"] > 1
    assert f"rejected its goal, and is not active: its node /{name}_node" in status.faults[0]


def test_a_mission_can_bring_up_its_own_servers(standing):
    """A controller manager answers before the controller's own events have come."""
    probe, inactive, absent, switch = standing.probe, *(standing.name() for _ in range(3))
    controller = ManagedServer(probe, inactive, active=False)
    probe.node.create_service(Trigger, switch, lambda *_: Trigger.Response(success=True))
    call = {"service": switch, "type": "std_srvs/Trigger"}
    standing.begin(
        activities={
            "switch": {"duration": [0, 60], "contingent": True, "call": call},
            "move": leg("", after="switch", action=action(inactive, wait_for_active=False)),
            "grip": leg("", after="move", action=action(absent, wait_for_active=False)),
        }
    )
    probe.until_warning(f"the action server {inactive} is not active")
    controller.resume()
    controller.end(controller.until_goal())
    probe.until_warning(f"the action server {absent} is not there;")
    gripper = Server(probe, absent)
    gripper.end(gripper.until_goal())
    status = standing.finish()
    assert (status.state, status.faults) == (Status.SUCCEEDED, [])


def test_the_safing_waits_for_its_server(standing):
    probe, name = standing.probe, standing.name()
    server = ManagedServer(probe, name)
    safing = {"within": 60, "steps": [{"action": action(name, order=9)}]}
    standing.begin(activities={"drive": leg(name)}, safing=safing)
    server.until_goal()
    server.pause()
    probe.until_warning("waiting for it")
    server.resume()
    goal = server.until_goal(2)
    server.end(goal)
    status = standing.finish()
    assert (goal.request.order, "safing" in status.reason) == (9, False)


def test_rejected_goals_take_nothing_and_are_tried_again_after_a_delay(standing):
    probe, name = standing.probe, standing.name()
    server = Server(probe, name, accept=False)
    drive = leg(name, retries=5, retry_delay=0.7, takes={"battery": 6})
    standing.begin(activities={"drive": drive}, stocks={"battery": {"capacity": 10, "initial": 10}})
    probe.until(lambda: len(server.asked) == 3)
    server.accept = True
    server.end(server.until_goal())
    status = standing.finish()
    assert (status.state, len(server.asked)) == (Status.SUCCEEDED, 4)
    assert status.times[status.happened.index("drive.start")] >= 3 * 0.7


def test_a_retry_is_not_late_and_a_skipped_last_activity_counts_in_the_time(standing):
    probe, name = standing.probe, standing.name()
    server = Server(probe, name)
    standing.begin(tolerance=30, activities={"drive": leg(name, retries=1, optional=True)})
    for attempt in (1, 2):
        goal = server.until_goal(attempt)
        probe.wait(1)
        server.end(goal, "abort")
    status = standing.finish()
    assert status.state == Status.SUCCEEDED
    assert status.max_lateness < 1 <= status.now - status.times[-1]
