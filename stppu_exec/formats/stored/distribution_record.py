"""Turns a distribution into the JSON that plans store, and back."""

from __future__ import annotations

from typing import Any

from stppu_exec.model.probability.distributions import (
    Distribution,
    Lognormal,
    Normal,
    Samples,
    Uniform,
)


def distribution_record(distribution: Distribution) -> list[Any]:
    """A distribution as the name of its family and its two parameters."""
    if isinstance(distribution, Normal):
        return ["normal", distribution.mean, distribution.deviation]
    if isinstance(distribution, Lognormal):
        return ["lognormal", distribution.median, distribution.sigma]
    if isinstance(distribution, Uniform):
        return ["uniform", distribution.lo, distribution.hi]
    assert isinstance(distribution, Samples)
    return ["samples", distribution.times, distribution.at_least]


def distribution_from_record(family: str, first: Any, second: Any) -> Distribution:
    """The distribution of a stored family and its two parameters."""
    if family == "samples":
        return Samples(tuple(map(float, first)), tuple(map(float, second)))
    if family == "uniform":
        return Uniform(float(first), float(second))
    return {"normal": Normal, "lognormal": Lognormal}[family](float(first), float(second))
