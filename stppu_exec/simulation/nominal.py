"""Simulates runs in which every duration keeps its bounds, so that the dispatcher alone decides."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush

from stppu_exec.execution.dispatch.advice import Advisor
from stppu_exec.execution.dispatch.holds import Holds
from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.execution.dispatch.strategies import dispatcher_for
from stppu_exec.model.score import average, scores_so_far, worst_preference
from stppu_exec.planning.control.schedules import Clairvoyant, situation_ticks
from stppu_exec.planning.explain.bottlenecks import possible_scores
from stppu_exec.planning.plan import Plan
from stppu_exec.simulation.outcomes import as_it_went, drawing_outcomes
from stppu_exec.simulation.situations import admitting, completed
from stppu_exec.simulation.trials import play, without_replanning


@dataclass(frozen=True)
class SimulatedRun:
    """The answer of `simulate`: one offline run.

    - `times`: when each point happened, in the mission's unit.
    - `preference`: the run's score, which is the least preference on any constraint.
    - `best`: the score that someone who knew the durations in advance could reach.
    - `scores`: each constraint's preference. `average` is their weighted mean over the wishes.
    - `possible`: the most that each wish could have got, had it been the only one.
    """

    times: dict[str, float]
    preference: float
    best: float
    scores: dict[str, float] = field(default_factory=dict)
    average: float = 1.0
    possible: dict[str, float] = field(default_factory=dict)


def simulate(
    plan: Plan, durations: Mapping[str, float], *, steering: bool = True, seed: int = 0
) -> SimulatedRun:
    """Run a plan offline once, with the given contingent durations.

    `durations` are by name or observed point, in the mission's unit, and go to the nearest tick.
    Those that are not given are drawn from `seed`, and so are outcomes. `steering=False` runs the
    paper's ODC-Execute, which pursues only the least preference.

    A probabilistic duration may be outside its bounds, and a run that then does not succeed scores
    0. Any other that is, or that is unknown, raises MissionError: `try_out` takes overruns.
    """
    situation = situation_ticks(plan.mission, completed(plan.mission, durations, seed))
    mission, scale = admitting(plan.mission, situation), plan.mission.timescale
    if mission is plan.mission and not mission.branches:
        times = Simulator(plan, Steering if steering else None).run(situation)
        preference, scores = worst_preference(mission, times), scores_so_far(mission, times)
        assert preference is not None, "a plan keeps every hard bound"
    else:
        drawn = drawing_outcomes(seed)
        run = play(without_replanning(plan), situation, steering=steering, outcomes=drawn).state
        times, preference, scores = run.times, run.preference, run.scores
        if mission.branches:
            mission, ticks = as_it_went(mission, situation, run)
            situation = [round(ticks[end]) for end in mission.links]
    best = Clairvoyant(mission).best(situation, preference) or preference
    in_units = {
        point: scale.ns_to_units(times[point]) for point in mission.points if point in times
    }
    possible = possible_scores(mission, times, scores)
    return SimulatedRun(
        in_units, preference, best, scores, average(mission.wishes, scores), possible
    )


class Simulator:
    """Plays nature against a plan, with perfect clocks. It goes through every branch."""

    def __init__(self, plan: Plan, new_advisor: Callable[[], Advisor] | None = None) -> None:
        self._plan, self._new_advisor = plan, new_advisor
        self._started_by: dict[str, list[tuple[int, str]]] = {}
        for number, link in enumerate(plan.mission.links.values()):
            self._started_by.setdefault(link.source, []).append((number, link.target))

    def run(self, situation: Sequence[float]) -> dict[str, int]:
        """Each point's time in nanoseconds, given each link's duration in ticks."""
        advisor = self._new_advisor() if self._new_advisor else None
        holds = Holds(self._plan.mission) if self._plan.mission.branches else None
        dispatcher = dispatcher_for(self._plan, advisor=advisor, holds=holds)
        tick_ns = self._plan.mission.timescale.tick_ns
        times: dict[str, int] = {}
        running: list[tuple[int, str]] = []

        def happen(point: str, now: int) -> None:
            times[point] = now
            for number, end in self._started_by.get(point, ()):
                heappush(running, (now + round(situation[number] * tick_ns), end))

        now = 0
        while True:
            while running and running[0][0] == now:
                end = heappop(running)[1]
                dispatcher.observe(end, now)
                happen(end, now)
            commands, wake_at, _ = dispatcher.step(now)
            for command in commands:
                happen(command.point, now)
            if running and (wake_at is None or running[0][0] < wake_at):
                now = running[0][0]
            elif wake_at is None:
                return times
            else:
                now = wake_at
