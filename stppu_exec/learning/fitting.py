"""Fits a distribution to past durations by maximum likelihood, with right-censoring.

An attempt that was cut off says only that it would have lasted longer. Times are in nanoseconds.

A family's spread is then widened for how few the samples are, so that it agrees with Student's
distribution at the duration's share of the risk.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import stats

from stppu_exec.model.probability.distributions import Distribution, Lognormal, Normal, Samples
from stppu_exec.model.timescale import Timescale

Family = Literal["normal", "lognormal", "samples"]
FEWEST = {"normal": 3, "lognormal": 3, "samples": 1}
_DIGITS = 4


def fit(
    family: Family, whole: Sequence[int], cut_off: Sequence[int], scale: Timescale, tail: float
) -> Distribution:
    """A distribution of the `family` for durations that ended (`whole`) or were `cut_off`.

    A normal's or lognormal's spread is widened for how little is known, to be right at this `tail`.

    The next of n normal draws has Student's distribution about their mean. The normal that is
    given agrees with that one on the time that is exceeded with a chance of `tail`.
    """
    tick_ns = scale.tick_ns
    if family == "samples":
        times, at_least = (
            [float(-(-t // tick_ns) * tick_ns) for t in ts] for ts in (whole, cut_off)
        )
        return Samples(tuple(times), tuple(at_least))
    ended, lasted = (np.array(times, dtype=float) for times in (whole, cut_off))
    if family == "lognormal":
        ended, lasted = (np.log(times.clip(tick_ns / 2)) for times in (ended, lasted))
    middle, spread = _most_likely(ended, lasted)
    count = len(whole)
    spread *= (
        math.sqrt((count + 1) / (count - 1)) * stats.t.isf(tail, count - 1) / stats.norm.isf(tail)
    )
    if family == "normal":
        return Normal(_time(middle, scale), _time(spread, scale))
    median = math.exp(min(middle, 100))
    return Lognormal(_time(median, scale), _rounded_up(max(spread, tick_ns / median, 1e-4), 3))


def _most_likely(ended: np.ndarray, lasted: np.ndarray) -> tuple[float, float]:
    """The mean and the deviation of a normal."""
    middle = float(ended.mean())
    unit = float(np.concatenate([ended, lasted[lasted > middle]]).std())
    if not lasted.size or not unit:
        return middle, unit
    data = stats.CensoredData((ended - middle) / unit, right=(lasted - middle) / unit)
    mean, deviation = stats.norm.fit(data, loc=0.0, scale=1.0)
    return middle + unit * float(mean), unit * float(deviation)


def _time(nanoseconds: float, scale: Timescale) -> float:
    """Rounded up to a few digits of the mission's unit, and at least a tick."""
    units = _rounded_up(max(nanoseconds, scale.tick_ns) / scale.unit_ns, _DIGITS)
    return float(scale.to_ns(units))


def _rounded_up(number: float, digits: int) -> float:
    decimals = digits - 1 - math.floor(math.log10(number))
    return round(math.ceil(number * 10.0**decimals - 1e-6) / 10.0**decimals, decimals)
