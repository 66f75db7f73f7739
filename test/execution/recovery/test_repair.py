"""A large mission is repaired in stages, and what goes on meanwhile is taken in."""

import pytest
from hypothesis import assume, given, settings, strategies

import stppu_exec as api
from stppu_exec.execution import reasons, sentences
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.inputs import Observed, RepairReady
from stppu_exec.execution.recovery import repair
from stppu_exec.formats.stored.repair_record import read_repair, repair_record
from support.driving import SECOND, drive, step
from support.journals import replayed
from support.missions import documents, random_situation
from support.plans import in_a_row

MS = 10**6


def overrun_by_a_little():
    run = Executive(api.best_dc(api.build_mission(**in_a_row(60))).plan, api.Steering())
    step(run, 0)
    step(run, 550 * MS)
    stages = repair.repairs(run.request.remainder)
    run.handle(Observed(570 * MS, "a0.end"))
    assert step(run, 570 * MS) == []
    return run, stages


def test_a_bridge_saves_the_window_and_the_levels_catch_up_later():
    run, stages = overrun_by_a_little()
    asked, bridge = run.request, next(stages)
    run.handle(RepairReady(580 * MS, read_repair(repair_record(bridge), asked.remainder)))
    assert (bridge.bridge, step(run, 580 * MS), run.request) == (True, ["a1.start"], asked)
    run.handle(Observed(900 * MS, "a1.end"))
    assert step(run, 900 * MS) == ["a2.start"]
    run.handle(RepairReady(950 * MS, next(stages)))
    assert (step(run, 950 * MS), run.request, run.dispatching.dispatcher.promise) == ([], None, 1)
    run.handle(Observed(1200 * MS, "a2.end"))
    assert (step(run, 1200 * MS), len(run.state.faults)) == (["a3.start"], 1)


def test_a_repair_that_comes_too_late_does_not_blame_the_mission():
    run, stages = overrun_by_a_little()
    run.handle(RepairReady(3 * SECOND, next(stages)))
    step(run, 3 * SECOND)
    assert (
        "the executive then ran out of time: planning the rest again took 2.45 s"
        in sentences.describe(run.state.faults[1], run.mission)
    )
    assert "no longer sure to fit" not in reasons.reason(run.state)


@settings(max_examples=300)
@given(documents(points=(3, 12), links=(1, 5), span=3), strategies.randoms(use_true_random=True))
def test_whatever_happens_during_a_repair_no_success_is_unearned_and_the_run_replays(document, rng):
    mission = api.build_mission(reaction=rng.choice([0, 0, 1]), **document)
    plan = api.best_dc(mission).plan
    assume(plan)
    durations = {
        end: rng.choice([time * SECOND] * 3 + [rng.randint(0, 9 * SECOND)])
        for end, time in random_situation(rng, document).items()
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(repair, "_SMALL", 0)
        run = drive(
            plan,
            durations,
            advisor=api.Steering(),
            planning=lambda: rng.choice([0, 10 * MS, 2 * SECOND]),
        )
    if run.state.outcome == "succeeded":
        for c in mission.constraints:
            gap = (run.state.times[c.target] - run.state.times[c.source]) / SECOND
            assert c.contingent or c.within.lo - 0.0501 <= gap <= c.within.hi + 0.0501
    assert replayed(plan, run.entries).state.events == run.state.events
