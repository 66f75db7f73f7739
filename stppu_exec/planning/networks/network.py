"""Holds a plain STPU as a distance graph over numbered points. Point 0 is `start`.

Weights are whole ticks held in floats, which Python adds faster than large ints. The limits on a
mission keep every sum exact.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from stppu_exec.model.interval import INF

ORIGIN = 0
Edge = tuple[int, int, float]  # (tail, head, weight): head - tail <= weight


class Link(NamedTuple):
    """A contingent duration: nature puts `end` between `lo` and `hi` ticks after `start`."""

    start: int
    end: int
    lo: float
    hi: float


class Wait(NamedTuple):
    """`point` waits until `observed` happens, or until `delay` ticks after its link started."""

    point: int
    observed: int
    delay: float


@dataclass(frozen=True)
class Network:
    """An STPU of `size` points, whose `edges` are its requirements.

    That nothing precedes the origin is implied, and needs no edge.
    """

    size: int
    edges: Sequence[Edge]
    links: Sequence[Link] = ()
    waits: Sequence[Wait] = ()

    def all_edges(self) -> Iterator[Edge]:
        """The requirements, with the links' bounds and the origin spelled out as edges."""
        yield from self.edges
        yield from link_edges(self.links)
        for point in range(1, self.size):
            yield point, ORIGIN, 0.0

    def edges_with_waits(self) -> Iterator[Edge]:
        """The requirements, and what each wait demands even of the shortest duration."""
        yield from self.edges
        links = {link.end: link for link in self.links}
        for point, end, delay in self.waits:
            yield point, links[end].start, -min(delay, links[end].lo)

    def plain(self) -> Network:
        """The STP in which the executive chooses the contingent durations too."""
        return Network(self.size, [*self.edges, *link_edges(self.links)], [], [])


def link_edges(links: Iterable[Link]) -> Iterator[Edge]:
    """The links' bounds as ordinary edges: for each, the upper and then the lower."""
    for start, end, lo, hi in links:
        yield start, end, hi
        yield end, start, -lo


def tightest(edges: Iterable[Edge]) -> dict[tuple[int, int], float]:
    """The least weight from each tail to each head."""
    weights: dict[tuple[int, int], float] = {}
    for tail, head, weight in edges:
        if weight < weights.get((tail, head), INF):
            weights[tail, head] = weight
    return weights


def merged(*groups: Iterable[Edge]) -> list[Edge]:
    """The edges of all the groups, with only the tightest from each tail to each head."""
    weights = tightest(edge for group in groups for edge in group)
    return [(tail, head, weight) for (tail, head), weight in weights.items()]
