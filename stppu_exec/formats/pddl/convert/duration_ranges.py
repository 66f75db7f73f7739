"""Finds how far durations may differ from the plan's, where the domain reads `?duration`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from stppu_exec.formats.pddl.deorder.translation import Grid
from stppu_exec.formats.pddl.parse.formulas import DURATION, Formula, Lookup, Span, atoms
from stppu_exec.formats.pddl.parse.steps import Moments, Step, Task
from stppu_exec.formats.pddl.validate.durations import FOREVER, allowed
from stppu_exec.formats.pddl.validate.replay import InvalidPlanError, Replay, replayed
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval

_HALVINGS = 8
# Where a duration has no upper bound, the search for one ends at this multiple of the plan's.
_FARTHEST = 4


@dataclass(frozen=True)
class Ranges:
    """The timing in which each step may take any duration in its range, in ticks.

    The steps in `by_domain` have no other source than the domain, so they must keep its limits,
    but for the rounding that each has.
    """

    grid: Grid
    within: Mapping[Step, Interval]
    by_domain: Mapping[Step, Fraction]

    def __call__(self, step: Step, lookup: Lookup) -> Span:
        """A step's range in the plan's unit. Raises InvalidPlanError if the domain forbids it."""
        lo, hi = (FOREVER if end == INF else self.grid.time(end) for end in self.within[step])
        if step in self.by_domain:
            limits, slack = allowed(step, lookup), self.by_domain[step]
            if lo < limits.lo - slack or hi > limits.hi + slack:
                raise InvalidPlanError(
                    step, "what the domain lets it last depends on other durations"
                )
        return Span(lo, hi)


def reads_duration(step: Step) -> list[Formula]:
    """The conditions on its duration, and the functions that that changes."""
    snaps = [snap for snap in (step.operator.start, step.operator.end) if snap]
    conditions = (*step.operator.invariants, *(c for snap in snaps for c in snap.conditions))
    changed = (e.atom for snap in snaps for e in snap.effects if DURATION in atoms(e.value))
    return [*changed, *(condition for condition in conditions if DURATION in atoms(condition))]


def narrowed(
    planned: Replay, stated: Ranges, durations: Mapping[Step, Constraint]
) -> tuple[Ranges, InvalidPlanError | None]:
    """Ranges in which the plan is valid, and what fails in the stated ones if those are not.

    From the plan's own durations, each action's steps get as much of their ranges as is safe. The
    world's come first, as the executive can be held to less and the world cannot.
    """
    task, moments, grid = planned.task, planned.moments, stated.grid
    if (failure := _failure(task, moments, stated)) is None:
        return stated, None
    ticks = {s: round(grid.ticks(planned.durations[s].lo)) for s in task.steps if reads_duration(s)}
    within = {**stated.within, **{step: Interval(at, at) for step, at in ticks.items()}}
    replayed(task, moments, Ranges(grid, within, stated.by_domain))
    groups: dict[tuple[bool, str], list[Step]] = {}
    for step in ticks:
        groups.setdefault((not durations[step].contingent, step.operator.call.name), []).append(
            step
        )
    for _, steps in sorted(groups.items()):
        for side in ("hi", "lo"):
            share, stride, base = Fraction(1), Fraction(1, 2), within
            for _ in range(_HALVINGS + 1):
                wider = {s: _widened(base[s], stated.within[s], side, share) for s in steps}
                if _failure(task, moments, Ranges(grid, {**base, **wider}, stated.by_domain)):
                    share -= stride
                else:
                    within, share = {**base, **wider}, share + stride
                if share > 1:
                    break
                stride /= 2
    return Ranges(grid, within, stated.by_domain), failure


def _widened(now: Interval, stated: Interval, side: str, share: Fraction) -> Interval:
    if side == "lo":
        return now._replace(lo=now.lo - math.floor(share * int(max(0, now.lo - stated.lo))))
    if share == 1:
        return now._replace(hi=max(now.hi, stated.hi))
    farthest = _FARTHEST * now.hi if stated.hi == INF else stated.hi
    return now._replace(hi=now.hi + math.floor(share * int(max(0, farthest - now.hi))))


def _failure(task: Task, moments: Moments, ranges: Ranges) -> InvalidPlanError | None:
    try:
        replayed(task, moments, ranges)
    except InvalidPlanError as error:
        return error
    return None
