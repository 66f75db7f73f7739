"""Scores real times against a mission's constraints. Times here are nanoseconds after `start`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission


def gap_preference(constraint: Constraint, gap: int, tick_ns: int, tolerance: int) -> float | None:
    """How much a gap is liked, or None if it breaks the hard bounds by more than the tolerance."""
    # The ticks within the tolerance of the gap, found by exact division.
    most, least = (gap + tolerance) // tick_ns, -((tolerance - gap) // tick_ns)
    for level, (lo, hi) in reversed(constraint.scoring):
        if lo <= most and least <= hi:
            return level
    return None


def preferences(mission: Mission, times: Mapping[str, int]) -> list[float | None]:
    """How much each constraint likes a whole schedule; None where its hard bounds are broken."""
    tick_ns = mission.timescale.tick_ns
    return [
        gap_preference(c, times[c.target] - times[c.source], tick_ns, 0)
        for c in mission.constraints
    ]


def worst_preference(
    mission: Mission, times: Mapping[str, int], tolerance: int = 0
) -> float | None:
    """The least that a run can have scored, given every dispatched point and some observed ones.

    None if some durations of the unobserved links would break a requirement.
    """
    worst = 1.0
    for constraint in mission.constraints:
        for gap in _extreme_gaps(mission, constraint, times):
            preference = gap_preference(constraint, gap, mission.timescale.tick_ns, tolerance)
            if preference is None and not constraint.contingent:
                return None
            worst = min(worst, preference or 0.0)
    return worst


def _extreme_gaps(
    mission: Mission, constraint: Constraint, times: Mapping[str, int]
) -> tuple[int, int]:
    """The least and the most time between a constraint's points, whatever was not observed."""
    tick_ns = mission.timescale.tick_ns
    if constraint.contingent and constraint.target not in times:
        return int(constraint.within.lo) * tick_ns, int(constraint.within.hi) * tick_ns
    source, source_links = _anchored(mission, constraint.source, times)
    target, target_links = _anchored(mission, constraint.target, times)
    least = most = target - source
    for end in target_links - source_links:
        lo, hi = mission.links[end].within
        least, most = least + int(lo) * tick_ns, most + int(hi) * tick_ns
    for end in source_links - target_links:
        lo, hi = mission.links[end].within
        least, most = least - int(hi) * tick_ns, most - int(lo) * tick_ns
    return least, most


def _anchored(mission: Mission, point: str, times: Mapping[str, int]) -> tuple[int, set[str]]:
    """The last known time on the way to a point, and the unobserved links after it."""
    unobserved = set()
    while point not in times:
        unobserved.add(point)
        point = mission.links[point].source
    return times[point], unobserved


def scores_so_far(
    mission: Mission, times: Mapping[str, int], tolerance: int = 0
) -> dict[str, float]:
    """The preference of each constraint whose points have both happened. A broken one has 0."""
    tick_ns = mission.timescale.tick_ns
    return {
        c.name: gap_preference(c, times[c.target] - times[c.source], tick_ns, tolerance) or 0.0
        for c in mission.constraints
        if c.source in times and c.target in times
    }


def average(wishes: Sequence[Constraint], scores: Mapping[str, float]) -> float:
    """The weighted mean of the wishes' scores, with 0 for a missing one.

    With no weight, it is 1.
    """
    total = sum(wish.weight for wish in wishes)
    earned = sum(wish.weight * scores.get(wish.name, 0.0) for wish in wishes)
    return earned / total if total else 1.0
