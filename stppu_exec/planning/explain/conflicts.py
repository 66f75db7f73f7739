"""Finds a conflict: an irreducible set of constraints that keeps Best-DC from a level.

It is a deletion filter. A constraint is dropped if the rest still fail without it, and as fewer
constraints are never harder, each one that stays is needed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.planning.control.dynamic import stacked
from stppu_exec.planning.explain.sequences import as_overrun, too_long_at_the_longest
from stppu_exec.planning.networks.closure import close, is_controllable
from stppu_exec.planning.networks.cuts import HARD, build_network
from stppu_exec.planning.networks.distances import solve

# Among more constraints than this, a conflict is looked for in the longest durations first.
MOST_ONE_BY_ONE = 150
Item = TypeVar("Item")
Boxes = Mapping[float, Mapping[str, Interval]]  # by level, then by observed point


@dataclass(frozen=True)
class Climb:
    """Best-DC over some levels, for any part of a mission, with the whole mission's boxes.

    Keeping the boxes makes fewer constraints never harder, so a conflict in a part is a real
    reason why the whole stops.
    """

    levels: Sequence[float]
    boxes: Boxes
    reaction: int

    def succeeds(self, constraints: Sequence[Constraint]) -> bool:
        """Whether these constraints are dynamically controllable at all of the levels together."""
        index = index_of(constraints)
        below = None
        for level in self.levels:
            intervals = _intervals(constraints, level, self.boxes.get(level, {}))
            if intervals is None:
                return False
            network = build_network(index, constraints, intervals, self.reaction)
            network = stacked(below, network) if below else network
            if level == self.levels[-1]:
                return is_controllable(network)
            if (below := close(network)) is None:
                return False
        return True


def boxes_of(constraints: Sequence[Constraint], levels: Iterable[float]) -> Boxes | None:
    """Each level's box, or None if one of the levels is inconsistent."""
    index, boxes = index_of(constraints), {}
    ends = [c.target for c in constraints if c.contingent]
    for level in levels:
        intervals = _intervals(constraints, level, {})
        if intervals is None:
            return None
        network = build_network(index, constraints, intervals)
        if (distances := solve(network)) is None:
            return None
        box = distances.box(network.links)
        boxes[level] = {end: Interval(k.lo, k.hi) for end, k in zip(ends, box, strict=True)}
    return boxes


def whole_climb(mission: Mission, level: float) -> Climb | None:
    """The climb over every level up to `level`, unless one of them is inconsistent."""
    levels = [HARD, *(value for value in mission.levels[1:] if value <= level)]
    boxes = boxes_of(mission.constraints, levels[1:])
    return None if boxes is None else Climb(levels, boxes, mission.reaction)


def find_conflict(mission: Mission, whole: Climb) -> tuple[Climb, list[Constraint]]:
    """The fewest levels and constraints on which a failing climb still fails."""

    def climbs(chosen: Sequence[float]) -> bool:
        return replace(whole, levels=sorted(chosen)).succeeds(mission.constraints)

    climb = replace(whole, levels=sorted(irreducible(whole.levels[::-1], climbs)))
    suspects: Sequence[Constraint] = mission.constraints
    if len(suspects) > MOST_ONE_BY_ONE and climb.levels == [HARD]:
        cycle = too_long_at_the_longest(suspects, index_of(suspects))
        if cycle and (overrun := as_overrun(cycle, mission.reaction)):
            needed = {c.name for c in overrun.trimmed(climb.succeeds)}
            return climb, [c for c in suspects if c.name in needed]
        suspects = cycle if cycle and not climb.succeeds(cycle) else suspects
    return climb, irreducible(suspects, climb.succeeds)


def irreducible(items: Sequence[Item], passes: Callable[[Sequence[Item]], bool]) -> list[Item]:
    """A failing subset that passes without any one member. Earlier items are kept in preference.

    Items are dropped from the end, in runs that double while that works. So a small conflict
    takes few checks, and one that holds every item takes one check for each.
    """
    undecided, needed, run = list(items), list[Item](), max(1, len(items) // 2)
    while undecided:
        run = min(run, len(undecided))
        if not passes(undecided[:-run] + needed):
            del undecided[-run:]
            run *= 2
        elif run > 1:
            run //= 2
        else:
            needed.insert(0, undecided.pop())
    return needed


def index_of(constraints: Sequence[Constraint]) -> dict[str, int]:
    """A number for each point of these constraints, with 0 for `start`."""
    points = dict.fromkeys([START, *(p for c in constraints for p in (c.source, c.target))])
    return {point: number for number, point in enumerate(points)}


def _intervals(
    constraints: Sequence[Constraint], level: float, box: Mapping[str, Interval]
) -> list[Interval] | None:
    if level == HARD and not box:
        return [constraint.within for constraint in constraints]
    intervals = []
    for constraint in constraints:
        cut = constraint.cut(level)
        if cut and box and constraint.contingent:
            lo, hi = box[constraint.target]
            cut = Interval(max(lo, cut.lo), min(hi, cut.hi))
        if cut is None or cut.lo > cut.hi:
            return None
        intervals.append(cut)
    return intervals
