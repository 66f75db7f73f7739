"""Defines the distributions that a duration can have. Times here are in nanoseconds."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist, fmean, pstdev

from stppu_exec.model.errors import MissionError
from stppu_exec.model.interval import INF
from stppu_exec.model.limits import MAX_SAMPLES, MAX_SPAN_NS

RARE = 1e-6
"""No bound is widened to take in durations that are rarer than this, unless the risk asks it."""
_LOG_ROOT_TAU = math.log(math.tau) / 2
_STANDARD = NormalDist()
# Beyond this many deviations, erfc nears the smallest float and an asymptote takes over.
_FAR = 35.0


class Distribution(ABC):
    """The probability distribution of a duration.

    Chances are kept as logarithms, since a run can go on far out in a tail.
    """

    @abstractmethod
    def log_chance(self, lo: float, hi: float) -> float:
        """The log-chance of a duration from `lo` to `hi`, as simulations draw them."""

    @abstractmethod
    def _outlasted(self, log_chance: float) -> float:
        """The time that a duration exceeds with this chance."""

    @property
    @abstractmethod
    def curve(self) -> Curve:
        """A smooth distribution for the optimiser: this one, or a normal that resembles it."""

    def assured(self, lo: float, hi: float, after: float = 0.0) -> float:
        """The chance that may be claimed for `lo` to `hi`, once it has lasted until `after`."""
        return math.exp(self.log_chance(max(lo, after), hi) - self.log_chance(after, INF))

    def quantile(self, share: float, lo: float = 0.0, hi: float = INF) -> float:
        """The time that this share of the durations between `lo` and `hi` stay below."""
        beyond = self.log_chance(lo, INF)
        inside = -math.expm1(self.log_chance(hi, INF) - beyond)
        if share * inside >= 1:
            return hi
        return min(hi, max(lo, self._outlasted(beyond + math.log1p(-share * inside))))

    def span(self, early: float, late: float, after: float = 0.0) -> tuple[float, float]:
        """Bounds that leave out at most the chances `early` and `late`, or else the least."""
        return self.quantile(early, after), self.quantile(1 - late, after)

    @cached_property
    def longest(self) -> float:
        """The time that only one duration in a million exceeds. A longer one is taken to hang."""
        return self.quantile(1 - RARE)

    @cached_property
    def widest(self) -> tuple[float, float]:
        """The span of a duration that has not begun, without one in a million on either side."""
        return self.span(RARE, RARE)

    def _check_reach(self) -> None:
        if not self.longest <= MAX_SPAN_NS:
            raise MissionError("its distribution reaches beyond a century")


class Curve(Distribution):
    """A smooth distribution: an increasing function of a standard normal variable."""

    @abstractmethod
    def _standard(self, time: float) -> float: ...

    @abstractmethod
    def _time(self, standard: float) -> float: ...

    @abstractmethod
    def density(self, time: float) -> tuple[float, float]:
        """The logarithm of the density at `time`, and that logarithm's slope."""

    @property
    def curve(self) -> Curve:
        """This distribution itself, which is smooth already."""
        return self

    @cached_property
    def _log_total(self) -> float:
        return _log_beyond(self._standard(0))

    def log_chance(self, lo: float, hi: float) -> float:
        """The log-chance of `lo` to `hi`, taken from the nearer tail to keep its digits."""
        near, far = self._standard(max(0, lo)), self._standard(max(0, hi))
        if not near < far:
            return -INF
        if far < -near:
            near, far = -far, -near
        beyond = _log_beyond(near)
        inside = -math.expm1(_log_beyond(far) - beyond)
        return beyond + math.log(inside) - self._log_total if inside > 0 else -INF

    def _outlasted(self, log_chance: float) -> float:
        return self._time(_with_log_beyond(log_chance + self._log_total))


@dataclass(frozen=True)
class Normal(Curve):
    """A normal distribution, truncated at 0 since no duration is negative."""

    mean: float
    deviation: float

    def __post_init__(self) -> None:
        if not (0 <= self.mean < INF and 0 < self.deviation < INF):
            raise MissionError("normal takes a mean of at least 0, and a deviation above 0")
        self._check_reach()

    @property
    def share_left_out(self) -> float:
        """The share of the untruncated normal that lies below 0."""
        return -math.expm1(self._log_total)

    def _standard(self, time: float) -> float:
        return (time - self.mean) / self.deviation

    def _time(self, standard: float) -> float:
        return self.mean + standard * self.deviation

    def density(self, time: float) -> tuple[float, float]:
        """The logarithm of the density at `time`, and that logarithm's slope."""
        z = self._standard(time)
        height = -z * z / 2 - _LOG_ROOT_TAU - math.log(self.deviation) - self._log_total
        return height, -z / self.deviation


@dataclass(frozen=True)
class Lognormal(Curve):
    """A lognormal distribution. `sigma` is the deviation of the duration's natural logarithm."""

    median: float
    sigma: float

    def __post_init__(self) -> None:
        if not (0 < self.median < INF and 0 < self.sigma < INF):
            raise MissionError("lognormal takes a median and a sigma that are both above 0")
        self._check_reach()

    def _standard(self, time: float) -> float:
        return math.log(time / self.median) / self.sigma if time else -INF

    def _time(self, standard: float) -> float:
        return self.median * math.exp(min(standard * self.sigma, 100))

    def density(self, time: float) -> tuple[float, float]:
        """The logarithm of the density at `time`, and that logarithm's slope."""
        z = self._standard(time)
        height = -z * z / 2 - _LOG_ROOT_TAU - math.log(self.sigma * time)
        return height, -(1 + z / self.sigma) / time


@dataclass(frozen=True)
class Samples(Distribution):
    """An empirical distribution: past `times`, and attempts cut off after `at_least` so long.

    The next duration is as likely to fall in any one of the gaps around n samples as in another.
    An attempt that was cut off shares its chance among the gaps above it, as in Kaplan and Meier's
    estimate. Only whole gaps are claimed. Draws are even within a gap, and fall off exponentially
    beyond the last.
    """

    times: tuple[float, ...]
    at_least: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        every = (*self.times, *self.at_least)
        if not self.times or len(every) > MAX_SAMPLES:
            raise MissionError(f"samples takes 1 to {MAX_SAMPLES:,} durations")
        if not all(0 <= time <= MAX_SPAN_NS for time in every):
            raise MissionError("a sample cannot be negative, or longer than a century")
        self._check_reach()

    @cached_property
    def ordered(self) -> list[float]:
        """The whole durations, shortest first."""
        return sorted(self.times)

    @cached_property
    def curve(self) -> Curve:
        """A normal with the samples' mean and deviation, which is never quite 0."""
        mean = fmean(self.times)
        return Normal(mean, max(pstdev(map(float, self.times)), mean / 100, 1.0))

    @cached_property
    def _scale(self) -> float:
        assert isinstance(self.curve, Normal)
        return self.curve.deviation

    @cached_property
    def _below(self) -> list[float]:
        """The chance of all the gaps up to each sample, after a 0."""
        cut_off, beyond, below = sorted(self.at_least), 1.0, [0.0]
        for passed, time in enumerate(self.ordered):
            going_on = len(self.times) - passed + len(cut_off) - bisect_left(cut_off, time) + 1
            beyond *= 1 - 1 / going_on
            below.append(1 - beyond)
        return below

    @cached_property
    def _edges(self) -> list[float]:
        return [max(0.0, self.ordered[0] - self._scale), *self.ordered]

    @cached_property
    def _tail_start(self) -> float:
        return max((*self.times, *self.at_least))

    def _log_beyond(self, time: float, *, inclusive: bool) -> float:
        edges, below = self._edges, self._below
        gap = (bisect_left if inclusive else bisect_right)(edges, time)
        if gap == len(edges):
            return math.log1p(-below[-1]) - max(0, time - self._tail_start) / self._scale
        if gap == 0:
            return 0.0
        part = (time - edges[gap - 1]) / (edges[gap] - edges[gap - 1])
        return math.log1p(-below[gap - 1] - part * (below[gap] - below[gap - 1]))

    def log_chance(self, lo: float, hi: float) -> float:
        """The log-chance of a draw from `lo` to `hi`, with parts of gaps counted."""
        beyond = self._log_beyond(lo, inclusive=True)
        inside = -math.expm1(self._log_beyond(hi, inclusive=False) - beyond) if lo < INF else 0
        return beyond + math.log(inside) if inside > 0 else -INF

    def _outlasted(self, log_chance: float) -> float:
        edges, below, share = self._edges, self._below, -math.expm1(log_chance)
        gap = bisect_right(below, share)
        if gap == len(below):
            return self._tail_start + (math.log1p(-below[-1]) - log_chance) * self._scale
        part = (share - below[gap - 1]) / (below[gap] - below[gap - 1])
        return edges[gap - 1] + part * (edges[gap] - edges[gap - 1])

    def assured(self, lo: float, hi: float, after: float = 0.0) -> float:
        """The chance of the whole gaps from `lo` to `hi`, once it has lasted until `after`."""
        ordered, below, lo = self.ordered, self._below, max(lo, after)
        first = min(bisect_left(ordered, lo) + 1, len(ordered)) if lo > 0 else 0
        inside = max(0.0, below[bisect_right(ordered, hi)] - below[first])
        return inside / (1 - below[bisect_left(ordered, after)])

    def span(self, early: float, late: float, after: float = 0.0) -> tuple[float, float]:
        """Bounds at samples that leave out at most these chances, or else as little as can be."""
        ordered, below = self.ordered, self._below
        if after >= ordered[-1] and after > 0:
            return after, self.quantile(1 - late, after)
        # A float's last digit must not cost a whole gap.
        first = bisect_right(below, early + 1e-12) - 1
        last = min(max(1, bisect_left(below, 1 - late - 1e-12)), len(ordered))
        lo = max(after, ordered[first - 1] if first else 0.0)
        return lo, max(lo, ordered[last - 1])


@dataclass(frozen=True)
class Uniform(Distribution):
    """A uniform guess at a link with only bounds. No chance is claimed for a part of them."""

    lo: float
    hi: float

    def __post_init__(self) -> None:
        if not 0 <= self.lo < self.hi < INF:
            raise MissionError("a uniform duration needs two different bounds")

    @cached_property
    def curve(self) -> Curve:
        """A normal with the same mean and deviation."""
        return Normal((self.lo + self.hi) / 2, (self.hi - self.lo) / math.sqrt(12))

    def log_chance(self, lo: float, hi: float) -> float:
        """The logarithm of the share of its range that lies from `lo` to `hi`."""
        share = (min(hi, self.hi) - max(lo, self.lo)) / (self.hi - self.lo)
        return math.log(share) if share > 0 else -INF

    def _outlasted(self, log_chance: float) -> float:
        return self.hi - math.exp(log_chance) * (self.hi - self.lo)

    def quantile(self, share: float, lo: float = 0.0, hi: float = INF) -> float:
        """As for any distribution, but `lo` itself if that is at or past the upper bound."""
        return super().quantile(share, lo, hi) if lo < self.hi else lo

    def assured(self, lo: float, hi: float, after: float = 0.0) -> float:
        """1 if `lo` to `hi` holds all that is left of its range past `after`, and else 0."""
        return float(lo <= max(self.lo, after) and hi >= self.hi)

    def span(self, early: float, late: float, after: float = 0.0) -> tuple[float, float]:
        """All that is left of its range past `after`, whatever the chances."""
        return max(self.lo, after), max(self.hi, after)


def _log_beyond(z: float) -> float:
    if z < 0:
        return math.log1p(-math.erfc(-z / math.sqrt(2)) / 2)
    if z < _FAR:
        return math.log(math.erfc(z / math.sqrt(2)) / 2)
    return -z * z / 2 - math.log(z) - _LOG_ROOT_TAU + math.log1p(-1 / (z * z))


def _with_log_beyond(log_chance: float) -> float:
    if log_chance >= 0:
        return -INF
    if log_chance > -1:
        return _STANDARD.inv_cdf(-math.expm1(log_chance))
    if log_chance > _log_beyond(_FAR):
        return -_STANDARD.inv_cdf(math.exp(log_chance))
    z = math.sqrt(-2 * log_chance)
    for _ in range(3):
        z += (_log_beyond(z) - log_chance) / z
    return z
