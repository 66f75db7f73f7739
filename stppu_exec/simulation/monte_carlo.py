"""Compares executives by Monte Carlo: many offline runs of each, in the same situations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.execution.reasons import kind_of_failure
from stppu_exec.execution.state import RunState
from stppu_exec.execution.supervision.expectations import latest_ends
from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import Mission
from stppu_exec.model.score import average, preferences
from stppu_exec.planning.control.schedules import Clairvoyant, by_observed_point, situation_ticks
from stppu_exec.planning.control.strong import best_sc
from stppu_exec.planning.explain.bottlenecks import Bottleneck, bottleneck, possible_scores
from stppu_exec.planning.plan import Plan
from stppu_exec.simulation.nominal import Simulator
from stppu_exec.simulation.outcomes import as_it_went, check_outcomes, drawing_outcomes
from stppu_exec.simulation.situations import Draw, admitting, draw_situations
from stppu_exec.simulation.successes import Successes
from stppu_exec.simulation.trials import play, without_replanning

Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Like `map`, and free to use other processes."""


@dataclass
class _Scored:
    """One run's times and scores.

    `failure` is None if the run succeeded. `undone` are the activities that it did not do.
    """

    times: dict[str, int]
    scores: dict[str, float]
    score: float
    failure: str | None
    cause: Bottleneck | None = None
    undone: Sequence[str] = ()

    @classmethod
    def by_times(cls, mission: Mission, times: dict[str, int]) -> _Scored:
        liked = dict(
            zip((c.name for c in mission.constraints), preferences(mission, times), strict=True)
        )
        scores = {name: preference or 0.0 for name, preference in liked.items()}
        failure = next((f"{name} was broken" for name in liked if liked[name] is None), None)
        return cls(times, scores, min(scores.values(), default=1.0), failure)

    @classmethod
    def by_run(cls, state: RunState) -> _Scored:
        scores = {c.name: state.scores.get(c.name, 0.0) for c in state.counted}
        undone = [name for name, phase in state.phases.items() if phase is not Phase.DONE]
        return cls(state.times, scores, state.preference, kind_of_failure(state), undone=undone)


@dataclass
class Performance(Successes):
    """One executive's record over the runs of a comparison.

    - `runs`, and `violations`: those that did not succeed, which score 0. `failures` counts them by
      their cause.
    - `distribution`: how many runs had each score.
    - `optimal_runs`: those that scored as well as a clairvoyant, who knows the durations.
    - `causes`: what held the other scores below 1. `limiting` counts the constraints in those.
    """

    optimal_runs: int = 0
    total_regret: float = 0.0
    distribution: Counter[float] = field(default_factory=Counter)
    limiting: Counter[str] = field(default_factory=Counter)
    causes: Counter[Bottleneck] = field(default_factory=Counter)
    total_average: float = 0.0
    total_scores: dict[str, float] = field(default_factory=dict)

    @property
    def average(self) -> float:
        """The weighted mean preference of the wishes, averaged over the runs."""
        return self.total_average / self.runs

    @property
    def scores(self) -> dict[str, float]:
        """Each constraint's preference, averaged over the runs."""
        return {name: total / self.runs for name, total in self.total_scores.items()}

    @property
    def mean_preference(self) -> float:
        """A run's score, which is its least preference, averaged over the runs."""
        return sum(level * count for level, count in self.distribution.items()) / self.runs

    @property
    def mean_regret(self) -> float:
        """How far below a clairvoyant a run scores, on average."""
        return self.total_regret / self.runs

    def add(self, mission: Mission, run: _Scored, best: float) -> None:
        """Count one more run, in whose situation a clairvoyant would score `best`."""
        self.count(run.failure)
        self.optimal_runs += run.score == best
        self.total_regret += best - run.score
        self.distribution[run.score] += 1
        self.total_average += average(
            [w for w in mission.wishes if w.name in run.scores], run.scores
        )
        _add_up(self.total_scores, run.scores)
        cause = run.cause
        if run.score < best:
            low = (name for name, score in run.scores.items() if score == run.score)
            cause = Bottleneck("decision", tuple(low))
        if cause and run.failure is None:
            self.causes[cause] += 1
            self.limiting.update((*cause.low, *cause.limits))


def _add_up(totals: dict[str, float], scores: Mapping[str, float]) -> None:
    for name, score in scores.items():
        totals[name] = totals.get(name, 0.0) + score


@dataclass(frozen=True)
class Comparison:
    """The answer of `compare`: how three executives did in the same situations.

    - `planned`: the plan's own executive.
    - `blind`: one that keeps the hard bounds and ignores preferences.
    - `fixed`: the best fixed schedule, with a time set aside for every branch, or None if the
      mission is not strongly controllable.
    - `clairvoyant`: how many situations had each best possible score.
    - `possible`: the mean of the most that each wish could have got, had it been the only one.
    - `hopeless`: the situations in which not even a clairvoyant could have done all the work.
    - `done`: for each activity, the runs in which the plan's executive did it.
    """

    planned: Performance
    blind: Performance
    fixed: Performance | None
    clairvoyant: Counter[float]
    possible: dict[str, float] = field(default_factory=dict)
    hopeless: int = 0
    done: Counter[str] = field(default_factory=Counter)


def compare(
    plan: Plan,
    *,
    runs: int = 1000,
    seed: int = 0,
    draw: Draw = "random",
    given: Mapping[str, float] | None = None,
    progress: Callable[[int, int], None] | None = None,
    steering: bool = True,
    spread: Spread = map,
    outcomes: Mapping[str, str] | None = None,
) -> Comparison:
    """Run a dynamic plan offline `runs` times, beside a preference-blind and a fixed executive.

    - `draw` chooses the durations, with `seed`: random, extreme, shortest or longest.
    - `given` fixes some of them, by name or observed point, in the mission's unit.
    - `steering=False` runs the paper's ODC-Execute, which pursues only the least preference.
    - `progress` is told how many of how many runs are done.
    - `spread` is a function like `map`, and may use other processes.
    - `outcomes` fixes the outcomes of some activities. The others are drawn by their chances.

    No run chooses its work again. Raises MissionError for a strong plan, for no runs, for an
    unknown outcome, or for a given duration that is unknown or out of bounds.
    """
    if runs < 1 or plan.strategy != "dynamic":
        raise MissionError("a comparison needs a dynamic plan and at least one run")
    plan = without_replanning(plan)
    mission = plan.mission
    shortest = {end: mission.timescale.to_units(k.within.lo) for end, k in mission.links.items()}
    given = by_observed_point(mission, given or {})
    situation_ticks(mission, shortest | given)  # refuses what is out of bounds
    check_outcomes(mission, outcomes or {})
    contest = _Contest(plan, seed, outcomes, steering=steering)
    records, possible = [Performance() for _ in contest.simulators], dict[str, float]()
    bests, hopeless = Counter[float](), 0
    did = Counter(dict.fromkeys(mission.activity_named, runs))
    situations = enumerate(islice(draw_situations(mission, draw, seed, given), runs))
    for done, (results, known, most) in enumerate(spread(contest.play, situations), start=1):
        hopeless += known is None
        best = max(known or 0.0, results[0].score)
        bests[best] += 1
        did.subtract(results[0].undone)
        _add_up(possible, most)
        for record, result in zip(records, results, strict=True):
            record.add(mission, result, best)
        if progress:
            progress(done, runs)
    means = {name: total / runs for name, total in possible.items()}
    return Comparison(records[0], records[1], [*records, None][2], bests, means, hopeless, did)


def _with_all_branches(mission: Mission) -> Mission:
    """With no outcomes, so that a fixed schedule can set a time aside for every branch."""
    if not mission.branches:
        return mission
    activities = tuple(replace(a, outcomes=(), condition=None) for a in mission.activities)
    return replace(mission, activities=activities, problem=None)


class _Contest:
    def __init__(
        self, plan: Plan, seed: int, outcomes: Mapping[str, str] | None, *, steering: bool
    ) -> None:
        self._outcomes = outcomes
        self._plan, self._seed, self._steering = plan, seed, steering
        self._clairvoyant = Clairvoyant(plan.mission)
        # The lowest rung knows the hard bounds and no more: it is the classic DC executive.
        blind = replace(plan, rungs=plan.rungs[:1], aims=())
        self.simulators = [Simulator(plan, Steering if steering else None), Simulator(blind)]
        if fixed := best_sc(_with_all_branches(plan.mission)).plan:
            self.simulators.append(Simulator(fixed))

    def play(
        self, numbered: tuple[int, Sequence[float]]
    ) -> tuple[list[_Scored], float | None, dict[str, float]]:
        """Each executive's run, the clairvoyant's score if any, and what each wish could get."""
        number, situation = numbered
        mission, run = admitting(self._plan.mission, situation), None
        blind = None if mission.branches else self.simulators[1].run(situation)
        is_blind = blind is not None and self._goes_like_the_blind(blind)
        if mission.branches or not (is_blind or mission is self._plan.mission):
            drawn = drawing_outcomes(f"{self._seed} {number}", self._outcomes)
            run = play(self._plan, situation, steering=self._steering, outcomes=drawn).state
        of_rivals = situation
        if run and mission.branches:
            # The rivals know no outcomes. They pass through the untaken branches, unscored.
            mission, took = as_it_went(mission, situation, run)
            of_rivals, situation = [*took.values()], [took[end] for end in mission.links]
        schedules = [blind or self.simulators[1].run(of_rivals)]
        schedules += [fixed.run(of_rivals) for fixed in self.simulators[2:]]
        rivals = [
            _Scored.by_times(mission, {p: at for p, at in times.items() if p in mission.index})
            for times in schedules
        ]
        if run:
            own = _Scored.by_run(run)
        elif is_blind:
            own = rivals[0]
        else:
            own = _Scored.by_times(mission, self.simulators[0].run(situation))
        is_planned = run is None and mission is self._plan.mission
        clairvoyant = self._clairvoyant if is_planned else Clairvoyant(mission)
        results, ticks = [own, *rivals], [*map(round, situation)]
        whole = [
            r.score for r in results if r.failure is None and len(r.times) == len(mission.points)
        ]
        best = clairvoyant.best(ticks, max(whole, default=None))
        possible = possible_scores(mission, own.times, own.scores)
        if best is not None and best in whole:
            order = [*dict.fromkeys([*own.times, *mission.points])]
            cause = bottleneck(mission, best, dict(zip(mission.links, ticks, strict=True)), order)
            for result in results:
                result.cause = cause
        return results, best, possible

    def _goes_like_the_blind(self, times: Mapping[str, int]) -> bool:
        """Whether the plan's run would have the same times as this preference-blind one.

        A run that never waits goes at the earliest, until a duration calls for new bounds.
        """
        mission = self._plan.mission
        if mission.sampled is None or mission.sampled.wait_limits:
            return False
        latest = latest_ends(self._plan)
        for end, link in mission.links.items():
            lo, hi = (bound * mission.timescale.tick_ns for bound in link.within)
            took = times[end] - times[link.source]
            on_credit = times[end] < latest.get(end, 0) and took < mission.longest_ns(link)
            if took < lo or (took > hi and not on_credit):
                return False
        return True
