"""Shortest distances in a consistent STP: its minimal network, as much of it as is asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from stppu_exec.model.interval import INF
from stppu_exec.planning.closure import close
from stppu_exec.planning.network import ORIGIN, Edge, Link, Network, link_edges, tightest

if TYPE_CHECKING:
    Floats = NDArray[np.float64]

# Sources per call to SciPy, which answers with a dense row for each.
_BATCH = 128


def solve(network: Network) -> Distances | None:
    """The network as a plain STP, or None if no schedule keeps all of its bounds."""
    plain = network.plain()
    form = close(plain)
    return Distances(plain, form) if form else None


class Distances:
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
        slack: Floats = dijkstra(self._slack_graph, indices=source)
        return slack + (self._potential - float(self._potential[source]))

    def latest(self) -> list[float]:
        return list(self.row(ORIGIN).tolist())

    def tighten(self, edges: Sequence[Edge]) -> list[float]:
        """For each edge, the distance from its tail to its head, or its weight if that is less."""
        weights = np.array([weight for _, _, weight in edges], dtype=np.float64)
        for chosen, distances in self._searches(edges):
            weights[chosen] = np.minimum(weights[chosen], distances)
        return list(weights.tolist())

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

    def _searches(self, edges: Sequence[Edge]) -> Iterator[tuple[NDArray[np.intp], Floats]]:
        """Distances along the edges, in batches. No search goes past its edges' own weights."""
        table = np.array(edges, dtype=np.float64).reshape(-1, 3)
        tails, heads = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp)
        offsets = self._potential[heads] - self._potential[tails]
        sources, source_of = np.unique(tails, return_inverse=True)
        for first in range(0, len(sources), _BATCH):
            chosen = np.flatnonzero((first <= source_of) & (source_of < first + _BATCH))
            limit = max(0.0, (table[chosen, 2] - offsets[chosen]).max())
            slack = dijkstra(self._slack_graph, indices=sources[first:][:_BATCH], limit=limit)
            yield chosen, slack[source_of[chosen] - first, heads[chosen]] + offsets[chosen]

    @cached_property
    def _weights(self) -> dict[tuple[int, int], float]:
        return tightest(self._plain.all_edges())

    @cached_property
    def _potential(self) -> Floats:
        return np.array(self.earliest, dtype=np.float64)

    @cached_property
    def _slack_graph(self) -> csr_matrix:
        """Each edge's slack in the earliest schedule. None is negative, so Dijkstra applies."""
        tails, heads = np.array(list(self._weights), dtype=np.int32).reshape(-1, 2).T
        weights = np.fromiter(self._weights.values(), np.float64)
        slack = weights + self._potential[tails] - self._potential[heads]
        return csr_matrix((slack, (tails, heads)), shape=(self._plain.size,) * 2)
