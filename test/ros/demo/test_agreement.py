"""`simulate` and `run --sim` tell the same story. `make sim-test` runs every scenario."""

import json
import re
import shlex
import subprocess
import sys

import pytest

from support.scenarios import SCENARIOS

QUICK = ("a better plan", "abort cancels a goal", "abandon with a resource")


def to_ms(time):
    return re.sub(r"[\d.]+(?= s$)", lambda number: f"{float(number[0]):.3f}", time)


def story(output):
    """The timed lines, without the kinds that `replay` puts before them."""
    rows = (re.split(r"\s{2,}", line.strip()) for line in output.splitlines())
    lines = [
        (row[0], row[-1])
        for row in rows
        if len(row) > 1 and re.fullmatch(r"[\d.]+ \w+|\S+Z", row[0])
    ]
    # The robot's message does not say that its failure was asked for.
    return [(to_ms(time), re.sub(r" failed, as .*", " failed", text)) for time, text in lines]


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.opt_in) for n in SCENARIOS]
)
def test_offline_and_on_ros(tmp_path, stppu, name):
    document, options = SCENARIOS[name]
    mission, words = document, ["--draw", "longest", *shlex.split(options)]
    if isinstance(document, dict):
        mission = tmp_path / "mission.json"
        mission.write_text(json.dumps({"stppu": 1, **document}))
    command = [sys.executable, "-m", "stppu_exec", "run", mission, "--sim", "--speed", "1000"]
    command += ["--journal", tmp_path / "runs", "--json", *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    live, offline = (
        json.loads(done.stdout),
        json.loads(stppu("simulate", mission, "--json", *words)[1]),
    )
    assert ({live["state"]: 1}, live["dropped"]) == (offline["states"], [*offline["dropped"]])
    told = story(stppu("simulate", mission, *words)[1])
    assert len(told) > 4
    assert story(stppu("replay", tmp_path / "runs")[1]) == told
    assert live["safing"] == ("" if live["state"] == "succeeded" else "done")
