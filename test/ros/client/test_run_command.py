import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import stppu_exec
from stppu_exec.simulation.situations import draw_situations
from support.plans import drive_then_image

STPPU = [sys.executable, "-m", "stppu_exec"]


def run(folder, *words):
    done = subprocess.run(
        [*STPPU, "run", *words], cwd=folder, capture_output=True, text=True, check=False
    )
    assert "Traceback" not in done.stderr
    return done


def children_of(process):
    tasks = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(pid) for task in tasks for pid in task.read_text().split()]


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


@pytest.mark.parametrize(("name", "speed"), [("rover", "1e6"), ("satellite", "300")])
def test_a_simulated_run_at_any_speed_is_the_offline_run(tmp_path, name, speed):
    done = run(tmp_path, name, "--sim", "--speed", speed, "--seed", "3", "--json")
    result = json.loads(done.stdout)
    mission = stppu_exec.load_mission(name)
    durations = map(mission.timescale.to_units, next(draw_situations(mission, "random", 3)))
    offline = stppu_exec.simulate(
        stppu_exec.best_dc(mission).plan, dict(zip(mission.links, durations, strict=True))
    )
    assert (done.returncode, result["state"], result["faults"]) == (0, "succeeded", [])
    assert result["preference"] == offline.preference
    assert result["times"] == pytest.approx(offline.times, abs=0.051)


def test_a_plan_file_runs_with_scripted_durations_and_says_each_event(tmp_path, stppu):
    stppu("plan", "cloud-gap", "--strategy", "strong", "-o", tmp_path / "gap.plan")
    done = run(tmp_path, "gap.plan", "--sim", "--speed", "50", "--duration", "EC=2.0s")
    events = [line.split()[:3] for line in done.stdout.splitlines() if " s  " in line]
    assert events == [["0.000", "s", "start"], ["2.000", "s", "EC"], ["4.000", "s", "SA"]]
    assert "cloud-gap succeeded after 4 s, with preference 0.9" in done.stdout


def test_an_uncontrollable_mission_exits_with_1(world):
    mission = world.mission(**drive_then_image(drive=(1, 5), settle=(-2, -1)))
    done = run(world.folder, mission, "--sim", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["state"], result["times"]) == (1, "failed", {})
    assert "not controllable" in result["reason"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=lambda number: number.name)
def test_no_process_is_left_behind(world, number):
    parent = world.spawn("stppu", [*STPPU, "run", "rover", "--sim"])
    world.probe.until(lambda: "check_out.start" in parent.output)
    nodes = children_of(parent.process)
    assert len(nodes) == 3
    parent.process.send_signal(number)
    status = world.until_exit(parent)
    world.probe.until(lambda: all(map(is_gone, nodes)))
    if number == signal.SIGINT:
        assert (status, "rover aborted" in parent.output) == (1, True)


def test_run_says_what_is_missing_without_ros(tmp_path, stppu, monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy.node", None)
    status, _, errors = stppu("run", "rover", "--sim")
    assert (status, 'pip install ".[ros]"' in errors) == (2, True)


def test_watch_draws_on_a_terminal_without_being_taken_for_a_robot(world):
    probe = world.probe
    mission = drive_then_image()
    mission["activities"]["[bold]x"] = {"duration": 0}
    world.launch(world.mission(**mission))
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    screen = bytearray()

    def shows(text):
        try:
            screen.extend(os.read(ours, 1 << 16))
        except BlockingIOError:
            return text.encode() in screen
        return False

    with subprocess.Popen([*STPPU, "watch"], stdin=theirs, stdout=theirs, env=env) as watch:
        try:
            probe.until(lambda: shows("waiting for a subscriber"))
            probe.listen().until(
                lambda: shows("drive.end from") and shows("guaranteed 1") and shows("░")
            )
            probe.emit("drive.end")
            probe.until(lambda: shows("test succeeded after"))
            assert shows("[bold]x")
            assert watch.wait(60) == 0
        finally:
            watch.kill()
