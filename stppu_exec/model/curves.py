"""Cuts piecewise-linear preference curves into nested intervals, one for each level."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from stppu_exec.model.interval import INF

Exact = Fraction | float  # the only floats are infinities
Curve = Sequence[tuple[Fraction, Fraction]]  # (time, preference), in order of time


def find_dip(curve: Curve) -> int | None:
    """The position of a point that is liked less than one before it and one after it."""
    falling = False
    for position, ((_, here), (_, following)) in enumerate(pairwise(curve)):
        if falling and following > here:
            return position
        falling = falling or following < here
    return None


def cut_curve(curve: Curve, granularity: Fraction) -> Iterator[tuple[Fraction, Exact, Exact]]:
    """Each multiple of `granularity`, and 1, with the times that are liked at least that much.

    The curve has one hump, and stays level beyond its first and last points.
    """
    steps = {granularity * step for step in range(1, int(1 / granularity) + 1)} | {Fraction(1)}
    top = max(preference for _, preference in curve)
    for level in sorted(step for step in steps if step <= top):
        yield level, _first_reaching(curve, level, -INF), _first_reaching(curve[::-1], level, INF)


def _first_reaching(curve: Curve, level: Fraction, beyond: float) -> Exact:
    position = next(i for i, (_, preference) in enumerate(curve) if preference >= level)
    if position == 0:
        return beyond
    (time, below), (next_time, above) = curve[position - 1 : position + 1]
    return time + (next_time - time) * (level - below) / (above - below)
