"""Explains why work does not fit into a tour: the time that it would add, and the time to spare."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.itinerary import stays_of
from stppu_exec.choosing.lowering.plain_mission import lower_constraints
from stppu_exec.choosing.lowering.selection import Selection
from stppu_exec.choosing.search.timetable import ranges_at_longest
from stppu_exec.model.interval import INF, Interval


def too_far(catalog: Catalog, name: str) -> str | None:
    """Why a mover that sets out for an activity at once can still be late for it, or None."""
    mission = catalog.mission
    latest = max((slot.hi for slot in catalog.slots(name).values()), default=INF)
    for mover, place in catalog.activities[name].at.items():
        routes = catalog.routes[mover]
        way = routes.longest(routes.outset, place)
        if latest < catalog.departure(mover) + way < INF:
            by = mission.format_moment(int(latest) * mission.timescale.tick_ns)
            trip = f"{mission.timescale.format(way)} from {routes.mover.initial} to {place}"
            return f"{mover} can take {trip}, but {name} has to start by {by}"
    return None


class Detours:
    """Tries left-out work between the stays of a selection, at its longest durations."""

    def __init__(self, catalog: Catalog, selection: Selection) -> None:
        self._catalog, self._selection = catalog, selection

    def hopeless(self, name: str) -> str | None:
        """Why a mover could not get to an activity even with nothing else to do, or None."""
        catalog = self._catalog
        for mover, place in catalog.activities[name].at.items():
            routes = catalog.routes[mover]
            if routes.between(routes.outset, place) is None:
                return f"{mover} has no way from {routes.mover.initial} to {place}"
        return None

    def too_long(self, name: str) -> str | None:
        """Why an activity fits between no two stays, told where it lacks the least. Else None."""
        span = self._catalog.mission.timescale.format
        for mover in self._catalog.activities[name].at if self._ranges else ():
            gaps = [*self._gaps(mover, name)]
            # Where its window is shut, the numbers would mislead.
            lacking = [gap for gap in gaps if gap[1] >= 0]
            if not gaps:
                continue
            if not lacking:
                return f"{mover} is needed elsewhere whenever it could be done"
            detour, free, where = min(lacking, key=lambda gap: gap[0] - gap[1])
            if detour > free:
                return f"the detour {where} takes {span(detour)}, but only {span(free)} are free"
        return None

    @cached_property
    def _ranges(self) -> dict[str, Interval]:
        constraints = lower_constraints(self._catalog, self._selection).constraints
        return ranges_at_longest([c for c in constraints if c.kind != "box"])

    def _gaps(self, mover: str, name: str) -> Iterator[tuple[float, float, str]]:
        """For each window and each gap: the ticks that it adds, those that are free, and where."""
        catalog, ranges = self._catalog, self._ranges
        routes, place, length = (
            catalog.routes[mover],
            catalog.places[mover][name],
            catalog.length(name),
        )
        holds = catalog.precedence.holds
        stays = stays_of(catalog, mover, self._selection.kept)
        here, leaves = routes.outset, catalog.departure(mover)
        before = (
            n
            for n, (_, work) in enumerate(stays, 1)
            for other in work
            if holds(f"{other}.end", f"{name}.start")
        )
        first = max(before, default=0)
        for number, (onward, work) in enumerate([*stays, (None, ())]):
            there = routes.longest(here, place)
            back = routes.longest(place, onward) if onward else 0
            direct = routes.longest(here, onward) if onward else 0
            due = min((ranges[f"{other}.start"].hi for other in work), default=INF)
            where = f"from {here or routes.mover.initial}" + (
                f" on the way to {onward}" if onward else ""
            )
            is_in_turn = number >= first
            for slot in catalog.slots(name).values() if is_in_turn and there + back < INF else ():
                free = min(due, slot.hi + length + back) - max(leaves, slot.lo - there) - direct
                yield there + length + back - direct, free, where
            if any(holds(f"{name}.end", f"{other}.start") for other in work):
                return
            if onward:
                here, leaves = onward, max(ranges[f"{other}.end"].lo for other in work)
