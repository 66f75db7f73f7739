"""Explains why a mission can promise no more, with the smallest changes that would help.

A suggestion is the smallest move of one bound that was seen to remove a conflict, among the moves
that a file can hold. A remedy is a move that was seen to be enough for the whole mission. Above the
lowest level, and in a large conflict, only the constraints with the smallest suggestions are tried
for one, so a smaller remedy may exist. For a mission with choices, all this is about the choice
that was made.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Literal

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.preference import Preference
from stppu_exec.planning.control import dynamic
from stppu_exec.planning.control.dynamic import DynamicResult, best_dc
from stppu_exec.planning.explain.conflicts import (
    MOST_ONE_BY_ONE,
    Climb,
    boxes_of,
    find_conflict,
    whole_climb,
)
from stppu_exec.planning.explain.sequences import as_overrun
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.planning.networks.cuts import HARD

Side = Literal["lower", "upper"]
_SIDES: tuple[Side, ...] = ("lower", "upper")
# Above the lowest level, trying a suggestion on the whole mission takes a whole climb.
WHY_ONLY_PURSUED = (
    "Preferences are pursued with the time that the risk leaves, but not promised: no bounds on "
    "the durations are sure enough for that"
)
_MOST_WHOLE_CLIMBS = 4
_MOST_TRIED_OF_MANY = 8
_MOST_REMEDIES = 4


@dataclass(frozen=True)
class Suggestion:
    """An edit that removes a conflict: move one bound of one constraint from `old` to `new`.

    Both are in the mission's unit, and `side` says whether it is the lower or the upper bound.

    The bound is a hard one if `level` is None, and else one of that level's interval. `changed`
    is the constraint afterwards. `enough` says that the whole mission was then seen to get
    there; otherwise other conflicts may remain.
    """

    changed: Constraint
    side: Side
    level: float | None
    old: float
    new: float
    enough: bool = False

    @property
    def line(self) -> int | None:
        """Where the bound stands in the mission's file."""
        lower, upper, prefer = self.changed.bound_lines
        hard = lower if self.side == "lower" else upper
        return (hard if self.level is None else prefer) or self.changed.line


@dataclass(frozen=True)
class Explanation:
    """The answer of `explain`: why a mission can promise no more, and what to change.

    - `conflict`: constraints that cannot all be met. Without any one of them, the others can be.
    - `level`: the preference level at which they conflict, or None for the hard bounds.
    - `suggestions`: by constraint name, the smallest change to one of its bounds that removes this
      conflict, where a file can hold one.
    - `remedies`: changes that are each enough for the whole mission, the smallest first.
    - `reason`: all that is given where nothing could be chosen, or no preference is promised.
    """

    level: float | None
    conflict: tuple[Constraint, ...]
    suggestions: dict[str, Suggestion]
    reason: str = ""
    remedies: tuple[Suggestion, ...] = ()


@collection_paused()
def explain(mission: Mission, result: DynamicResult | None = None) -> Explanation | None:
    """What keeps the mission from dynamic control, or from the level above its alpha.

    None if it is ODC. `result` is that of `best_dc`, if it is at hand.
    """
    result = result or best_dc(mission)
    if result.optimal:
        return None
    if mission.sampled and result.controllable:
        return Explanation(None, (), {}, WHY_ONLY_PURSUED)
    level = next(value for value in mission.levels if result.alpha is None or value > result.alpha)
    whole = whole_climb(mission, level)
    if mission.guards and (whole is None or whole.succeeds(mission.constraints)):
        # The level is withheld for the sake of some outcome, and no conflict stands in its way.
        return None
    assert whole is not None, "this is the climb that stopped"
    climb, conflict = find_conflict(mission, whole)

    def tried(suggestion: Suggestion) -> Suggestion:
        if not result.controllable and len(conflict) == len(mission.constraints):
            return replace(suggestion, enough=True)
        constraints = _with(mission.constraints, suggestion.changed)
        if result.controllable:
            enough = (_alpha(replace(mission, constraints=constraints)) or 0.0) >= level
        else:
            enough = climb.succeeds(constraints)
        return replace(suggestion, enough=enough)

    suggester = _Suggester(mission, climb, conflict)
    editable = [c for c in conflict if is_editable(c)]
    suggestions = {c.name: best for c in editable if (best := suggester.smallest_change(c))}
    smallest_first = sorted(suggestions.values(), key=partial(_rank, mission))
    most = _MOST_WHOLE_CLIMBS if result.controllable else None
    if most is None and MOST_ONE_BY_ONE < len(conflict) < len(mission.constraints):
        most = _MOST_TRIED_OF_MANY
    candidates = [tried(s) for s in smallest_first[:most]]
    suggestions |= {s.changed.name: s for s in candidates}
    remedies = _remedies(mission, whole, candidates, tried)
    return Explanation(
        level if result.controllable else None, tuple(conflict), suggestions, remedies=remedies
    )


def is_editable(constraint: Constraint) -> bool:
    """Whether a constraint's bounds stand in the mission's file, where its author can edit them.

    An order has none, and the planner chose some.
    """
    is_chosen = constraint.kind in ("window", "travel", "box")
    return not (constraint.order or is_chosen or constraint.distribution)


def _remedies(
    mission: Mission,
    whole: Climb,
    candidates: Sequence[Suggestion],
    tried: Callable[[Suggestion], Suggestion],
) -> tuple[Suggestion, ...]:
    """The smallest edits that are each enough for the whole mission.

    Such an edit must relax this conflict too, so it moves a candidate's bound further.
    """
    rank = partial(_rank, mission)
    found = [s for s in candidates if s.enough][:_MOST_REMEDIES]
    suggester = _Suggester(mission, whole, mission.constraints)
    written = {c.name: c for c in mission.constraints}
    for candidate in candidates:
        to_beat = rank(found[-1]) if len(found) == _MOST_REMEDIES else None
        if candidate.enough or (to_beat and to_beat <= rank(candidate)):
            continue
        further = suggester.smallest_change(written[candidate.changed.name], to_beat and to_beat[0])
        if further and (further := tried(further)).enough:
            found = sorted([*found, further], key=rank)[:_MOST_REMEDIES]
    return tuple(found)


def _alpha(mission: Mission) -> float | None:
    return dynamic.climb(mission, bound_alpha=False).alpha


class _Suggester:
    def __init__(self, mission: Mission, climb: Climb, conflict: Sequence[Constraint]) -> None:
        self._mission, self._climb, self._conflict = mission, climb, conflict
        ends = [int(abs(e)) for c in conflict for _, cut in c.cuts for e in cut if math.isfinite(e)]
        self._grain = math.gcd(*ends, mission.reaction) or 1
        self._beyond_all = 2 * sum(ends) + (mission.reaction + 1) * len(conflict)
        self._last_amount = 0
        is_long = len(conflict) > MOST_ONE_BY_ONE and climb.levels == [HARD]
        self._overrun = as_overrun(conflict, mission.reaction) if is_long else None

    def smallest_change(self, constraint: Constraint, most: int | None = None) -> Suggestion | None:
        to_units = self._mission.timescale.to_units
        levels = [level for level, _ in constraint.cuts]
        positions = {sum(level < wanted for level in levels) for wanted in self._climb.levels}
        best, most = None, most or self._beyond_all
        for position in sorted(positions):
            level, cut = constraint.cuts[position]
            # Long durations are the usual trouble, so the side that allows for them comes first.
            for side in _SIDES[::-1] if constraint.contingent else _SIDES:
                old, moved = cut[_SIDES.index(side)], partial(_moved, constraint, position, side)
                room = min(most, int(cut.hi - cut.lo)) if constraint.contingent else most
                if side == "lower" and constraint.name in self._mission.branches.handled:
                    continue  # It can fail at once, whatever its lower bound is.
                if side == "lower" and constraint.name in self._mission.activity_named:
                    room = room if constraint.contingent else min(room, int(cut.lo))
                if math.isfinite(old) and (amount := self._amount(constraint, side, moved, room)):
                    new = to_units(old + amount * _direction(constraint, side))
                    best = Suggestion(
                        moved(amount), side, level if position else None, to_units(old), new
                    )
                    most = amount - 1
        return best

    def _amount(
        self, constraint: Constraint, side: Side, moved: Callable[[int], Constraint], room: int
    ) -> int | None:
        if (overrun := self._overrun) is None:
            return self._least_amount(moved, room)
        is_deadline = constraint.name == overrun.deadline.name
        if overrun.excess > room or (side == "upper") != (is_deadline or constraint.contingent):
            return None
        if is_deadline or overrun.ends[constraint.name] >= overrun.excess:
            return overrun.excess
        # It would have to come before the first step, which only a later first step allows.
        return None if overrun.deadline.source == START else self._least_amount(moved, room)

    def _least_amount(self, moved: Callable[[int], Constraint], room: int) -> int | None:
        """The least move that was seen to remove the conflict."""

        def removes(amount: int, climb: Climb = self._climb) -> bool:
            return climb.succeeds(_with(self._conflict, moved(amount)))

        def removes_with_new_boxes(amount: int) -> bool:
            whole = _with(self._mission.constraints, moved(amount))
            boxes = boxes_of(whole, (k for k in self._climb.levels if k in self._climb.boxes))
            return boxes is not None and removes(amount, replace(self._climb, boxes=boxes))

        if self._climb.boxes and moved(0).contingent:
            room = self._room_in_box(moved, room)
        amount = self._search(cache(removes), 0, room)
        # A wider bound lets more situations reach the level, and those must be met too.
        if amount and self._climb.boxes and not removes_with_new_boxes(amount):
            amount = self._search(cache(removes_with_new_boxes), amount, room)
        return amount

    def _room_in_box(self, moved: Callable[[int], Constraint], room: int) -> int:
        """How far a link's bound can move and still leave some of its highest box."""
        box = self._climb.boxes[max(self._climb.levels)][moved(0).target]
        lo, hi = moved(room).cuts[-1][1]
        return room - int(max(box.lo - hi, lo - box.hi, 0))

    def _search(self, removes: Callable[[int], bool], fails: int, works: int) -> int | None:
        usual = self._last_amount
        if works <= fails or not ((fails < usual < works and removes(usual)) or removes(works)):
            return None
        # Around one cycle every bound is short by the same amount, and it is usually a round one.
        for guess in (usual, usual - 1):
            if fails < guess < works:
                fails, works = (fails, guess) if removes(guess) else (guess, works)
        while works - fails > 1:
            middle = (fails + works) // 2
            rounded = middle - middle % self._grain
            if works - fails <= self._grain and not removes(works - 1):
                break
            middle = rounded if rounded > fails else middle
            fails, works = (fails, middle) if removes(middle) else (middle, works)
        self._last_amount = works
        return works


def _direction(constraint: Constraint, side: Side) -> int:
    """The sign of a relaxation: a requirement is widened, and a link is narrowed."""
    return 1 if (side == "upper") != constraint.contingent else -1


def _moved(constraint: Constraint, position: int, side: Side, amount: int) -> Constraint:
    """One bound of one cut moved. The cuts that it would cross move along, so that all nest."""
    end, direction = _SIDES.index(side), _direction(constraint, side)
    new = constraint.cuts[position][1][end] + amount * direction
    cuts = []
    for number, (level, cut) in enumerate(constraint.cuts):
        bounds = list(cut)
        if number >= position if constraint.contingent else number <= position:
            bounds[end] = max(bounds[end], new) if direction > 0 else min(bounds[end], new)
        if bounds[0] <= bounds[1]:
            cuts.append((level, Interval(*bounds)))
    preference = Preference(tuple(cuts)) if constraint.preference else None
    return replace(constraint, within=cuts[0][1], preference=preference, order=False)


def _with(constraints: Sequence[Constraint], changed: Constraint) -> tuple[Constraint, ...]:
    return tuple(changed if c.name == changed.name else c for c in constraints)


def _rank(mission: Mission, suggestion: Suggestion) -> tuple[int, bool, bool]:
    """A sort key by size. Among equals, a deadline is easiest to change, and nature hardest."""
    size = mission.timescale.to_ticks(suggestion.new) - mission.timescale.to_ticks(suggestion.old)
    return abs(size), suggestion.changed.contingent, suggestion.changed.source != START
