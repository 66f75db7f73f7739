"""Turns preferences into convex, piecewise-linear costs of a gap in nanoseconds."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from stppu_exec.execution.dispatch.steering.tension import Cost
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF
from stppu_exec.model.timescale import SECOND_NS

_EVENNESS = 0.1
_URGENCY = 100.0
# Slopes are gains for each nanosecond, times this. A slight gain over years still rounds to more
# than nothing, and all preferences together are less steep than one bound.
_SCALE = 2**80
BOUND = 2**160

AT_LEAST = Cost.of((-INF, 0, INF), (-BOUND, 0))
AT_MOST = Cost.of((-INF, 0, INF), (0, BOUND))


class Steps(NamedTuple):
    """A preference as it counts in one state of a run. `cuts` are (gain, lo, hi), widest first."""

    cuts: tuple[tuple[float, float, float], ...]
    hull: Cost

    def reached(self, gap: float) -> int:
        """The position of the narrowest cut that holds the gap, or -1."""
        position = len(self.cuts) - 1
        while position >= 0 and not self.cuts[position][1] <= gap <= self.cuts[position][2]:
            position -= 1
        return position


def steps_of(constraint: Constraint, tick_ns: int, kept: float, hope: float) -> Steps:
    """A constraint's preference as gains and their convex hull.

    Level `kept` counts as a bound, and the levels up to `hope` are urgent.
    """
    return steps(
        tuple(
            (_gain(level, constraint.weight, hope), lo * tick_ns, hi * tick_ns)
            for level, (lo, hi) in constraint.cuts
            if level >= kept
        )
    )


@lru_cache(maxsize=4096)
def steps(cuts: tuple[tuple[float, float, float], ...]) -> Steps:
    """Cuts of (gain, lo, hi), widest first, together with the convex cost that is their hull."""
    rising = _flank([(-lo, gain) for gain, lo, _ in reversed(cuts)])
    falling = _flank([(hi, gain) for gain, _, hi in reversed(cuts)])
    bends = [-gap for gap, _ in reversed(rising)] + [gap for gap, _ in falling]
    slopes = [-slope for _, slope in reversed(rising)] + [0] + [slope for _, slope in falling]
    return Steps(cuts, Cost.of((-INF, *bends, INF), slopes))


def loss(cost: Cost, gap: float) -> float:
    """How much less a gap gains than the best one."""
    bends, slopes, (lo, hi) = cost
    total = 0.0
    if gap > hi:
        for k in range(bisect_right(slopes, 0), bisect_left(bends, gap)):
            total += slopes[k] * (min(gap, bends[k + 1]) - bends[k])
    elif gap < lo:
        for k in range(bisect_right(bends, gap) - 1, bisect_left(slopes, 0)):
            total -= slopes[k] * (bends[k + 1] - max(gap, bends[k]))
    return total / _SCALE


def _gain(level: float, weight: float, hope: float) -> float:
    """Low levels count a little more, so that a shortage is shared out evenly.

    Below the hope they count far more, and whatever their weight, as they set the score.
    """
    return weight * (level - _EVENNESS * level**2) - (
        math.pow(_URGENCY, max(0.0, hope - level)) - 1
    )


def _flank(corners: Sequence[tuple[float, float]]) -> list[tuple[float, int]]:
    """From (gap, gain) going away from the top: each bend of the hull, and the slope after it."""
    hull: list[tuple[float, float]] = []
    for corner in corners:
        if corner[0] < INF and (not hull or corner[0] > hull[-1][0]):
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], corner):
                hull.pop()
            hull.append(corner)
    slopes = [_slope(near, far) for near, far in pairwise(hull)]
    if corners[-1][0] < INF:
        slopes.append(BOUND)
    elif hull:
        # The true hull of a level without end is flat, and would give the others away for nothing.
        gap, beyond = hull[0][0], next(gain for gap, gain in corners if gap == INF)
        far = (gap + max(abs(gap), SECOND_NS), beyond)
        slopes.append(slopes[-1] if slopes else _slope(hull[0], far))
    return [(gap, slope) for (gap, _), slope in zip(hull, slopes, strict=True)]


def _slope(near: tuple[float, float], far: tuple[float, float]) -> int:
    return round((near[1] - far[1]) / (far[0] - near[0]) * _SCALE)
