"""Plans a plain mission by either strategy, or says why there is no plan."""

from __future__ import annotations

from collections.abc import Sequence

from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import describe_success
from stppu_exec.planning.control.dynamic import Progress, best_dc
from stppu_exec.planning.control.strong import CANNOT_BRANCH, best_sc
from stppu_exec.planning.explain.conflicts import find_conflict, whole_climb
from stppu_exec.planning.explain.facts import describe_conflict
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
        conflict = describe_conflict(mission, [mission.constraint_named[name] for name in names])
        return f"{conflict}; so {mission.name} is not controllable"
    if mission.branches:
        return f"{CANNOT_BRANCH}, so {mission.name} is not strongly controllable"
    return (
        f"no fixed schedule keeps the hard bounds for all durations, so {mission.name} is not "
        "strongly controllable; the default strategy, dynamic, can run it"
    )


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
    """What a plan promises, in one sentence. The paper's terms follow in brackets."""
    mission, kind = plan.mission, "DC" if plan.strategy == "dynamic" else "SC"
    fits = "always fits" if plan.strategy == "dynamic" else "always fits one fixed schedule"
    score = describe_promise(plan) if len(mission.levels) > 1 else ""
    if mission.estimates:
        promise = f"; within the bounds chosen for them, {score}" * (
            bool(score) and not mission.sampled
        )
        return f"{mission.name} can be run: {describe_success(plan.success_floor)}{promise}"
    term = f"O{kind}" if plan.optimal else f"{plan.alpha:g}-{kind}"
    term += "" if plan.exact else f"; alpha may be up to {plan.alpha_at_most:g}"
    return f"{mission.name} {fits}" + f", and {score} ({term})" * bool(score)


def describe_promise(plan: Plan) -> str:
    """What every run scores, on the scale from 0 to 1 of its least liked preference."""
    if plan.floor == 1:
        return "every preference is met in full"
    least = f", which is never below {plan.floor:g}" * bool(plan.floor)
    if plan.optimal:
        return f"every run scores as well as its durations allow{least}"
    if plan.alpha == plan.floor:
        return f"every run scores at least {plan.floor:g}" if plan.floor else "no score is promised"
    return (
        f"every run scores at least {plan.alpha:g}, or else as well as its durations allow{least}"
    )
