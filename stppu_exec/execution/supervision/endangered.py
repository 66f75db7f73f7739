"""Finds the constraint that a late dispatch puts at risk."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import Mission


def endangered_constraint(
    mission: Mission, late: str, now: int, times: Mapping[str, int]
) -> Constraint | None:
    """The nearest constraint that the delay breaks if every duration after it is long."""
    tick_ns = mission.timescale.tick_ns
    earliest: dict[str, float] = {late: now}
    queue = deque([late])
    # A requirement beside a link can push its start later without end, so the walk is bounded.
    for _ in range(4 * len(mission.points)):
        if not queue:
            break
        point = queue.popleft()
        for c in mission.constraints_at[point]:
            forward = c.source == point
            other = c.target if forward else c.source
            gap = (c.within.hi if c.contingent else c.within.lo) if forward else -c.within.hi
            pushed = earliest[point] + gap * tick_ns
            if other in times and other != late:
                if pushed > times[other]:
                    return c
            elif pushed > earliest.get(other, -INF) and other != late:
                earliest[other] = pushed
                queue.append(other)
    return None
