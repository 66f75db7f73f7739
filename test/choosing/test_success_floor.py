"""The risk is tested against a floor under the chance of success, which real runs keep."""

import json
import os
import random
from statistics import NormalDist

import pytest
from scipy.stats import binom

import stppu_exec as api
from stppu_exec.choosing import chooser
from stppu_exec.simulation import driver
from stppu_exec.simulation.situations import draw_situations
from stppu_exec.simulation.trials import play
from support.risky import STEP, lanes, tempting_document

MISSIONS, RUNS = map(int, os.environ.get("STPPU_RISKY", "10,30").split(","))
DRIVE = {
    "drive": {"duration": {"normal": [120, 30]}},
    "photo": {"duration": {"normal": [25, 0.5]}, "after": "drive", "deadline": 180},
}


def plan_of(**document):
    return api.best_dc(api.build_mission(**document), seconds=10).plan


@pytest.mark.parametrize(("count", "length"), [(1, 5), (1, 20), (1, 100), (3, 10)])
def test_a_deadline_is_judged_by_how_often_it_is_met(count, length):
    kept, missed = (
        api.choose(api.build_mission(**lanes(count, length, chance)), reasons=False)
        for chance in (0.998, 0.975)
    )
    assert (kept.mission is not None, missed.mission) == (True, None)
    assert kept.confidence < 0.7
    assert 0.996 < kept.success_floor <= 0.998
    assert 0.97 < missed.success_floor < 0.976


def test_the_floor_is_just_below_a_closed_form_and_always_the_same():
    truth = NormalDist(145, (30**2 + 0.5**2) ** 0.5).cdf(180)
    floors = {plan_of(activities=DRIVE, risk=0.2).success_floor for _ in range(2)}
    assert len(floors) == 1
    assert truth - 0.006 < floors.pop() < truth


def test_real_runs_keep_the_floor_though_preferences_tempt_them_to_wait():
    """Each mission by itself, and all of them together. `make risk-test` runs many more."""
    expected = failed = sampled = waited = 0
    gaps, plans = [], (plan_of(**tempting_document(random.Random(seed))) for seed in range(9999))
    for plan, _ in zip(filter(None, plans), range(MISSIONS), strict=False):
        situations = draw_situations(plan.mission, "random", 1)
        runs = [play(plan, next(situations), steering=True).state for _ in range(RUNS)]
        lost = sum(run.is_lost for run in runs)
        assert binom.sf(lost - 1, RUNS, 1 - plan.success_floor) > 0.01 / MISSIONS, plan.mission
        expected, failed = expected + RUNS * (1 - plan.success_floor), failed + lost
        sampled += bool(plan.mission.sampled)
        waited += bool(plan.mission.sampled and plan.mission.sampled.wait_limits)
        gaps.append((bool(plan.mission.sampled), 1 - lost / RUNS - plan.success_floor))
    assert failed < expected + 2 * expected**0.5
    assert sampled >= waited >= MISSIONS / 5
    for kind in (True, False):
        own = [gap for is_sampled, gap in gaps if is_sampled == kind]
        print(f"sampled {kind}: {len(own)} missions, mean gap {sum(own) / max(1, len(own)):.4f}")


def test_steering_spends_what_the_risk_leaves_and_no_more():
    document = lanes(1, 20, 0.9999)
    rest = {"duration": [0, 500], "prefer": "long", "after": "step 0.17"}
    document["activities"] |= {"rest": rest}
    document["activities"]["step 0.18"] = {"duration": STEP, "after": "rest"}
    plan = plan_of(**document)
    assert (plan.optimal, plan.success_floor >= 0.99) == (False, True)
    times = api.try_out(plan, dict.fromkeys(plan.mission.links, 55)).times
    left = document["activities"]["finish"]["deadline"] - times["rest.end"]
    assert times["rest.end"] - times["rest.start"] > 100
    # Two more steps exceed 172 s once in 180 runs.
    assert left > 150
    assert "not promised" in api.explain(plan.mission).reason


def test_choosing_keeps_the_work_that_the_risk_allows():
    job = {"duration": {"normal": [60, 12]}, "optional": True, "uses": "arm", "deadline": 700}
    mission = api.build_mission(
        resources={"arm": 1}, activities={f"job{n}": job for n in range(12)}
    )
    choice = api.choose(mission, 8, reasons=False)
    # Ten meet the deadline 99.6% of the time and eleven 84%. Bounds alone would keep seven.
    assert (choice.value, choice.success_floor > 0.99, choice.proven) == (10, True, False)


def test_the_duration_that_adds_the_risk_is_blamed(tmp_path, stppu):
    api.save_mission(api.build_mission(activities=DRIVE, risk=0.2), tmp_path / "m.yaml")
    said = json.loads(stppu("simulate", tmp_path / "m.yaml", "--runs", "100", "--json")[1])
    assert said["blame"] == {"drive": 1}
    assert {cause.split(";")[0] for cause in said["failures"]} == {"drive ran long"}
    run = api.try_out(plan_of(activities=DRIVE, risk=0.2), {"drive": 160, "photo": 24})
    assert run.reason.startswith("drive took 160 s, where 120")
    remedies = api.choose(api.build_mission(activities=DRIVE)).clash.remedies
    assert any("of drive" in remedy for remedy in remedies)


@pytest.fixture
def repairs(monkeypatch):
    made, answer = [], driver.whole_answer
    monkeypatch.setattr(driver, "whole_answer", lambda asked: made.append(1) or answer(asked))
    return made


def test_one_long_duration_takes_a_handful_of_repairs_and_is_told_once(repairs):
    run = api.try_out(plan_of(activities=DRIVE, risk=0.2), {"drive": 300})
    assert (run.state, len(run.news), round(run.news[-1][0])) == ("aborted", 3, 180)
    assert 2 <= len(repairs) <= 8


def test_time_won_earlier_pays_for_a_long_step_with_no_new_bounds(repairs):
    plan = plan_of(**lanes(1, 5, 0.998))
    durations = dict(zip(plan.mission.links, [50, 50, 110, 60, 60], strict=True))
    assert (api.try_out(plan, durations).news, repairs) == ((), [])
    assert api.try_out(plan, durations | {"step 0.2.end": 180}).state == "aborted"


def test_a_long_step_that_has_ended_gets_new_bounds_only_if_work_could_be_shed(repairs):
    def repairs_with(**more):
        document = lanes(1, 5, 0.998)
        plan = plan_of(**document | {"activities": document["activities"] | more})
        repairs.clear()
        durations = {f"step 0.{n}": took for n, took in enumerate([84, 60, 85, 60, 60])}
        assert api.try_out(plan, durations).state == "succeeded"
        return len(repairs)

    assert repairs_with() == 1
    assert repairs_with(photo={"duration": 5, "optional": True, "after": "finish"}) > 1


def test_a_constraint_that_makes_the_executive_wait_is_named():
    document = lanes(2, 5, 0.9999)
    handover = {
        "name": "handover",
        "from": "step 0.4.end",
        "to": "finish.start",
        "within": [0, 200],
    }
    choice = api.choose(api.build_mission(**document, constraints=[handover]))
    assert (choice.mission, "handover can make the executive wait" in choice.clash.summary) == (
        None,
        True,
    )


def test_a_limit_on_a_stretch_is_sampled_too():
    document = lanes(1, 20, 0.998)
    limit = document["activities"]["finish"].pop("deadline")
    document["activities"]["step 0.0"]["not_before"] = 100
    stretch = {"from": "step 0.0.start", "to": "finish.end", "within": [0, limit]}
    assert 0.996 < plan_of(**document, constraints=[stretch]).success_floor <= 0.998


def test_samples_claim_nothing_beyond_the_largest():
    step = {"duration": {"samples": [*range(50, 69)]}}
    steps = {"first": step, "second": step | {"after": "first", "deadline": 1000}}
    choice = api.choose(api.build_mission(activities=steps))
    assert choice.success_floor == pytest.approx(0.95**2, abs=0.001)
    assert "199 samples each" in choice.clash.summary


def test_ctrl_c_keeps_the_bounds_found_so_far(monkeypatch):
    search = chooser.bound_estimates

    def interrupted(*arguments, surest=True):
        if surest:
            raise KeyboardInterrupt
        return search(*arguments, surest=surest)

    monkeypatch.setattr(chooser, "bound_estimates", interrupted)
    choice = api.choose(api.build_mission(**lanes(3, 10, 0.998)))
    assert (choice.interrupted, choice.success_floor > 0.99) == (True, True)


def test_a_plan_keeps_its_floor_in_a_format_that_older_executives_refuse(tmp_path):
    plan = plan_of(**lanes(1, 5, 0.998))
    api.save_plan(plan, tmp_path / "plan")
    assert api.load_plan(tmp_path / "plan").mission.sampled == plan.mission.sampled
    assert (tmp_path / "plan").read_bytes().startswith(b"stppu-plan 3 ")


def test_simulated_runs_are_those_of_the_whole_executive():
    plan = plan_of(**lanes(2, 4, 0.7), risk=0.4)
    situations = draw_situations(plan.mission, "random", 0)
    lost = sum(play(plan, next(situations), steering=True).state.is_lost for _ in range(60))
    assert api.compare(plan, runs=60).planned.violations == lost > 10
