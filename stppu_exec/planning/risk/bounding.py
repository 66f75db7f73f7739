"""Finds the likeliest bounds that keep a network controllable, by conflict-directed search.

Start from the widest. While the check fails, its conflict gives limits of which one must be kept.
Take the one that costs least, and narrow the bounds just enough. Once the check passes, find the
best bounds under all limits taken, and check again. The limits that were passed over are branches
to come back to. Only bounds that the planner's own check has passed are ever given.

So a fault in the search can cost confidence, but no promise. The result is proven only if all
branches were searched and the objective has one hump. It may have several with samples in more than
two joined bounds, or with a lognormal's lower bound joined to others.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from stppu_exec.model.interval import Interval
from stppu_exec.planning.control.strong import is_strongly_controllable
from stppu_exec.planning.networks.closure import is_controllable
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.network import Network
from stppu_exec.planning.plan import Strategy
from stppu_exec.planning.risk.relaxation import Relaxation
from stppu_exec.planning.risk.signed_bounds import Limit, ProbabilisticDuration, SignedBounds, worth
from stppu_exec.planning.risk.tracing import ways_out

_HALVINGS = 12
# While there is no answer at all, the search may take this many times its rounds.
_PERSISTENCE = 10


@dataclass(frozen=True)
class Effort:
    """When the search for bounds may stop. It takes up to `rounds` rounds.

    Bounds within `gap` of the best log-chance are good enough, and so are any from `enough` up.

    Those below `least` are of no interest. `in_time` is asked often, and may end the search.
    `trades` is the work that goes into the steps of samples.
    """

    rounds: int
    gap: float
    trades: int
    least: float = -math.inf
    enough: float = math.inf
    in_time: Callable[[], bool] = lambda: True


@dataclass(frozen=True)
class Bounding:
    """The bounds found for the probabilistic durations, or None, and their log-chance as `worth`.

    If `proven`, no controllable bounds are likelier.
    """

    bounds: list[Interval] | None
    worth: float
    proven: bool


def surest_bounds(
    network: Network, estimates: Sequence[ProbabilisticDuration], strategy: Strategy, effort: Effort
) -> Bounding:
    """The controllable bounds that the durations are likeliest to keep, as far as `effort` finds.

    Bounds are first looked for within each duration's `widest`, and then within its `possible`.
    """
    found = _Search(network, estimates, strategy, effort).outcome()
    if found.bounds is None and effort.least == -math.inf:
        unconfined = [replace(estimate, widest=estimate.possible) for estimate in estimates]
        return _Search(network, unconfined, strategy, effort).outcome()
    return found


class _Search:
    def __init__(
        self,
        network: Network,
        estimates: Sequence[ProbabilisticDuration],
        strategy: Strategy,
        effort: Effort,
    ) -> None:
        self._network, self._estimates = network, estimates
        self._strategy, self._effort = strategy, effort
        self._numbers = {network.links[e.link].end: k for k, e in enumerate(estimates)}
        self._relaxation = Relaxation(estimates, effort.gap, effort.trades)
        self._certain: list[Limit] = []
        self._forks: list[list[Limit]] = []
        self._branches: list[tuple[float, tuple[Limit, ...]]] = [(0.0, ())]
        self._to_beat, self._is_whole = effort.least, True
        self._latest = self._widest = [cap for estimate in estimates for cap in estimate.caps]
        self._best: SignedBounds | None = None

    def outcome(self) -> Bounding:
        # If not even the luckiest durations have a schedule, one check shows it.
        proven = not is_controllable(self._with(self._widest).plain()) or self._run()
        bounds = self._best or (None if proven else self._last_resort())
        found = worth(self._estimates, bounds) if bounds else -math.inf
        if bounds is None or found == -math.inf or found < self._effort.least:
            return Bounding(None, -math.inf, proven)
        pairs = zip(bounds[::2], bounds[1::2], strict=True)
        return Bounding([Interval.of(-early, late) for early, late in pairs], found, proven)

    def _run(self) -> bool:
        """Whether nothing better is left."""
        effort, rounds = self._effort, 0
        while self._branches:
            at_most, taken = self._branches.pop()
            if at_most <= self._to_beat:
                continue
            most_rounds = effort.rounds * (1 if self._best else _PERSISTENCE)
            if rounds >= most_rounds or (self._best and self._to_beat >= effort.enough):
                return False
            if rounds and not effort.in_time():
                return False
            rounds += 1
            bounds = self._relaxation.solve((*self._certain, *taken))
            if bounds and (at_most := worth(self._estimates, bounds)) > self._to_beat:
                self._narrow(bounds, at_most, taken)
        return self._is_whole and self._relaxation.is_exact

    def _narrow(self, bounds: SignedBounds, at_most: float, taken: tuple[Limit, ...]) -> None:
        narrower: SignedBounds | None = bounds
        while narrower and (ways := self._conflict(narrower)) is not None:
            self._latest = narrower
            if not ways:
                return
            tried = [(self._kept(way, narrower), way) for way in ways]
            if len(tried) > 1:
                tried.sort(
                    key=lambda t: worth(self._estimates, t[0]) if t[0] else -math.inf, reverse=True
                )
                self._branches += [(at_most, (*taken, way)) for _, way in tried[:0:-1]]
                taken = (*taken, tried[0][1])
            narrower = tried[0][0] if self._effort.in_time() else None
        if narrower and (found := worth(self._estimates, narrower)) > self._to_beat:
            self._best, self._to_beat = narrower, found + self._effort.gap
        if narrower is not bounds:
            self._branches.append((at_most, taken))

    def _conflict(self, bounds: SignedBounds) -> list[Limit] | None:
        for ways in self._forks:
            if all(way.slack(bounds) < 0 for way in ways):
                return ways
        network = self._with(bounds)
        if self._holds(network):
            return None
        ways, is_whole = ways_out(network, self._numbers, bounds, self._strategy)
        self._is_whole &= is_whole
        ways = [way for way in ways if self._can_keep(way)]
        if len(ways) == 1:
            self._certain += ways
        else:
            self._forks.append(ways)
        return ways

    def _can_keep(self, limit: Limit) -> bool:
        counts, least = dict(limit.counts), 0.0
        for k in {bound // 2 for bound in counts}:
            slope = counts.get(2 * k + 1, 0) - counts.get(2 * k, 0)
            least += min(slope * end for end in self._estimates[k].widest)
        return least <= limit.most

    def _kept(self, limit: Limit, bounds: SignedBounds) -> SignedBounds | None:
        """Each bound of the limit, drawn in by the same share of its way to the middle."""
        rooms = [
            max(0, bounds[bound] - self._estimates[bound // 2].middle * (1 if bound % 2 else -1))
            for bound, _ in limit.counts
        ]
        total = sum(room * count for room, (_, count) in zip(rooms, limit.counts, strict=True))
        excess, narrower = -limit.slack(bounds), list(bounds)
        if total <= excess:
            return None
        for room, (bound, _) in zip(rooms, limit.counts, strict=True):
            narrower[bound] -= math.ceil(room * excess / total)
        crossed = any(narrower[bound] + narrower[bound ^ 1] < 0 for bound, _ in limit.counts)
        return None if crossed else narrower

    def _last_resort(self) -> SignedBounds | None:
        """Single durations that can be served, widened all alike for as long as that holds."""
        middles = [sign * e.middle for e in self._estimates for sign in (-1, 1)]
        pinned = next((p for p in (middles, self._earliest()) if p and self._passes(p)), None)
        if pinned is None:
            return None
        best, holds, fails = pinned, 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (holds + fails) / 2
            pairs = zip(pinned, self._latest, strict=True)
            wider = [inner + math.floor(share * max(0, outer - inner)) for inner, outer in pairs]
            best, holds, fails = (
                (wider, share, fails) if self._passes(wider) else (best, holds, share)
            )
        return best

    def _earliest(self) -> SignedBounds | None:
        """The durations in the earliest schedule, if the executive could pick them."""
        network = self._with(self._widest)
        if (distances := solve(network)) is None:
            return None
        bounds, times = [], distances.earliest
        for estimate in self._estimates:
            link = network.links[estimate.link]
            ticks = times[link.end] - times[link.start] - estimate.delay
            bounds += [-ticks, ticks]
        return bounds

    def _passes(self, bounds: SignedBounds) -> bool:
        return self._holds(self._with(bounds))

    def _holds(self, network: Network) -> bool:
        return (is_controllable if self._strategy == "dynamic" else is_strongly_controllable)(
            network
        )

    def _with(self, bounds: SignedBounds) -> Network:
        links = list(self._network.links)
        for k, estimate in enumerate(self._estimates):
            link, shift = links[estimate.link], float(estimate.delay)
            links[estimate.link] = link._replace(
                lo=shift - bounds[2 * k], hi=shift + bounds[2 * k + 1] + estimate.spare
            )
        return replace(self._network, links=links)
