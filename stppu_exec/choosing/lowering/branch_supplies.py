"""Restates a branching mission's resources and stocks for a search that knows no branches.

Work on different outcomes of one activity never runs together. So a resource becomes several
*lanes*, each with the whole capacity, such that all work that can run together shares some lane.
Rival branches lie in different lanes, and get no order.

A stock pays for the dearest branch only: the deciding activity is charged that much in advance,
and the mandatory work of its branches nothing. That is not done for a stock with rates, where
it matters when each amount is taken.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

from stppu_exec.choosing.lowering.precedence import Precedence
from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import SUCCEEDED, Guard

Amounts = Mapping[str, int]
_Lanes = list[frozenset[str]]
# Beyond this, rival branches share a lane, which only adds orders.
_MOST_LANES = 8


class BranchSupplies:
    """Splits resources into lanes, and moves the cost of branches to their deciders."""

    def __init__(self, mission: Mission, precedence: Precedence) -> None:
        self._branches, self._named = mission.branches, mission.activity_named
        self._precedence = precedence
        self._parents = parents = dict(self._branches.conditions)
        for a in mission.activities:
            # What needs a success and waits for it is on that branch too, if it is on no other.
            for need in a.needs if a.name not in self._branches.deciders else ():
                if need in self._branches.handled and self._precedes(need, a.name):
                    parents.setdefault(a.name, Guard(need, SUCCEEDED))
        self._roots = [name for name in self._named if name not in parents]
        self._sides: dict[str, list[list[str]]] = {
            decider: [[] for _ in self._branches.alternatives(decider)]
            for decider in self._branches.deciders
        }
        for name, guard in parents.items():
            outcomes = self._branches.alternatives(guard.decider)
            for side, outcome in zip(self._sides[guard.decider], outcomes, strict=True):
                side.extend([name] * guard.admits(outcome))

    def lanes(self, everyone: Amounts, capacity: int) -> list[Amounts]:
        """The users of each lane of a resource. One that can meet no other is in none."""
        users = {
            name: amount
            for name, amount in everyone.items()
            if amount > capacity or any(self._can_meet(name, other) for other in everyone)
        }
        known: dict[str, _Lanes] = {}

        def of_activity(name: str) -> _Lanes:
            if name not in known:
                sides = [lane for side in self._sides.get(name, ()) for lane in of_group(side)]
                lanes = [*dict.fromkeys(filter(None, sides))] or [frozenset()]
                known[name] = lanes if len(lanes) <= _MOST_LANES else [_all(lanes)]
            return known[name]

        def of_group(names: list[str]) -> _Lanes:
            lanes: _Lanes = [frozenset()]
            for name in filter(self._sides.__contains__, names):
                lanes = self._beside(lanes, of_activity(name))
            return [lane.union(filter(users.__contains__, names)) for lane in lanes]

        lanes = of_group(self._roots)
        return [{name: users[name] for name in users if name in lane} for lane in lanes]

    def _beside(self, first: _Lanes, second: _Lanes) -> _Lanes:
        """The lanes of two sets of branches whose outcomes do not depend on each other."""
        pairs = product(_all(first), _all(second))
        if min(len(first), len(second)) > 1 and all(self._are_in_turn(a, b) for a, b in pairs):
            count = max(len(first), len(second))
            return [first[n % len(first)] | second[n % len(second)] for n in range(count)]
        if len(first) * len(second) > _MOST_LANES:
            second = [_all(second)]
        return [a | b for a, b in product(first, second)]

    def _can_meet(self, first: str, second: str) -> bool:
        if first == second or self._are_in_turn(first, second):
            return False
        theirs = [*self._path(second)]
        return not any(guard.excludes(other) for guard in self._path(first) for other in theirs)

    def _path(self, name: str) -> Iterator[Guard]:
        while guard := self._parents.get(name):
            yield guard
            name = guard.decider

    def _are_in_turn(self, first: str, second: str) -> bool:
        return self._precedes(first, second) or self._precedes(second, first)

    def _precedes(self, first: str, second: str) -> bool:
        return self._precedence.holds(self._named[first].end, self._named[second].start)

    def consumers(self, amounts: Amounts, producers: Amounts) -> Amounts:
        """What each activity is charged, with deciders paying in advance where that saves any."""
        charged, known = dict(amounts), dict[str, int]()

        def dearest(decider: str) -> int:
            if decider not in known:
                known[decider] = max(
                    sum(amounts.get(n, 0) + dearest(n) for n in side if not self._named[n].optional)
                    for side in self._sides.get(decider, [[]])
                )
            return known[decider]

        pending = [*self._roots]
        for decider in filter(self._sides.__contains__, pending):
            bound = self._bound_to(decider)
            saves = dearest(decider) < sum(amounts.get(name, 0) for name in bound)
            if saves and not any(self._may_come_between(p, decider, bound) for p in producers):
                charged[decider] = charged.get(decider, 0) + dearest(decider)
                for name in bound:
                    charged.pop(name, None)
                pending += (
                    n for name in (decider, *bound) for n in self._children(name) if n not in bound
                )
            else:
                pending += self._children(decider)
        return {name: charged[name] for name in self._named if name in charged}

    def _children(self, decider: str) -> list[str]:
        return [*dict.fromkeys(name for side in self._sides.get(decider, ()) for name in side)]

    def _bound_to(self, decider: str) -> list[str]:
        """The work of its branches, however deep, that is kept whenever it is."""
        found = [decider]
        for name in found:
            found.extend(n for n in self._children(name) if not self._named[n].optional)
        return found[1:]

    def _may_come_between(self, producer: str, decider: str, bound: list[str]) -> bool:
        """A production could then be lost for want of the room that was paid for in advance."""
        start, holds = self._named[producer].start, self._precedence.holds
        return not self._precedes(producer, decider) and not all(
            holds(self._named[name].start, start) for name in bound
        )


def _all(lanes: _Lanes) -> frozenset[str]:
    return frozenset().union(*lanes)
