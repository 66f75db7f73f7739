"""Defines the variables and linear limits of the search for duration bounds.

Probabilistic duration number k has two signed bounds: its lower bound negated, at 2k, and its upper
bound, at 2k + 1. So a greater signed bound is always surer, and always harder to control.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.distributions import Distribution, Samples
from stppu_exec.planning.networks.network import Network

SignedBounds = list[float]
# Where samples claim nothing, bounds are still told apart by the chance that draws give them.
_UNCLAIMED = math.log(1e-6)


@dataclass(frozen=True)
class ProbabilisticDuration:
    """A link whose bounds may be any ticks within `widest`, or failing that within `possible`.

    `link` is its place in the network, where a reaction time makes it longer by `delay`.
    The rest must allow for `spare` ticks beyond its upper bound.
    """

    link: int
    distribution: Distribution
    tick_ns: int
    widest: Interval
    possible: Interval
    delay: float
    spare: int

    @classmethod
    def of(
        cls,
        mission: Mission,
        link: Constraint,
        network: Network,
        place: int,
        tick_ns: int,
        widest: Interval,
        possible: Interval,
    ) -> ProbabilisticDuration:
        """Describes one of a mission's links for the search.

        `network` has the link at `place`, with the link's own bounds in ticks of `tick_ns`.
        """
        delay = network.links[place].lo - link.within.lo * (mission.timescale.tick_ns // tick_ns)
        spare = math.ceil(mission.cancelling_ns(link) / tick_ns)
        assert link.distribution
        return cls(place, link.distribution, tick_ns, widest, possible, delay, spare)

    @property
    def caps(self) -> tuple[float, float]:
        """The greatest value of each of its two signed bounds."""
        return -self.widest.lo, self.widest.hi

    @cached_property
    def middle(self) -> float:
        """Its median within `widest`, in whole ticks."""
        return round(self.quantile(0.5))

    @cached_property
    def steps(self) -> tuple[list[float], list[float]]:
        """For each signed bound, in order, the values that just take in a sample.

        Empty for a curve.
        """
        times = self.distribution.ordered if isinstance(self.distribution, Samples) else ()
        early, late = (
            sorted({min(cap, math.ceil(sign * time / self.tick_ns)) for time in times})
            for sign, cap in zip((-1, 1), self.caps, strict=True)
        )
        return early, late

    def quantile(self, share: float) -> float:
        """The ticks that this share of the durations within `widest` stay below."""
        lo, hi = (end * self.tick_ns for end in self.widest)
        return self.distribution.quantile(share, lo, hi) / self.tick_ns

    def worth(self, early: float, late: float) -> float:
        """The logarithm of the chance of falling within these signed bounds."""
        lo, hi, distribution = -early * self.tick_ns, late * self.tick_ns, self.distribution
        if lo > hi:
            return -math.inf
        drawn = distribution.log_chance(lo, hi)
        if not isinstance(distribution, Samples):
            return drawn
        claimed = distribution.assured(lo, hi)
        return math.log(claimed) if claimed else _UNCLAIMED + drawn


class Limit(NamedTuple):
    """A linear inequality: a sum of signed bounds, each times its count, is at most `most`."""

    counts: tuple[tuple[int, int], ...]
    most: float

    def slack(self, bounds: Sequence[float]) -> float:
        """How far these bounds are below the limit. It is negative if they break it."""
        return self.most - sum(count * bounds[bound] for bound, count in self.counts)


def worth(estimates: Sequence[ProbabilisticDuration], bounds: Sequence[float]) -> float:
    """The log-chance that all the durations keep these bounds, if they are independent."""
    return sum(e.worth(bounds[2 * k], bounds[2 * k + 1]) for k, e in enumerate(estimates))
