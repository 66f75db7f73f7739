"""Many offline runs of several executives in the same situations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice

from stppu_exec.execution.offline.simulation import Simulator
from stppu_exec.execution.offline.situations import Draw, draw_situations
from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import Mission
from stppu_exec.model.score import preferences
from stppu_exec.planning.plan import Plan
from stppu_exec.planning.schedules import Clairvoyant, situation_ticks
from stppu_exec.planning.strong import best_sc


class _Scored:
    def __init__(self, mission: Mission, times: dict[str, int]) -> None:
        self.times = times
        self.liked = preferences(mission, times)
        self.score = min((level or 0.0 for level in self.liked), default=1.0)


@dataclass
class Performance:
    """One executive's record. A run that breaks a hard bound is a violation and scores 0.

    `limiting` counts, for each constraint, the runs below 1 that it was first to bring so low.
    """

    runs: int = 0
    violations: int = 0
    optimal_runs: int = 0
    total_regret: float = 0.0
    distribution: Counter[float] = field(default_factory=Counter)
    limiting: Counter[str] = field(default_factory=Counter)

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
        if run.score < 1:
            pairs = zip(mission.constraints, run.liked, strict=True)
            lowest = (c for c, level in pairs if (level or 0.0) == run.score)
            # Later constraints often tie, only because nothing is gained by doing better on them.
            first = min(
                lowest,
                key=lambda c: (max(run.times[c.source], run.times[c.target]), not c.contingent),
            )
            self.limiting[first.name] += 1


@dataclass(frozen=True)
class Comparison:
    """The plan's executive, one that ignores preferences, and the best fixed schedule.

    `fixed` is None if the mission is not strongly controllable.
    """

    planned: Performance
    blind: Performance
    fixed: Performance | None
    clairvoyant: Counter[float]


def compare(
    plan: Plan,
    *,
    runs: int = 1000,
    seed: int = 0,
    draw: Draw = "random",
    given: Mapping[str, float] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Run a dynamic plan and its rivals. `given` fixes the durations of some observed points."""
    if runs < 1 or plan.strategy != "dynamic":
        raise MissionError("a comparison needs a dynamic plan and at least one run")
    mission = plan.mission
    shortest = {end: mission.timescale.to_units(k.within.lo) for end, k in mission.links.items()}
    situation_ticks(mission, shortest | dict(given or {}))  # refuses what is out of bounds
    # The lowest rung knows the hard bounds and no more: it is the classic DC executive.
    plans = [plan, replace(plan, rungs=plan.rungs[:1], aims=())]
    if fixed := best_sc(mission).plan:
        plans.append(fixed)
    simulators, records = [Simulator(p) for p in plans], [Performance() for _ in plans]
    clairvoyant, bests = Clairvoyant(mission), Counter[float]()
    for done, situation in enumerate(islice(draw_situations(mission, draw, seed, given), runs)):
        results = [_Scored(mission, simulator.run(situation)) for simulator in simulators]
        reached = max(result.score for result in results)
        best = clairvoyant.best(situation, reached) or reached
        bests[best] += 1
        for record, result in zip(records, results, strict=True):
            record.add(mission, result, best)
        if progress:
            progress(done + 1, runs)
    return Comparison(records[0], records[1], records[2] if fixed else None, bests)
