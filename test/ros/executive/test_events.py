import pytest
from lifecycle_msgs.srv import GetState
from std_msgs.msg import String

from stppu_exec.msg import Event, Plan, Status
from stppu_exec.ros.runtime import qos
from stppu_exec.srv import PlanMission
from support.missions import drives
from support.plans import STOP, drive_then_image
from support.probe import LATCHED


def test_a_burst_of_completions_all_count(world):
    names = [f"task{number}" for number in range(200)]
    activities = {name: {"duration": [0, 120], "contingent": True} for name in names}
    activities["last"] = {"duration": 0, "after": names}
    probe = world.probe
    world.launch(world.mission(activities=activities))
    probe.listen().until(lambda: len(probe.commands) == 201)
    for name in names:
        probe.emit(f"{name}.end")
    status = probe.until_over()
    assert (status.state, len(status.happened), status.warnings) == (Status.SUCCEEDED, 403, [])


def test_repeated_unknown_and_premature_events_are_ignored_with_a_warning(world):
    probe = world.probe
    mission = drive_then_image()
    mission["activities"]["drill"] = {"duration": [0, 60], "contingent": True, "after": "image"}
    world.launch(world.mission(**mission))
    probe.listen().until_command("drive.start")
    for name in ("drill.end", "\x1b[2Jnonsense", "image.start", "drive.end", "drive.end"):
        probe.emit(name)
    probe.until_command("drill.start")
    probe.emit("drill.end", run="another")
    probe.until_warning("another run")
    assert probe.status.state == Status.RUNNING
    probe.emit("drill.end", run=probe.status.run)
    status = probe.until_over()
    assert (status.state, len(set(probe.commands))) == (Status.SUCCEEDED, len(probe.commands))
    assert [warning.removeprefix("ignored the event ") for warning in status.warnings[:4]] == [
        "drill.end: drill has not begun",
        "\\x1b[2Jnonsense: the mission has no such point",
        "image.start: that point is dispatched, not observed",
        "drive.end: it has already happened",
    ]


def test_dispatch_goes_on_while_a_large_mission_is_planned(world):
    probe = world.probe
    plans = probe.collect(Plan, "plan", LATCHED)
    world.launch(world.mission(**drive_then_image(image=0)))
    probe.listen().until_command("drive.start")
    planner = probe.node.create_client(PlanMission, "plan_mission")
    probe.until(planner.service_is_ready)
    # An answer shows that the planner has found us too.
    probe.call("stppu_planner/get_state", GetState)
    large = world.mission("large", granularity=0.05, **drives(120, lanes=5))
    planning = planner.call_async(PlanMission.Request(mission=large))
    probe.emit("drive.end")
    assert probe.until_over().state == Status.SUCCEEDED
    assert not planning.done()
    probe.until(lambda: len(plans) == 2, patience=180)
    assert probe.call("start").success
    probe.until(lambda: probe.status.mission == "large")


@pytest.mark.parametrize(
    ("policy", "deadline", "state"),
    [
        ("repair", 40, Status.SUCCEEDED),
        ("repair", 25, Status.ABORTED),
        ("abort", 40, Status.ABORTED),
        ("continue", 40, Status.SUCCEEDED),
        ("continue", 25, Status.FAILED),
    ],
)
def test_an_overrun_is_named_at_once_and_the_policy_is_followed(world, policy, deadline, state):
    probe = world.probe
    stops = probe.collect(String, "stop")
    mission = drive_then_image(drive=(10, 20), image=2)
    mission["constraints"].append({"from": "start", "to": "image.end", "within": [0, deadline]})
    world.launch_in_sim_time(
        world.mission(on_fault=policy, tolerance=0.05, safing=[STOP], **mission)
    )
    probe.run_clock_to(120.05)
    assert probe.until(lambda: probe.status.faults) == [
        "drive overran: it was still running after 20.05 s, and its upper bound is 20 s"
    ]
    probe.run_clock_to(128)
    probe.emit("drive.end", probe.time)
    probe.until(
        lambda: "drive.end" in probe.status.happened or probe.status.state == Status.ABORTED
    )
    probe.run_clock_to(140)
    status = probe.until_over()
    assert (status.state, status.preference) == (state, 0)
    if state == Status.SUCCEEDED:
        assert stops == []
    else:
        assert probe.until(lambda: stops) == [String(data="safe")]
    if state == Status.ABORTED:
        assert "image.start" not in probe.commands
    else:
        assert probe.times()["image.start"] == 28


def test_a_publisher_of_events_that_cannot_be_heard_is_logged_and_hinders_no_other(world):
    probe, executive = world.probe, world.launch(world.mission(**drive_then_image()))
    probe.listen().until_command("drive.start")
    probe.node.create_publisher(Event, "events", qos.NEWEST_READING)
    probe.until(lambda: "incompatible QoS" in executive.output, "the warning")
    probe.emit("drive.end")
    assert probe.until_over().state == Status.SUCCEEDED
