"""The field mission on real physics. `make gazebo-test` sets Gazebo up and runs these."""

import math
import os
import subprocess
import time
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist
from matplotlib.figure import Figure

from stppu_exec.formats.stored.journal import read_journal
from stppu_exec.msg import Status
from stppu_exec.report.figures import BLUE, ORANGE, chart_style
from stppu_exec.report.gantt import gantt_panels
from stppu_exec.report.recorded import RecordedRun
from support.field import TARGETS, WORLD, check_field_run, start_field_mission
from support.gazebo import Gazebo, build_plugin
from support.world import new_world

pytestmark = pytest.mark.opt_in


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    return build_plugin(tmp_path_factory.mktemp("plugin"))


def drive_the_mission(world, plugin, meanwhile=None):
    gazebo = Gazebo(world, plugin)
    try:
        start_field_mission(world, journal=str(world.folder))
        probe = world.probe.listen()
        if meanwhile:
            meanwhile(gazebo)
        probe.until(lambda: probe.status.state > Status.RUNNING, "the end", patience=600)
    finally:
        gazebo.close()
    print("drives:", check_field_run(probe, gazebo.position_at))
    return gazebo.track


@pytest.fixture(scope="module")
def undisturbed(plugin, tmp_path_factory):
    with new_world(tmp_path_factory.mktemp("undisturbed")) as world:
        track = drive_the_mission(world, plugin)
        if folder := os.environ.get("STPPU_PICTURES"):
            draw(track, read_journal(world.folder), Path(folder))
        return world.probe.status


def test_the_rover_reaches_every_target_and_the_promise_is_kept(undisturbed):
    assert undisturbed.preference == 1


def test_pausing_physics_during_a_drive_changes_nothing(undisturbed, world, plugin):
    probe = world.probe

    def pause_for_longer_than_any_bound(gazebo):
        probe.until(lambda: gazebo.track and gazebo.track[-1][1] > 1, patience=300)
        gazebo.pause(True)
        before, until = gazebo.time, time.monotonic() + 15
        probe.until(lambda: time.monotonic() > until)
        assert gazebo.time - before < 0.5
        assert probe.status.running == ["to_outcrop"]
        gazebo.pause(False)

    drive_the_mission(world, plugin, pause_for_longer_than_any_bound)
    assert probe.status.preference == undisturbed.preference
    expected = dict(zip(undisturbed.happened, undisturbed.times, strict=True))
    assert probe.times() == pytest.approx(expected, abs=0.5)


def test_a_blocked_rover_is_an_overrun_and_is_stopped(world, plugin):
    gazebo = Gazebo(world, plugin, boulder=(1.5, 0.5, 0.32))
    try:
        start_field_mission(world)
        probe = world.probe.listen()
        probe.until(lambda: probe.status.state > Status.RUNNING, "the end", patience=300)
        stopped_at = gazebo.time
        probe.until(lambda: gazebo.time > stopped_at + 3)
    finally:
        gazebo.close()
    assert probe.status.state == Status.ABORTED
    assert probe.status.reason.startswith("to_outcrop overran")
    assert gazebo.command == Twist()
    assert 0.5 < gazebo.track[-1][1] < 1.5
    assert math.dist(gazebo.position_at(stopped_at + 1), gazebo.track[-1][1:]) < 0.01


def test_the_world_is_valid_sdf(tmp_path):
    source = tmp_path / "check.cc"
    source.write_text(
        "#include <iostream>\n#include <sdf/Root.hh>\n"
        "int main(int, char **argv) { sdf::Root root; auto errors = root.Load(argv[1]);"
        " for (auto &e : errors) std::cerr << e << '\\n'; return !errors.empty(); }"
    )
    build = "c++ -std=c++17 check.cc -o check $(pkg-config --cflags --libs sdformat12)"
    subprocess.run(build, shell=True, cwd=tmp_path, check=True)
    broken = tmp_path / "broken.sdf"
    broken.write_text(WORLD.read_text().replace("<child>left_wheel", "<child>nowhere"))
    good, bad = (
        subprocess.run([tmp_path / "check", f], capture_output=True, check=False)
        for f in (WORLD, broken)
    )
    assert (good.returncode, good.stderr) == (0, b"")
    assert bad.returncode == 1


def draw(track, journal, folder):
    """The pictures in the docs."""
    with chart_style():
        figure = Figure(figsize=(4.5, 4.2), layout="constrained")
        axes = figure.subplots()
        axes.plot([x for _, x, _ in track], [y for _, _, y in track], color=BLUE)
        for name, place in {"start": (0, 0), **TARGETS}.items():
            axes.plot(*place, "o", color=ORANGE)
            axes.annotate(name, place, (6, -10), textcoords="offset points")
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", xlim=(-0.5, 4.8), ylim=(-0.5, 4.5))
        figure.savefig(folder / "gazebo-track.png", dpi=90)
        (timeline,) = gantt_panels(journal.plan.mission, RecordedRun.of(journal))
        timeline.savefig(folder / "gazebo-timeline.png", dpi=90)
