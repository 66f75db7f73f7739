"""Draws seeded samples of a link's duration, which err on the long side."""

from __future__ import annotations

import zlib
from functools import lru_cache

import numpy as np
import scipy  # It loads `special` at first use, which missions without distributions are spared.
from numpy.typing import NDArray

from stppu_exec.model.probability.distributions import Lognormal, Normal, Samples
from stppu_exec.planning.risk.pert import Duration

Times = NDArray[np.float64]
# Below this many deviations, cutting a curve off changes fewer draws than one in a billion.
_FAR_BELOW = -6.0
_MOST_STEPS = 2000


class Draws:
    """A stream of random durations for one link.

    They depend on the link's name and the seed alone, so plans that share it are judged alike.

    A duration that would count as an overrun is infinite. So is one beyond the largest of the
    `samples`, and one between two of them is the larger. A link with plain bounds takes its
    longest.
    """

    def __init__(self, link: Duration, tick_ns: int, seed: int) -> None:
        self._link, self._tick_ns = link, tick_ns
        self._generator = np.random.default_rng([seed, zlib.crc32(link.name.encode())])

    def take(self, count: int) -> Times | float:
        """The next `count` durations in ticks, or one number if the link has no distribution."""
        distribution, after = self._link.distribution, self._link.least * self._tick_ns
        if isinstance(distribution, Normal):
            spread = self._standard(count, (after - distribution.mean) / distribution.deviation)
            times = distribution.mean + distribution.deviation * spread
        elif isinstance(distribution, Lognormal):
            least = np.log(after / distribution.median) / distribution.sigma if after else -np.inf
            times = distribution.median * np.exp(distribution.sigma * self._standard(count, least))
        elif isinstance(distribution, Samples):
            values, chances = _steps(distribution, after)
            times = values[np.searchsorted(chances, self._generator.random(count))]
        else:
            return self._link.most
        times[times > distribution.longest] = np.inf
        return times / self._tick_ns

    def _standard(self, count: int, least: float) -> Times:
        """Standard normal draws, given that they are above `least`."""
        if least < _FAR_BELOW:
            return np.maximum(least, self._generator.standard_normal(count))
        beyond = scipy.special.log_ndtr(-least) - self._generator.standard_exponential(count)
        return np.asarray(-scipy.special.ndtri_exp(beyond))


@lru_cache(maxsize=64)
def _steps(samples: Samples, after: float) -> tuple[Times, Times]:
    """Some of the samples and then infinity, and the chance of staying within each sample."""
    values = [time for time in samples.ordered if time >= after]
    values = values[:: -1 - len(values) // _MOST_STEPS][::-1]
    chances = [samples.assured(0, time, after) for time in values]
    return np.array([*values, np.inf]), np.array(chances)
