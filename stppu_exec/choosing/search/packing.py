"""Packs a catalog into the whole numbers that the kernel's annealing reads. See `annealing.h`.

Constraints between activities become least and most times between their starts. Those that an
activity's start cannot express are left out, since the validator has the last word.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.search.lateness import weights_of_ends
from stppu_exec.choosing.search.timetable import mandatory_ranges
from stppu_exec.choosing.search.travel_packing import TravelPacking
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START

NEVER = 2**59
Lags = dict[str, dict[tuple[str, bool], float]]


class Packing:
    """A catalog, ready for the kernel.

    `slots` has each activity's starts with their windows, the earliest first.
    """

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self.names = catalog, [*catalog.activities]
        self.place = {name: place for place, name in enumerate(self.names)}
        self._waits: Lags = {name: {} for name in self.names}
        self._limits: Lags = {name: {} for name in self.names}
        self._ranges = dict.fromkeys(self.names, Interval(0, INF))
        self._weights = weights_of_ends(catalog)
        self._read_constraints()
        self._pass_orders_on()
        self.slots = {name: sorted(self._slots(name)) for name in self.names}
        self.productions = [
            (name, store.name)
            for name in self.names
            for store in catalog.stores
            if name in store.producers
        ]
        self.travel = TravelPacking(catalog, self.names)
        self.size = len(self.names) * (1 + len(catalog.timed))
        self.size += sum(map(len, self._waits.values())) // 4
        """About how much work it is to decode a list."""

    def numbers(self) -> NDArray[np.int64]:
        """The whole problem as one array, in the order in which the kernel reads it."""
        catalog, values = self._catalog, [value for value in self._catalog.values.values() if value]
        slots = [slot for own in self.slots.values() for slot, _ in own]
        origin = min((slot.lo for slot in slots), default=0)
        work = sum(map(catalog.length, self.names)) + self.travel.hop * len(self.names)
        last = max((slot.hi if slot.hi < INF else slot.lo + work for slot in slots), default=0)
        worth = sum(values) // len(values) if values else 1000
        numbers = [len(self.names), len(catalog.mission.one_of), origin, last - origin + 1, worth]
        numbers += _table([(resource.capacity,) for resource in catalog.resources])
        numbers += _table([(store.capacity, store.initial) for store in catalog.stores])
        for name in self.names:
            numbers += self._job(name)
        return np.array([int(max(-NEVER, min(n, NEVER))) for n in numbers], dtype=np.int64)

    def _job(self, name: str) -> Iterator[float]:
        catalog, place = self._catalog, self.place

        def amounts(supplies: Iterable[Mapping[str, int]]) -> list[tuple[int, int]]:
            return [(n, by_name[name]) for n, by_name in enumerate(supplies) if name in by_name]

        yield from (catalog.length(name), catalog.values.get(name, 0), 1000 * self._weights[name])
        yield from (name in catalog.mandatory, catalog.duration[name].contingent)
        yield catalog.is_only_for_others(name)
        yield from _table([slot for slot, _ in self.slots[name]])
        yield from _table(amounts(resource.users for resource in catalog.resources))
        yield from _table(amounts(store.consumers for store in catalog.stores))
        yield from _table(amounts(store.producers for store in catalog.stores))
        yield from _table(
            [(place[need],) for need in dict.fromkeys(catalog.needs[name]) if need != name]
        )
        yield from _table([(n,) for n, group in enumerate(catalog.mission.one_of) if name in group])
        yield from _table([(place[other], lag) for (other, _), lag in self._waits[name].items()])
        limits = self._limits[name].items()
        yield from _table([(place[other], lag, reacts) for (other, reacts), lag in limits])

    def _slots(self, name: str) -> Iterator[tuple[Interval, Interval]]:
        for window, slot in self._catalog.slots(name).items():
            if narrowed := slot.meet(self._ranges[name]):
                yield narrowed, window

    def _offsets(self, point: str) -> tuple[float, float]:
        """How long after its start a point comes at the longest durations, and at the shortest."""
        name = self._catalog.owner[point]
        if point == self._catalog.activities[name].start:
            return 0, 0
        duration, length = self._catalog.duration[name], self._catalog.length(name)
        return length, duration.within.lo if duration.contingent else duration.within.hi

    def _read_constraints(self) -> None:
        catalog = self._catalog
        lone = any(point not in catalog.owner for point in catalog.mission.points[1:])
        ranges = {START: Interval(0, 0)} | (mandatory_ranges(catalog) if lone else {})
        for c in catalog.mission.constraints:
            first, second = catalog.owner.get(c.source), catalog.owner.get(c.target)
            if first and second and first != second:
                self._relate(c, first, second)
            elif second and not first and c.source in ranges:
                self._confine(c.target, ranges[c.source], c.within)
            elif first and not second and c.target in ranges:
                self._confine(c.source, ranges[c.target], Interval(-c.within.hi, -c.within.lo))

    def _confine(self, point: str, other: Interval, gap: Interval) -> None:
        name, (longest, shortest) = self._catalog.owner[point], self._offsets(point)
        lo, hi = self._ranges[name]
        self._ranges[name] = Interval(
            max(lo, other.lo + gap.lo - shortest), min(hi, other.hi + gap.hi - longest)
        )

    def _relate(self, c: Constraint, first: str, second: str) -> None:
        links = self._catalog.mission.links
        (long_a, short_a), (long_b, short_b) = self._offsets(c.source), self._offsets(c.target)
        # What follows an observed end can wait for it, and so need not allow for all its durations.
        forward = c.source in links and c.within.hi >= 0
        backward = c.target in links and c.within.lo <= 0
        self._lag(first, second, c.within.lo + long_a - short_b, reacts=backward)
        self._lag(second, first, long_b - short_a - c.within.hi, reacts=forward)

    def _lag(self, first: str, second: str, least: float, *, reacts: bool = False) -> None:
        """The second starts at least this long after the first."""
        if math.isfinite(least):
            waits, limits = self._waits[second], self._limits[first]
            if not reacts:
                waits[first, False] = max(least, waits.get((first, False), -INF))
            limits[second, reacts] = min(-least, limits.get((second, reacts), INF))

    def _pass_orders_on(self) -> None:
        """Order passes through optional work, which may be left out."""
        catalog, before = self._catalog, {name: list[str]() for name in self.names}
        for c in catalog.mission.constraints:
            first, second = catalog.owner.get(c.source), catalog.owner.get(c.target)
            if c.order and first and second and c.source == catalog.activities[first].end:
                before[second].append(first)
        for name, direct in before.items():
            found, seen = [*direct], {name, *direct}
            for earlier in found:
                new = {*before[earlier]} - seen if earlier not in catalog.mandatory else set()
                seen |= new
                found += sorted(new)
            for earlier in found[len(direct) :]:
                self._lag(earlier, name, catalog.length(earlier))


def _table(rows: Sequence[Iterable[float]]) -> list[float]:
    return [len(rows), *chain.from_iterable(rows)]
