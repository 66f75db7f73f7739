"""Turns a schedule for the rest of a run into a proven plan for it.

Nothing of the schedule is trusted. Its windows are checked, it is made into a partial-order
schedule here, which fails unless the orders keep every resource and stock, and Best-DC then proves
the result like any repair. So a search that is wrong costs value, and never a bound.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.partial_order import to_partial_order
from stppu_exec.choosing.lowering.plain_mission import firm_work, implied_orders, placed_constraints
from stppu_exec.choosing.lowering.selection import Schedule, Selection
from stppu_exec.choosing.search.questions import Question
from stppu_exec.execution.recovery.remainder import Remainder, Terms
from stppu_exec.execution.recovery.repair import Repair, whole_repair
from stppu_exec.execution.replanning.situation import Situation, remainder_of
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError
from stppu_exec.model.movers import move_duration
from stppu_exec.model.probability.success import SampledSuccess
from stppu_exec.model.revision import (
    Placement,
    Reliance,
    Revision,
    Routing,
    needs_of,
    planners_constraints,
    revised,
)
from stppu_exec.planning.control.dynamic import Progress
from stppu_exec.planning.plan import Plan
from stppu_exec.planning.risk.success import BRIEF


def prove(
    situation: Situation,
    question: Question,
    schedule: Schedule,
    progress: Progress | None = None,
    *,
    sheds: bool,
) -> Repair | None:
    """The repair and the revision that a schedule leads to. None if the schedule is no choice.

    If it `sheds`, work that it does without counts as shed, and otherwise as left out.
    """
    catalog, past = Catalog(question.mission), situation.remainder.past
    open_moves = {
        a.name
        for a in situation.mission.moves
        if a.start not in past and a.name not in situation.remainder.dropped
    }
    catalog.names_in_use = {a.name for a in situation.mission.moves} - open_moves
    selection = (
        to_partial_order(catalog, schedule) if _is_choice(situation, catalog, schedule) else None
    )
    if selection is None:
        return None
    selected = frozenset(schedule.spans) - situation.running
    # What has had an attempt stays in the mission, so that its history has a place.
    unwanted = (
        situation.to_come - selected if sheds else (situation.to_come & situation.tried) - selected
    )
    needless = open_moves - {leg.activity.name for leg in selection.legs}
    unwanted |= needless & situation.tried
    revision = replace(
        _revision(situation, catalog, selection, selected, unwanted),
        routed=(*_routings(situation, selection),),
        unrouted=(*sorted(needless - situation.tried),),
    )
    try:
        mission = revised(situation.mission, situation.problem, revision)
    except MissionError:
        return None
    remainder = remainder_of(situation, mission, selected)
    remainder = replace(remainder, dropped=remainder.dropped | unwanted)
    repair = whole_repair(remainder, progress)
    return replace(
        repair,
        plan=repair.plan and _with_its_own_chance(repair.plan, remainder),
        shed=(*filter(unwanted.__contains__, mission.activity_named), *repair.shed),
        revision=revision,
        mission=mission,
    )


def _with_its_own_chance(plan: Plan, remainder: Remainder) -> Plan:
    """The plan with its chance of success sampled anew, as it is of another choice."""
    if plan.mission.sampled is None:
        return plan
    chance = remainder.success_floor(Terms(plan.mission.timescale.tick_ns), BRIEF) or 0.0
    return replace(plan, mission=replace(plan.mission, sampled=SampledSuccess(chance)))


def _routings(situation: Situation, selection: Selection) -> Iterator[Routing]:
    """The selection's moves that the mission lacks, or has in another form."""
    mission = situation.mission
    old = {a.name: Routing.of(a, mission.constraint_named[a.name]) for a in mission.moves}
    for activity, time, *_ in selection.legs:
        routing = Routing.of(activity, move_duration(activity, time))
        # An amendment may have changed what its goal says.
        if routing != old.get(routing.name) or situation.amendment:
            yield routing


def _is_choice(situation: Situation, catalog: Catalog, schedule: Schedule) -> bool:
    kept = schedule.spans.keys()
    if not (kept <= catalog.activities.keys() and kept == schedule.windows.keys()):
        return False
    is_placed = all(schedule.windows[name] in catalog.windows(name) for name in kept)
    # The running work has to hold its resources from now, whatever time the schedule gives it.
    first = min((schedule.spans[name][0] for name in kept - situation.running), default=None)
    leads = first is None or all(
        schedule.spans[name][0] <= first < schedule.spans[name][1]
        or schedule.spans[name][1] <= first
        for name in kept & situation.running
    )
    is_sane = all(start < end for start, end in schedule.spans.values()) and all(
        0 <= schedule.productions[store.name].get(name, -1) <= most
        for store in catalog.stores
        if store.name in schedule.productions
        for name, most in store.producers.items()
        if name in kept
    )
    return (
        is_placed
        and leads
        and is_sane
        and catalog.is_whole(kept)
        and catalog.with_needs(kept) <= kept
    )


def _revision(
    situation: Situation,
    catalog: Catalog,
    selection: Selection,
    selected: frozenset[str],
    shed: frozenset[str],
) -> Revision:
    mission, problem = situation.mission, situation.problem
    staying = situation.tried | situation.remainder.dropped | shed | {a.name for a in mission.moves}
    old = {c.name: Placement.of(c) for c in planners_constraints(mission)}
    new = {c.name: Placement.of(c) for c in _constraints(situation, catalog, selection, selected)}
    before = {a.name: Reliance(a.name, a.needs, a.optional) for a in mission.activities}
    return Revision(
        added=tuple(a.name for a in problem.activities if a.name in selected - situation.to_come),
        removed=tuple(n for n in mission.activity_named if n not in selected and n not in staying),
        placed=tuple(placement for name, placement in new.items() if old.get(name) != placement),
        lifted=tuple(name for name, placement in old.items() if new.get(name) != placement),
        reliances=tuple(
            reliance
            for reliance in _reliances(situation, selection, selected)
            if before.get(reliance.activity) != reliance
        ),
    )


def _constraints(
    situation: Situation, catalog: Catalog, selection: Selection, selected: frozenset[str]
) -> Iterator[Constraint]:
    """The planner's constraints: those that are settled, and those of the new choice."""
    mission, problem = situation.mission, situation.problem
    begun = situation.done | situation.running
    names = {c.name for c in problem.constraints}
    for c in planners_constraints(mission):
        owners = {mission.owner[p].name for p in (c.source, c.target) if p in mission.owner}
        # Boxes are made anew, for running work too.
        if owners <= begun and c.name not in names and c.kind not in ("box", "travel"):
            names.add(c.name)
            yield c
    gone = {p for a in problem.activities if a.name not in begun | selected for p in a.points}
    for c in implied_orders(problem, gone, names):
        if c.target not in situation.remainder.past:
            yield c
    names.update(catalog.names_in_use)
    yield from (c for c in placed_constraints(catalog, selection, names) if not c.contingent)


def _reliances(
    situation: Situation, selection: Selection, selected: frozenset[str]
) -> Iterator[Reliance]:
    problem, present = situation.problem, situation.done | situation.running | selected
    present = present.intersection(problem.activity_named)
    needs = {name: dict.fromkeys(needs_of(problem, name)) for name in selected}
    for consumer, producer in selection.relies:
        needs[consumer][producer] = None
    needs |= {name: {} for name in present - selected}
    alternatives = {name for group in problem.one_of for name in group}
    musts = (n for n in present if n in alternatives or not problem.activity_named[n].optional)
    firm = firm_work(problem, [*musts, *selection.vital], needs)
    for activity in problem.activities:
        if (name := activity.name) in selected:
            yield Reliance(name, (*needs[name],), name not in firm)
        elif name in situation.running:
            yield Reliance(name, situation.mission.activity_named[name].needs, name not in firm)
