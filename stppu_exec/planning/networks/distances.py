"""Finds shortest distances in a consistent STP: as much of its minimal network as is asked for.

The dispatchable form from `closure.py` gives the earliest schedule in one topological pass.
`searches.py` finds all other distances from that, by Johnson's method.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from stppu_exec.model.interval import INF
from stppu_exec.planning.networks.closure import close
from stppu_exec.planning.networks.network import ORIGIN, Edge, Link, Network, link_edges, tightest
from stppu_exec.planning.networks.searches import Searches

if TYPE_CHECKING:
    from stppu_exec.planning.networks.searches import Floats, Points


def solve(network: Network) -> Distances | None:
    """The distances of the network as a plain STP, or None if no schedule keeps all its bounds."""
    plain = network.plain()
    form = close(plain)
    return Distances(plain, form) if form else None


class Distances:
    """The shortest paths of a consistent STP, in ticks. `form` is its dispatchable form."""

    def __init__(self, plain: Network, form: Network) -> None:
        self._plain = plain
        self.form = form

    @cached_property
    def earliest(self) -> list[float]:
        """The earliest schedule. In dispatchable form, negative edges alone decide it."""
        size = self.form.size
        followers: list[list[tuple[int, float]]] = [[] for _ in range(size)]
        blockers = [0] * size
        for tail, head, weight in self.form.edges:
            if weight < 0:
                followers[head].append((tail, weight))
                blockers[tail] += 1
        times = [0.0] * size
        ready = [point for point in range(size) if blockers[point] == 0]
        for point in ready:
            for follower, weight in followers[point]:
                times[follower] = max(times[follower], times[point] - weight)
                blockers[follower] -= 1
                if blockers[follower] == 0:
                    ready.append(follower)
        return times

    def row(self, source: int) -> Floats:
        """The most that each point can come after `source`."""
        return self._searches.row(source)

    def latest(self) -> list[float]:
        """Each point's latest time, which is infinite if nothing bounds it."""
        return list(self.row(ORIGIN).tolist())

    def tighten(self, edges: Sequence[Edge]) -> list[float]:
        """For each edge, the distance from its tail to its head, or its weight if that is less."""
        return list(self._searches.shorten(*_columns(edges)).tolist()) if edges else []

    def implies(self, edges: Sequence[Edge]) -> list[bool]:
        """For each edge, whether every schedule keeps it."""
        unproven = [
            (number, (tail, head, weight + 1))
            for number, (tail, head, weight) in enumerate(edges)
            if self._weights.get((tail, head), INF) > weight
        ]
        implied = [True] * len(edges)
        distances = self.tighten([edge for _, edge in unproven])
        for (number, (_, _, too_far)), distance in zip(unproven, distances, strict=True):
            implied[number] = distance < too_far
        return implied

    def box(self, links: Sequence[Link]) -> list[Link]:
        """The links, narrowed to the durations that some schedule has."""
        bounds = self.tighten(list(link_edges(links)))
        return [
            Link(link.start, link.end, -back, forth)
            for link, forth, back in zip(links, bounds[::2], bounds[1::2], strict=True)
        ]

    @cached_property
    def _weights(self) -> dict[tuple[int, int], float]:
        return tightest(self._plain.all_edges())

    @cached_property
    def _searches(self) -> Searches:
        tails, heads, weights = _columns([*self._plain.all_edges()])
        order = np.lexsort((weights, tails.astype(np.int64) * self._plain.size + heads))
        tails, heads, weights = tails[order], heads[order], weights[order]
        first = np.ones(len(order), dtype=bool)
        first[1:] = (tails[1:] != tails[:-1]) | (heads[1:] != heads[:-1])
        schedule = np.array(self.earliest, dtype=np.float64)
        return Searches(tails[first], heads[first], weights[first], schedule)


def _columns(edges: Sequence[Edge]) -> tuple[Points, Points, Floats]:
    table = np.fromiter(chain.from_iterable(edges), np.float64, 3 * len(edges)).reshape(-1, 3)
    return table[:, 0].astype(np.int32), table[:, 1].astype(np.int32), table[:, 2]
