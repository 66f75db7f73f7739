"""Closed intervals of whole ticks."""

from __future__ import annotations

import math
from typing import NamedTuple

INF = math.inf


class Interval(NamedTuple):
    """The ticks from `lo` to `hi`, both included. An end is an int, or an infinity."""

    lo: float
    hi: float

    def holds(self, ticks: float) -> bool:
        return self.lo <= ticks <= self.hi

    def covers(self, other: Interval) -> bool:
        return self.lo <= other.lo and other.hi <= self.hi

    def shifted(self, ticks: float) -> Interval:
        return Interval(self.lo + ticks, self.hi + ticks)
