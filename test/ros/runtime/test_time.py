import os
import signal
import sysconfig
import time
from pathlib import Path

import pytest

from stppu_exec.msg import Status
from stppu_exec.ros.runtime.clock import from_stamp
from support.plans import drive_then_image

SECOND = 10**9
TIMED = {"tolerance": "50ms", **drive_then_image(drive=(10, 20), settle=(3, 3), image=5)}


def test_mission_zero_is_the_first_clock(world):
    probe = world.probe
    world.launch(world.mission(**TIMED), use_sim_time=True)
    assert probe.listen().until_reason("waiting for a clock").state == Status.WAITING
    probe.hold_clock_until(5000, lambda: probe.commands)
    assert from_stamp(probe.dispatches[0].stamp) == 5000 * SECOND
    probe.run_clock_to(5012)
    probe.emit("drive.end", probe.time)
    probe.until(lambda: "drive.end" in probe.status.happened)
    probe.run_clock_to(5030)
    assert probe.until_over().state == Status.SUCCEEDED
    assert list(probe.times().values()) == [0, 0, 12, 15, 20]


def test_a_pause_and_a_fast_clock_change_nothing(world):
    probe = world.probe
    mission = drive_then_image(drive=(0.1, 0.2), settle=(0.3, 0.3), image=1)
    world.launch_in_sim_time(world.mission(tolerance="50ms", **mission))
    probe.set_clock(100.15)
    paused_until = time.monotonic() + 0.6
    probe.hold_clock_until(100.15, lambda: time.monotonic() > paused_until)
    probe.emit("drive.end")
    probe.until(lambda: "drive.end" in probe.status.happened)
    for step in range(1, 15):
        probe.set_clock(100.15 + step / 10)
    assert probe.until_over().faults == []
    assert list(probe.times().values()) == [0, 0, 0.15, 0.45, 1.45]


def test_a_clock_that_jumps_back_fails_the_run(world):
    probe = world.probe
    world.launch_in_sim_time(world.mission(**TIMED))
    probe.set_clock(105)
    probe.hold_clock_until(75, lambda: probe.status.state == Status.FAILED)
    assert probe.status.reason == "the clock jumped back 30 s"
    probe.set_clock(130)
    assert probe.commands == ["start", "drive.start"]


def test_two_clocks_a_little_apart_get_one_warning(world):
    probe = world.probe
    executive = world.launch_in_sim_time(world.mission(**TIMED))
    for second in range(101, 113):
        probe.set_clock(second)
        probe.hold_clock_until(second - 0.002, lambda: probe.status.warnings)
        probe.tick(second - 0.002)
    probe.emit("drive.end", 112 * SECOND)
    probe.until(lambda: "drive.end" in probe.status.happened)
    probe.run_clock_to(130)
    assert probe.until_over().state == Status.SUCCEEDED
    assert executive.output.count("two publishers") == 1


def test_an_event_that_overtakes_the_clock_counts_at_its_stamp(world):
    probe = world.probe
    world.launch_in_sim_time(world.mission(**TIMED))
    probe.set_clock(109.5)
    probe.emit("drive.end", 110 * SECOND)
    probe.emit("marker")
    probe.until_warning("marker")
    probe.run_clock_to(130)
    assert (probe.until_over().faults, probe.times()["drive.end"]) == ([], 10)


@pytest.mark.parametrize(("offset", "skew"), [(5, "ahead of"), (-5, "behind"), (None, None)])
def test_a_skewed_stamp_is_reported_and_its_arrival_counts(world, offset, skew):
    probe = world.probe
    world.launch(world.mission(**drive_then_image()))
    began = from_stamp(probe.listen().until_command("drive.start").stamp)
    sent = time.time_ns()
    probe.emit("drive.end", 0 if offset is None else sent + offset * SECOND)
    status = probe.until_over()
    assert status.state == Status.SUCCEEDED
    assert sent - began <= probe.times()["drive.end"] * SECOND <= time.time_ns() - began
    assert [skew in warning for warning in status.warnings] == ([True] if skew else [])


def test_an_idle_executive_does_not_wake_for_a_fast_clock(world):
    """The benchmark has the cost. Here: clock messages cause no decisions and no status."""
    probe = world.probe
    world.launch_in_sim_time(world.mission(**TIMED), journal=str(world.folder))
    probe.until(lambda: probe.status.running)
    probe.set_clock(100.5)
    (journal,) = world.folder.glob("*.journal")
    size = journal.stat().st_size
    for millisecond in range(1000):
        probe.tick(101 + millisecond / 1000)
        probe.executor.spin_once(timeout_sec=0.001)
    probe.set_clock(102)
    assert journal.stat().st_size == size
    assert probe.status.now < 1


def test_counted_from_the_stamp_of_start_no_command_is_early(world):
    probe = world.probe
    beats = {f"beat{n}": n * SECOND // 50 for n in range(1, 21)}
    constraints = [{"from": "start", "to": beat, "within": f"{at}ns"} for beat, at in beats.items()]
    # The journal is synced between mission zero and the sending of `start`.
    mission = world.mission(events=list(beats), constraints=constraints)
    world.launch(mission, journal=str(world.folder))
    zero = from_stamp(probe.listen().until_command("start").stamp)
    sent = {beat: from_stamp(probe.until_command(beat).stamp) - zero for beat in beats}
    assert [beat for beat, at in beats.items() if sent[beat] < at] == []


@pytest.mark.skipif(
    not sysconfig.get_config_var("HAVE_SEM_CLOCKWAIT"),
    reason="this Python times its own waits on the wall clock",
)
def test_a_step_of_the_wall_clock_moves_nothing(world):
    shim = world.library(Path(__file__).with_name("wall_clock_step.c"))
    flag = world.folder / "stepped"
    probe = world.probe
    world.start("planner", mission=world.mission(**drive_then_image(settle=(0.5, 60), image=0.5)))
    env = os.environ | {"LD_PRELOAD": shim, "STEP_WHEN": str(flag)}
    world.start("executive", env=env, autostart=True)
    before = from_stamp(probe.listen().until_command("drive.start").stamp)
    flag.touch()
    probe.emit("drive.end")
    status, times = probe.until_over(), probe.times()
    assert from_stamp(probe.until_command("image.end").stamp) - before > 3000 * SECOND
    assert (status.state, status.faults) == (Status.SUCCEEDED, [])
    assert 1 <= times["image.end"] - times["drive.end"] < 60


def test_a_stalled_executive_reports_the_late_dispatch(world):
    probe = world.probe
    executive = world.launch_in_sim_time(world.mission(**TIMED))
    probe.set_clock(112)
    probe.emit("drive.end")
    probe.until(lambda: "drive.end" in probe.status.happened)
    executive.process.send_signal(signal.SIGSTOP)
    probe.tick(116)
    executive.process.send_signal(signal.SIGCONT)
    probe.set_clock(116)
    probe.run_clock_to(130)
    status = probe.until_over()
    assert (status.state, status.preference) == (Status.FAILED, 0)
    assert status.faults[0] == (
        "image.start is late by 1 s: it had to be dispatched by 15 s, "
        "as image.start must come 3 s after drive.end (settle)"
    )
    assert status.max_lateness == 1
    assert probe.times()["image.end"] == 21


def test_the_reaction_time_passes_before_an_observation_is_acted_on(world):
    probe = world.probe
    world.launch_in_sim_time(world.mission(reaction=2, **drive_then_image(drive=(10, 20))))
    probe.set_clock(111)
    probe.emit("drive.end")
    probe.until(lambda: "drive.end" in probe.status.happened)
    probe.run_clock_to(130)
    assert (probe.until_over().state, probe.times()["image.start"]) == (Status.SUCCEEDED, 13)
