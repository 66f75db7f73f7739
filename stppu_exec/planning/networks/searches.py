"""Finds distances between many pairs of near points, by Johnson's reweighting and Dijkstra.

A schedule turns weights into slacks, which are never negative, so Dijkstra's search applies and
can stop at the weight that is already known. But in the earliest schedule the whole past has no
slack, and a deadline leads from there to the whole future. So paths through the origin and the
few other points with far-reaching edges, the hubs, are found once for all pairs. What is left
falls apart into components, and each is searched around a schedule that is slack on both sides.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from stppu_exec.planning.networks import kernel
from stppu_exec.planning.networks.network import ORIGIN

if TYPE_CHECKING:
    Floats = NDArray[np.float64]
    Points = NDArray[np.int32]

# Sources per call to SciPy, which answers with a dense row for each.
_BATCH = 128
# An edge is far-reaching if it spans this many points. Below it, all is near enough.
_NEAR = 300
_MOST_HUBS = 8


class Searches:
    """Shortest-path searches in one graph.

    There is at most one edge from a tail to a head, and `schedule` keeps them all.
    """

    def __init__(self, tails: Points, heads: Points, weights: Floats, schedule: Floats) -> None:
        self._tails, self._heads, self._schedule = tails, heads, schedule
        self._slacks = weights + schedule[tails] - schedule[heads]

    def row(self, source: int) -> Floats:
        """The distance from `source` to each point."""
        slack: Floats = dijkstra(self._whole, indices=source)
        return slack + (self._schedule - float(self._schedule[source]))

    def shorten(self, tails: Points, heads: Points, limits: Floats) -> Floats:
        """The distance from each tail to its head, or its limit if that is less."""
        offsets = self._schedule[heads] - self._schedule[tails]
        slacks = limits - offsets
        if kernel.compiled is None or len(self._schedule) <= _NEAR:
            return _shortened(self._whole, tails, heads, slacks) + offsets
        for to_hub, from_hub in zip(*self._hub_rows, strict=True):
            slacks = np.minimum(slacks, to_hub[tails] + from_hub[heads])
        component, lateness, within = self._components
        inside = component[tails] == component[heads]
        apart, a, b = ~inside, tails[inside], heads[inside]
        offset = lateness[a] - lateness[b]
        slacks[inside] = (_shortened(within, a, b, 2 * slacks[inside] + offset) - offset) / 2
        if apart.any():
            slacks[apart] = _shortened(self._local, tails[apart], heads[apart], slacks[apart])
        return slacks + offsets

    def _graph(self, kept: NDArray[np.bool_] | slice, weights: Floats) -> csr_matrix:
        ends = self._tails[kept], self._heads[kept]
        return csr_matrix((weights[kept], ends), shape=(len(self._schedule),) * 2)

    @cached_property
    def _whole(self) -> csr_matrix:
        return self._graph(slice(None), self._slacks)

    @cached_property
    def _hubs(self) -> list[int]:
        rank = np.argsort(np.argsort(self._schedule, kind="stable"))
        spans = rank[self._heads] - rank[self._tails]
        far = np.flatnonzero((spans > _NEAR) & (self._tails != ORIGIN))
        farthest = self._tails[far[np.argsort(-spans[far], kind="stable")]]
        return [*dict.fromkeys([ORIGIN, *farthest.tolist()])][:_MOST_HUBS]

    @cached_property
    def _hub_rows(self) -> tuple[Floats, Floats]:
        whole, hubs = self._whole, self._hubs
        return dijkstra(whole.T, indices=hubs), dijkstra(whole, indices=hubs)

    @cached_property
    def _is_local(self) -> NDArray[np.bool_]:
        return ~(np.isin(self._tails, self._hubs) | np.isin(self._heads, self._hubs))

    @cached_property
    def _local(self) -> csr_matrix:
        return self._graph(self._is_local, self._slacks)

    @cached_property
    def _components(self) -> tuple[Points, Floats, csr_matrix]:
        """Each point's component, its lateness in a late schedule, and the two slacks summed."""
        tails, heads = self._tails, self._heads
        joined = self._graph(self._is_local, np.ones(len(tails)))
        component = connected_components(joined, connection="strong")[1]
        inner = self._is_local & (component[tails] == component[heads])
        by_time = np.argsort(self._schedule, kind="stable")
        firsts = by_time[np.unique(component[by_time], return_index=True)[1]]
        lateness = dijkstra(self._graph(inner, self._slacks), indices=firsts, min_only=True)
        both = 2 * self._slacks + lateness[tails] - lateness[heads]
        return component, lateness, self._graph(inner, both)


def _shortened(graph: csr_matrix, tails: Points, heads: Points, limits: Floats) -> Floats:
    shortened = np.array(limits, dtype=np.float64)
    if kernel.compiled:
        points = [
            np.ascontiguousarray(a, np.int32) for a in (graph.indptr, graph.indices, tails, heads)
        ]
        kernel.compiled.shorten(*points[:2], graph.data, *points[2:], shortened)
        return shortened
    sources, source_of = np.unique(tails, return_inverse=True)
    for first in range(0, len(sources), _BATCH):
        chosen = np.flatnonzero((first <= source_of) & (source_of < first + _BATCH))
        rows = dijkstra(
            graph, indices=sources[first:][:_BATCH], limit=max(0.0, limits[chosen].max())
        )
        shortened[chosen] = np.minimum(
            limits[chosen], rows[source_of[chosen] - first, heads[chosen]]
        )
    return shortened
