"""Defines closed intervals of whole ticks."""

from __future__ import annotations

import math
from typing import NamedTuple

INF = math.inf


class Interval(NamedTuple):
    """The ticks from `lo` to `hi`, both included. An end is an int, or an infinity."""

    lo: float
    hi: float

    @classmethod
    def of(cls, lo: float, hi: float) -> Interval:
        """An interval with int ends, from whole ticks that may be held in floats."""
        return cls(*(end if math.isinf(end) else int(end) for end in (lo, hi)))

    def covers(self, other: Interval) -> bool:
        """Whether `other` lies wholly inside this interval."""
        return self.lo <= other.lo and other.hi <= self.hi

    def meet(self, other: Interval) -> Interval | None:
        """The intersection of the two, or None if it is empty."""
        lo, hi = max(self.lo, other.lo), min(self.hi, other.hi)
        return Interval(lo, hi) if lo <= hi else None
