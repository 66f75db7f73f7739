"""Finds the continuous bounds with the greatest sum of log-chances under linear limits.

It is a primal-dual interior-point method. The Hessian has one block of two by two for each
probabilistic duration, so a step solves only a system with a row for each limit. SciPy's methods
for constrained problems are dense in the variables or slow to start, and a run cannot wait for
either.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stppu_exec.planning.risk.signed_bounds import Limit, ProbabilisticDuration, SignedBounds

_Floats = NDArray[np.float64]
_MOST_STEPS = 120
_TO_THE_EDGE, _TO_NO_WIDTH = 0.995, 0.8
_FEASIBLE = 1e-9
# No price is this high where there is a solution that could be told from having no chance.
_HOPELESS_PRICE = 1e9
_ONE_DEVIATION = 0.16


def maximise(
    estimates: Sequence[ProbabilisticDuration], limits: Sequence[Limit], gap: float
) -> SignedBounds | None:
    """Signed bounds whose log-chance is within `gap` of the best that the limits allow.

    None if the limits leave some duration no width.
    """
    # Half a tick gives room even to a single tick, and is lost again in rounding.
    caps = np.array([(e.caps[0], e.caps[1] + 0.5) for e in estimates]).ravel()
    start = np.array([_start(estimate) for estimate in estimates]).ravel()
    widths = start[::2] + start[1::2]
    scale = np.repeat(widths, 2)
    rows, most = np.zeros((len(limits), len(caps))), np.array([limit.most for limit in limits])
    for row, limit in zip(rows, limits, strict=True):
        for bound, count in limit.counts:
            row[bound] = count
    room = most - rows @ start
    rows *= scale
    norms = np.linalg.norm(rows, axis=1)
    rows, room, size = rows / norms[:, None], room / norms, len(caps)

    # The unknowns are the moves from the start. Slacks and prices are the caps', then the limits'.
    move = np.zeros(size)
    slack = np.concatenate([(caps - start) / scale, np.maximum(room, 0.5)])
    price = 0.1 / slack
    length = 0.0
    for _ in range(_MOST_STEPS):
        bounds = start + move * scale
        slopes = _slopes(estimates, bounds.tolist(), widths.tolist())
        if slopes is None or price.max() > _HOPELESS_PRICE:
            return None
        gradient, overlap = slopes[:, :2].ravel(), slopes[:, 4]
        excess, duality = rows @ move + slack[size:] - room, float(slack @ price)
        pull = gradient + rows.T @ price[size:]
        is_feasible = np.abs(excess).max() < _FEASIBLE
        if is_feasible and duality < gap and np.abs(pull + price[:size]).max() < math.sqrt(gap):
            break
        target = max(0.1, (1 - length) ** 2) * duality / len(slack) if length else 0.05
        diagonal = slopes[:, 2:4].ravel() + price[:size] / slack[:size]
        early, late = diagonal[::2], diagonal[1::2]
        determinant = np.maximum(early * late - overlap**2, 1e-14 * early * late)
        sides = np.vstack([rows, -pull - target / slack[:size]])
        solved = np.empty_like(sides)
        solved[:, ::2] = (sides[:, ::2] * late - sides[:, 1::2] * overlap) / determinant
        solved[:, 1::2] = (sides[:, 1::2] * early - sides[:, ::2] * overlap) / determinant
        system = solved[:-1] @ rows.T
        system.flat[:: len(limits) + 1] = (
            system.diagonal() * (1 + 1e-13) + slack[size:] / price[size:]
        )
        wanted = rows @ solved[-1] + excess - slack[size:] + target / price[size:]
        try:
            step = solved[-1] - np.linalg.solve(system, wanted) @ solved[:-1]
        except np.linalg.LinAlgError:
            break
        slack_step = np.concatenate([-step, -excess - rows @ step])
        price_step = (target - price * slack_step) / slack - price
        narrowing = (step[::2] + step[1::2]) * widths / (bounds[::2] + bounds[1::2])
        length = 1 / max(
            1, -(slack_step / slack).min() / _TO_THE_EDGE, -narrowing.min() / _TO_NO_WIDTH
        )
        move, slack = move + length * step, slack + length * slack_step
        price = price + price_step / max(1, -(price_step / price).min() / _TO_THE_EDGE)
    return (start + move * scale).tolist() if (rows @ move - room).max() < 1e-6 else None


def _start(estimate: ProbabilisticDuration) -> tuple[float, float]:
    curve, tick_ns = estimate.distribution.curve, estimate.tick_ns
    lo, hi = estimate.widest.lo * tick_ns, (estimate.widest.hi + 0.5) * tick_ns
    early, late = (curve.quantile(p, lo, hi) for p in (_ONE_DEVIATION, 1 - _ONE_DEVIATION))
    if not lo < early < late < hi:
        early, late = (3 * lo + hi) / 4, (lo + 3 * hi) / 4
    return -early / tick_ns, late / tick_ns


def _slopes(
    estimates: Sequence[ProbabilisticDuration], bounds: Sequence[float], widths: Sequence[float]
) -> _Floats | None:
    """Of each negated log-chance: its gradient, its two curvatures, and the mixed one."""
    found = []
    for k, estimate in enumerate(estimates):
        curve, unit = estimate.distribution.curve, estimate.tick_ns * widths[k]
        lo, hi = -bounds[2 * k] * estimate.tick_ns, bounds[2 * k + 1] * estimate.tick_ns
        chance = curve.log_chance(lo, hi)
        if chance == -math.inf or lo <= 0:
            return None
        (at_lo, slope_lo), (at_hi, slope_hi) = curve.density(lo), curve.density(hi)
        a, b = math.exp(at_lo - chance) * unit, math.exp(at_hi - chance) * unit
        # A lognormal's is not convex everywhere, and is then taken to bend just enough to be.
        late = max(b * (b - slope_hi * unit), 1e-300)
        early = max(a * (a + slope_lo * unit), (a * b) ** 2 / late)
        found.append((-a, -b, early, late, a * b))
    return np.array(found)
