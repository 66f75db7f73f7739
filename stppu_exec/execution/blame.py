"""Finds the probabilistic duration that a run's lateness comes from."""

from __future__ import annotations

from typing import NamedTuple

from stppu_exec.execution.state import RunState
from stppu_exec.model.constraint import Constraint


class Culprit(NamedTuple):
    """A link that `took` so many nanoseconds, where it takes its `median` as often as not."""

    link: Constraint
    took: int
    median: int


def main_delay(state: RunState, point: str, at: int) -> Culprit | None:
    """On the critical path to a point, the link that ran the furthest past its median.

    A point that has not happened counts as happening `at` that time.
    """
    mission, times = state.mission, {point: at} | state.times
    found, seen, path = [], {point}, [point]
    for later in path:
        before = [
            (times[c.source] + c.within.lo * mission.timescale.tick_ns, c.source)
            for c in mission.constraints_at.get(later, ())
            if c.target == later and c.source in times and c.within.lo >= 0
        ]
        link = mission.links.get(later)
        if link and link.distribution and link.source in times:
            took = times[later] - times[link.source]
            found.append(Culprit(link, took, round(link.distribution.quantile(0.5))))
        earlier = link.source if link else max(before, default=(0, point))[1]
        if earlier not in seen and earlier in times:
            seen.add(earlier)
            path.append(earlier)
    late = (culprit for culprit in found if culprit.took > culprit.median)
    return max(late, key=lambda culprit: culprit.took - culprit.median, default=None)
