"""Runs of missions that branch, offline."""

import json

import pytest

import stppu_exec as api
from support.docs import ROOT, blocks
from support.driving import SECOND, drive
from support.scenarios import job


def planned(activities, **keys):
    return api.best_dc(api.build_mission(activities=activities, **keys)).plan


def names(trial):
    return [work.name for work in trial.work]


def placing(deadline, **place):
    return {
        "place": job(6, 10, **place),
        "measure": job(4, after="place", needs="place"),
        "remote": job(3, **{"if": "place.failed"}),
        "relay": job(1, after=["measure", "remote"], deadline=deadline),
    }


def test_a_failure_with_a_fallback_is_no_fault_even_if_faults_abort():
    trial = api.try_out(planned(placing(15), on_fault="abort"), {}, outcomes={"place": "failed"})
    assert (trial.state, trial.reason, trial.preference) == ("succeeded", "", 1)
    assert (names(trial), trial.outcomes) == (["place", "remote", "relay"], {"place": "failed"})


@pytest.mark.parametrize(
    ("deadline", "failures", "work"),
    [
        (30, 1, ["place", "place", "measure", "relay"]),
        (30, 2, ["place", "place", "remote", "relay"]),
        (19, 1, ["place", "remote", "relay"]),
    ],
)
def test_retries_come_first_while_the_fallback_would_still_fit(deadline, failures, work):
    plan = planned(placing(deadline, retries=1))
    trial = api.try_out(plan, {"place": 10}, failures={"place": failures})
    assert (trial.state, names(trial)) == ("succeeded", work)


def test_no_bound_depends_on_how_soon_the_repair_after_an_outcome_comes():
    durations = {
        f"{name}.end": n * SECOND for name, n in (("place", 10), ("measure", 4), ("relay", 1))
    }
    run = drive(
        planned(placing(15)), durations | {"remote.end": None}, planning=lambda: 60 * SECOND
    )
    assert (run.state.outcome, run.state.times["relay.end"]) == ("succeeded", 15 * SECOND)


def test_the_mandatory_work_of_a_branch_goes_only_with_its_decider():
    look = job(1, 2, optional=True, outcomes=["clear", "dusty"])
    plan = planned({"look": look, "brush": job(3, **{"if": "look.dusty"})})
    skipped = api.try_out(plan, {}, failures={"look": 1})
    assert (skipped.state, skipped.dropped) == ("succeeded", ("look", "brush"))
    failed = api.try_out(plan, {}, failures={"brush": 1}, outcomes={"look": "dusty"})
    assert failed.state == "failed"


@pytest.mark.parametrize(("clear", "kept"), [(0.9, "image"), (0.2, "survey")])
def test_chances_weigh_optional_work(clear, kept):
    wish = {"optional": True, "takes": {"battery": 1}}
    activities = {
        "look": job(1, outcomes={"clear": clear, "cloudy": None}),
        "image": job(1, value=10, **wish, **{"if": "look.clear"}),
        "survey": job(1, value=5, **wish),
    }
    assert [*planned(activities, stocks={"battery": 1}).mission.activity_named] == ["look", kept]


@pytest.mark.parametrize(("outcome", "value"), [("dusty", 0), ("clear", 4)])
def test_planning_again_uses_the_time_that_a_short_branch_leaves(outcome, value):
    arm = {"uses": "arm", "deadline": 25}
    activities = {
        "look": job(2, outcomes=["clear", "dusty"], **arm),
        "brush": job(20, **arm, **{"if": "look.dusty"}),
        "extra": job(15, optional=True, value=4, **arm),
    }
    plan = planned(activities, resources={"arm": 1}, replan=True)
    trial = api.try_out(plan, {}, outcomes={"look": outcome})
    assert (trial.state, trial.value) == ("succeeded", value)


def test_nothing_counts_on_what_a_branch_gives():
    activities = {
        "look": job(1, outcomes=["sun", "shade"]),
        "charge": job(1, gives={"battery": 5}, **{"if": "look.sun"}),
        "drill": job(1, takes={"battery": 5}, after="charge"),
    }
    stocks = {"battery": {"capacity": 5, "initial": 0}}
    choice = api.choose(api.build_mission(activities=activities, stocks=stocks))
    assert (choice.mission, choice.proven) == (None, True)
    assert choice.reason.endswith("The conflict needs the outcome look.shade")


def test_a_run_is_compared_with_a_clairvoyant_on_its_own_branch():
    soon = {
        "from": "start",
        "to": "remote.end",
        "within": [0, 20],
        "prefer": {0.5: [0, 20], 1: [0, 1]},
    }
    plan = planned(placing(15, outcomes={"failed": 0.5}), constraints=[soon])
    comparison = api.compare(plan, runs=12)
    assert (comparison.planned.violations, comparison.planned.optimal_runs) == (0, 12)
    assert comparison.clairvoyant == {0.5: comparison.done["remote"], 1: comparison.done["measure"]}
    runs = [api.simulate(plan, {}, seed=seed) for seed in range(6)]
    assert {(run.preference, run.best, run.average) for run in runs} == {(0.5,) * 3, (1,) * 3}


def test_what_cannot_follow_an_outcome_says_so():
    mission = api.build_mission(activities=placing(15))
    assert "cannot follow an outcome" in api.best_sc(mission).reason
    with pytest.raises(api.PlanError, match="try_out"):
        api.Dispatcher(api.best_dc(mission).plan)
    with pytest.raises(api.MissionError, match="has no outcome 'wet'"):
        api.try_out(api.best_dc(mission).plan, {}, outcomes={"place": "wet"})


def test_check_and_simulate_tell_of_each_outcome(tmp_path, stppu):
    text, file = blocks(ROOT / "docs/branches.md", "yaml")[0], tmp_path / "sample.yaml"
    file.write_text(text)
    tightest = json.loads(stppu("check", file, "--json")[1])["outcomes"]["tightest"]
    assert [(entry["outcome"], entry["spare"]) for entry in tightest] == [
        ("place.succeeded", 0),
        ("look.dusty", 0),
        ("place.failed", 10),
    ]
    options = "--runs", "20", "--outcome", "place=failed", "--json"
    counts = json.loads(stppu("simulate", file, *options)[1])["outcomes"]
    assert counts["place"]["failed"] == {"runs": 20, "succeeded": 20}
    assert counts["look"]["clear"]["runs"] > counts["look"]["dusty"]["runs"] > 0
    file.write_text(text.replace("180", "175"))
    status, output, _ = stppu("check", file)
    assert status == 1
    assert "needs the outcomes look.dusty, place.succeeded" in " ".join(output.split())


def test_fit_leaves_work_with_a_fallback_its_bounds(tmp_path, stppu):
    file, runs = tmp_path / "sample.yaml", tmp_path / "runs.csv"
    file.write_text(blocks(ROOT / "docs/branches.md", "yaml")[0])
    rows = (
        f"{name},{least + n % 5}\n"
        for name, least in (("look", 5), ("place", 60))
        for n in range(30)
    )
    runs.write_text("activity,duration\n" + "".join(rows))
    status, _, errors = stppu("fit", file, runs, "-o", tmp_path / "new.yaml")
    assert (status, "place: left as before" in errors) == (0, True)
    assert [*api.load_mission(tmp_path / "new.yaml").estimates] == ["look.end"]


def test_check_says_when_branches_pull_apart(tmp_path, stppu):
    activities = {
        "look": job(1, outcomes=["near", "far"]),
        "hop": {"duration": 1, "if": "look.near", "deadline": 2},
        "trek": {"duration": 9, "if": "look.far"},
        "dig": {"duration": 1, "after": "trek"},
    }
    soon = {"from": "hop.end", "to": "dig.start", "within": [0, 1]}
    mission = api.build_mission(activities=activities, constraints=[soon])
    api.save_mission(mission, tmp_path / "m.yaml")
    status, output, _ = stppu("check", tmp_path / "m.yaml")
    assert (status, api.best_dc(mission).exact) == (1, False)
    assert "each outcome of look fits alone" in " ".join(output.split())
