"""The plain mission that a selection stands for."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from stppu_exec.choosing.lowering.catalog import Catalog, closed
from stppu_exec.choosing.lowering.selection import Order, Selection
from stppu_exec.model.choices import Chosen
from stppu_exec.model.constraint import Constraint, Kind
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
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
    mission, kept = catalog.mission, selection.kept
    gone = {point for point, owner in catalog.owner.items() if owner not in kept}
    own = [c for c in mission.constraints if c.source not in gone and c.target not in gone]
    lowered, names = Lowered(own, set(), set(), {}), {c.name for c in mission.constraints}

    def add(name: str, ends: tuple[str, str], within: Interval, kind: Kind, owner: str = "") -> str:
        name, line = unique_name(name, names), catalog.activities[catalog.owner[ends[1]]].line
        lowered.constraints.append(
            Constraint(
                name, *ends, within, line=line, order=kind != "window", kind=kind, owner=owner
            )
        )
        return name

    def label(first: str, second: str) -> str:
        return f"{second.removesuffix('.start')} after {first.removesuffix('.end')}"

    for ends in _orders_through(catalog, gone):
        add(label(*ends), ends, _LATER, "implied")
    for name in catalog.in_order(kept):
        activity = catalog.activities[name]
        if activity.during is not None:
            opens, closes = selection.schedule.windows[name]
            what = f"{name} during {activity.during}"
            if opens > 0:
                lowered.openings.add(
                    add(
                        f"{what}, from",
                        (START, activity.start),
                        Interval(opens, INF),
                        "window",
                        activity.during,
                    )
                )
            if closes < INF:
                lowered.closings.add(
                    add(
                        f"{what}, until",
                        (START, activity.end),
                        Interval(0, closes),
                        "window",
                        activity.during,
                    )
                )
    for order in selection.orders:
        ends = order.first, order.second
        name = f"{label(*ends)}, for {order.supply}"
        lowered.orders[add(name, ends, _LATER, "supply", order.supply)] = order
    return lowered


def _orders_through(catalog: Catalog, gone: Collection[str]) -> Iterator[tuple[str, str]]:
    """The pairs of kept points that orders join by way of dropped ones."""
    before: dict[str, list[str]] = {}
    for c in catalog.mission.constraints:
        if c.order or (c.name in catalog.activities and c.target in gone):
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


def lower(catalog: Catalog, selection: Selection, chosen: Chosen) -> Mission:
    mission, kept = catalog.mission, catalog.in_order(selection.kept)
    needs = {name: dict.fromkeys(catalog.needs[name]) for name in kept}
    for consumer, producer in selection.relies:
        needs[consumer][producer] = None
    alternatives = [name for group in mission.one_of for name in group if name in needs]
    firm = closed([*catalog.mandatory, *alternatives], needs)
    points = tuple(p for p in mission.points if p not in catalog.owner or catalog.owner[p] in needs)
    return replace(
        mission,
        points=points,
        constraints=tuple(lower_constraints(catalog, selection).constraints),
        activities=tuple(
            replace(catalog.activities[name], optional=name not in firm, needs=tuple(needs[name]))
            for name in kept
        ),
        bindings={p: mission.bindings[p] for p in mission.bindings if p in points},
        one_of=(),
        chosen=chosen,
        problem=mission,
    )
