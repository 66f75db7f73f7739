"""Defines semi-convex fuzzy preferences, held as their nested cuts."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

from stppu_exec.model.errors import MissionError
from stppu_exec.model.interval import Interval


@dataclass(frozen=True)
class Preference:
    """How much durations are liked: for each level, lowest first, the interval that has it."""

    cuts: tuple[tuple[float, Interval], ...]

    def __post_init__(self) -> None:
        if not self.cuts:
            raise MissionError("a preference needs at least one level")
        for level, interval in self.cuts:
            if not 0 <= level <= 1:
                raise MissionError(f"preference level {level:g} is not between 0 and 1")
            if not interval.lo <= interval.hi:
                raise MissionError(f"the interval of preference level {level:g} is empty")
        for (lower, wide), (higher, narrow) in pairwise(self.cuts):
            if lower >= higher:
                raise MissionError(f"preference level {higher:g} does not come after {lower:g}")
            if not wide.covers(narrow):
                raise MissionError(
                    f"the interval of preference level {higher:g} must lie inside that of {lower:g}"
                )
