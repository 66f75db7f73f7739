"""Every feature at once, under every kind of trouble. Each new feature joins `support.mixing`."""

import os
import random

import pytest

import stppu_exec as api
from stppu_exec.execution import sentences
from support import checker
from support.driving import SECOND
from support.journals import replayed
from support.mixing import Ordeal, mixed_document, mixed_trouble

pytest.importorskip("ortools")

MISSIONS = int(os.environ.get("STPPU_MIXED_MISSIONS", "120"))
ONCE_FAILED = (156, 231, 367, 661, 693)
LANES, RUNS, MOST_STEPS = 4, 8, 1000


def check_run(document, plan, rng):
    trouble = mixed_trouble(rng, plan.mission)
    if plan.strategy == "strong":
        trouble |= {"holds": (), "now": 0}
    planning = rng.choice([0, 0, SECOND // 100, SECOND])
    run = Ordeal(
        plan, advisor=rng.choice([None, api.Steering()]), planning=lambda: planning, **trouble
    )
    state, told = run.run(), "\n".join(map(str, sentences.lines(plan.mission, run.state.events)))
    story = f"{document}\n{trouble}\n{told}\n{run.reason}"
    assert run.steps < MOST_STEPS, story
    assert vars(replayed(plan, run.entries).state) == vars(state), story
    # A fixed schedule takes on trust the ends that it does not hear.
    is_judged = state.outcome != "succeeded" or not state.awaited or plan.strategy == "dynamic"
    outcome = state.outcome if is_judged else "unknown"
    dropped = {name: at / SECOND for name, at in state.dropped.items()}
    assert [*checker.violations(document, run.robot.work, outcome, dropped)] == [], story
    if outcome == "succeeded":
        assert state.value == checker.value_of(document, run.robot.work, dropped), story
    is_calm = not any(trouble[key] for key in ("failures", "now")) and not (
        trouble["crash_after"] and (trouble["downtime"] or planning)
    )
    within = (
        time is not None and link.within.lo <= time / 10**6 <= link.within.hi
        for time, link in zip(
            trouble["durations"].values(), plan.mission.links.values(), strict=True
        )
    )
    if is_calm and all(within):
        assert (state.outcome, state.faults, state.dropped) == ("succeeded", [], {}), story
    return state.outcome


@pytest.mark.parametrize("lane", range(LANES))
def test_every_run_ends_earns_what_it_claims_and_is_in_its_journal(lane):
    outcomes = []
    for seed in [*range(MISSIONS), *ONCE_FAILED][lane::LANES]:
        rng = random.Random(seed)
        document = mixed_document(rng)
        planner = api.best_sc if seed % 7 == 0 else api.best_dc
        if plan := planner(api.build_mission(**document)).plan:
            outcomes += [
                check_run(document, plan, random.Random(f"{seed} {n}")) for n in range(RUNS)
            ]
    assert outcomes.count("succeeded") > len(outcomes) / 3 > MISSIONS / LANES
    assert "aborted" in outcomes
