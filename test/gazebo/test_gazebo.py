"""The field mission on real physics. `make gazebo-test` sets Gazebo up and runs these."""

import math
import os
import subprocess
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from stppu_exec.msg import Status
from stppu_exec.report.html.figures import BLUE, ORANGE, chart_style
from support import gazebo_bridge
from support.field import (
    TARGETS,
    WORLD,
    check_field_run,
    check_tour,
    start_field_mission,
    start_tour,
)
from support.gazebo import (
    COMMANDS,
    Relay,
    Rover,
    pause_physics,
    private_partition,
    program,
    simulator_command,
)
from support.launching import installed, launched, needs_launch, with_simulator
from support.world import new_world

pytestmark = pytest.mark.opt_in

BOULDER = """
<model name="boulder"><static>true</static><pose>1.5 0.5 0.3 0 0 0.32</pose><link name="link">
<collision name="collision"><geometry><box><size>0.3 3 0.6</size></box></geometry></collision>
</link></model>
"""


@contextmanager
def rover_in_gazebo(world, sdf=WORLD, start=None):
    """The world ends the processes, and puts the environment back."""
    os.environ.update(private_partition())
    world.spawn("gazebo", simulator_command(sdf))
    world.spawn("bridge", gazebo_bridge.COMMAND)
    with closing(Rover()) as rover:
        world.probe.until(lambda: rover.track, "Gazebo")
        if start:
            start(world)
        else:
            start_field_mission(world, journal=str(world.folder))
        world.probe.listen()
        yield rover


def until_the_end(probe):
    probe.until(lambda: probe.status.state > Status.RUNNING, "the end", patience=600)


def check_the_run(probe, rover):
    until_the_end(probe)
    durations = check_field_run(probe, rover.position_at)
    print("drives:", {end: round(seconds, 2) for end, seconds in durations.items()})


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with new_world(tmp_path_factory.mktemp("undisturbed")) as world:
        with rover_in_gazebo(world) as rover:
            check_the_run(world.probe, rover)
        if folder := os.environ.get("STPPU_PICTURES"):
            draw(rover.track, Path(folder))
        return world.probe.status


def test_the_rover_reaches_every_target_and_the_promise_is_kept(undisturbed):
    assert undisturbed.preference == 1


def test_pausing_physics_during_a_drive_changes_nothing(undisturbed, world):
    probe = world.probe
    with rover_in_gazebo(world) as rover:
        probe.until(lambda: rover.track[-1][1] > 0.2, patience=300)
        pause_physics(True)
        before, until = rover.time, time.monotonic() + 15  # Longer than any bound.
        probe.until(lambda: time.monotonic() > until)
        assert rover.time - before < 0.5
        assert probe.status.running == ["to_outcrop"]
        pause_physics(False)
        check_the_run(probe, rover)
    assert probe.status.preference == undisturbed.preference
    expected = dict(zip(undisturbed.happened, undisturbed.times, strict=True))
    assert probe.times() == pytest.approx(expected, abs=0.5)


def test_the_rover_drives_a_tour_that_it_ordered_itself(world):
    with rover_in_gazebo(world, start=start_tour) as rover:
        until_the_end(world.probe)
        check_tour(world.probe, rover.position_at)


def test_a_stop_is_seen_however_closely_it_follows_another_command(world):
    os.environ.update(private_partition())
    with closing(Rover()) as rover, closing(Relay({}, {COMMANDS: "gz.msgs.Twist"})) as wheels:

        def drive(speed):
            wheels.send(COMMANDS, {"linear": {"x": speed}, "angular": {}})

        world.probe.until(lambda: drive(0.5) or rover.commands, "the two to connect")
        drive(0.5)
        drive(0)
        world.probe.until(lambda: rover.commands[-1] == (0, 0), "the stop", patience=10)


def test_a_blocked_rover_is_an_overrun_and_is_stopped(world):
    probe, sdf = world.probe, world.folder / "boulder.sdf"
    sdf.write_text(WORLD.read_text().replace("</world>", f"{BOULDER}</world>"))
    with rover_in_gazebo(world, sdf) as rover:
        until_the_end(probe)
        stopped_at = rover.time
        probe.until(lambda: rover.time > stopped_at + 3)
    assert probe.status.state == Status.ABORTED
    assert probe.status.reason.startswith("to_outcrop overran")
    assert rover.commands[-1] == (0, 0)
    assert 0.5 < rover.track[-1][1] < 1.5
    assert math.dist(rover.position_at(stopped_at + 1), rover.track[-1][1:]) < 0.01


@needs_launch
def test_the_launch_file_runs_the_mission_and_ends_on_ctrl_c(world):
    os.environ.update(private_partition())
    env = with_simulator(world.folder, [program("gz")], gazebo_bridge.PROGRAM)
    arguments = {"gz_options": "-s", "namespace": "r1"}
    with closing(Rover()) as rover, launched(world, installed("gazebo.launch.py"), arguments, env):
        check_the_run(world.new_probe("/r1").listen(), rover)


def test_the_world_is_valid_sdf(tmp_path):
    broken = tmp_path / "broken.sdf"
    broken.write_text(WORLD.read_text().replace("<child>left_wheel", "<child>nowhere"))
    good, bad = (
        subprocess.run([program("gz"), "sdf", "--check", file], capture_output=True, check=False)
        for file in (WORLD, broken)
    )
    assert (good.returncode, good.stderr) == (0, b"")
    assert b"nowhere" in bad.stderr  # Jetty says so, but exits with 0.


def draw(track, folder):
    """The picture in the docs."""
    with chart_style():
        figure = Figure(figsize=(4.5, 4.2), layout="constrained")
        axes = figure.subplots()
        axes.plot([x for _, x, _ in track], [y for _, _, y in track], color=BLUE)
        for name, place in {"start": (0, 0), **TARGETS}.items():
            axes.plot(*place, "o", color=ORANGE)
            axes.annotate(name, place, (6, -10), textcoords="offset points")
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", xlim=(-0.5, 4.8), ylim=(-0.5, 4.5))
        figure.savefig(folder / "gazebo-track.png", dpi=90)
