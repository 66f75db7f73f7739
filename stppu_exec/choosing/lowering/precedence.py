"""Works out what comes before what by orders alone, whatever the durations."""

from __future__ import annotations

from collections.abc import Iterable

from stppu_exec.choosing.lowering.selection import Order
from stppu_exec.model.mission import Mission


class Precedence:
    """The transitive closure of a mission's orders, with each activity's start before its end."""

    def __init__(self, mission: Mission) -> None:
        self._index = mission.index
        self._earlier = [1 << number for number in range(len(mission.points))]
        self._next: list[tuple[int, ...]] = [()] * len(mission.points)
        for activity in mission.activities:
            self.add(activity.start, activity.end)
        for constraint in mission.constraints:
            if constraint.order:
                self.add(constraint.source, constraint.target)

    def under(self, orders: Iterable[Order] = ()) -> Precedence:
        """A copy, with these orders too."""
        twin = object.__new__(Precedence)
        twin._index, twin._earlier, twin._next = self._index, self._earlier[:], self._next[:]
        for order in orders:
            twin.add(order.first, order.second)
        return twin

    def holds(self, first: str, second: str) -> bool:
        """Whether `first` comes no later than `second`. A point comes no later than itself."""
        return bool(self._earlier[self._index[second]] >> self._index[first] & 1)

    def depth(self, point: str) -> int:
        """How many points come no later than this one. Sorting by it puts earlier points first."""
        return self._earlier[self._index[point]].bit_count()

    def add(self, first: str, second: str) -> None:
        """Order one point before another, with all that follows from that."""
        tail, head = self._index[first], self._index[second]
        self._next[tail] += (head,)
        gained, pending = self._earlier[tail], [head]
        while pending:
            point = pending.pop()
            if gained & ~self._earlier[point]:
                self._earlier[point] |= gained
                pending += self._next[point]
