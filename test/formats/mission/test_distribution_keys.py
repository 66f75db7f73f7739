import json
from pathlib import Path

import jsonschema
import pytest
import yaml

import stppu_exec as api
from stppu_exec.execution import sentences
from stppu_exec.formats.stored.journal import read_journal
from stppu_exec.formats.stored.plan_file import encode_plan
from stppu_exec.model.probability.distributions import Lognormal, Normal, Samples
from support.docs import SCHEMA

SAMPLES = Path(__file__).parents[2] / "samples"
SAMPLE = SAMPLES / "mission-1-risk.yaml"


def test_the_sample_means_what_it_says_and_is_written_back_whole(tmp_path):
    mission = api.load_mission(SAMPLE)
    jsonschema.validate(yaml.safe_load(SAMPLE.read_text()), SCHEMA)
    assert (mission.risk, mission.notices) == (0.4, ())
    assert mission.estimates == {
        "drive.end": Normal(60e9, 10e9),
        "drill.end": Lognormal(90e9, 0.25),
        "heard": Samples((3e9, 2e9, 4.5e9, 2.5e9, 3e9, 3.5e9), (4e9,)),
    }
    for name in ("again.yaml", "again.json"):
        api.save_mission(mission, tmp_path / name)
        assert api.load_mission(tmp_path / name) == mission


def test_the_sample_plan_and_journal_open_whole():
    plan = api.load_plan(SAMPLES / "plan-2-risk.plan")
    assert plan.mission.estimates == api.load_mission(SAMPLE).estimates
    assert (plan.confidence, plan.mission.risk) == (pytest.approx(0.766, abs=1e-3), 0.4)
    run = read_journal(SAMPLES / "journal-2-risk.journal").state
    assert (run.outcome, run.faults) == ("succeeded", [])
    assert "rebound" in [line.kind for line in sentences.news(run.mission, run.events)]


def test_an_executive_of_format_1_is_kept_from_taking_chosen_bounds_for_certain():
    assert encode_plan(api.best_dc(api.load_mission(SAMPLE)).plan).startswith(b"stppu-plan 2 ")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("duration: {normal: [60, 0]}", "a: normal takes a mean of at least 0, and a deviation"),
        ("duration: {normal: [60]}", "must be two values, [mean, deviation]"),
        ("duration: {normal: [60, 1,5]}", "decimal comma"),
        ("duration: {normal: [inf, 1]}", "must be finite"),
        ("duration: {normal: [1e30, 1]}", "beyond a century"),
        ("duration: {norml: [60, 5]}, x: 1", "did you mean normal?"),
        ("duration: {norml: [60, 5], b: 1}", "did you mean normal?"),
        (
            "duration: {lognormal: [60, 10]}",
            "the deviation of its logarithm, must be a number from",
        ),
        ("duration: {lognormal: [60, 10s]}", "the deviation of its logarithm"),
        ("duration: {samples: []}", "samples takes 1 to 100,000"),
        ("duration: {samples: [3, -1]}", "cannot be negative"),
        ("duration: {normal: [6, 1], samples: [3]}", "a distribution is one of"),
        ("duration: {normal: [6, 1], at_least: [3]}", "a distribution is one of"),
        ("duration: {}", "a distribution is one of"),
        ("duration: {normal: [6, 1]}, contingent: false", "only a contingent duration can have"),
    ],
)
def test_a_slip_is_named_with_its_line(tmp_path, keys, words):
    (tmp_path / "m.yaml").write_text(f"stppu: 1\nactivities:\n  a: {{{keys}}}\n")
    with pytest.raises(api.MissionError) as error:
        api.load_mission(tmp_path / "m.yaml")
    assert any(words in p.cause and p.line == 3 for p in error.value.problems), error.value


@pytest.mark.parametrize("risk", ["1.5", "-0.1", "150%", "0,01", "low"])
def test_a_risk_is_a_chance(risk):
    with pytest.raises(api.MissionError, match=r"risk.* must be a number from 0 to"):
        api.build_mission(risk=risk, activities={"a": {"duration": 1}})


def test_a_normal_that_reaches_far_below_zero_gets_a_notice():
    (notice,) = api.build_mission(activities={"a": {"duration": {"normal": [10, 10]}}}).notices
    assert "15.9% of this normal lies below 0" in notice.cause


def test_short_falls_over_the_usual_durations():
    activity = {"duration": {"normal": [60, 10]}, "prefer": "short"}
    link = api.build_mission(activities={"a": activity}).links["a.end"]
    assert [link.preference_of(ms) for ms in (1, 36_000, 59_000, 84_000, 10**7)] == [
        1,
        1,
        0.5,
        0,
        0,
    ]


def test_a_dream_network_has_bounds_in_milliseconds_and_distributions_in_seconds(tmp_path):
    nodes = [{"node_id": n, "min_domain": 0, "max_domain": 12000, "owner_id": 0} for n in (1, 2, 3)]
    bounds = {"min_duration": -500, "max_duration": 9000}
    edges = [
        {"first_node": 1, "second_node": 2, "distribution": {"name": "N_7_1."}, **bounds},
        {"first_node": 2, "second_node": 3, "min_duration": 3000, "max_duration": "inf"},
    ]
    file = tmp_path / "original_0.json"
    file.write_text(json.dumps({"nodes": nodes, "num_agents": 1, "constraints": edges}))
    mission = api.load_mission(file)
    assert (mission.estimates, mission.risk) == ({"2": Normal(7e9, 1e9)}, 1)
    assert api.choose(mission).confidence == pytest.approx(0.97725, abs=1e-5)
    file.write_text(file.read_text().replace("N_7_1.", "E_7"))
    with pytest.raises(api.MissionError, match="'E_7' is not N_mean_sigma"):
        api.load_mission(file)
