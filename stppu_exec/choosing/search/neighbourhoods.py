"""Picks the neighbourhoods of a large neighbourhood search: small parts to choose again."""

from __future__ import annotations

import random
from typing import TypeVar

from stppu_exec.choosing.lowering.catalog import Catalog, Slots
from stppu_exec.choosing.lowering.selection import Schedule
from stppu_exec.model.interval import INF, Interval

Item = TypeVar("Item")
_FIRST_SIZE, _LEAST_SIZE = 12.0, 4.0
_GROWTH = 1.15
# For each activity that may move, this many may be dropped where they stand.
_DROPPABLE = 4


class Neighbourhoods:
    """A source of random neighbourhoods, whose size adapts to how hard they are to solve.

    Seeded, and sized by the solver's own count of its work, so every run sees the same ones.
    """

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._random, self._size = catalog, random.Random(0), _FIRST_SIZE

    def adapt(self, *, was_easy: bool) -> None:
        """Make the next neighbourhoods larger if the last was easy to solve, and else smaller."""
        size = self._size * _GROWTH if was_easy else self._size / _GROWTH
        self._size = min(max(size, _LEAST_SIZE), len(self._catalog.activities))

    def around(self, schedule: Schedule) -> Catalog:
        """A catalog in which one stretch of a schedule may move, and some left-out work come in."""
        catalog, spans, size = self._catalog, schedule.spans, round(self._size)
        left_out = [name for name in catalog.values if name not in spans and catalog.slots(name)]
        stretch = self._stretch(schedule, left_out, size)
        slots = {
            name: {schedule.windows[name]: Interval(start, start)}
            for name, (start, _) in spans.items()
        }
        moving = [name for name, (start, _) in spans.items() if stretch.lo <= start <= stretch.hi]
        for name in moving:
            slots[name] = self._within(name, stretch) or slots[name]
        # Another of its windows may be far away, and free a place here.
        for name in self._some(
            [name for name in moving if len(catalog.slots(name)) > 1], size // 4
        ):
            if catalog.with_dependants([name]) | catalog.with_needs([name]) == {name}:
                slots[name] = self._one_slot(name) | slots[name]
        near = [name for name in left_out if self._is_tied_to(name, stretch)]
        for name in self._some(near, size // 2):
            self._invite(name, stretch, slots)
        for name in self._some(left_out, size // 2):
            self._invite(name, self._elsewhere(name) or stretch, slots)
        optional = [name for name in spans if name in catalog.values]
        droppable = catalog.with_dependants([*moving, *self._some(optional, _DROPPABLE * size)])
        droppable |= {n for name in droppable for n in catalog.needs[name]}
        staying = spans.keys() - catalog.with_dependants(droppable)
        return catalog.narrowed(slots, staying, spans.keys() - moving)

    def _stretch(self, schedule: Schedule, left_out: list[str], size: int) -> Interval:
        """The time of `size` activities, around a slot of one that was left out."""
        starts = sorted(start for start, _ in schedule.spans.values())
        placed = [name for name in left_out if self._catalog.activities[name].during]
        if placed and self._random.random() < 0.5:
            [slot] = self._one_slot(self._random.choice(placed)).values()
            middle = sum(start < slot.lo for start in starts)
        else:
            middle = self._random.randint(0, len(starts))
        first, last = middle - size // 2, middle + size // 2
        return Interval(
            starts[first] if first > 0 else 0, starts[last] if last < len(starts) else INF
        )

    def _placed(self, name: str) -> list[str]:
        """The activities that have windows, among this one and what it needs."""
        catalog = self._catalog
        return [n for n in sorted(catalog.with_needs([name])) if catalog.activities[n].during]

    def _is_tied_to(self, name: str, stretch: Interval) -> bool:
        if placed := self._placed(name):
            return any(self._within(other, stretch) for other in placed)
        return bool(self._catalog.values[name])

    def _elsewhere(self, name: str) -> Interval | None:
        placed = self._some(self._placed(name), 1)
        return next((slot for other in placed for slot in self._one_slot(other).values()), None)

    def _invite(self, name: str, stretch: Interval, slots: dict[str, Slots]) -> None:
        """Give slots to a left-out activity, and to what it needs and what needs it."""
        catalog, holds = self._catalog, self._catalog.precedence.holds
        bundle = catalog.with_needs(catalog.with_dependants([name]))
        if len(bundle - slots.keys()) > self._size:
            bundle = catalog.with_needs([name])
        margin = sum(map(catalog.length, bundle))
        for other in catalog.in_order(bundle - slots.keys()):
            # What is not in the stretch goes on the side of it that its orders ask for.
            later = any(holds(f"{n}.end", f"{other}.start") for n in bundle)
            side = Interval(stretch.lo, INF) if later else Interval(0, stretch.hi)
            slots[other] = self._within(other, Interval(stretch.lo - margin, stretch.hi + margin))
            if not slots[other]:
                ways = list(self._within(other, side).items())
                slots[other] = dict(self._some(ways[:2] if later else ways[-2:], 1))

    def _within(self, name: str, stretch: Interval) -> Slots:
        cut = {
            window: Interval(max(slot.lo, stretch.lo), min(slot.hi, stretch.hi))
            for window, slot in self._catalog.slots(name).items()
        }
        return {window: slot for window, slot in cut.items() if slot.lo <= slot.hi}

    def _one_slot(self, name: str) -> Slots:
        return dict(self._some(list(self._catalog.slots(name).items()), 1))

    def _some(self, items: list[Item], count: int) -> list[Item]:
        return self._random.sample(items, min(count, len(items)))
