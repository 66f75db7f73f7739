"""Bounds for the estimates among a mission's constraints."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stppu_exec.choosing.budget import Budget
from stppu_exec.model.chances import SLIP
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.distributions import RARE
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import Mission
from stppu_exec.planning.conflicts import index_of
from stppu_exec.planning.cuts import build_network
from stppu_exec.planning.plan import Strategy
from stppu_exec.planning.risk.bounding import Effort, surest_bounds
from stppu_exec.planning.risk.reaches import Estimate

_ROUNDS, _GAP = 400, 1e-7
# Tails that no constraint cuts off may take this share of the accepted risk between them.
_SHARE_FOR_TAILS = 0.01
_LEAST_TAIL = 1e-13


@dataclass(frozen=True)
class Bounded:
    """`constraints` are controllable, or None. With `proven`, no bounds are surer."""

    constraints: list[Constraint] | None
    confidence: float
    proven: bool


def bound_estimates(
    mission: Mission,
    constraints: Sequence[Constraint],
    strategy: Strategy,
    budget: Budget,
    least: float = 0.0,
    *,
    surest: bool = True,
) -> Bounded:
    """With a confidence of at least `least`. Unless `surest`, the first such bounds will do."""
    scale, reaction = mission.timescale, mission.reaction if strategy == "dynamic" else 0
    within = (c.within for c in constraints)
    network = build_network(index_of(constraints), constraints, within, reaction)
    links = [c for c in constraints if c.contingent]
    tail = max(
        _LEAST_TAIL, min(RARE, _SHARE_FOR_TAILS * mission.risk / (2 * len(mission.estimates)))
    )
    estimates = [
        Estimate(place, distribution, scale.tick_ns, widest, Interval(0, widest.hi), delay)
        for place, link in enumerate(links)
        if (distribution := link.distribution)
        for widest in [scale.around(*distribution.span(tail, tail))]
        for delay in [network.links[place].lo - link.within.lo]
    ]

    def in_time() -> bool:
        budget.on_tick()
        return budget.left > 0

    floor = math.log(least - SLIP) if least > SLIP else -math.inf
    effort = Effort(_ROUNDS, _GAP, floor, math.inf if surest else floor, in_time)
    found = surest_bounds(network, estimates, strategy, effort)
    if found.bounds is None:
        return Bounded(None, 0.0, found.proven)
    chosen, confidence = {}, 1.0
    for estimate, bounds in zip(estimates, found.bounds, strict=True):
        link = links[estimate.link]
        chosen[link.name] = replace(link, within=bounds)
        confidence *= estimate.distribution.assured(*(end * scale.tick_ns for end in bounds))
    if confidence < least - SLIP:
        return Bounded(None, 0.0, found.proven)
    return Bounded([chosen.get(c.name, c) for c in constraints], confidence, found.proven)
