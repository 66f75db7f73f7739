"""Recovery, dates and repairs on real nodes."""

import json
import sys
import time

import pytest

from stppu_exec.model.dates import format_date
from stppu_exec.msg import Details, Status
from support.plans import drive_then_image, in_a_row
from support.probe import LATCHED
from support.servers import Server, action


def leg(order, **keys):
    return {"duration": [0, 60], "contingent": True, "action": action(order=order), **keys}


PATROL = {
    "gate": leg(1, retries=1),
    "shed": leg(2, optional=True, after="gate"),
    "photo": {"duration": 0.1, "optional": True, "needs": "shed", "after": "shed"},
    "dock": leg(3, after="photo"),
}
JOBS = {
    "drive": {"duration": [1, 10], "contingent": True},
    "dear": {"duration": 10, "optional": True, "value": 5, "after": "drive"},
    "cheap": {"duration": 10, "optional": True, "after": "dear"},
    "dock": {"duration": 5, "after": "cheap", "deadline": 36},
}


@pytest.mark.parametrize("killed_at", [None, 1, 2, 3])
def test_a_patrol_retries_skips_and_still_docks(world, stppu, killed_at):
    probe, server = world.probe, Server(world.probe)
    parameters = {"journal": str(world.folder / "journal"), "response_timeout": 30}
    executive = world.launch(world.mission(activities=PATROL), **parameters)
    for count, how in enumerate(["abort", "succeed", "abort", "succeed"], start=1):
        goal = server.until_goal(count)
        if count == killed_at:
            world.kill(executive)
            world.start("executive", **parameters)
            probe.until_warning("resumed")
        server.end(goal, how)
    details = probe.final_details()
    assert (details.status.state, details.dropped) == (Status.SUCCEEDED, ["shed", "photo"])
    assert [goal.order for goal in server.asked] == [1, 1, 2, 3]
    status, output, _ = stppu("replay", parameters["journal"], "--json")
    assert (status, json.loads(output)["dropped"]) == (0, ["shed", "photo"])


def test_work_that_may_still_be_running_is_not_skipped(world):
    Server(world.probe, on_cancel="refuse")
    spin = {"duration": 0.5, "optional": True, "action": action()}
    world.launch(world.mission(activities={"spin": spin}), response_timeout=30)
    assert world.probe.until_over().state == Status.FAILED


def test_an_optional_goal_that_overruns_is_cancelled_and_the_rest_goes_on(world):
    probe, server = world.probe, Server(world.probe)
    activities = {"shed": leg(2, optional=True), "dock": {"duration": 5, "after": "shed"}}
    world.launch_in_sim_time(world.mission(activities=activities, patience=10), response_timeout=30)
    server.until_goal()
    probe.run_clock_to(170)
    probe.until_command("dock.start")
    probe.run_clock_to(200)
    details = probe.final_details()
    assert (details.status.state, details.dropped, len(server.cancelled)) == (
        Status.SUCCEEDED,
        ["shed"],
        1,
    )


@pytest.mark.parametrize("killed", [False, True])
def test_an_overrun_sheds_the_cheaper_of_two_jobs(world, killed):
    probe, journal = world.probe, str(world.folder / "journal")
    executive = world.launch_in_sim_time(
        world.mission(tolerance=0.05, activities=JOBS), journal=journal
    )
    probe.run_clock_to(114)
    if killed:
        world.kill(executive)
        world.start("executive", journal=journal, use_sim_time=True)
        probe.hold_clock_until(114, lambda: probe.status.warnings, "the resumed run")
    probe.run_clock_to(115)
    probe.until(lambda: probe.emit("drive.end") or "drive.end" in probe.status.happened)
    probe.run_clock_to(140)
    details = probe.final_details()
    assert (details.status.state, details.dropped) == (Status.SUCCEEDED, ["cheap"])
    assert probe.commands == [
        "start",
        "drive.start",
        "dear.start",
        "dear.end",
        "dock.start",
        "dock.end",
    ]


def test_the_executive_waits_for_the_epoch_once_it_is_started(world):
    probe = world.probe
    world.launch(
        world.mission(epoch=format_date(500 * 10**9), activities=JOBS),
        autostart=False,
        use_sim_time=True,
    )
    probe.listen().hold_clock_until(100, lambda: "ready" in probe.status.reason)
    answer = probe.call("start")
    assert (answer.success, answer.message) == (True, "waiting for the epoch, 1970-01-01T00:08:20Z")
    probe.hold_clock_until(499, lambda: probe.status.state == Status.RUNNING)
    assert not probe.commands
    probe.run_clock_to(501)
    assert probe.until_command("drive.start").stamp.sec == 500


def test_on_the_wall_clock_the_first_command_goes_at_the_epoch(world):
    epoch = time.time_ns() + 12 * 10**9
    world.launch(world.mission(epoch=format_date(epoch), **drive_then_image()))
    stamp = world.probe.listen().until_command("drive.start").stamp
    assert stamp.sec * 10**9 + stamp.nanosec >= epoch - 10**6


def simulated(world, *words, **keys):
    mission = world.mission(epoch="2027-03-01T06:00:00Z", **keys)
    command = [
        sys.executable,
        "-m",
        "stppu_exec",
        "run",
        mission,
        "--sim",
        "--speed",
        "200",
        *words,
    ]
    child = world.spawn("run", command)
    return world.until_exit(child), child.output


def test_a_simulation_begins_at_the_epoch_and_can_fail_an_activity(world):
    activities = JOBS | {"drive": JOBS["drive"] | {"retries": 1}}
    status, output = simulated(
        world, "--fail", "drive", "--duration", "drive=8", activities=activities
    )
    assert status == 0, output
    assert "2027-03-01T06:00:04Z      drive gets retry 1 of 1" in output
    assert "Skipped or shed: cheap." in output


@pytest.mark.parametrize(
    ("late", "state", "dropped"), [(5, "succeeded", ["cheap"]), (60, "failed", [])]
)
def test_a_late_start_sheds_or_refuses(world, late, state, dropped):
    _, output = simulated(world, "--late", str(late), "--json", activities=JOBS)
    document = json.loads(next(line for line in output.splitlines() if line.startswith("{")))
    assert (document["state"], document["dropped"]) == (state, dropped)
    assert document["times"].get("drive.start", late) == late
    assert ("after the epoch" in document["reason"], not document["times"]) == (late == 60,) * 2


def test_a_small_overrun_in_a_thousand_activities_costs_no_window(world):
    """On the wall clock, with the default tolerance."""
    probe = world.probe
    world.launch(world.mission(**in_a_row(1000) | {"tolerance": "50ms"}))
    probe.listen()
    for number in range(12):
        stamp = probe.until_command(f"a{number}.start").stamp
        ends = stamp.sec * 10**9 + stamp.nanosec + (570 if number == 2 else 150) * 10**6
        probe.until(lambda ends=ends: time.time_ns() >= ends)
        probe.emit(f"a{number}.end", ends)
    probe.until(lambda: "a11.end" in probe.status.happened)
    assert probe.status.state == Status.RUNNING
    assert probe.status.faults[0].startswith("a2 overran")
    assert not any("a2.end -> a3.start" in fault for fault in probe.status.faults)


@pytest.mark.parametrize("killed", [False, True])
def test_a_duration_beyond_its_chosen_bounds_is_no_fault(world, stppu, killed):
    probe, journal = world.probe, str(world.folder / "journal")
    activities = {
        "drive": {"duration": {"normal": [20, 3]}},
        "dock": {"duration": {"normal": [20, 3]}, "after": "drive", "deadline": 46},
    }
    mission = world.mission(tolerance=0.05, risk=0.3, activities=activities)
    executive = world.launch_in_sim_time(mission, journal=journal)
    heard = probe.collect(Details, "details", LATCHED)
    probe.until(lambda: heard and heard[-1].estimated)
    assert heard[-1].confidence == pytest.approx(0.708, abs=1e-3)
    probe.run_clock_to(124)
    probe.until(lambda: len(heard[-1].news) >= 2)
    if killed:
        world.kill(executive)
        world.start("executive", journal=journal, use_sim_time=True)
        probe.hold_clock_until(124, lambda: probe.status.warnings, "the resumed run")
    probe.until(lambda: probe.emit("drive.end") or "dock.start" in probe.commands)
    probe.run_clock_to(140)
    probe.until(lambda: probe.emit("dock.end") or "dock.end" in probe.status.happened)
    details = probe.final_details()
    assert (details.status.state, details.status.preference) == (Status.SUCCEEDED, 1)
    assert (details.status.faults, "longer than the 23 s" in details.news[0]) == ([], True)
    assert stppu("replay", journal)[0] == 0


def test_an_optional_goal_with_a_distribution_is_cancelled_once_the_rest_cannot_succeed(world):
    probe, server = world.probe, Server(world.probe)
    activities = {
        "shed": {"duration": {"normal": [10, 1]}, "optional": True, "action": action()},
        "dock": {"duration": 5, "after": "shed", "deadline": 35},
    }
    mission = world.mission(activities=activities, tolerance=2, patience=100)
    world.launch_in_sim_time(mission, response_timeout=30)
    server.until_goal()
    for second in range(114, 130):
        probe.run_clock_to(second)
        probe.until(lambda: "planning" not in probe.status.reason)
    probe.until_command("dock.start")
    probe.run_clock_to(135)
    details = probe.final_details()
    assert (details.status.state, details.dropped) == (Status.SUCCEEDED, ["shed"])
