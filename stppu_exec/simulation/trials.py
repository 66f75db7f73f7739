"""Offline runs that may leave the mission's model, through the same Run as on a robot."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.execution.recovery.repair import fine_tick, whole_repair
from stppu_exec.execution.run import Run, State
from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import Mission
from stppu_exec.model.score import average
from stppu_exec.planning.control.schedules import check_times
from stppu_exec.planning.plan import Plan


@dataclass(frozen=True)
class Trial:
    """`state` is succeeded, failed or aborted. `news` has each fault and what was done about it.

    `times` has each activity's last attempt, and `commands` has them all. `cause` is what ruled out
    success, in words that other trials share.
    """

    state: str
    reason: str
    preference: float
    average: float
    times: dict[str, float]
    scores: dict[str, float]
    dropped: tuple[str, ...]
    news: tuple[tuple[float, str], ...]
    commands: tuple[tuple[float, str], ...]
    cause: str = ""


class Nature:
    """Answers points with what follows from them. `durations` are ticks for each link in order.

    `failures` says how many attempts of an activity fail. Each does so halfway.
    """

    def __init__(
        self, mission: Mission, durations: Sequence[float], failures: Mapping[str, int]
    ) -> None:
        self._mission, self._failures = mission, Counter(failures)
        self._durations = dict(zip(mission.links, durations, strict=True))
        self.due: list[tuple[int, str, bool]] = []
        """A heap of (time, point, whether it is a failure)."""

    def happen(self, point: str, at: int) -> None:
        mission, tick_ns = self._mission, self._mission.timescale.tick_ns
        for c in mission.constraints_at.get(point, ()):
            if c.source == point and self._failures[c.name] > 0:
                self._failures[c.name] -= 1
                ticks = self._durations[c.target] if c.contingent else int(c.within.lo)
                heappush(self.due, (at + int(ticks) // 2 * tick_ns, c.target, True))
            elif c.source == point and c.contingent:
                heappush(
                    self.due, (at + round(self._durations[c.target] * tick_ns), c.target, False)
                )


def try_out(
    plan: Plan,
    durations: Mapping[str, float],
    *,
    failures: Mapping[str, int] | None = None,
    late: float = 0.0,
    steering: bool = True,
) -> Trial:
    """Like `simulate`, but durations may be out of bounds and the first attempts may fail.

    A mission with an epoch can be begun `late`.
    """
    mission, scale = plan.mission, plan.mission.timescale
    check_times(durations, mission.links, "duration", "observed point")
    if unknown := [name for name in failures or () if name not in mission.activity_named]:
        raise MissionError(f"the plan has no activity {unknown[0]}")
    if min([late, *durations.values()]) < 0 or (late and mission.epoch_ns is None):
        raise MissionError("no time can be negative, and only a mission with an epoch can be late")
    situation = [scale.to_ticks(durations[end]) for end in mission.links]
    return trial_of(*play(plan, situation, failures, scale.to_ns(late), steering=steering))


def play(
    plan: Plan,
    situation: Sequence[float],
    failures: Mapping[str, int] | None = None,
    late_ns: int = 0,
    *,
    steering: bool,
) -> tuple[Run, list[tuple[int, str]]]:
    """A run to its end, and its commands with their times."""
    mission = plan.mission
    # The tolerance is for real clocks. With it, a duration could miss a deadline and still succeed.
    tolerance = fine_tick(mission) if mission.estimates else None
    run = Run(plan, Steering() if steering else None, tolerance=tolerance)
    return run, [*_drive(run, Nature(mission, situation, failures or {}), late_ns)]


def trial_of(run: Run, commands: Sequence[tuple[int, str]]) -> Trial:
    mission, scale = run.mission, run.mission.timescale
    return Trial(
        run.state.value,
        run.reason,
        run.preference,
        average(mission.wishes, run.ledger.scores),
        {point: scale.ns_to_units(at) for point, at in run.times.items()},
        run.ledger.scores,
        (*run.recovery.dropped,),
        tuple((scale.ns_to_units(at), text) for at, text in run.news()),
        tuple((scale.ns_to_units(at), point) for at, point in commands),
        run.failure or "",
    )


def _drive(run: Run, nature: Nature, now: int) -> Iterator[tuple[int, str]]:
    while run.state is State.RUNNING:
        while nature.due and nature.due[0][0] <= now and run.state is State.RUNNING:
            at, point, failed = heappop(nature.due)
            if failed:
                run.fail(point, at, f"{run.recovery.owner[point].name} failed, as was asked for")
            elif point in run.awaited:
                run.observe(point, at)
                nature.happen(point, at)
        commands = run.decide(now)
        wake_at = run.conclude([now] * len(commands)).wake_at
        for command in commands:
            nature.happen(command.point, run.times[command.point])
            yield now, command.point
        if run.remainder:
            run.adopt(whole_repair(run.remainder))
        elif run.state is State.RUNNING:
            wakes = [*(at for at, _, _ in nature.due[:1]), *([] if wake_at is None else [wake_at])]
            now = max(now, min(wakes))
