"""Checks an STPU's dynamic controllability, and builds its dispatchable form.

This is Morris's backward propagation (2014). A network is uncontrollable exactly if it has a
negative cycle that the reduction rules can rid of lower-case edges. For each point with negative
edges into it, search backward over non-negative edges while the distance stays negative. Where
it stops being so, add an edge that bypasses the negative one. A point that a search passes must
have its own bypasses first, so meeting an unfinished search closes a negative cycle. A link's
upper bound gets a search of its own, and the points that it passes are the link's waits.

Each negative distance is kept as an edge too. Then some shortest path between any two points
is negative edges followed by non-negative ones, and an executive needs to look only at the
neighbours of what just happened. Without links, all this is the consistency of an STP.

One pruning keeps the result sparse. A point with a negative edge to another, through which it is
at least as near to the target, is dropped: that other point's search bypasses the edge, and the
executive will have to wait for the other point anyway.

kernel_source/closure.c does the same step for step, so a change here is made there too.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush

from stppu_exec.model.interval import INF
from stppu_exec.planning.networks import kernel
from stppu_exec.planning.networks.network import ORIGIN, Edge, Link, Network, Wait, merged

_Arcs = list[tuple[int, float]]  # (the point at the other end, weight)
_NO_POINT = -1
_SWEEPS = 2


def close(network: Network) -> Network | None:
    """The dispatchable form, or None if the network is not dynamically controllable."""
    if kernel.compiled is None:
        closure = Closure(network)
        return closure.form() if closure.holds() else None
    found = kernel.compiled.close(network.size, network.edges, network.links, network.waits, True)
    return found and _form(network, found[0], map(Wait._make, found[1]))


def is_controllable(network: Network) -> bool:
    """Whether the network is dynamically controllable. Without links, whether it is consistent."""
    if kernel.compiled is None:
        return Closure(network).holds()
    found = kernel.compiled.close(network.size, network.edges, network.links, network.waits, False)
    return found is not None


def _form(network: Network, edges: list[Edge], waits: Iterable[Wait]) -> Network:
    longest = {wait[:2]: wait for wait in sorted(waits)}
    return Network(network.size, edges, network.links, list(longest.values()))


class _UnfinishedError(Exception):
    """A search reached a point whose own searches have to come first."""

    def __init__(self, point: int) -> None:
        self.point = point


class Closure:
    """Morris's backward propagation over one network, in Python."""

    def __init__(self, network: Network) -> None:
        self._network = network
        size = network.size
        self._non_negative_in: list[_Arcs] = [[] for _ in range(size)]
        self._negative_in: list[_Arcs] = [[] for _ in range(size)]
        self._negative_out: list[_Arcs] = [[] for _ in range(size)]
        for tail, head, weight in network.all_edges():
            if weight < 0:
                self._negative_in[head].append((tail, weight))
                self._negative_out[tail].append((head, weight))
            else:
                self._non_negative_in[head].append((tail, weight))
        self._links_from: dict[int, list[Link]] = {}
        self._lower_case: dict[int, tuple[int, float]] = {}
        self._upper_case: dict[int, _Arcs] = {}
        for link in network.links:
            self._links_from.setdefault(link.start, []).append(link)
            self._lower_case[link.end] = (link.start, link.lo)
            self._upper_case[link.end] = [(link.end, -link.hi)]
        for point, observed, delay in network.waits:
            self._upper_case[observed].append((point, -delay))
        self._waits = list(network.waits)
        self._finished = [
            not self._negative_in[point] and point not in self._links_from for point in range(size)
        ]
        self._distance = [INF] * size
        self._lateness = [0.0] * size
        self.suspects: list[int] = []
        """After a failure, points on or near the negative cycle."""

    def holds(self) -> bool:
        """Run every search; False if one closes a negative cycle."""
        self._estimate_lateness()
        # Latest first, a search seldom meets a point that is not finished yet.
        for first in sorted(range(self._network.size), key=self._lateness.__getitem__)[::-1]:
            pending = {} if self._finished[first] else {first: None}
            while pending:
                try:
                    self._finish(next(reversed(pending)))
                    pending.popitem()
                except _UnfinishedError as unfinished:
                    if unfinished.point in pending:
                        self.suspects = [*reversed(pending), *self.suspects]
                        return False
                    pending[unfinished.point] = None
        return True

    def form(self) -> Network:
        """The dispatchable form, once the closure holds."""
        size = self._network.size
        edges = merged(
            ((x, y, w) for y in range(size) for x, w in self._negative_in[y]),
            ((x, y, w) for y in range(ORIGIN + 1, size) for x, w in self._non_negative_in[y]),
        )
        return _form(self._network, edges, self._waits)

    def _estimate_lateness(self) -> None:
        """Roughly when each point comes if every duration is long. Only speed depends on it."""
        lateness = self._lateness
        blockers = [len(arcs) for arcs in self._negative_out]
        for end in self._upper_case:
            blockers[end] += 1
        ready = [point for point, count in enumerate(blockers) if count == 0]
        for point in ready:
            arcs = self._negative_in[point]
            if point in self._links_from:
                arcs = arcs + [(link.end, -link.hi) for link in self._links_from[point]]
            for later, weight in arcs:
                if lateness[point] - weight > lateness[later]:
                    lateness[later] = lateness[point] - weight
                blockers[later] -= 1
                if blockers[later] == 0:
                    ready.append(later)
        # Upper bounds pull points later too. A few sweeps find most of that.
        for _ in range(_SWEEPS):
            before = list(lateness)
            for point in ready[1:]:
                here = lateness[point]
                for arcs in (self._negative_in[point], self._non_negative_in[point]):
                    for later, weight in arcs:
                        if here - weight > lateness[later]:
                            lateness[later] = here - weight
            if lateness == before:
                break
            ready.sort(key=lateness.__getitem__)

    def _finish(self, target: int) -> None:
        """Run the target's searches. Nothing is changed unless all of them get through."""
        seeds = list(self._negative_in[target])
        bypasses: _Arcs = []
        waits = []
        for _, end, lo, _ in self._links_from.get(target, ()):
            # A wait no longer than the link's lower bound is an ordinary edge.
            waiting, ordinary = self._search(target, self._upper_case[end], -lo, end)
            waits += [Wait(point, end, -weight) for point, weight in waiting if point != end]
            for arc in ordinary:
                (seeds if arc[1] < 0 else bypasses).append(arc)
        negative, frontier = self._search(target, seeds, 0.0, _NO_POINT)
        self._waits += waits
        # An edge that was dropped must not be the reason for dropping another.
        for point, weight in self._negative_in[target]:
            self._negative_out[point].remove((target, weight))
        self._negative_in[target] = negative
        self._non_negative_in[target] += bypasses + frontier
        for point, weight in negative:
            self._negative_out[point].append((target, weight))
        self._finished[target] = True

    def _search(self, target: int, seeds: _Arcs, stop: float, own_end: int) -> tuple[_Arcs, _Arcs]:
        """The undominated points nearer than `stop` to the target, and those just beyond."""
        distance = self._distance
        seen = []
        for point, weight in seeds:
            if weight < distance[point] and (point != target or weight < 0):
                if distance[point] == INF:
                    seen.append(point)
                distance[point] = weight
        try:
            if distance[target] < 0:
                raise _UnfinishedError(target)
            inside = self._expand(target, seen, stop, own_end)
            if len(inside) == len(seen):
                return inside, []
            beyond = [point for point in seen if distance[point] >= stop]
            beyond.sort(key=self._lateness.__getitem__)
            return inside, self._undominated(beyond)
        except _UnfinishedError:
            self.suspects = seen
            raise
        finally:
            for point in seen:
                distance[point] = INF

    def _expand(self, target: int, seen: list[int], stop: float, own_end: int) -> _Arcs:
        """Dijkstra's search from the points in `seen`, which grows. Planning's time goes here."""
        distance, finished, lower_case = self._distance, self._finished, self._lower_case
        negative_out, non_negative_in = self._negative_out, self._non_negative_in
        queue = [(distance[point], point) for point in seen if distance[point] < stop]
        heapify(queue)
        inside = []
        while queue:
            reached, point = heappop(queue)
            if reached > distance[point]:
                continue
            for earlier, weight in negative_out[point]:
                if distance[earlier] + weight <= reached:
                    distance[point] = distance[earlier] + weight
                    break
            else:
                if not finished[point]:
                    raise _UnfinishedError(point)
                inside.append((point, reached))
                arcs: Sequence[tuple[int, float]] = non_negative_in[point]
                if point in lower_case and point != own_end:
                    arcs = [*arcs, lower_case[point]]
                for tail, weight in arcs:
                    if (through := reached + weight) < distance[tail]:
                        if tail == target:
                            # The target gets no distance, or edges into it would drop themselves.
                            if through < 0:
                                raise _UnfinishedError(target)
                            continue
                        if distance[tail] == INF:
                            seen.append(tail)
                        distance[tail] = through
                        if through < stop:
                            heappush(queue, (through, tail))
        return inside

    def _undominated(self, points: Iterable[int]) -> _Arcs:
        distance, negative_out = self._distance, self._negative_out
        kept = []
        for point in points:
            reached = distance[point]
            for earlier, weight in negative_out[point]:
                if distance[earlier] + weight <= reached:
                    distance[point] = distance[earlier] + weight
                    break
            else:
                kept.append((point, reached))
        return kept
