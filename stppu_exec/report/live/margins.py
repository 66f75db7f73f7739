"""How much time a run has to spare before each deadline."""

from __future__ import annotations

import heapq
import math

from stppu_exec.execution.state import RunState
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import START
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.report.timeline.data import Document, Timeline

# After an overrun the constraints may contradict each other, and push one another without end.
_MOST_VISITS_PER_POINT = 20


def margins(timeline: Timeline, run: RunState, now: int | None) -> list[Document]:
    """Open deadlines come first, the tightest on top. One between points counts while it runs.

    `now` is None once the run is over.
    """
    mission, times = timeline.mission, run.times
    gone = {p for a in mission.activities if a.name in run.dropped for p in a.points}
    expected = _expected(timeline, run, gone, now) if now is not None else {}
    rows = []
    for c in timeline.limits:
        counts = c.source == START or (c.source in times and c.target not in times)
        if counts and c.source not in gone and c.target not in gone:
            due = times.get(c.source, 0) + c.within.hi * mission.timescale.tick_ns
            comes = times.get(c.target, expected.get(c.target))
            rows.append(
                {
                    "name": printable(c.name),
                    "point": printable(c.target),
                    "at": due / SECOND_NS,
                    "happened": c.target in times,
                    "margin": None if comes is None else (due - comes) / SECOND_NS,
                }
            )
    return sorted(rows, key=lambda row: (row["happened"], row["margin"] or 0))


def _expected(timeline: Timeline, run: RunState, gone: set[str], now: int) -> dict[str, float]:
    """The earliest time of each point, if every uncertain duration still open takes its longest."""
    mission = timeline.mission
    at: dict[str, float] = {point: run.times.get(point, now) for point in mission.points}
    queue = sorted((timeline.earliest.get(point, 0), point) for point in mission.points)
    queued = set(mission.points)
    for _ in range(_MOST_VISITS_PER_POINT * len(mission.points)):
        if not queue:
            break
        _, point = heapq.heappop(queue)
        queued.remove(point)
        for c in mission.constraints_at[point]:
            other = c.target if c.source == point else c.source
            if other in run.times or (other in mission.links and not c.contingent):
                continue
            pushed = at[point] + _least_gap(c, point, gone) * mission.timescale.tick_ns
            if pushed > at[other]:
                at[other] = pushed
                if other not in queued:
                    queued.add(other)
                    heapq.heappush(queue, (timeline.earliest.get(other, 0), other))
    return at


def _least_gap(c: Constraint, point: str, gone: set[str]) -> float:
    """How many ticks after `point` the constraint's other end comes at the least."""
    forward = c.source == point
    if c.source in gone or c.target in gone:
        # Dropped work takes no time, and only order passes through it.
        passes = c.order or c.target == f"{c.name}.end"
        return 0 if forward and passes else -math.inf
    if c.contingent:
        return c.within.hi if forward else -math.inf
    return c.within.lo if forward else -c.within.hi
