"""Checks a mission's outcomes and `if`s, and what cannot go with them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stppu_exec.model import limits
from stppu_exec.model.outcomes import FAILED, SUCCEEDED

if TYPE_CHECKING:
    from stppu_exec.model.mission import Mission

_Causes = Iterator[tuple[str, int | None]]


def branch_problems(mission: Mission) -> _Causes:
    """Each mistake in the branches of a mission as it was written, with its line."""
    if problems := [*_condition_problems(mission)]:
        yield from problems
    elif mission.branches:
        yield from _decider_problems(mission)
        yield from _unprovable(mission)


def _condition_problems(mission: Mission) -> _Causes:
    named, branches = mission.activity_named, mission.branches
    for name, guard in branches.conditions.items():
        decider, line = named.get(guard.decider), named[name].line
        if not decider or guard.outcome not in (*decider.outcome_names, SUCCEEDED, FAILED):
            yield f"{name}: there is no outcome {guard}", line
        elif name in (above := branches.deciders_above(name)):
            circle = " -> ".join([name, *above[: limits.MAX_NESTING]])
            yield f"{name} waits for its own outcome, in a circle of `if`s: {circle}", line
            return
        elif len(above) > limits.MAX_NESTING:
            yield f"{name}: `if`s can be nested {limits.MAX_NESTING} deep, and no deeper", line
            return


def _decider_problems(mission: Mission) -> _Causes:
    branches = mission.branches
    for name, decider in branches.deciders.items():
        link = mission.links.get(decider.end)
        if link is None or link.name != name:
            cause = f"{name} decides a branch, so the robot must say when it ends"
            yield f"{cause}: give it `contingent: true`", decider.line
        elif link.distribution and name in branches.handled:
            cause = (
                f"{name} has a fallback, so it can end at any time from 0, which its distribution "
                "does not cover; give it bounds instead"
            )
            yield cause, decider.line


def _unprovable(mission: Mission) -> _Causes:
    branches, owner = mission.branches, mission.owner
    for name in filter(branches.conditional.__contains__, mission.activity_named):
        guard, activity = branches.conditions.get(name), mission.activity_named[name]
        if guard and (rivals := sorted(filter(guard.excludes, branches.guards(name)))):
            yield f"{name} can never run: it is for {guard}, and needs {rivals[0]}", activity.line
        if any(name in group for group in mission.one_of):
            cause = (
                f"{name} depends on an outcome, so it cannot be in a one_of, which always has one"
            )
            yield cause, activity.line
    for link in mission.links.values():
        for activity in filter(None, map(owner.get, (link.source, link.target))):
            if activity.name in branches.uncertain and link.name != activity.name:
                cause = (
                    f"{link.name} is contingent, so it cannot go with {activity.name}, which an "
                    f"outcome may leave undone; make it an activity that needs {activity.name}"
                )
                yield cause, link.line
    for source, users in mission.result_users.items():
        for point, command in users if source in branches.uncertain else ():
            if point not in owner:
                cause = f"{point} uses the result of {source}, which an outcome may leave undone"
                yield f"{cause}; make {point} an activity", command.line
