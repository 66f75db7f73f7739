"""The search for the surest bounds under which a network is controllable.

Start from the widest. While the check fails, its conflict gives limits of which one must be kept.
Take the one that costs least, and narrow the bounds just enough. Once the check passes, find the
best bounds under all limits taken, and check again. The limits that were passed over are branches
to come back to. Only bounds that the planner's own check has passed are ever given.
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
from stppu_exec.planning.risk.reaches import Estimate, Limit, Reaches, worth
from stppu_exec.planning.risk.relaxation import Relaxation
from stppu_exec.planning.risk.tracing import ways_out

_HALVINGS = 12
# While there is no answer at all, the search may take this many times its rounds.
_PERSISTENCE = 10


@dataclass(frozen=True)
class Effort:
    """Bounds within `gap` of the best log-chance are good enough, and so are any from `enough` up.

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
    """An interval for each estimate, or None, and their log-chance. If `proven`, none is surer."""

    bounds: list[Interval] | None
    worth: float
    proven: bool


def surest_bounds(
    network: Network, estimates: Sequence[Estimate], strategy: Strategy, effort: Effort
) -> Bounding:
    found = _Search(network, estimates, strategy, effort).outcome()
    if found.bounds is None and effort.least == -math.inf:
        unconfined = [replace(estimate, widest=estimate.possible) for estimate in estimates]
        return _Search(network, unconfined, strategy, effort).outcome()
    return found


class _Search:
    def __init__(
        self, network: Network, estimates: Sequence[Estimate], strategy: Strategy, effort: Effort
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
        self._best: Reaches | None = None

    def outcome(self) -> Bounding:
        # If not even the luckiest durations have a schedule, one check shows it.
        proven = not is_controllable(self._with(self._widest).plain()) or self._run()
        reaches = self._best or (None if proven else self._last_resort())
        found = worth(self._estimates, reaches) if reaches else -math.inf
        if reaches is None or found == -math.inf or found < self._effort.least:
            return Bounding(None, -math.inf, proven)
        pairs = zip(reaches[::2], reaches[1::2], strict=True)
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
            reaches = self._relaxation.solve((*self._certain, *taken))
            if reaches and (at_most := worth(self._estimates, reaches)) > self._to_beat:
                self._narrow(reaches, at_most, taken)
        return self._is_whole and self._relaxation.is_exact

    def _narrow(self, reaches: Reaches, at_most: float, taken: tuple[Limit, ...]) -> None:
        narrower: Reaches | None = reaches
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
        if narrower is not reaches:
            self._branches.append((at_most, taken))

    def _conflict(self, reaches: Reaches) -> list[Limit] | None:
        for ways in self._forks:
            if all(way.slack(reaches) < 0 for way in ways):
                return ways
        network = self._with(reaches)
        if self._holds(network):
            return None
        ways, is_whole = ways_out(network, self._numbers, reaches, self._strategy)
        self._is_whole &= is_whole
        ways = [way for way in ways if self._can_keep(way)]
        if len(ways) == 1:
            self._certain += ways
        else:
            self._forks.append(ways)
        return ways

    def _can_keep(self, limit: Limit) -> bool:
        counts, least = dict(limit.counts), 0.0
        for k in {reach // 2 for reach in counts}:
            slope = counts.get(2 * k + 1, 0) - counts.get(2 * k, 0)
            least += min(slope * end for end in self._estimates[k].widest)
        return least <= limit.most

    def _kept(self, limit: Limit, reaches: Reaches) -> Reaches | None:
        """Each reach of the limit, drawn in by the same share of its way to the middle."""
        rooms = [
            max(0, reaches[reach] - self._estimates[reach // 2].middle * (1 if reach % 2 else -1))
            for reach, _ in limit.counts
        ]
        total = sum(room * count for room, (_, count) in zip(rooms, limit.counts, strict=True))
        excess, narrower = -limit.slack(reaches), list(reaches)
        if total <= excess:
            return None
        for room, (reach, _) in zip(rooms, limit.counts, strict=True):
            narrower[reach] -= math.ceil(room * excess / total)
        crossed = any(narrower[reach] + narrower[reach ^ 1] < 0 for reach, _ in limit.counts)
        return None if crossed else narrower

    def _last_resort(self) -> Reaches | None:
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

    def _earliest(self) -> Reaches | None:
        """The durations in the earliest schedule, if the executive could pick them."""
        network = self._with(self._widest)
        if (distances := solve(network)) is None:
            return None
        reaches, times = [], distances.earliest
        for estimate in self._estimates:
            link = network.links[estimate.link]
            ticks = times[link.end] - times[link.start] - estimate.delay
            reaches += [-ticks, ticks]
        return reaches

    def _passes(self, reaches: Reaches) -> bool:
        return self._holds(self._with(reaches))

    def _holds(self, network: Network) -> bool:
        return (is_controllable if self._strategy == "dynamic" else is_strongly_controllable)(
            network
        )

    def _with(self, reaches: Reaches) -> Network:
        links = list(self._network.links)
        for k, estimate in enumerate(self._estimates):
            link, shift = links[estimate.link], float(estimate.delay)
            links[estimate.link] = link._replace(
                lo=shift - reaches[2 * k], hi=shift + reaches[2 * k + 1] + estimate.spare
            )
        return replace(self._network, links=links)
