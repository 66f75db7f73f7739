"""Finds the earliest schedule of a graph of delays by Bellman-Ford, or a cycle that forbids one."""

from __future__ import annotations

from collections.abc import Sequence

from stppu_exec.model.interval import INF

Leaving = Sequence[Sequence[tuple[int, int]]]  # for each node: (a node that it delays, which delay)


def earliest_or_cycle(leaving: Leaving, delays: Sequence[float]) -> tuple[list[float], list[int]]:
    """Each node's earliest time after node 0, and the delays of a positive cycle if there is one.

    With a cycle, the times mean nothing.

    It is Bellman and Ford's method, sweeping forth and back. Nodes should be numbered in about
    the order of their times; only speed depends on it.
    """
    size = len(leaving)
    times, stale = [-INF] * size, [False] * size
    parents, causes = [-1] * size, [0] * size
    times[0], stale[0] = 0, True
    sweep = range(size)
    while True:
        for node in sweep:
            if stale[node]:
                stale[node] = False
                here = times[node]
                for other, delay in leaving[node]:
                    if here + delays[delay] > times[other]:
                        times[other], stale[other] = here + delays[delay], True
                        parents[other], causes[other] = node, delay
        if True not in stale:
            return times, []
        # A cycle leaves one of its nodes stale after every sweep.
        seen_from = [-1] * size
        for first in sweep:
            node = first if stale[first] else -1
            while node >= 0 and seen_from[node] < 0:
                seen_from[node], node = first, parents[node]
            if node >= 0 and seen_from[node] == first:
                cycle, walker = [causes[node]], parents[node]
                while walker != node:
                    cycle.append(causes[walker])
                    walker = parents[walker]
                return times, cycle
        sweep = sweep[::-1]
