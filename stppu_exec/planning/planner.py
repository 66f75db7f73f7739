"""Plans a plain mission by either strategy, or says why there is no plan."""

from __future__ import annotations

from collections.abc import Sequence

from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import describe_confidence, describe_success
from stppu_exec.planning.control.dynamic import Progress, best_dc
from stppu_exec.planning.control.strong import CANNOT_BRANCH, best_sc
from stppu_exec.planning.explain.conflicts import find_conflict, whole_climb
from stppu_exec.planning.networks.cuts import HARD
from stppu_exec.planning.plan import Plan, Strategy

_MOST_NAMED = 8


def make_plan(
    mission: Mission, strategy: Strategy, progress: Progress | None = None
) -> Plan | None:
    """The plan from Best-SC or Best-DC, or None if the mission is not controllable that way."""
    return (
        best_sc(mission).plan if strategy == "strong" else best_dc(mission, progress=progress).plan
    )


def why_no_plan(mission: Mission) -> str:
    """A sentence that says why `make_plan` found no plan for the mission."""
    if names := conflict_names(mission):
        return f"{mission.name} is not controllable, because of {listed(names)}"
    if mission.branches:
        return f"{mission.name} is not strongly controllable: {CANNOT_BRANCH}"
    return f"{mission.name} is not strongly controllable: no fixed schedule keeps its hard bounds"


def conflict_names(mission: Mission) -> list[str]:
    """The names of hard constraints that cannot all be kept. Empty if dynamically controllable."""
    whole = whole_climb(mission, HARD)
    assert whole is not None, "hard bounds have no boxes that could be empty"
    conflict = [] if whole.succeeds(mission.constraints) else find_conflict(mission, whole)[1]
    return [constraint.name for constraint in conflict]


def listed(names: Sequence[str]) -> str:
    """The first few names with commas between, and a count of the rest."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def describe_plan(plan: Plan) -> str:
    """A sentence that says what the plan promises."""
    kind = "DC" if plan.strategy == "dynamic" else "SC"
    promise = f"O{kind}" if plan.optimal else f"{plan.alpha:g}-{kind}"
    alpha = f"alpha {plan.alpha:g}" + (
        "" if plan.exact else f" (and at most {plan.alpha_at_most:g})"
    )
    if plan.mission.sampled:
        return f"{plan.mission.name} can be run: {describe_success(plan.success_floor)}"
    sure = f", {describe_confidence(plan.mission.confidence)}" if plan.mission.estimates else ""
    return f"{plan.mission.name} is {promise}: {alpha}, and no run below {plan.floor:g}{sure}"
