"""Finds a lower bound on the chance that a run succeeds, by Monte Carlo on a PERT network.

A run dispatches no point later than its earliest time or its wait limit, whichever is later. So it
succeeds in every situation in which the run that always waits that long does. That run is played in
many seeded situations at once, and the floor is Clopper and Pearson's lower limit for its
successes.

The wait limits leave time for preferences. They are one quantile of the latest times that still
succeed, fitted on other situations than those that give the floor. Every branch has to succeed in a
situation, whether or not it would be taken.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import scipy  # It loads `special` at first use, which missions without distributions are spared.
from numpy.typing import NDArray

from stppu_exec.model.interval import INF
from stppu_exec.model.limits import MAX_SPAN_NS
from stppu_exec.model.mission import START
from stppu_exec.model.probability.success import SampledSuccess
from stppu_exec.planning.risk.draws import Draws, Times
from stppu_exec.planning.risk.pert import PertNetwork

# The chance that the samples flatter a mission so much that the floor is too high.
_SIGNIFICANCE = 0.001
# Of the risk that is left over, waiting may use this share. The rest covers the samples' error.
_SHARE_FOR_WAITING = 0.5
_MOST_CELLS = 4_000_000
_MOST_BLAMED, _FAILURES_TO_BLAME = 10, 4000
# Limits are fitted to other situations than those that they are judged in.
_JUDGING, _FITTING = 0, 1


class Effort(NamedTuple):
    """How much to sample: at most so many `situations`, and `durations` in all of them.

    It is never less than `fewest` situations.
    """

    situations: int
    durations: int
    fewest: int

    def situations_for(self, network: PertNetwork) -> int:
        """How many situations to sample for a network of this size."""
        affordable = self.durations // max(1, len(network.durations))
        return max(self.fewest, min(self.situations, affordable))


THOROUGH = Effort(100_000, 20_000_000, 10_000)
BRIEF = Effort(20_000, 2_000_000, 4000)
QUICK = Effort(4000, 200_000, 500)


def sampled_success(
    network: PertNetwork, risk: float, *, waits: bool, on_tick: Callable[[], None] = lambda: None
) -> SampledSuccess:
    """The success floor, with the durations that are to blame for failures.

    If the run `waits` for preferences or for better plans, it also gets wait limits, which spend a
    part of the `risk` that is left.
    """
    floor, blame = _judge(network, {}, THOROUGH, on_tick, blames=True)
    spare = floor - (1 - risk)
    if waits and spare > 0:
        limits = _wait_limits(network, _SHARE_FOR_WAITING * spare)
        patient, _ = _judge(network, limits, THOROUGH, on_tick)
        if patient >= 1 - risk:
            in_ns = tuple((point, int(at) * network.tick_ns) for point, at in limits.items())
            return SampledSuccess(patient, in_ns, blame)
    return SampledSuccess(floor, (), blame)


def success_floor(
    network: PertNetwork, effort: Effort, wait_limits: Mapping[str, float] | None = None
) -> float:
    """A lower bound on the chance of success, if points wait until `wait_limits`, in ticks."""
    return _judge(network, wait_limits or {}, effort, lambda: None)[0]


def _judge(
    network: PertNetwork,
    limits: Mapping[str, float],
    effort: Effort,
    on_tick: Callable[[], None],
    *,
    blames: bool = False,
) -> tuple[float, tuple[tuple[str, float], ...]]:
    count, successes, culprits = effort.situations_for(network), 0, Counter[str]()
    for size, taken in _batches(network, count, _JUDGING):
        on_tick()
        times = _earliest_times(network, taken, limits, size)
        late = _first_late(network, times, size)
        successes += int((late < 0).sum())
        if blames and culprits.total() < _FAILURES_TO_BLAME:
            culprits.update(_culprits(network, taken, times, late))
    floor = (
        float(scipy.special.betaincinv(successes, count - successes + 1, _SIGNIFICANCE))
        if successes
        else 0.0
    )
    shares = ((name, n / culprits.total()) for name, n in culprits.most_common(_MOST_BLAMED))
    return floor, (*shares,)


def _batches(
    network: PertNetwork, count: int, seed: int
) -> Iterator[tuple[int, dict[str, Times | float]]]:
    """Situations, as many at once as memory allows. Each duration includes its link's extra."""
    links, most = network.durations, max(1, _MOST_CELLS // len(network.order))
    draws = {end: Draws(link, network.tick_ns, seed) for end, link in links.items()}
    for done in range(0, count, most):
        size = min(most, count - done)
        yield size, {end: draws[end].take(size) + link.extra for end, link in links.items()}


def _earliest_times(
    network: PertNetwork, taken: Mapping[str, Times | float], limits: Mapping[str, float], size: int
) -> dict[str, Times]:
    times: dict[str, Times] = {}
    for point in network.order:
        if link := network.durations.get(point):
            times[point] = times[link.source] + taken[point]
            continue
        at = np.full(size, float(limits.get(point, 0)))
        for _, source, ticks in network.lags[point]:
            np.maximum(at, times[source] + ticks if ticks else times[source], out=at)
        times[point] = at
    return times


def _first_late(network: PertNetwork, times: Mapping[str, Times], size: int) -> NDArray[np.int64]:
    """In each situation, the place in the order of the first point that comes too late, or -1."""
    late, limits = np.full(size, -1), {point: [(START, at)] for point, at in _deadlines(network)}
    for _, first, last, ticks in network.stretches:
        limits.setdefault(last, []).append((first, ticks))
    for place, point in reversed([*enumerate(network.order)]):
        for first, ticks in limits.get(point, ()):
            late[times[point] > times[first] + ticks] = place
    return late


def _deadlines(network: PertNetwork) -> Iterator[tuple[str, float]]:
    """Each point's deadline. One that nothing follows has to come in finite time too."""
    followed = {source for point in network.order for source, _ in network.steps_into(point)}
    for point in network.order:
        if point in network.deadlines or point not in followed:
            yield point, network.deadlines.get(point, np.finfo(float).max)


def _culprits(
    network: PertNetwork,
    taken: Mapping[str, Times | float],
    times: Mapping[str, Times],
    late: NDArray[np.int64],
) -> Iterator[str]:
    """For each failure, the link on its critical path that ran the furthest past its median."""
    failed = np.flatnonzero(late >= 0)[:_FAILURES_TO_BLAME]
    names, excess = ["", *(link.name for link in network.durations.values())], dict[str, Times]()
    numbers, culprit = {name: n for n, name in enumerate(names)}, dict[str, NDArray[np.int64]]()
    for place, point in enumerate(network.order):
        excess[point], culprit[point] = np.full(failed.size, -INF), np.zeros(failed.size, np.int64)
        link, at = network.durations.get(point), times[point][failed]
        for source, ticks in network.steps_into(point):
            binds = np.full(failed.size, True) if link else times[source][failed] + ticks >= at
            excess[point][binds] = excess[source][binds]
            culprit[point][binds] = culprit[source][binds]
        if link and link.distribution and isinstance(own := taken[point], np.ndarray):
            over = own[failed] - link.distribution.quantile(0.5) / network.tick_ns
            culprit[point][over > excess[point]] = numbers[link.name]
            excess[point] = np.maximum(excess[point], over)
        yield from (names[n] for n in culprit[point][late[failed] == place].tolist() if n)


def _wait_limits(network: PertNetwork, more_risk: float) -> dict[str, float]:
    """For each dispatched point, the same quantile of the latest times that still succeed."""
    free = [p for p in network.order[1:] if p not in network.durations and p not in network.rigid]
    batches = _batches(network, BRIEF.situations_for(network), _FITTING)
    if not free:
        return {}
    latest = np.hstack([_latest_times(network, free, taken, size) for size, taken in batches])
    # A situation that is lost without any waiting has no say.
    latest = latest[:, np.isfinite(latest).all(axis=0)]
    if not latest.size:
        return {}
    ordered, most_lost = np.sort(latest, axis=1), more_risk * latest.shape[1]
    fits, too_far = 0, int(most_lost) + 1
    while too_far - fits > 1:
        rank = (fits + too_far) // 2
        lost = (latest < ordered[:, rank, None]).any(axis=0).sum()
        fits, too_far = (rank, too_far) if lost <= most_lost else (fits, rank)
    return dict(zip(free, np.floor(ordered[:, fits]).tolist(), strict=True))


def _latest_times(
    network: PertNetwork, points: list[str], taken: Mapping[str, Times | float], size: int
) -> Times:
    """A row for each point. Situations that cannot succeed have minus infinity."""
    lost = _first_late(network, _earliest_times(network, taken, {}, size), size) >= 0
    horizon = MAX_SPAN_NS / network.tick_ns
    latest = {p: np.where(lost, -INF, network.deadlines.get(p, horizon)) for p in network.order}
    for point in reversed(network.order):
        for source, ticks in network.steps_into(point):
            before = latest[point] - taken.get(point, ticks)
            np.minimum(latest[source], before, out=latest[source])
    return np.array([latest[point] for point in points])
