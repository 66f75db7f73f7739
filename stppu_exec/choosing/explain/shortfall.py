"""Finds what would help a mission whose chance of success is below what its risk asks for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.explain import wording
from stppu_exec.choosing.explain.relaxations import LeavesOutAll, relaxations
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.duration_bounds import at_even_shares
from stppu_exec.model.choices import Clash, Remedy
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import INDEPENDENT, format_confidence, format_risk
from stppu_exec.model.probability.distributions import Samples
from stppu_exec.planning.planner import conflict_names
from stppu_exec.planning.risk.pert import PertNetwork, WaitingMayHelpError

_MOST_REMEDIES = 4
_MOST_RELAXED_ESTIMATES = 2


def describe_shortfall(mission: Mission, nearest: Mission, *, proven: bool) -> str:
    """Why a mission is too risky. `nearest` is its surest choice, which is `proven` so or not."""
    chance, risk = format_confidence(nearest.first_success_floor), format_risk(mission.risk)
    found = "" if proven or nearest.sampled else " by the best plan that was found"
    return (
        f"{mission.name} does not keep within its risk of {risk}: no more than {chance} of runs "
        f"can be counted on to succeed{found}, {INDEPENDENT}"
    )


def find_help(
    mission: Mission,
    nearest: Mission,
    is_enough: Callable[[Mission], bool],
    budget: Budget,
    is_bare: LeavesOutAll | None,
) -> Clash:
    """The edits that would bring a mission within its risk, and last the risk to accept.

    `nearest` is the surest choice. Each edit is named only once `is_enough` has passed it.
    """
    remedies: list[Remedy] = []
    with budget.share(0.9):
        for advice in _edits(mission, nearest, is_enough, budget, is_bare):
            remedies.append(advice)
            if len(remedies) == _MOST_REMEDIES:
                break
    risk = format_risk(1 - nearest.first_success_floor)
    remedies.append(Remedy(f"accept more risk: write `risk: {risk}`"))
    return Clash.of(_too_few_samples(mission, nearest) or _why_not_sampled(nearest), (), remedies)


def _why_not_sampled(nearest: Mission) -> str:
    try:
        PertNetwork(nearest)
    except WaitingMayHelpError as error:
        return (
            f"Runs may well succeed more often, as `stppu simulate` can show. But {error} can make "
            "the executive wait, and then only durations within their bounds are counted on"
        ) * (len(nearest.estimates) > 1)
    return ""


def _too_few_samples(mission: Mission, nearest: Mission) -> str:
    sampled = {end: d for end, d in nearest.estimates.items() if isinstance(d, Samples)}
    most = math.prod(samples.assured(0, INF) for samples in sampled.values())
    if most >= 1 - mission.risk or not mission.risk:
        return ""
    names, each = [nearest.links[end].name for end in sampled], " each" * (len(sampled) > 1)
    needed = math.ceil(len(sampled) / mission.risk) - 1
    return (
        f"The samples of {wording.joined(names)} allow a confidence of {format_confidence(most)} "
        f"at most, whatever the constraints. This risk takes {needed:,} samples{each}, or a "
        "family, as `stppu fit --family lognormal` names one"
    )


def _edits(
    mission: Mission,
    nearest: Mission,
    is_enough: Callable[[Mission], bool],
    budget: Budget,
    is_bare: LeavesOutAll | None,
) -> Iterator[Remedy]:
    safe = {link.name: link.within for link in at_even_shares(mission).links.values()}
    in_the_way = {*conflict_names(nearest.with_bounds(safe))}
    constraints = [c for c in mission.constraints if c.name in in_the_way and not c.distribution]
    constraints += [
        mission.links[link.target] for link in nearest.riskiest[:_MOST_RELAXED_ESTIMATES]
    ]
    catalog = Catalog(mission)
    activities = {name for c in constraints for name in catalog.owners(c)}
    for relaxation in relaxations(catalog, activities, constraints):
        advice = None
        with budget.share(0.4):
            advice = relaxation.least(is_enough, is_bare)
        if advice:
            yield advice
        budget.check()
