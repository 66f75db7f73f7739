"""Filters a sensor's readings of a stock down to the few that a run should act on.

The median of the last five counts, once it is 2% of the capacity below the reckoned level or 6%
above it. A reading below 0, or over 110% of the capacity, is ignored.
"""

from __future__ import annotations

import math
from collections import deque
from statistics import median

from stppu_exec.model.choices import GRAINS, Stock, format_amount

_READINGS = 5
# As shares of the capacity. A rise has to be larger, so that noise cannot keep a run planning.
_LEAST_FALL, _LEAST_RISE, _MOST_EXCESS = 0.02, 0.06, 0.1


class Gauge:
    """A median filter on one stock's readings, which reports only a clear change of level."""

    def __init__(self, name: str, stock: Stock) -> None:
        self._name, self._capacity = name, stock.capacity
        self._scale = stock.measured.scale if stock.measured else 1.0
        self._recent: deque[float] = deque(maxlen=_READINGS)

    def forget(self) -> None:
        """Drop the recent readings, as the reckoned level has changed since they were taken."""
        self._recent.clear()

    def complaint(self, reading: float) -> str:
        """Why a reading cannot be true, if it cannot."""
        level = reading * self._scale
        if math.isfinite(level) and 0 <= level <= (1 + _MOST_EXCESS) * self._capacity:
            return ""
        return (
            f"ignored readings of {self._name} that are not from 0 to its capacity of "
            f"{format_amount(self._capacity)}; check its `scale`. Its level is estimated meanwhile"
        )

    def level(self, reading: float, reckoned: float) -> float | None:
        """The level to report after a plausible reading, if any."""
        self._recent.append(min(reading * self._scale, self._capacity))
        if len(self._recent) <= _READINGS // 2:
            return None
        level = math.floor(median(self._recent) * GRAINS) / GRAINS
        change = (level - reckoned) / (self._capacity or 1)
        return level if change <= -_LEAST_FALL or change >= _LEAST_RISE else None
