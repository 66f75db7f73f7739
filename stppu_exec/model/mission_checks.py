"""Checks a mission's size, points, links and bindings as it is made."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from stppu_exec.model import limits
from stppu_exec.model.bindings import (
    Action,
    Condition,
    Publish,
    payload_of,
    results_in,
)
from stppu_exec.model.branch_checks import branch_problems
from stppu_exec.model.choice_checks import choice_problems
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem

if TYPE_CHECKING:
    from stppu_exec.model.mission import Mission

_Causes = Iterator[tuple[str, int | None]]


def check_mission(mission: Mission, start: str) -> None:
    """Raises MissionError with all that is wrong with its size, or else with its structure.

    `start` is the name that its first point must have.
    """
    for causes in (_size_problems(mission), _structure_problems(mission, start)):
        if problems := [Problem(cause, mission.path, line) for cause, line in causes]:
            raise MissionError(*problems)


def _size_problems(mission: Mission) -> _Causes:
    if cause := limits.exceeded(
        points=len(mission.points), constraints=len(mission.constraints), levels=len(mission.levels)
    ):
        yield cause, None
    sizes = [_largest_bound(c) + mission.reaction for c in mission.constraints]
    if sum(sizes) > limits.MAX_TOTAL_TICKS:
        largest = mission.constraints[sizes.index(max(sizes))]
        cause = (
            f"the bounds add up to more than {limits.MAX_TOTAL_TICKS:.1e} ticks, and those of "
            f"{largest.name} are the largest; use a coarser resolution, or inf for no bound"
        )
        yield cause, largest.line


def _structure_problems(mission: Mission, start: str) -> _Causes:
    if mission.points[:1] != (start,) or len(mission.index) != len(mission.points):
        yield f"points must be distinct, and the first must be {start}", None
    if min(mission.tolerance_ns, mission.reaction, mission.patience_ns or 0) < 0:
        yield "tolerance, reaction and patience cannot be negative", None
    if not 0 <= mission.risk <= 1:
        yield "the risk must be from 0 to 1", None
    names: set[str] = set()
    for constraint in mission.constraints:
        if constraint.name in names:
            yield f"two constraints are called {constraint.name}", constraint.line
        names.add(constraint.name)
        for point in (constraint.source, constraint.target):
            if point not in mission.index:
                yield f"{constraint.name}: there is no point {point}", constraint.line
    for activity in mission.activities:
        if activity.start not in mission.index or activity.end not in mission.index:
            yield f"the points of activity {activity.name} are missing", activity.line
        elif activity.work and activity.start in mission.links:
            yield f"{activity.start} is observed, so it cannot send a goal", activity.line
        elif activity.action and activity.call:
            yield f"{activity.name} is either an action or a call, not both", activity.line
    yield from _link_problems(mission, start)
    yield from _binding_problems(mission)
    yield from _result_problems(mission)
    yield from choice_problems(mission)
    yield from branch_problems(mission) if mission.chosen is None else ()


def _link_problems(mission: Mission, start: str) -> _Causes:
    grounded: set[str] = set()
    for link in (c for c in mission.constraints if c.contingent):
        other = mission.links[link.target]
        if link.target == start:
            yield f"{link.name}: {start} cannot end a contingent duration", link.line
        if other is not link:
            cause = f"{link.name} and {other.name} are both contingent and end at {link.target}"
            yield cause, other.line
        chain, point = set(), link.target
        while point in mission.links and point not in chain and point not in grounded:
            chain.add(point)
            point = mission.links[point].source
        if point in chain:
            yield f"{link.name}: contingent durations wait on each other in a circle", link.line
        grounded |= chain


def _binding_problems(mission: Mission) -> _Causes:
    starts = {activity.start for activity in mission.activities} if mission.bindings else ()
    for point, binding in mission.bindings.items():
        if point not in mission.index:
            yield f"there is no point {point} to bind", binding.line
        elif isinstance(binding, Condition) and point not in mission.links:
            yield f"{point} is dispatched, so it cannot wait for a topic", binding.line
        elif not isinstance(binding, Condition) and point in mission.links:
            yield f"{point} is observed, so it cannot send a command", binding.line
        elif isinstance(binding, Publish) and binding.every_ns and point not in starts:
            yield f"{point} is no activity's start, so nothing would end `every`", binding.line


def _result_problems(mission: Mission) -> _Causes:
    for step in mission.safing:
        if any(results_in(payload_of(step))):
            yield "safing cannot use a result, as there may be none when it is sent", step.line
        if isinstance(step, Action | Condition) and mission.safing_within_ns is None:
            what = "an action" if isinstance(step, Action) else "a when"
            cause = f"safing with {what} needs a time limit"
            yield cause + ": write {within: TIME, steps: [...]}", step.line
    sources = {a.name: a for a in mission.activities if a.work and a.end in mission.links}
    known = all(
        c.source in mission.index and c.target in mission.index for c in mission.constraints
    )
    for name, users in mission.result_users.items() if known else ():
        later = _all_followers(mission, sources[name].end) if name in sources else set()
        for point, command in users:
            if name not in sources:
                cause = f"{name} has no result: only a contingent action or call does"
                yield cause, command.line
            elif point not in later:
                cause = f"{point} uses the result of {name}, so it must come after that activity"
                yield cause, command.line


def _all_followers(mission: Mission, point: str) -> set[str]:
    found, frontier = set[str](), [point]
    while frontier:
        new = set(mission.followers(frontier.pop())) - found
        found |= new
        frontier += new
    return found


def _largest_bound(constraint: Constraint) -> float:
    ends = (abs(end) for _, cut in constraint.cuts for end in cut if math.isfinite(end))
    return max(ends, default=0)
