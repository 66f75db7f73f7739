"""Finds a mover's way between two places: the direct one, or else the quickest by Dijkstra."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stppu_exec.model.movers import Mover, TravelTime
from stppu_exec.model.moves import Move
from stppu_exec.model.probability.distributions import Distribution

ASTRAY = ""
"""Stands for the place of a mover whose last move failed. No place has this name."""
Route = list[tuple[Move, TravelTime]]
Bounding = Callable[[Distribution], tuple[int, int]]


class Routes:
    """The routes of one mover.

    `bounding` gives the ticks that are set aside for a time with a distribution.

    The mover sets out from `outset`.
    """

    def __init__(self, name: str, mover: Mover, bounding: Bounding) -> None:
        self.name, self.mover, self._bounding = name, mover, bounding
        self.outset = ASTRAY if mover.astray else mover.initial
        self._names = [*dict.fromkeys([self.outset, *mover.places])]
        self._number = {place: number for number, place in enumerate(self._names)}
        self._tables: dict[tuple[str, ...], NDArray[np.float64]] = {}
        self._trees: dict[str, list[int]] = {}

    def between(self, origin: str, destination: str) -> Route | None:
        """The moves from one place to another, or None if there is no way.

        Without a direct one, they are the quickest at the longest times.
        """
        if origin == destination:
            return []
        if time := self._direct(origin, destination):
            return [(Move(self.name, origin or self.mover.initial, destination), time)]
        before, path = self._tree(origin), [self._number[destination]]
        while before[path[-1]] >= 0:
            path.append(before[path[-1]])
        places = [self._names[number] for number in reversed(path)]
        hops = [hop for pair in pairwise(places) for hop in self.between(*pair) or ()]
        return hops or None

    def longest(self, origin: str, destination: str) -> float:
        """The most ticks that the route between two places takes. Infinite if there is none."""
        route = self.between(origin, destination)
        return math.inf if route is None else sum(time.hi for _, time in route)

    @cached_property
    def farthest(self) -> int:
        """Twice the longest way from the first place: about the most that any way takes."""
        ways = (self.longest(self.outset, place) for place in self._names)
        return 2 * int(max(filter(math.isfinite, ways)))

    def tables(self, places: Sequence[str]) -> NDArray[np.float64]:
        """Three matrices over these places: the longest time, the shortest, and the moves."""

        def entry(origin: str, destination: str) -> tuple[float, float, float]:
            if origin != destination and (time := self._direct(origin, destination)):
                return time.hi, time.lo, 1
            route = self.between(origin, destination)
            if route is None:
                return math.inf, math.inf, 0
            return sum(time.hi for _, time in route), sum(time.lo for _, time in route), len(route)

        key = tuple(places)
        if key not in self._tables:
            rows = [np.array([entry(a, b) for b in places], dtype=np.float64) for a in places]
            self._tables[key] = np.array(rows).transpose(2, 0, 1)
        return self._tables[key]

    def _direct(self, origin: str, destination: str) -> TravelTime | None:
        if destination == ASTRAY or destination in self.mover.closed:
            return None
        if origin == ASTRAY:
            return self.mover.time_from_astray(destination)
        time = self.mover.time(origin, destination)
        if time and time.distribution:
            return TravelTime(*self._bounding(time.distribution), time.distribution)
        return time

    def _tree(self, origin: str) -> list[int]:
        """For each place, the one before it on the quickest way from the origin."""
        # Imported late, as most movers have a direct way everywhere.
        from scipy.sparse.csgraph import dijkstra  # noqa: PLC0415

        if origin not in self._trees:
            _, before = dijkstra(
                self._graph, indices=self._number[origin], return_predecessors=True
            )
            self._trees[origin] = before.tolist()
        return self._trees[origin]

    @cached_property
    def _graph(self) -> Any:
        from scipy.sparse import csr_matrix  # noqa: PLC0415

        # A weight of 0 would be no edge. The little more also prefers fewer moves.
        weights = np.zeros((len(self._names),) * 2)
        for row, origin in enumerate(self._names):
            is_tabled = origin != ASTRAY and not self.mover.speed
            for other in self.mover.times.get(origin, ()) if is_tabled else self._names:
                if other != origin and (time := self._direct(origin, other)):
                    weights[row, self._number[other]] = time.hi + 1 / len(self._names)
        return csr_matrix(weights)
