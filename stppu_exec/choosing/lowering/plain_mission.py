"""Builds the plain mission that a selection stands for."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from stppu_exec.choosing.lowering.catalog import Catalog, closed
from stppu_exec.choosing.lowering.itinerary import travel_constraints
from stppu_exec.choosing.lowering.selection import Order, Selection
from stppu_exec.model.choices import Chosen
from stppu_exec.model.constraint import Constraint, Kind
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.revision import needs_of
from stppu_exec.model.text import unique_name

_LATER = Interval(0, INF)


@dataclass(frozen=True)
class Lowered:
    """A selection's constraints. The rest names those that came from its windows and orders."""

    constraints: list[Constraint]
    openings: set[str]
    closings: set[str]
    orders: dict[str, Order]


def lower_constraints(catalog: Catalog, selection: Selection) -> Lowered:
    """The constraints among the kept work, and those that the selection adds."""
    mission, kept = catalog.mission, selection.kept
    gone = {point for point, owner in catalog.owner.items() if owner not in kept}
    own = [c for c in mission.constraints if c.source not in gone and c.target not in gone]
    names = {c.name for c in mission.constraints}
    made = [*implied_orders(mission, gone, names), *placed_constraints(catalog, selection, names)]
    windows, orders = ([c for c in made if c.kind == kind] for kind in ("window", "supply"))
    return Lowered(
        own + made,
        {c.name for c in windows if c.within.lo},
        {c.name for c in windows if not c.within.lo},
        {c.name: order for c, order in zip(orders, selection.orders, strict=True)},
    )


def placed_constraints(
    catalog: Catalog, selection: Selection, names: set[str]
) -> Iterator[Constraint]:
    """The constraints for a selection's windows, orders, moves and boxes.

    Their names are new, and join `names`.
    """
    mission = catalog.mission
    for name in catalog.in_order(selection.kept):
        activity = catalog.activities[name]
        if activity.during is not None:
            opens, closes = selection.schedule.windows[name]
            window = partial(_made, mission, names, kind="window", owner=activity.during)
            what = f"{name} during {activity.during}"
            if opens > 0:
                yield window(f"{what}, from", (START, activity.start), Interval(opens, INF))
            if closes < INF:
                yield window(f"{what}, until", (START, activity.end), Interval(0, closes))
    for first, second, supply in selection.orders:
        name = f"{_label(first, second)}, for {supply}"
        yield _made(mission, names, name, (first, second), _LATER, kind="supply", owner=supply)
    yield from travel_constraints(catalog, selection, names)
    for what, source, target, within, stock in selection.boxes:
        name = unique_name(f"{what}, for {stock}", names)
        yield Constraint(name, source, target, within, kind="box", owner=stock)


def implied_orders(
    mission: Mission, gone: Collection[str], names: set[str]
) -> Iterator[Constraint]:
    """The orders that pass through the points that are `gone`. Their new names join `names`."""
    for ends in _orders_through(mission, gone):
        yield _made(mission, names, _label(*ends), ends, _LATER, kind="implied")


def _made(
    mission: Mission,
    names: set[str],
    name: str,
    ends: tuple[str, str],
    within: Interval,
    *,
    kind: Kind,
    owner: str = "",
) -> Constraint:
    line = activity.line if (activity := mission.owner.get(ends[1])) else None
    parts = unique_name(name, names), *ends, within
    return Constraint(*parts, line=line, order=kind != "window", kind=kind, owner=owner)


def _label(first: str, second: str) -> str:
    return f"{second.removesuffix('.start')} after {first.removesuffix('.end')}"


def _orders_through(mission: Mission, gone: Collection[str]) -> Iterator[tuple[str, str]]:
    """The pairs of kept points that orders join by way of dropped ones."""
    before: dict[str, list[str]] = {}
    for c in mission.constraints:
        if c.order or (c.name in mission.activity_named and c.target in gone):
            before.setdefault(c.target, []).append(c.source)
    for point, direct in before.items():
        if point in gone:
            continue
        seen, pending = set(direct), [source for source in direct if source in gone]
        while pending:
            for source in before.get(pending.pop(), ()):
                if source not in seen:
                    seen.add(source)
                    if source in gone:
                        pending.append(source)
                    elif source not in (point, START):
                        yield source, point


def without(mission: Mission, names: Collection[str]) -> Mission:
    """The mission without these activities, and with no bindings. Orders pass through them."""
    gone = {point for a in mission.activities if a.name in names for point in a.points}
    own = (c for c in mission.constraints if gone.isdisjoint((c.source, c.target)))
    return replace(
        mission,
        points=tuple(point for point in mission.points if point not in gone),
        constraints=(*own, *implied_orders(mission, gone, {*mission.constraint_named})),
        activities=tuple(
            replace(a, needs=tuple(need for need in a.needs if need not in names))
            for a in mission.activities
            if a.name not in names
        ),
        bindings={},
    )


def firm_work(
    problem: Mission, musts: Iterable[str], needs: Mapping[str, Iterable[str]]
) -> frozenset[str]:
    """The activities in `needs` that cannot be shed on board: the `musts` and what they need.

    The mandatory work of a branch goes only with its decider, which it therefore leaves optional.
    """
    branches, named = problem.branches, problem.activity_named
    bound = (name for name in branches.conditions if name in needs and not named[name].optional)
    pulls = {name: {*needs[name]}.difference(branches.deciders_above(name)) for name in needs}
    return closed([*musts, *bound], pulls)


def lower(catalog: Catalog, selection: Selection, chosen: Chosen) -> Mission:
    """The plain mission for a selection, with its moves, and with the catalog's as its problem."""
    mission, kept = catalog.mission, catalog.in_order(selection.kept)
    needs = {name: dict.fromkeys(needs_of(mission, name)) for name in kept}
    for consumer, producer in selection.relies:
        needs[consumer][producer] = None
    alternatives = [name for group in mission.one_of for name in group if name in needs]
    firm = firm_work(mission, [*catalog.mandatory, *alternatives, *selection.vital], needs)
    points = tuple(p for p in mission.points if p not in catalog.owner or catalog.owner[p] in needs)
    moves = [leg.activity for leg in selection.legs]
    return replace(
        mission,
        points=(*points, *(point for move in moves for point in move.points)),
        constraints=tuple(lower_constraints(catalog, selection).constraints),
        activities=tuple(
            replace(catalog.activities[name], optional=name not in firm, needs=tuple(needs[name]))
            for name in kept
        )
        + tuple(moves),
        bindings={p: mission.bindings[p] for p in mission.bindings if p in points},
        one_of=(),
        movers={},
        chosen=chosen,
        problem=mission,
    )
