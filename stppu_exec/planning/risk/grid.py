"""Rounds continuous duration bounds to whole ticks, and improves them by local search."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence

from stppu_exec.model.probability.distributions import Samples
from stppu_exec.planning.risk.signed_bounds import Limit, ProbabilisticDuration, SignedBounds

_MOST_PARTNERS, _MOST_ROUNDS = 6, 8


class Grid:
    """Signed bounds in whole ticks, which keep the limits through every change."""

    def __init__(
        self,
        estimates: Sequence[ProbabilisticDuration],
        limits: Sequence[Limit],
        near: SignedBounds,
    ) -> None:
        self._estimates, self._limits = estimates, limits
        self._caps = [cap for estimate in estimates for cap in estimate.caps]
        self.bounds: SignedBounds = [*map(min, map(math.floor, near), self._caps)]
        self._slack = [limit.slack(self.bounds) for limit in limits]
        self._counted: list[list[tuple[int, int]]] = [[] for _ in near]
        for row, limit in enumerate(limits):
            for bound, count in limit.counts:
                self._counted[bound].append((row, count))

    def settle(self, trades: int) -> SignedBounds | None:
        """The best whole-tick bounds found, or None if the limits leave some duration none.

        About so many `trades` between two bounds are tried in a round.
        """
        for bound in range(len(self.bounds)):
            self._set(bound, min(self.bounds[bound], self._utmost(bound)))
        self._fill()
        if self._trade(trades):
            self._fill()
        has_width = all(map(math.isfinite, map(self._worth, range(len(self._estimates)))))
        return self.bounds if has_width else None

    def _worth(self, k: int) -> float:
        return self._estimates[k].worth(self.bounds[2 * k], self.bounds[2 * k + 1])

    def _set(self, bound: int, to: float) -> None:
        for row, count in self._counted[bound]:
            self._slack[row] -= count * (to - self.bounds[bound])
        self.bounds[bound] = to

    def _utmost(self, bound: int) -> float:
        room = min((self._slack[row] // n for row, n in self._counted[bound]), default=math.inf)
        return min(self._caps[bound], self.bounds[bound] + room)

    def _fill(self) -> None:
        """Share out what rounding left: a tick each to those that gain most, and then the rest."""

        def loss(bound: int) -> float:
            k, side = divmod(bound, 2)
            early, late = self.bounds[2 * k : 2 * k + 2]
            now = self._worth(k)
            return (
                now
                if now == -math.inf
                else now - self._estimates[k].worth(early + 1 - side, late + side)
            )

        wanting = sorted(
            (r for r, now in enumerate(self.bounds) if now < self._utmost(r)), key=loss
        )
        for most in (1, math.inf):
            for bound in wanting:
                self._set(bound, min(self._utmost(bound), self.bounds[bound] + most))

    def _trade(self, trades: int) -> bool:
        """Try each bound of a sampled duration at the samples, trading ticks with one other.

        Samples gain in steps, which the smooth curve of the optimiser hides.
        """
        stepped = [
            bound
            for bound, rows in enumerate(self._counted)
            if rows and isinstance(self._estimates[bound // 2].distribution, Samples)
        ]
        for round_number in range(_MOST_ROUNDS if stepped else 0):
            pairs = [(r, other) for r in stepped for other in self._partners(r, round_number)]
            most = trades // max(1, 2 * len(pairs))
            if not most or not sum(self._trade_between(*pair, most) for pair in pairs):
                break
        return bool(stepped)

    def _partners(self, bound: int, round_number: int) -> list[int]:
        rows = (self._limits[row] for row, _ in self._counted[bound])
        others = sorted({other for row in rows for other, _ in row.counts} - {bound})
        first = (bound + round_number * _MOST_PARTNERS) % max(1, len(others))
        return (others[first:] + others[:first])[:_MOST_PARTNERS]

    def _trade_between(self, bound: int, other: int, most: int) -> bool:
        owners = {bound // 2, other // 2}
        before = best = self.bounds[bound], self.bounds[other]
        best_worth = sum(map(self._worth, owners)) + 1e-12
        for step in self._steps(bound, most):
            self._set(bound, step)
            self._set(other, self._utmost(other))
            worth = sum(map(self._worth, owners))
            if worth > best_worth and self._utmost(bound) >= step:
                best, best_worth = (step, self.bounds[other]), worth + 1e-12
        self._set(bound, best[0])
        self._set(other, best[1])
        return best != before

    def _steps(self, bound: int, most: int) -> list[float]:
        estimate, side = self._estimates[bound // 2], bound % 2
        here = bisect_left(estimate.steps[side], self.bounds[bound])
        return [estimate.caps[side], *estimate.steps[side][max(0, here - most) : here + most]]
