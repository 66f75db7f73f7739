"""Puts chances and distributions into words. Rounding never flatters a chance."""

from __future__ import annotations

import math

from stppu_exec.model.probability.distributions import Distribution, Lognormal, Normal, Samples
from stppu_exec.model.timescale import Timescale

INDEPENDENT = "taking durations as independent"
_MOST_DECIMALS = 6
# What float arithmetic may have lost of a chance that is exactly 0.99, say.
SLIP = 1e-12


def format_confidence(confidence: float) -> str:
    """A chance as a percentage, rounded down, with enough decimals to show the risk."""
    decimals = _decimals(1 - confidence)
    return _percent(math.floor((confidence + SLIP) * 10 ** (decimals + 2)), decimals)


def format_risk(risk: float) -> str:
    """A risk as a percentage, rounded up."""
    decimals = _decimals(risk)
    return _percent(math.ceil((risk - SLIP) * 10 ** (decimals + 2)), decimals)


def describe_confidence(confidence: float) -> str:
    """The clause that states a plan's confidence, and what it assumes."""
    return f"with a confidence of {format_confidence(confidence)}, {INDEPENDENT}"


def describe_success(floor: float) -> str:
    """The clause that states the least share of runs that succeed, and what it assumes."""
    return f"at least {format_confidence(floor)} of runs succeed, {INDEPENDENT}"


def describe_distribution(distribution: Distribution, scale: Timescale) -> str:
    """A distribution in a few words, such as `40 s ± 5 s (normal)`."""

    def span(nanoseconds: float) -> str:
        return scale.format_ns(round(nanoseconds), brief=True)

    if isinstance(distribution, Normal):
        return f"{span(distribution.mean)} ± {span(distribution.deviation)} (normal)"
    if isinstance(distribution, Lognormal):
        return f"about {span(distribution.median)} (lognormal, sigma {distribution.sigma:g})"
    assert isinstance(distribution, Samples)
    count, cut_off = len(distribution.times), len(distribution.at_least)
    evidence = f"{count:,} sample{'s' * (count > 1)}" + f", {cut_off:,} cut off" * bool(cut_off)
    return f"{span(distribution.ordered[0])} to {span(distribution.ordered[-1])} ({evidence})"


def _decimals(risk: float) -> int:
    return min(_MOST_DECIMALS, max(1, -1 - math.floor(math.log10(max(risk, SLIP)))))


def _percent(steps: int, decimals: int) -> str:
    return f"{steps / 10**decimals:.{decimals}f}".rstrip("0").rstrip(".") + "%"
