"""What went wrong in a run, said with the mission's own names and numbers."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from stppu_exec.execution.dispatch.decisions import Window
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import Mission


@dataclass(frozen=True)
class Fault:
    """The world left the mission's model, `at` nanoseconds after `start`."""

    at: int
    text: str


def brief(mission: Mission, nanoseconds: int) -> str:
    return mission.timescale.format_ns(nanoseconds, brief=True)


def out_of_time(mission: Mission, upset: str, took: int, late: str) -> str:
    return (
        f"{upset}; the executive then ran out of time: "
        f"planning the rest again took {brief(mission, took)}, and {late}"
    )


def first_follower(mission: Mission, point: str, happened: Collection[str]) -> str | None:
    """A point still to come that the mission places at or after this one."""
    for c in mission.constraints_at[point]:
        later = c.target if c.within.lo >= 0 else c.source if c.within.hi <= 0 else point
        commanded = c.contingent or later not in mission.links
        if commanded and later != point and later not in happened:
            return later
    return None


def out_of_bounds(mission: Mission, constraint: Constraint, gap: int) -> str:
    scale = mission.timescale
    lo, hi = map(scale.format, constraint.within)
    took = scale.format_ns(gap, brief=True)
    if not constraint.contingent:
        between = f"{took} from {constraint.source} to {constraint.target}"
        return f"{constraint.name} is broken: {between}, outside {lo} to {hi}"
    if gap < constraint.within.lo * scale.tick_ns:
        return f"{constraint.name} ended early: after {took}, below its lower bound of {lo}"
    return f"{constraint.name} overran: it took {took}, above its upper bound of {hi}"


def still_running(mission: Mission, link: Constraint, elapsed: int) -> str:
    scale = mission.timescale
    return (
        f"{link.name} overran: {link.target} has not come after "
        f"{scale.format_ns(elapsed, brief=True)}, and its upper bound is "
        f"{scale.format_ns(mission.longest_ns(link), brief=bool(link.distribution))}"
    )


def outlasting(mission: Mission, link: Constraint, bounds: Interval) -> str:
    return f"{link.name} is taking longer than the {_roughly(mission, bounds.hi)} planned for"


def left_bounds(mission: Mission, link: Constraint, took: int, bounds: Interval) -> str:
    side, bound = ("less", bounds.lo) if took < bounds.lo else ("more", bounds.hi)
    lasted, planned = _roughly(mission, took), _roughly(mission, bound)
    return f"{link.name} took {lasted}, {side} than the {planned} planned for"


def _roughly(mission: Mission, nanoseconds: float) -> str:
    return brief(mission, round(int(nanoseconds), -6) or int(nanoseconds))


def late_dispatch(mission: Mission, window: Window, now: int, times: Mapping[str, int]) -> str:
    scale = mission.timescale
    closes = int(window.closes)
    text = (
        f"{window.point} is late by {scale.format_ns(now - closes, brief=True)}: "
        f"it had to be dispatched by {mission.format_moment(round(closes, -3))}"
    )
    if endangered := _endangered(mission, window.point, now, times):
        lo, hi = map(scale.format, endangered.within)
        text += f" to keep {endangered.name} within {lo} to {hi}"
    return text


def _endangered(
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
