"""Whatever an advisor says or does, the bounds and the promise hold."""

import math

import pytest
from hypothesis import assume, given, settings, strategies

import stppu_exec as api
from stppu_exec.execution.dispatch.advice import AdviceWarning
from stppu_exec.model.score import worst_preference
from stppu_exec.planning.control.schedules import situation_ticks
from stppu_exec.simulation.nominal import Simulator
from support.driving import SECOND, drive
from support.journals import replayed
from support.missions import documents, drives

MS = 10**6
RANDOMS = strategies.randoms(use_true_random=True)


class Fickle:
    """Asks for any time at all, and changes its mind, a limited number of times."""

    def __init__(self, rng, grain):
        self.rng, self.grain, self.patience = rng, grain, 200

    def prepare(self, plan):
        pass

    def target(self, question, *, hurry):
        self.patience -= 1
        if self.patience < 0:
            return question.now
        soon = question.now + self.rng.randint(-3, 12) * self.grain
        far = question.now + 500 * SECOND
        return self.rng.choice([soon, soon, far, min(far, question.latest), None, -5])


class Broken:
    def __init__(self, answer):
        self.answer = answer

    def prepare(self, plan):
        self.answer()

    def target(self, question, *, hurry):
        return self.answer()


def check_advised_runs(document, rng):
    mission = api.build_mission(**document)
    plan = api.best_dc(mission).plan
    assume(plan)
    for _ in range(3):
        links = mission.links.values()
        to_units = mission.timescale.to_units
        situation = {
            c.target: to_units(rng.choice([*c.within, rng.randint(*c.within)])) for c in links
        }
        best = api.optimal_schedule(mission, situation).preference
        promised = max(plan.floor, min(plan.alpha, best))
        exact = Simulator(plan, lambda: Fickle(rng, SECOND))
        assert worst_preference(mission, exact.run(situation_ticks(mission, situation))) >= promised

        durations = {end: round(time * SECOND) for end, time in situation.items()}
        advisor = Fickle(rng, rng.choice([SECOND, 137 * MS]))
        run = drive(plan, durations, lambda: rng.randint(0, 3 * MS), advisor=advisor)
        assert (run.state.outcome, run.faults, run.executive.dispatching.advice.failure) == (
            "succeeded",
            [],
            "",
        )
        assert run.state.preference >= promised
        assert replayed(plan, run.entries).state.events == run.state.events
    return plan


@settings(max_examples=400)
@given(documents(points=(3, 12), links=(1, 5), span=3), RANDOMS, strategies.booleans())
def test_arbitrary_targets_with_jitter(document, rng, reaction):
    check_advised_runs(document | {"reaction": int(reaction)}, rng)


@settings(max_examples=60)
@given(strategies.integers(2, 4), strategies.integers(1, 3), RANDOMS)
def test_arbitrary_targets_on_soft_rungs(count, lanes, rng):
    assert check_advised_runs(drives(count, lanes=lanes), rng).rungs[-1].soft


@pytest.mark.parametrize("answer", [lambda: 1 / 0, lambda: "soon"])
def test_an_advisor_that_fails_is_reported_and_changes_nothing(answer):
    plan = api.best_dc(api.load_mission("satellite")).plan
    situation = [int(link.within.hi) for link in plan.mission.links.values()]
    with pytest.warns(AdviceWarning):
        times = Simulator(plan, lambda: Broken(answer)).run(situation)
    assert times == Simulator(plan).run(situation)
    durations = dict(zip(plan.mission.links, (ticks * MS for ticks in situation), strict=True))
    run = drive(plan, durations, advisor=Broken(answer))
    assert run.executive.dispatching.advice.failure.startswith(
        "steering failed, and is off for this run"
    )
    assert run.state.times == drive(plan, durations).state.times


@pytest.mark.parametrize("answer", [math.inf, math.nan, None])
def test_an_answer_that_is_no_time_holds_nothing(answer):
    plan = api.best_dc(api.build_mission(activities={"nap": {"duration": [1, math.inf]}})).plan
    assert Simulator(plan, lambda: Broken(lambda: answer)).run([])["nap.end"] == SECOND
