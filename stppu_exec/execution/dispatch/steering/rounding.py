"""Finds a good schedule under preferences' real steps, by branch and bound on their convex hulls.

The hull pays for half a step, and a run does not. So the preference that it flatters most is
tried both ways, with that step and without, and the search goes on from the more promising.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from stppu_exec.execution.dispatch.steering.costs import Steps, loss, steps
from stppu_exec.execution.dispatch.steering.tension import Arc, earliest_cheapest

_NOTHING = 1e-6
_MOST_BRANCHINGS = 6
# Work is counted in passes over arcs, not in time, so that the answer is the same on any machine.
_WORK_TO_IMPROVE = 1500
_WORK_TO_ANSWER = 20_000


class _Branch(NamedTuple):
    """No schedule in it loses less than `bound`. `times` really loses `real`."""

    bound: float
    real: float
    number: int
    times: list[float]
    arcs: Sequence[Arc]
    stepped: Mapping[int, Steps]
    conceded: float
    flattered: int


def best_times(size: int, arcs: Sequence[Arc], stepped: Mapping[int, Steps]) -> list[float] | None:
    """A good time for each node, or None if no answer is found within a fixed amount of work.

    `stepped` has the arcs that are preferences.
    """
    numbers, work, best = count(), count(step=len(arcs)), None

    def give_up() -> bool:
        return next(work) > (_WORK_TO_IMPROVE if best else _WORK_TO_ANSWER)

    def solved(
        arcs: Sequence[Arc], stepped: Mapping[int, Steps], conceded: float
    ) -> _Branch | None:
        times = earliest_cheapest(size, arcs, give_up)
        if times is None:
            return None
        bound, flattery, worst = conceded, 0.0, (0.0, -1)
        for number, (tail, head, cost, shift) in enumerate(arcs):
            gap = times[head] - times[tail] - shift
            if not cost.best[0] <= gap <= cost.best[1]:
                lost = loss(cost, gap)
                bound += lost
                if number in stepped and (position := stepped[number].reached(gap)) >= 0:
                    cuts = stepped[number].cuts
                    more = cuts[-1][0] - cuts[position][0] - lost
                    flattery, worst = flattery + more, max(worst, (abs(more), number))
        flattered = worst[1] if worst[0] > _NOTHING else -1
        return _Branch(
            bound, bound + flattery, next(numbers), times, arcs, stepped, conceded, flattered
        )

    best = solved(arcs, stepped, 0.0)
    branches = [best] if best else []
    for _ in range(_MOST_BRANCHINGS):
        if best is None or not branches:
            break
        branch = heappop(branches)
        number = branch.flattered
        if number < 0:
            continue
        tail, head, _, shift = branch.arcs[number]
        cuts = branch.stepped[number].cuts
        above = branch.stepped[number].reached(branch.times[head] - branch.times[tail] - shift) + 1
        for part in (steps(cuts[:above]), steps(cuts[above:])):
            changed = [*branch.arcs]
            changed[number] = (tail, head, part.hull, shift)
            conceded = branch.conceded + cuts[-1][0] - part.cuts[-1][0]
            if child := solved(changed, {**branch.stepped, number: part}, conceded):
                if child.real < best.real + _NOTHING:
                    best = child
                if child.bound < best.real - _NOTHING:
                    heappush(branches, child)
    return best.times if best else None
