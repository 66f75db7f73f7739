"""From the best reaches between ticks to the best that can be found on them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence

from stppu_exec.model.probability.distributions import Samples
from stppu_exec.planning.risk.reaches import Estimate, Limit, Reaches

_MOST_PARTNERS, _MOST_ROUNDS = 6, 8


class Grid:
    """Reaches in whole ticks, which keep the limits through every change."""

    def __init__(
        self, estimates: Sequence[Estimate], limits: Sequence[Limit], near: Reaches
    ) -> None:
        self._estimates, self._limits = estimates, limits
        self._caps = [cap for estimate in estimates for cap in estimate.caps]
        self.reaches: Reaches = [*map(min, map(math.floor, near), self._caps)]
        self._slack = [limit.slack(self.reaches) for limit in limits]
        self._counted: list[list[tuple[int, int]]] = [[] for _ in near]
        for row, limit in enumerate(limits):
            for reach, count in limit.counts:
                self._counted[reach].append((row, count))

    def settle(self, trades: int) -> Reaches | None:
        """None if the limits leave no whole tick. About so many `trades` are tried in a round."""
        for reach in range(len(self.reaches)):
            self._set(reach, min(self.reaches[reach], self._utmost(reach)))
        self._fill()
        if self._trade(trades):
            self._fill()
        has_width = all(map(math.isfinite, map(self._worth, range(len(self._estimates)))))
        return self.reaches if has_width else None

    def _worth(self, k: int) -> float:
        return self._estimates[k].worth(self.reaches[2 * k], self.reaches[2 * k + 1])

    def _set(self, reach: int, to: float) -> None:
        for row, count in self._counted[reach]:
            self._slack[row] -= count * (to - self.reaches[reach])
        self.reaches[reach] = to

    def _utmost(self, reach: int) -> float:
        room = min((self._slack[row] // n for row, n in self._counted[reach]), default=math.inf)
        return min(self._caps[reach], self.reaches[reach] + room)

    def _fill(self) -> None:
        """Share out what rounding left: a tick each to those that gain most, and then the rest."""

        def loss(reach: int) -> float:
            k, side = divmod(reach, 2)
            early, late = self.reaches[2 * k : 2 * k + 2]
            now = self._worth(k)
            return (
                now
                if now == -math.inf
                else now - self._estimates[k].worth(early + 1 - side, late + side)
            )

        wanting = sorted(
            (r for r, now in enumerate(self.reaches) if now < self._utmost(r)), key=loss
        )
        for most in (1, math.inf):
            for reach in wanting:
                self._set(reach, min(self._utmost(reach), self.reaches[reach] + most))

    def _trade(self, trades: int) -> bool:
        """Samples gain in steps, which their smooth likeness hides. So each is tried at its steps,
        with the difference given to one other reach or taken from it."""
        stepped = [
            reach
            for reach, rows in enumerate(self._counted)
            if rows and isinstance(self._estimates[reach // 2].distribution, Samples)
        ]
        for round_number in range(_MOST_ROUNDS if stepped else 0):
            pairs = [(r, other) for r in stepped for other in self._partners(r, round_number)]
            most = trades // max(1, 2 * len(pairs))
            if not most or not sum(self._trade_between(*pair, most) for pair in pairs):
                break
        return bool(stepped)

    def _partners(self, reach: int, round_number: int) -> list[int]:
        rows = (self._limits[row] for row, _ in self._counted[reach])
        others = sorted({other for row in rows for other, _ in row.counts} - {reach})
        first = (reach + round_number * _MOST_PARTNERS) % max(1, len(others))
        return (others[first:] + others[:first])[:_MOST_PARTNERS]

    def _trade_between(self, reach: int, other: int, most: int) -> bool:
        owners = {reach // 2, other // 2}
        before = best = self.reaches[reach], self.reaches[other]
        best_worth = sum(map(self._worth, owners)) + 1e-12
        for step in self._steps(reach, most):
            self._set(reach, step)
            self._set(other, self._utmost(other))
            worth = sum(map(self._worth, owners))
            if worth > best_worth and self._utmost(reach) >= step:
                best, best_worth = (step, self.reaches[other]), worth + 1e-12
        self._set(reach, best[0])
        self._set(other, best[1])
        return best != before

    def _steps(self, reach: int, most: int) -> list[float]:
        estimate, side = self._estimates[reach // 2], reach % 2
        here = bisect_left(estimate.steps[side], self.reaches[reach])
        return [estimate.caps[side], *estimate.steps[side][max(0, here - most) : here + most]]
