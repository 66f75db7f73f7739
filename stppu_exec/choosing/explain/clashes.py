"""Finds why a mission has no choice at all: a few of its demands that cannot all be met.

It is a deletion filter: a demand is dropped only once the rest are proven to fail without it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.explain import wording
from stppu_exec.choosing.explain.relaxations import relaxations
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.search.searches import search_for
from stppu_exec.model.activity import Activity, own_windows
from stppu_exec.model.choices import Clash, Remedy, format_amount
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import Problem
from stppu_exec.model.mission import Mission
from stppu_exec.planning.explain.conflicts import irreducible
from stppu_exec.planning.explain.facts import describe_constraint, name_of
from stppu_exec.planning.plan import Strategy

_MOST_REMEDIES = 4
_MOST_SECONDS_FOR_VALUE = 1.0
_Kind = Literal["activity", "one_of", "needs", "resource", "stock", "during", "constraint"]
_OF_AN_ACTIVITY: tuple[_Kind, ...] = ("needs", "during")


class _Demand(NamedTuple):
    kind: _Kind
    name: str


def find_clash(mission: Mission, strategy: Strategy, budget: Budget) -> Clash:
    """The clash in a mission that has no choice. With little time, it names more than it must."""
    demands = list(_demands(mission))

    def has_choice(variant: Mission) -> bool | None:
        return search_for(Catalog(variant), strategy, budget).find_any()

    def may_be_met(some: Sequence[_Demand]) -> bool:
        verdict = None
        with budget.share(0.25):
            verdict = has_choice(_asking_only(mission, set(some)))
        if verdict is False:
            demands[:] = some
        budget.check()
        return verdict is not False

    with budget.share(0.6):
        # Once few activities are left, what does not touch them usually goes in one step.
        rest = [demand for demand in demands if demand.kind != "activity"]
        work = [demand for demand in demands if demand.kind == "activity"]
        irreducible(work, lambda some: may_be_met([*some, *rest]))
        may_be_met(_touching(mission, demands))
        irreducible(list(demands), may_be_met)
    activities = _activities_in(mission, demands)
    named = {name for kind, name in demands if kind == "constraint"}
    constraints = [c for c in mission.constraints if c.name in named]
    constraints += [c for c in mission.constraints if c.name in activities]
    remedies = find_remedies(Catalog(mission), activities, constraints, strategy, budget)
    parts = tuple(_part(mission, demand, demands) for demand in demands)
    return Clash.of(_summary(mission, demands, activities, strategy), parts, remedies)


def find_remedies(
    catalog: Catalog,
    activities: Collection[str],
    constraints: Collection[Constraint],
    strategy: Strategy,
    budget: Budget,
) -> list[Remedy]:
    """Edits to what concerns these activities, or to these constraints, that each give a choice."""

    def has_choice(relaxed: Mission) -> bool:
        return bool(search_for(Catalog(relaxed), strategy, budget).find_any())

    remedies, is_bare = [], partial(leaves_out_all, strategy, budget)
    with budget.share(0.9):
        for relaxation in relaxations(catalog, activities, constraints):
            with budget.share(0.4):
                if advice := relaxation.least(has_choice, is_bare):
                    remedies.append(advice)
            if len(remedies) == _MOST_REMEDIES or not budget.left:
                break
    return remedies


def leaves_out_all(strategy: Strategy, budget: Budget, relaxed: Mission) -> bool:
    """Whether an edited mission is proven to have no room for any optional value.

    The least edit makes room for the mandatory work, and often for no more.
    """
    catalog = Catalog(relaxed)
    firm = catalog.value_of(catalog.mandatory)
    if catalog.value_of(catalog.activities) == firm:
        return False
    search, is_proven = search_for(catalog, strategy, budget), False
    with budget.share(0.3, _MOST_SECONDS_FOR_VALUE):
        is_proven = search.settle_value(1)
    return is_proven and search.best is not None and search.best.value == firm


def _demands(mission: Mission) -> Iterator[_Demand]:
    yield from (_Demand("activity", a.name) for a in mission.activities if not a.optional)
    yield from (_Demand("one_of", str(number)) for number in range(len(mission.one_of)))
    yield from (_Demand("needs", a.name) for a in mission.activities if a.needs)
    yield from (_Demand("during", a.name) for a in mission.activities if a.during)
    for c in mission.constraints:
        if c.name not in mission.activity_named:
            yield _Demand("constraint", c.name)
    yield from (_Demand("resource", name) for name in mission.resources)
    yield from (_Demand("stock", name) for name in mission.stocks)


def _touching(mission: Mission, demands: Sequence[_Demand]) -> list[_Demand]:
    """The demands, without those on work that nothing asks for."""
    catalog = Catalog(mission)
    asked = [demand for demand in demands if demand.kind in ("activity", "one_of")]
    producers = [a.name for a in mission.activities if a.gives]
    near = catalog.with_needs([*_activities_in(mission, asked), *producers])
    far = {
        _Demand("constraint", c.name)
        for c in mission.constraints
        if not near.issuperset(catalog.owners(c))
    }
    far |= {
        _Demand(kind, name) for name in catalog.activities.keys() - near for kind in _OF_AN_ACTIVITY
    }
    return [demand for demand in demands if demand not in far]


def _asking_only(mission: Mission, demands: Collection[_Demand]) -> Mission:
    constraints = tuple(
        c
        for c in mission.constraints
        if c.name in mission.activity_named or ("constraint", c.name) in demands
    )
    # A link cannot go with optional work, so what it is attached to stays.
    linked = {
        p
        for c in constraints
        if c.contingent and c.name not in mission.activity_named
        for p in (c.source, c.target)
    }

    def relaxed(a: Activity) -> Activity:
        return Activity(
            a.name,
            outcomes=a.outcomes,
            condition=a.condition,
            optional=("activity", a.name) not in demands and linked.isdisjoint(a.points),
            needs=a.needs if ("needs", a.name) in demands else (),
            uses={name: n for name, n in a.uses.items() if ("resource", name) in demands},
            takes={name: n for name, n in a.takes.items() if ("stock", name) in demands},
            gives=a.gives,
            during=a.during if ("during", a.name) in demands else None,
        )

    return replace(
        mission,
        constraints=constraints,
        activities=tuple(map(relaxed, mission.activities)),
        bindings={},
        one_of=tuple(g for n, g in enumerate(mission.one_of) if ("one_of", str(n)) in demands),
    )


def _activities_in(mission: Mission, demands: Sequence[_Demand]) -> list[str]:
    names: list[str] = []
    for kind, name in demands:
        if kind == "one_of":
            names += mission.one_of[int(name)]
        elif kind in ("activity", "needs", "during"):
            names += [name, *(mission.activity_named[name].needs if kind == "needs" else ())]
    return list(dict.fromkeys(names))


def _summary(
    mission: Mission, demands: Sequence[_Demand], activities: list[str], strategy: Strategy
) -> str:
    asked = [demand for demand in demands if demand.kind in ("activity", "one_of")]
    is_one_group = [kind for kind, _ in asked] == ["one_of"]
    limits = [_limit(mission, d) for d in demands if not (is_one_group and d in asked)]
    what = wording.joined(activities) or "its events"
    each = ("", "", "both ", "all ")[min(3, len(activities))]
    how = " on one fixed schedule" * (strategy == "strong")
    within = wording.joined([*dict.fromkeys(filter(None, limits))])
    if len(activities) == 1:
        within = within.replace(f"{what}'s ", "its ")
    if is_one_group:
        members = wording.joined(mission.one_of[int(asked[0].name)])
        return f"a `one_of` needs one of {members}, but none can be done{how} within {within}"
    return f"{what} cannot {each}be done{how} within {within}"


def _limit(mission: Mission, demand: _Demand) -> str:
    """What a demand is called in a summary. Empty if it is work, and no limit."""
    kind, name = demand
    if kind == "constraint":
        constraint = mission.constraint_named[name]
        return "their order" if constraint.kind == "after" else name_of(constraint)
    if kind == "during":
        during = mission.activity_named[name].during or ""
        return during if during == own_windows(name) else f"the windows of {during}"
    words = {
        "resource": f"the capacity of {name}",
        "stock": f"what {name} holds",
        "one_of": "a `one_of`",
    }
    return words.get(kind, "")


def _part(mission: Mission, demand: _Demand, demands: Sequence[_Demand]) -> Problem:
    """One of the demands in words. Durations are told only where time is at stake."""
    kind, name = demand
    activities = [mission.activity_named[other] for other in _activities_in(mission, demands)]

    def shares(key: str, among: Sequence[Activity]) -> str:
        amounts = [(a.name, getattr(a, key).get(name)) for a in among]
        return wording.joined([f"{who} {key} {format_amount(n)}" for who, n in amounts if n])

    if kind == "one_of":
        return Problem(f"exactly one of {wording.joined(mission.one_of[int(name)])} is kept")
    if kind == "resource":
        capacity = format_amount(mission.resources[name])
        cause = f"{name} has a capacity of {capacity}; {shares('uses', activities)}"
        return Problem(cause, line=mission.lines.get(("resources", name)))
    if kind == "stock":
        stock = mission.stocks[name]
        holds = (
            f"{name} begins with {format_amount(stock.initial)} of {format_amount(stock.capacity)}"
        )
        holds += f", and must keep a reserve of {format_amount(stock.reserve)}" * bool(
            stock.reserve
        )
        flows = (shares("takes", activities), shares("gives", mission.activities))
        cause = "; ".join(filter(None, (holds, *flows)))
        return Problem(cause, line=mission.lines.get(("stocks", name)))
    if kind == "activity" and all(d.kind not in ("constraint", "during") for d in demands):
        cause = f"{name} must be done, as it is not `optional`"
        return Problem(cause, line=mission.activity_named[name].line)
    if kind in ("activity", "constraint"):
        c = next(c for c in mission.constraints if c.name == name)
        by_nature = ", as the world decides" * c.contingent
        return Problem(describe_constraint(mission, c) + by_nature, line=c.line)
    activity = mission.activity_named[name]
    if kind == "needs":
        return Problem(f"{name} needs {wording.joined(activity.needs)}", line=activity.line)
    spans = [wording.window(mission, window) for window in mission.windows[activity.during or ""]]
    where = "its window" if activity.during == own_windows(name) else activity.during
    subject = name
    if ("activity", name) not in demands:
        subject = f"{describe_constraint(mission, mission.constraint_named[name])}, and"
    cause = f"{subject} must lie in {where}: {wording.joined(spans) or 'there is no such time'}"
    return Problem(cause, line=activity.line)
