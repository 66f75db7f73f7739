"""Explains why the rest of a run has no plan, and what would let an amendment in."""

from __future__ import annotations

from dataclasses import replace

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.explain.omissions import Omissions
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.search.heuristic import HeuristicSearch
from stppu_exec.execution.replanning.rest import Rest
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.model.choices import GRAINS, format_amount, to_grains
from stppu_exec.model.mission import Mission
from stppu_exec.planning.planner import listed

_SECONDS = 2.0
_NO_REMEDY = "Ask for less, or `cancel` other work in the same amendment"


def why_no_choice(situation: Situation) -> str:
    """Why the mandatory work that is left cannot be planned, as far as that is plain to see."""
    plain = _plain_reason(situation)
    return plain or "no plan was found for the mandatory work that is left"


def why_refused(situation: Situation) -> str:
    """Why an amendment's work does not fit, and an edit that would let it in.

    The mandatory work that it touches is made optional, to see what stands in the way.
    """
    question = Rest(situation).question()
    if question is None:
        return why_no_choice(situation)
    before, after, rest = situation.mission.as_written, situation.problem, question.mission
    touched = [
        a.name
        for a in rest.activities
        if not a.optional and a.name not in situation.running
        if _terms(before, a.name) != _terms(after, a.name)
    ]
    # They are worth more than all the rest, so that only mandatory work can keep them out.
    worth = min(1 + sum(a.value for a in rest.activities), 10**6)
    activities = (
        replace(a, optional=True, value=worth) if a.name in touched else a for a in rest.activities
    )
    catalog, budget = Catalog(replace(rest, activities=(*activities,))), Budget(_SECONDS)
    search = HeuristicSearch(catalog, "dynamic", budget)
    search.settle_value(0.5)
    if search.best is None or search.best.selection.kept.keys() >= {*touched}:
        return why_no_choice(situation)
    omissions = Omissions(catalog, "dynamic", search.best, budget, HeuristicSearch)
    with budget.share(1):
        omissions.look_for_room(
            [name for name in touched if name not in search.best.selection.kept]
        )
    return "; ".join(
        f"{left.name} does not fit: {left.reason}. "
        + (f"To let it in, {left.remedies[0]}" if left.remedies else _NO_REMEDY)
        for left in omissions.found()
        if left.name in touched
    )


def _terms(problem: Mission, name: str) -> object:
    if activity := problem.activity_named.get(name):
        constraints = [problem.constraints_at[point] for point in activity.points]
        return activity, problem.windows.get(activity.during or ""), [{*own} for own in constraints]
    return None


def _plain_reason(situation: Situation) -> str:
    problem, rest = situation.problem, Rest(situation)
    possible = rest.candidates | situation.done | situation.running
    for group in problem.one_of:
        if possible.isdisjoint(group):
            return f"none of {listed([*group])} can be done any more"
    if lost := rest.missing():
        return f"{listed(lost)} would lack what it needs, or would come after what has to follow it"
    left = [a for a in problem.activities if a.name in possible and a.name not in situation.done]
    for holder in map(problem.activity_named.__getitem__, sorted(situation.holders)):
        for resource, held in holder.uses.items():
            free = problem.resources[resource] - held
            if users := [a.name for a in left if not a.optional and a.uses.get(resource, 0) > free]:
                return (
                    f"{holder.name} has no action that could be cancelled, "
                    f"so it keeps {resource} from {listed(users)}"
                )
    for name, level in situation.levels.items():
        musts = (a for a in left if not a.optional and a.name in rest.candidates)
        needed = (
            problem.branches.dearest({a.name: to_grains(a.takes.get(name, 0)) for a in musts})
            / GRAINS
        )
        if needed > level + sum(a.gives.get(name, 0) for a in left):
            return (
                f"{name} is at {format_amount(level)}, "
                f"and the mandatory work that is left takes {format_amount(needed)}"
            )
    return ""
