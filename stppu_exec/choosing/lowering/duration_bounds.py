"""Chooses bounds for the probabilistic durations among a mission's constraints.

They are the surest that are controllable, less tails of one in a million. Confidence ranks above
preferences, so wide bounds can lower the promise. Bounds that hug a cluster of few samples are
somewhat less sure than they claim.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from stppu_exec.choosing.budget import Budget
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import Mission
from stppu_exec.model.movers import Mover, TravelTime
from stppu_exec.model.preference import Preference
from stppu_exec.model.probability.chances import SLIP
from stppu_exec.model.probability.distributions import RARE, Distribution
from stppu_exec.planning.explain.conflicts import index_of
from stppu_exec.planning.networks.cuts import build_network
from stppu_exec.planning.plan import Strategy
from stppu_exec.planning.risk.bounding import Effort, surest_bounds
from stppu_exec.planning.risk.signed_bounds import ProbabilisticDuration

_ROUNDS, _GAP, _TRADES = 400, 1e-7, 40_000
# Tails that no constraint cuts off may take this share of the accepted risk between them.
SHARE_FOR_TAILS = 0.01
_LEAST_TAIL = 1e-13
MOST_RISK = 0.999
# A duration is far more often too long than too short, so that side gets more of the risk.
_SHARE_FOR_EARLY = 0.1


@dataclass(frozen=True)
class Bounded:
    """Controllable `bounds` by each duration's name, or None, and the chance that they hold.

    With `proven`, no bounds are surer.
    """

    bounds: Mapping[str, Interval] | None
    confidence: float
    proven: bool


def at_narrowest(mission: Mission) -> Mission:
    """The mission with the narrowest bounds: each duration takes all of the risk by itself.

    Any bounds within the risk include these, for risks up to one half. Beyond that, each has one
    short duration.
    """
    risk = min(max(mission.risk, _LEAST_TAIL), MOST_RISK)
    return _with_tails(mission, risk, risk, keep=True) if mission.estimates else mission


def at_even_shares(mission: Mission) -> Mission:
    """The mission with plain bounds that share its risk evenly, whichever work is kept."""
    return _with_tails(mission, *_even_tails(mission), keep=False)


def within_shares(mission: Mission) -> Mission:
    """The mission with bounds that share its risk evenly, and still with its distributions.

    Where a stock's level depends on a duration, it has the widest bounds that are ever chosen. So
    the stock lasts whichever are chosen later.
    """
    if not mission.estimates:
        return mission
    tail = _least_tail(mission)
    widest = {
        a.name: _between_tails(mission, distribution, tail, tail)
        for a in mission.activities
        if mission.level_depends_on(a)
        if (distribution := mission.constraint_named[a.name].distribution)
    }
    return _with_tails(mission, *_even_tails(mission), keep=True).with_bounds(widest)


def even_bounding(mission: Mission, mover: Mover) -> Callable[[Distribution], tuple[int, int]]:
    """A function that gives a move's distribution its bounds, at an even share of the risk."""
    early, late = (
        (_least_tail(mission),) * 2 if mover.rates or mover.gives else _even_tails(mission)
    )
    return _bounding(mission, early, late)


def _bounding(
    mission: Mission, early: float, late: float
) -> Callable[[Distribution], tuple[int, int]]:
    @cache
    def bounds(distribution: Distribution) -> tuple[int, int]:
        lo, hi = _between_tails(mission, distribution, early, late)
        return int(lo), int(hi)

    return bounds


def _even_tails(mission: Mission) -> tuple[float, float]:
    share = min(max(mission.risk, _LEAST_TAIL), MOST_RISK) / most_estimates(mission)
    return _SHARE_FOR_EARLY * share, (1 - _SHARE_FOR_EARLY) * share


def _least_tail(mission: Mission) -> float:
    """The chance that lies beyond each end of the widest bounds."""
    share = SHARE_FOR_TAILS * mission.risk / (2 * most_estimates(mission))
    return max(_LEAST_TAIL, min(RARE, share))


def most_estimates(mission: Mission) -> int:
    """The most distributions in a choice, with a move for each piece of work, or to each place."""
    moves = (
        max(len(mover.places), sum(name in a.at for a in mission.activities))
        for name, mover in mission.movers.items()
        if mover.has_distributions
    )
    return max(1, len(mission.estimates) + sum(moves))


def _between_tails(
    mission: Mission, distribution: Distribution, early: float, late: float
) -> Interval:
    hi = distribution.span(0, late)[1]
    return mission.timescale.around(min(hi, distribution.span(early, late)[0]), hi)


def at_late_tail(mission: Mission, chance: float) -> Mission:
    """The mission with plain bounds that each duration and move exceeds with this chance."""
    bounds = _bounding(mission, RARE, chance)

    def plain(time: TravelTime | None) -> TravelTime | None:
        return TravelTime(*bounds(time.distribution)) if time and time.distribution else time

    movers = {
        name: replace(
            mover, times={a: {b: plain(row[b]) for b in row} for a, row in mover.times.items()}
        )
        for name, mover in mission.movers.items()
    }
    return replace(_with_tails(mission, RARE, chance, keep=False), movers=movers)


def _with_tails(mission: Mission, early: float, late: float, *, keep: bool) -> Mission:
    def bounded(c: Constraint) -> Constraint:
        if c.distribution is None:
            return c
        within = _between_tails(mission, c.distribution, early, late)
        if keep:
            return replace(c, within=within)
        cuts = replace(c, within=within).cuts
        return replace(c, within=within, distribution=None, preference=Preference(cuts))

    return replace(mission, constraints=tuple(map(bounded, mission.constraints)))


def bound_estimates(
    mission: Mission,
    constraints: Sequence[Constraint],
    strategy: Strategy,
    budget: Budget,
    least: float = 0.0,
    *,
    surest: bool = True,
) -> Bounded:
    """The likeliest controllable bounds for these constraints' probabilistic durations.

    Their confidence must be at least `least`. Unless `surest`, the first such bounds will do.
    """
    scale, reaction = mission.timescale, mission.reaction if strategy == "dynamic" else 0
    within = (c.within for c in constraints)
    network = build_network(index_of(constraints), constraints, within, reaction)
    links = [c for c in constraints if c.contingent]
    tail, estimates = _least_tail(mission), []
    for place, link in enumerate(links):
        if link.distribution:
            widest = scale.around(*link.distribution.span(tail, tail))
            estimates.append(
                ProbabilisticDuration.of(
                    mission, link, network, place, scale.tick_ns, widest, Interval(0, widest.hi)
                )
            )

    def in_time() -> bool:
        budget.on_tick()
        return budget.left > 0

    floor = math.log(least - SLIP) if least > SLIP else -math.inf
    effort = Effort(_ROUNDS, _GAP, _TRADES, floor, math.inf if surest else floor, in_time)
    found = surest_bounds(network, estimates, strategy, effort)
    if found.bounds is None:
        return Bounded(None, 0.0, found.proven)
    chosen, confidence = {}, 1.0
    for estimate, bounds in zip(estimates, found.bounds, strict=True):
        link = links[estimate.link]
        chosen[link.name] = bounds
        confidence *= estimate.distribution.assured(*(end * scale.tick_ns for end in bounds))
    if confidence < least - SLIP:
        return Bounded(None, 0.0, found.proven)
    return Bounded(chosen, confidence, found.proven)
