"""The manual's tests pass as a user would run them, and the harness says what stops it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from stppu_exec import StppuError
from support.docs import ROOT, blocks
from support.launching import needs_launch

SIMULATED, OWN_ROBOT, LAUNCHED = blocks(ROOT / "docs/testing.md", "py")
WORK = """
stppu: 1
activities:
  work:
    duration: [0, 60]
    contingent: true
    action: {name: work, type: test_msgs/Fibonacci, goal: {order: 1}}
"""


def run_as_user(folder, runner, **files):
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    command = [sys.executable, "-m", *runner, *(f"{name}.py" for name in files)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_manuals_pytest_examples_pass(tmp_path):
    runner = ["pytest", "-p", "no:launch_testing", "-p", "no:launch_ros"]
    assert "2 passed" in run_as_user(tmp_path, runner, test_a=SIMULATED, test_b=OWN_ROBOT)


@needs_launch
def test_the_manuals_launch_test_passes(tmp_path):
    assert "Ran 1 test" in run_as_user(tmp_path, ["launch_testing.launch_test"], test_a=LAUNCHED)


def test_a_users_node_runs_in_the_same_domain(start_mission, tmp_path):
    (tmp_path / "work.yaml").write_text(WORK)
    server = [sys.executable, str(Path(__file__).parents[1] / "support/plain_server.py")]
    run = start_mission(tmp_path / "work.yaml", [server], parameters={"response_timeout": 30.0})
    assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    with pytest.raises(AssertionError, match=r"(?s)still waiting after 0 s.*--- executive"):
        run.wait(timeout=0)
    state = run.wait()
    assert (state.outcome, state.times["work.end"] >= 1e9) == ("succeeded", True)
    with pytest.raises(AssertionError, match="hold was refused: no run is under way"):
        run.call("hold")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"durations": {"gat": 1}}, "did you mean gate"),
        ({"failures": {"gate": 1}, "nodes": []}, "not your nodes"),
    ],
)
def test_a_bad_script_is_refused_at_once(start_mission, options, words):
    with pytest.raises(StppuError, match=words):
        start_mission("patrol", **options)
