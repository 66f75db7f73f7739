"""A large mission is repaired in stages, and what goes on meanwhile is taken in."""

import pytest
from hypothesis import assume, given, settings, strategies

import stppu_exec as api
from stppu_exec.execution import records
from stppu_exec.execution.recovery import repair
from stppu_exec.execution.run import Run, State
from stppu_exec.formats.stored.repair_record import read_repair, repair_record
from support.driving import SECOND, drive
from support.missions import documents, random_situation
from support.plans import in_a_row

MS = 10**6


def step(run, now):
    commands = run.decide(now)
    again = run.conclude([now] * len(commands)).wake_at == now
    return [command.point for command in commands] + (step(run, now) if again else [])


def overrun_by_a_little():
    run = Run(api.best_dc(api.build_mission(**in_a_row(60))).plan, api.Steering())
    step(run, 0)
    step(run, 550 * MS)
    stages = repair.repairs(run.remainder)
    run.observe("a0.end", 570 * MS)
    assert step(run, 570 * MS) == []
    return run, stages


def test_a_bridge_saves_the_window_and_the_levels_catch_up_later():
    run, stages = overrun_by_a_little()
    asked, bridge = run.remainder, next(stages)
    run.adopt(read_repair(repair_record(bridge), asked))
    assert (bridge.bridge, step(run, 580 * MS), run.remainder) == (True, ["a1.start"], asked)
    run.observe("a1.end", 900 * MS)
    assert step(run, 900 * MS) == ["a2.start"]
    run.adopt(next(stages))
    assert (step(run, 950 * MS), run.remainder, run.course.dispatcher.promise) == ([], None, 1)
    run.observe("a2.end", 1200 * MS)
    assert (step(run, 1200 * MS), len(run.faults)) == (["a3.start"], 1)


def test_a_repair_that_comes_too_late_does_not_blame_the_mission():
    run, stages = overrun_by_a_little()
    run.adopt(next(stages))
    step(run, 3 * SECOND)
    assert (
        "the executive then ran out of time: planning the rest again took 2.45 s"
        in run.faults[1].text
    )
    assert "not controllable" not in run.reason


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
        run, journal = drive(
            plan,
            durations,
            advisor=api.Steering(),
            planning=lambda: rng.choice([0, 10 * MS, 2 * SECOND]),
        )
    if run.state is State.SUCCEEDED:
        for c in mission.constraints:
            gap = (run.times[c.target] - run.times[c.source]) / SECOND
            assert c.contingent or c.within.lo - 0.0501 <= gap <= c.within.hi + 0.0501
    again = records.replay(plan, journal, read_repair)
    assert (again.times, again.faults, again.reason) == (run.times, run.faults, run.reason)
