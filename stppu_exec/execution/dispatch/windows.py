"""Keeps the window of every point on one rung up to date, as points happen.

A dispatchable form needs no propagation: what happens changes only its neighbours' windows.
Times are nanoseconds after `start`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from stppu_exec.model.interval import INF
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.planning.networks.network import Link
from stppu_exec.planning.plan import Rung


class Happening(NamedTuple):
    """A point happened at `real`, and counts as at `booked`, which is inside its window."""

    point: int
    booked: float
    real: float


class DispatchGraph:
    """A rung's edges and waits, listed by the point whose happening brings them into play."""

    @collection_paused()
    def __init__(self, rung: Rung, hard_links: Mapping[int, Link], tick_ns: int) -> None:
        form = rung.form
        points = range(form.size)
        self.level = rung.level
        self.observed = hard_links
        self.followers: list[list[tuple[int, int]]] = [[] for _ in points]
        self.limited: list[list[tuple[int, int]]] = [[] for _ in points]
        self.waits: list[list[tuple[int, int, float]]] = [[] for _ in points]
        self.links: list[list[tuple[int, int, int]]] = [[] for _ in points]
        self.blockers = [0] * form.size
        neighbours: list[set[int]] = [set() for _ in points]
        # Where the form has a box, that alone judges an observation.
        boxed = {link.end for link in form.links}
        for start, end, lo, hi in form.links:
            self.links[start].append((end, int(lo) * tick_ns, int(hi) * tick_ns))
        instant = {end: start for start, end, _, hi in form.links if hi == 0}
        for tail, head, weight in form.edges:
            # The closure carries a deadline back over negative edges only, and this link has none.
            while weight >= 0 and head in instant:
                head = instant[head]  # noqa: PLW2901
            if weight < 0 and tail not in boxed:
                self.followers[head].append((tail, int(-weight) * tick_ns))
                self.blockers[tail] += 1
                neighbours[head].add(tail)
            elif weight >= 0 and head not in boxed and head != tail:
                self.limited[tail].append((head, int(weight) * tick_ns))
                neighbours[tail].add(head)
        for point, end, delay in form.waits:
            if point not in hard_links:
                start = hard_links[end].start
                # To outwait the longest duration is to wait for the end itself, however late.
                expiry = INF if delay >= hard_links[end].hi else int(delay) * tick_ns
                self.waits[point].append((start, end, expiry))
                neighbours[start].add(point)
                neighbours[end].add(point)
        self.neighbours = [
            [point for point in near if point not in hard_links] for near in neighbours
        ]


class Windows:
    """One run's progress through a graph. It reads the shared history when asked to."""

    def __init__(self, graph: DispatchGraph, times: Sequence[float | None]) -> None:
        self.graph = graph
        self.opens: list[float] = [0] * len(times)
        self.closes: list[float] = [INF] * len(times)
        self.alive = True
        self._times = times
        self.blockers = list(graph.blockers)
        """For each point, how many that it has to follow have not happened yet."""
        self._started: dict[int, float] = {}
        self._read = 0
        self._dispatch_deadlines: list[tuple[float, int]] = []
        self._observation_deadlines: list[tuple[float, int]] = []

    def catch_up(self, history: Sequence[Happening], tolerance: int) -> bool:
        """Take in what has happened since last time; False if any of it ever left its window."""
        while self._read < len(history):
            point, booked, real = history[self._read]
            self._read += 1
            if not self.fits(point, real, tolerance):
                self.alive = False
            self._propagate(point, booked, real)
        return self.alive

    def skip(self, past: Sequence[Happening]) -> None:
        """Take in a past that the plan was made for, without judging it."""
        for happening in past:
            self._propagate(*happening)
        self._read = len(past)

    def fits(self, point: int, time: float, tolerance: int) -> bool:
        """Whether a point is enabled, and this time lies in its window within the tolerance."""
        in_window = self.opens[point] - tolerance <= time <= self.closes[point] + tolerance
        return in_window and not self.blockers[point]

    def due(self, point: int) -> float:
        """When a dispatched point is enabled, inside its window and past its waits."""
        if self.blockers[point]:
            return INF
        due, times = self.opens[point], self._times
        for start, end, expiry in self.graph.waits[point]:
            if times[end] is None:
                started = self._started.get(start)
                if started is None:
                    return INF
                due = max(due, started + expiry)
        return due

    def next_dispatch_deadline(self) -> tuple[float, int]:
        """The first window of a dispatched point to close: its time and the point, or (inf, -1)."""
        return self._first_open(self._dispatch_deadlines)

    def next_observation_deadline(self) -> tuple[float, int]:
        """The first window of an observed point to close: its time and the point, or (inf, -1)."""
        return self._first_open(self._observation_deadlines)

    def waive(self, point: int) -> None:
        """Stop watching a deadline that was missed and reported."""
        self.closes[point] = INF

    def _first_open(self, deadlines: list[tuple[float, int]]) -> tuple[float, int]:
        while deadlines:
            deadline, point = deadlines[0]
            if self._times[point] is None and self.closes[point] == deadline:
                return deadline, point
            heappop(deadlines)
        return INF, -1

    def _propagate(self, point: int, booked: float, real: float) -> None:
        graph, opens, closes = self.graph, self.opens, self.closes
        for follower, gap in graph.followers[point]:
            self.blockers[follower] -= 1
            if booked + gap > opens[follower]:
                opens[follower] = booked + gap
        for other, limit in graph.limited[point]:
            if booked + limit < closes[other]:
                closes[other] = booked + limit
                if self._times[other] is None:
                    observed = other in graph.observed
                    heap = self._observation_deadlines if observed else self._dispatch_deadlines
                    heappush(heap, (booked + limit, other))
        # Nature counts from when the activity really began. So must a wait: one that expired
        # before the end of the box would act on a silence that is not yet in doubt.
        for end, lo, hi in graph.links[point]:
            self._started[point] = real
            opens[end], closes[end] = real + lo, real + hi
            heappush(self._observation_deadlines, (real + hi, end))
