import json
import re

import pytest

import stppu_exec as api
from stppu_exec.cli import cores, views
from stppu_exec.execution.snapshot import Snapshot
from support.risks import PHI, chain


@pytest.fixture
def mission(tmp_path):
    def write(risk):
        api.save_mission(api.build_mission(**chain(2, 140, risk=risk)), tmp_path / "m.yaml")
        return tmp_path / "m.yaml"

    return write


@pytest.mark.parametrize("risk", [0.3, 0.01])
@pytest.mark.parametrize("command", ["check", "plan", "simulate", "report"])
def test_every_promise_comes_with_its_chance_of_success(stppu, mission, tmp_path, command, risk):
    output = tmp_path / "output"
    flags = ["-o", output] * (command in ("plan", "report"))
    flags += ["--runs", 20] * (command in ("simulate", "report"))
    status, out, errors = stppu(command, mission(risk), *flags)
    said = output.read_text() if command == "report" else out + errors
    assert re.search(r"91.9% of runs [a-z ]*succeed, taking durations as", " ".join(said.split()))
    assert status == (risk < 0.3)
    assert command != "plan" or output.exists() == (status == 0)
    if command != "report":
        document = json.loads(stppu(command, mission(risk), *flags, "--json")[1])
        assert document["confidence"] == pytest.approx(PHI(1) ** 2, abs=1e-4)


def test_simulate_counts_successes_alike_on_any_number_of_cores(stppu, mission, monkeypatch):
    documents = []
    for alone in (1e-9, 1e9):
        monkeypatch.setattr(cores, "_ALONE_SECONDS", alone)
        monkeypatch.setattr(cores, "_BATCH_SECONDS", alone)
        status, out, _ = stppu("simulate", mission(0.3), "--runs", 200, "--json")
        documents.append((status, json.loads(out)))
    status, document = documents[0]
    assert (status, documents[0]) == (0, documents[1])
    lo, hi = document["success_interval"]
    assert lo < PHI(2**0.5) < hi < lo + 0.09
    assert sum(document["failures"].values()) == document["violations"] == document["hopeless"] > 0
    assert all("d1 must end by 140 s" in cause for cause in document["failures"])


def test_one_run_that_leaves_its_bounds_is_told_step_by_step(stppu, mission):
    status, out, _ = stppu("simulate", mission(0.3), "--duration", "d0=85", "--duration", "d1=50")
    assert (status, "d0 took 85 s, more than the 70 s planned for" in out) == (0, True)


def test_graphml_gets_the_chosen_bounds_and_a_warning(stppu, mission, tmp_path):
    status, _, errors = stppu("convert", mission(0.3), "-o", tmp_path / "m.stnu")
    assert (status, "70.7%" in errors) == (0, True)
    assert api.load_mission(tmp_path / "m.stnu").links["d0.end"].within.hi == 70_000


@pytest.mark.parametrize(
    ("guarantee", "words"), [(0, "no score is guaranteed"), (0.5, "the score will be at least 0.5")]
)
def test_a_run_under_way_states_its_confidence_once(guarantee, words):
    lines = []
    show = views._Lines(lines.append)
    for _ in range(2):
        show(Snapshot("running", run="r", guarantee=guarantee, confidence=0.975))
    caveat = "with a confidence of 97.5%, taking durations as independent"
    assert lines == [f"{words}, {caveat}"]
