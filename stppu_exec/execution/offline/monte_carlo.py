"""Many offline runs of several executives in the same situations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice

from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.execution.offline.simulation import Simulator
from stppu_exec.execution.offline.situations import Draw, draw_situations
from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import Mission
from stppu_exec.model.score import average, preferences
from stppu_exec.planning.bottlenecks import Bottleneck, bottleneck, possible_scores
from stppu_exec.planning.plan import Plan
from stppu_exec.planning.schedules import Clairvoyant, situation_ticks
from stppu_exec.planning.strong import best_sc


class _Scored:
    def __init__(self, mission: Mission, times: dict[str, int]) -> None:
        self.times = times
        self.liked = preferences(mission, times)
        self.scores = {
            c.name: p or 0.0 for c, p in zip(mission.constraints, self.liked, strict=True)
        }
        self.score = min(self.scores.values(), default=1.0)
        self.cause: Bottleneck | None = None


@dataclass
class Performance:
    """One executive's record. A run that breaks a hard bound is a violation and scores 0.

    `causes` counts what held each run below 1, and `limiting` the constraints in those.
    `average` and `scores` are means over the runs.
    """

    runs: int = 0
    violations: int = 0
    optimal_runs: int = 0
    total_regret: float = 0.0
    distribution: Counter[float] = field(default_factory=Counter)
    limiting: Counter[str] = field(default_factory=Counter)
    causes: Counter[Bottleneck] = field(default_factory=Counter)
    total_average: float = 0.0
    total_scores: dict[str, float] = field(default_factory=dict)

    @property
    def average(self) -> float:
        return self.total_average / self.runs

    @property
    def scores(self) -> dict[str, float]:
        return {name: total / self.runs for name, total in self.total_scores.items()}

    @property
    def success_rate(self) -> float:
        return 1 - self.violations / self.runs

    @property
    def mean_preference(self) -> float:
        return sum(level * count for level, count in self.distribution.items()) / self.runs

    @property
    def mean_regret(self) -> float:
        """How far below a clairvoyant a run scores, on average."""
        return self.total_regret / self.runs

    def add(self, mission: Mission, run: _Scored, best: float) -> None:
        self.runs += 1
        self.violations += None in run.liked
        self.optimal_runs += run.score == best
        self.total_regret += best - run.score
        self.distribution[run.score] += 1
        self.total_average += average(mission.wishes, run.scores)
        _add_up(self.total_scores, run.scores)
        cause = run.cause
        if run.score < best:
            low = (name for name, score in run.scores.items() if score == run.score)
            cause = Bottleneck("decision", tuple(low))
        if cause:
            self.causes[cause] += 1
            self.limiting.update((*cause.low, *cause.limits))


def _add_up(totals: dict[str, float], scores: Mapping[str, float]) -> None:
    for name, score in scores.items():
        totals[name] = totals.get(name, 0.0) + score


@dataclass(frozen=True)
class Comparison:
    """The plan's executive, one that ignores preferences, and the best fixed schedule.

    `fixed` is None if the mission is not strongly controllable. `possible` is the mean of the most
    that each wish could have got, had it been the only one.
    """

    planned: Performance
    blind: Performance
    fixed: Performance | None
    clairvoyant: Counter[float]
    possible: dict[str, float] = field(default_factory=dict)


def compare(
    plan: Plan,
    *,
    runs: int = 1000,
    seed: int = 0,
    draw: Draw = "random",
    given: Mapping[str, float] | None = None,
    progress: Callable[[int, int], None] | None = None,
    steering: bool = True,
) -> Comparison:
    """Run a dynamic plan and its rivals. `given` fixes the durations of some observed points."""
    if runs < 1 or plan.strategy != "dynamic":
        raise MissionError("a comparison needs a dynamic plan and at least one run")
    mission = plan.mission
    shortest = {end: mission.timescale.to_units(k.within.lo) for end, k in mission.links.items()}
    situation_ticks(mission, shortest | dict(given or {}))  # refuses what is out of bounds
    # The lowest rung knows the hard bounds and no more: it is the classic DC executive.
    blind = replace(plan, rungs=plan.rungs[:1], aims=())
    simulators = [Simulator(plan, Steering if steering else None), Simulator(blind)]
    if fixed := best_sc(mission).plan:
        simulators.append(Simulator(fixed))
    records, possible = [Performance() for _ in simulators], dict[str, float]()
    clairvoyant, bests = Clairvoyant(mission), Counter[float]()
    for done, situation in enumerate(islice(draw_situations(mission, draw, seed, given), runs)):
        results = [_Scored(mission, simulator.run(situation)) for simulator in simulators]
        reached = max(result.score for result in results)
        best = clairvoyant.best(situation, reached) or reached
        bests[best] += 1
        times, durations = results[0].times, dict(zip(mission.links, situation, strict=True))
        _add_up(possible, possible_scores(mission, times, results[0].scores))
        cause = bottleneck(mission, best, durations, [*times]) if reached == best else None
        for record, result in zip(records, results, strict=True):
            result.cause = cause
            record.add(mission, result, best)
        if progress:
            progress(done + 1, runs)
    means = {name: total / runs for name, total in possible.items()}
    return Comparison(records[0], records[1], records[2] if fixed else None, bests, means)
