"""Turns the reason why a network is not controllable into linear limits on duration bounds.

This is the closure's backward search without its pruning, and with a record of each path. It ends
in a negative cycle, whose length is linear in the bounds. Any controllable bounds make that cycle
non-negative, or else they undo one of its lower-case reductions: the path that follows a
lower-case edge then is not negative, and the executive can wait to see that link end.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush

from stppu_exec.model.interval import INF
from stppu_exec.planning.networks.network import ORIGIN, Link, Network
from stppu_exec.planning.plan import Strategy
from stppu_exec.planning.risk.signed_bounds import Limit

_MOST_REDUCTIONS = 12


class _Path:
    """A path as its `first` part and its `rest`, shortened by the signed bound numbered `bound`.

    `rest_length` is set after a lower-case edge.
    """

    __slots__ = ("bound", "first", "rest", "rest_length")

    def __init__(
        self,
        first: _Path | None,
        rest: _Path | None = None,
        bound: int | None = None,
        rest_length: float | None = None,
    ) -> None:
        self.first, self.rest, self.bound, self.rest_length = first, rest, bound, rest_length


_Arc = tuple[int, float, _Path | None]  # the point that a path comes from, and its length


def ways_out(
    network: Network, numbers: Mapping[int, int], bounds: Sequence[float], strategy: Strategy
) -> tuple[list[Limit], bool]:
    """For an uncontrollable network: limits of which one must be kept, and whether that is all.

    `numbers` has each probabilistic duration's number, by its link's end.
    """
    tracer = _Tracer(network.size)
    (tracer.add_dynamic if strategy == "dynamic" else tracer.add_strong)(network, numbers)
    length, cycle = tracer.negative_cycle()
    counts, reductions = _tally(cycle)
    found = [(length, counts)]
    found += [(rest_length, _tally(rest)[0]) for rest_length, rest in reductions[:_MOST_REDUCTIONS]]
    limits = (
        Limit((*sorted(counts.items()),), length + sum(n * bounds[r] for r, n in counts.items()))
        for length, counts in found
        if counts
    )
    return [*dict.fromkeys(limits)], len(reductions) <= _MOST_REDUCTIONS


class _Tracer:
    def __init__(self, size: int) -> None:
        self._non_negative_in: list[list[_Arc]] = [[] for _ in range(size)]
        self._negative_in: list[list[_Arc]] = [[] for _ in range(size)]
        self._upper_case: list[list[_Arc]] = [[] for _ in range(size)]
        self._lower_case: dict[int, tuple[int, float, int | None]] = {}

    def _add(self, tail: int, head: int, weight: float, path: _Path | None = None) -> None:
        (self._negative_in if weight < 0 else self._non_negative_in)[head].append(
            (tail, weight, path)
        )

    def add_dynamic(self, network: Network, numbers: Mapping[int, int]) -> None:
        """A link's ordinary edges are left out, as its labelled ones are at least as tight."""
        for edge in network.edges:
            self._add(*edge)
        for point in range(1, network.size):
            self._add(point, ORIGIN, 0.0)
        for start, end, lo, hi in network.links:
            k = numbers.get(end)
            self._lower_case[end] = start, lo, None if k is None else 2 * k
            late = None if k is None else _Path(None, bound=2 * k + 1)
            self._upper_case[start].append((end, -hi, late))

    def add_strong(self, network: Network, numbers: Mapping[int, int]) -> None:
        """Each requirement, between dispatched points and at its worst."""
        link_to = {link.end: link for link in network.links}

        def chain(point: int) -> list[Link]:
            links = []
            while point in link_to:
                links.append(link_to[point])
                point = links[-1].start
            return links

        for tail, head, weight in (
            *network.edges,
            *((p, ORIGIN, 0.0) for p in range(network.size)),
        ):
            early, late, path = chain(tail), chain(head), None
            roots = (early[-1].start if early else tail), (late[-1].start if late else head)
            while early and late and early[-1] == late[-1]:
                del early[-1], late[-1]
            for side, links in enumerate((early, late)):
                for link in (link for link in links if link.end in numbers):
                    path = _Path(path, bound=2 * numbers[link.end] + side)
            self._add(*roots, weight + sum(k.lo for k in early) - sum(k.hi for k in late), path)

    def negative_cycle(self) -> tuple[float, _Path | None]:
        finished = [
            not a and not b for a, b in zip(self._negative_in, self._upper_case, strict=True)
        ]
        for first in reversed(range(len(finished))):
            searches = {} if finished[first] else {first: self._searches(first, finished)}
            waiting: list[_Arc] = []
            while searches:
                target = next(reversed(searches))
                needed = next(searches[target], None)
                if needed is None:
                    finished[target] = True
                    searches.popitem()
                    del waiting[-1:]
                elif needed[0] in searches:
                    length, cycle = 0.0, None
                    for _, part, path in [*waiting[[*searches].index(needed[0]) :], needed]:
                        length, cycle = length + part, _Path(path, cycle)
                    return length, cycle
                else:
                    waiting.append(needed)
                    searches[needed[0]] = self._searches(needed[0], finished)
        raise AssertionError("the closure and the tracer disagree")

    def _searches(self, target: int, finished: Sequence[bool]) -> Iterator[_Arc]:
        """Yields each point that has to be finished before it can go on."""
        for seed in self._upper_case[target]:
            yield from self._search(target, [seed], seed[0], finished)
        yield from self._search(target, self._negative_in[target], None, finished)

    def _search(
        self, target: int, seeds: Sequence[_Arc], own_end: int | None, finished: Sequence[bool]
    ) -> Iterator[_Arc]:
        distance: dict[int, float] = {}
        paths: dict[int, _Path | None] = {}
        for point, weight, path in seeds:
            if weight < distance.get(point, INF):
                distance[point], paths[point] = weight, path
        queue = [(weight, point) for point, weight in distance.items() if weight < 0]
        heapify(queue)
        while queue:
            reached, point = heappop(queue)
            if reached > distance[point]:
                continue
            onward = paths[point]
            if not finished[point]:
                yield point, reached, onward
            for tail, weight, path in self._non_negative_in[point]:
                if (through := reached + weight) < distance.get(tail, INF):
                    distance[tail], paths[tail] = through, _Path(path, onward) if path else onward
                    if through < 0:
                        heappush(queue, (through, tail))
            if point in self._lower_case and point != own_end:
                tail, weight, bound = self._lower_case[point]
                if (through := reached + weight) < distance.get(tail, INF):
                    distance[tail], paths[tail] = through, _Path(None, onward, bound, reached)
                    if through < 0:
                        heappush(queue, (through, tail))
        self._non_negative_in[target] += [
            (point, length, paths[point])
            for point, length in distance.items()
            if length >= 0 and point != target
        ]


def _tally(whole: _Path | None) -> tuple[Counter[int], list[tuple[float, _Path]]]:
    """How often a path counts each signed bound, and what follows each of its lower-case edges."""
    order: dict[_Path, None] = {}
    pending = [whole] if whole else []
    while pending:
        parts = [p for p in (pending[-1].first, pending[-1].rest) if p and p not in order]
        if parts:
            pending += parts
        else:
            order[pending.pop()] = None
    times, counts, reductions = Counter({whole: 1}), Counter[int](), []
    for path in reversed(order):
        times[path.first] += times[path]
        times[path.rest] += times[path]
        if path.bound is not None:
            counts[path.bound] += times[path]
        if path.rest_length is not None and path.rest:
            reductions.append((path.rest_length, path.rest))
    return counts, reductions
