"""Finds the moves that a schedule implies, and the orders that keep each mover at its places.

Work at one place that follows without a break in the schedule is one stay. All of a stay comes
after the move that leads to it, and before the move that leads away. Those are plain orders, so
they hold under any durations.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby, product

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.selection import Leg, Selection, Spans
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.movers import move_duration
from stppu_exec.model.text import unique_name

_LATER = Interval(0, INF)


def stays_of(catalog: Catalog, mover: str, spans: Spans) -> list[tuple[str, tuple[str, ...]]]:
    """A mover's stays: each place in turn, with the work that is done there."""
    places = catalog.places[mover]
    visits = sorted(
        (name for name in spans if name in places),
        key=lambda name: (
            spans[name][0],
            catalog.length(name),
            catalog.precedence.depth(f"{name}.start"),
            name,
        ),
    )
    return [(place, (*names,)) for place, names in groupby(visits, key=places.__getitem__)]


def legs_of(catalog: Catalog, spans: Spans) -> tuple[Leg, ...] | None:
    """A schedule's moves, each ending just as its stay begins. None if there is no way."""
    legs: list[Leg] = []
    taken = {*catalog.mission.constraint_named, *catalog.names_in_use} if catalog.routes else set()
    for mover, routes in catalog.routes.items():
        here, earlier = routes.outset, catalog.under_way[mover]
        for place, work in stays_of(catalog, mover, spans):
            route = routes.between(here, place)
            if route is None:
                return None
            start = spans[work[0]][0] - sum(time.hi for _, time in route)
            for move, time in route:
                name = unique_name(move.name, taken)
                later = work if move.destination == place else ()
                legs.append(Leg(routes.mover.activity(name, move), time, start, earlier, later))
                start, earlier = start + time.hi, (name,)
            here, earlier = place, work
    return (*legs,)


def travel_constraints(
    catalog: Catalog, selection: Selection, taken: set[str]
) -> Iterator[Constraint]:
    """Each move's duration, and its orders. Their names join those that are `taken`."""
    taken.update(leg.activity.name for leg in selection.legs)

    def orders(mover: str, earlier: Iterable[str], later: Iterable[str]) -> Iterator[Constraint]:
        for first, second in product(earlier, later):
            name, line = (
                unique_name(f"{second} after {first}", taken),
                catalog.mission.movers[mover].line,
            )
            ends = f"{first}.end", f"{second}.start"
            yield Constraint(name, *ends, _LATER, line=line, order=True, kind="travel", owner=mover)

    for mover, moves in catalog.under_way.items():
        for place, work in stays_of(catalog, mover, selection.kept)[:1] if moves else ():
            yield from orders(mover, moves, work if place == catalog.routes[mover].outset else ())
    for activity, time, _, earlier, later in selection.legs:
        assert activity.move
        yield move_duration(activity, time)
        yield from orders(activity.move.mover, earlier, [activity.name])
        yield from orders(activity.move.mover, [activity.name], later)
