"""Warns of keys that are valid, and do something other than their author probably expects."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from stppu_exec.model.activity import Activity
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import Problem
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import START, Mission


def pitfalls(
    mission: Mission, implied_needs: Collection[tuple[str, str]] = ()
) -> Iterator[Problem]:
    """Notices of work that will be as short as it can, and of `needs` that may surprise.

    `implied_needs` are the pairs of an activity and a need that the author did not write.
    """
    durations = {c.name: c for c in mission.constraints}
    for activity in mission.activities:
        causes = [
            *_shortest_pays_in_full(mission, activity, durations[activity.name]),
            *(
                cause
                for need in activity.needs
                if (activity.name, need) not in implied_needs
                for cause in _of_need(mission, activity, mission.activity_named[need])
            ),
        ]
        yield from (Problem(f"{activity.name}: {cause}", line=activity.line) for cause in causes)


def _shortest_pays_in_full(
    mission: Mission, activity: Activity, duration: Constraint
) -> Iterator[str]:
    lo, hi = duration.within
    if activity.gives:
        what = f"still give all its {' and '.join(activity.gives)}"
    elif activity.optional and activity.value and lo == 0:
        what = "still earn all its value"
    elif activity.action and lo == 0:
        what = "have its goal cancelled at once"
    else:
        return
    if lo == hi or duration.contingent or duration.preference or _is_held_open(mission, activity):
        return
    least = f"only {mission.timescale.format(lo)}" if lo else "no time"
    yield (
        f"it will take {least}, its lower bound, and {what}; add `prefer: long` to make it last, "
        "or `contingent: true` if the world decides its end"
    )


def _is_held_open(mission: Mission, activity: Activity) -> bool:
    """Whether some other constraint can keep its end from coming as soon as it may."""
    for c in mission.constraints_at[activity.end]:
        if c.name == activity.name:
            continue
        lo, hi = c.within
        if c.target == activity.end:
            holds = lo > (0 if c.source in (START, activity.start) else -INF)
        else:
            holds = hi < INF
        if holds or c.preference:
            return True
    return False


def _of_need(mission: Mission, activity: Activity, need: Activity) -> Iterator[str]:
    is_its_decider = need.name in mission.branches.deciders_above(activity.name)
    if need.optional and not (activity.optional or is_its_decider):
        yield f"it is mandatory and needs {need.name}, which is therefore mandatory too"
    # Two that need each other are only meant to be kept together.
    if activity.name not in need.needs and not (
        _precedes(mission, need, activity) or _precedes(mission, activity, need)
    ):
        yield (
            f"it needs {need.name} but can start before it, as `needs` sets no order; "
            f"add `after: [{need.name}]`"
        )


def _precedes(mission: Mission, first: Activity, second: Activity) -> bool:
    """Whether the constraints or the clock let `second` start only once `first` has."""
    if _span(mission, first)[1] <= _span(mission, second)[0]:
        return True
    seen, points = {first.start}, [first.start]
    for point in points:
        for later in mission.followers(point):
            if later == second.start:
                return True
            if later not in seen:
                seen.add(later)
                points.append(later)
    return False


def _span(mission: Mission, activity: Activity) -> tuple[float, float]:
    """Its earliest start and its latest end, by its own windows and time limits."""
    windows = mission.windows.get(activity.during or "") or [(0, INF)]
    starts, ends = (
        [c.within for c in mission.constraints_at[point] if c.source == START]
        for point in activity.points
    )
    return (
        max([windows[0][0], *(within.lo for within in starts)]),
        min([max(closes for _, closes in windows), *(within.hi for within in ends)]),
    )
