"""Solves a minimum-cost tension problem: the earliest cheapest schedule under convex costs of gaps.

This is the dual of a minimum-cost flow. An arc's flow is a slope of its cost, and so names the
gaps at which the cost has that slope. A schedule that keeps every arc within those is optimal.
With no flow, each arc asks for its best gaps. Where that is a contradiction it shows as a cycle,
and flow is pushed around the cycle until the arcs that mind least have given way enough.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

from stppu_exec.planning.networks.cycles import earliest_or_cycle

FIXED = 0
"""The node that stands for time zero."""


class Cost(NamedTuple):
    """A convex, piecewise-linear cost: `slopes[k]` holds from `bends[k]` to `bends[k + 1]`.

    The outer bends are infinite.

    Slopes rise, and are whole numbers so that flows meet them exactly. `best` is where the cost
    is least.
    """

    bends: Sequence[float]
    slopes: Sequence[int]
    best: tuple[float, float]

    @classmethod
    def of(cls, bends: Sequence[float], slopes: Sequence[int]) -> Cost:
        """The cost with these bends and slopes, with its `best` worked out."""
        return cls(bends, slopes, (bends[bisect_left(slopes, 0)], bends[bisect_right(slopes, 0)]))


Arc = tuple[int, int, Cost, float]  # (tail, head, cost, shift): the cost is of head - tail - shift


def earliest_cheapest(
    size: int, arcs: Sequence[Arc], give_up: Callable[[], bool]
) -> list[float] | None:
    """Each node's time, or None if `give_up`, which is asked before each pass, says so."""
    flows = [0] * len(arcs)
    # Each arc is two delays: 2k holds its head after its tail, and 2k + 1 the reverse.
    delays: list[float] = []
    leaving: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for tail, head, cost, shift in arcs:
        lo, hi = cost.best
        leaving[tail].append((head, len(delays)))
        leaving[head].append((tail, len(delays) + 1))
        delays += (lo + shift, -hi - shift)
    while not give_up():
        times, cycle = earliest_or_cycle(leaving, delays)
        if not cycle:
            return times
        amount = _enough_flow(cycle, arcs, flows, sum(delays[delay] for delay in cycle))
        for delay in cycle:
            number = delay // 2
            flow = flows[number] = flows[number] + (amount if delay & 1 else -amount)
            _, _, (bends, slopes, _), shift = arcs[number]
            delays[2 * number] = bends[bisect_left(slopes, flow)] + shift
            delays[2 * number + 1] = -bends[bisect_right(slopes, flow)] - shift
    return None


def _enough_flow(
    cycle: Sequence[int], arcs: Sequence[Arc], flows: Sequence[int], excess: float
) -> int:
    """The least flow around the cycle at which its delays shrink by `excess`."""
    reliefs = []
    for delay in cycle:
        (bends, slopes, _), flow = arcs[delay // 2][2], flows[delay // 2]
        if delay & 1:
            passed = range(bisect_right(slopes, flow), len(slopes))
        else:
            passed = range(bisect_left(slopes, flow))
        reliefs += [(abs(slopes[k] - flow), bends[k + 1] - bends[k]) for k in passed]
    for amount, relief in sorted(reliefs):
        excess -= relief
        if excess <= 0:
            return amount
    raise AssertionError("every cost ends in a piece without end")
