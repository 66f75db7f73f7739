"""Converts between a mission's unit, its ticks and the nanoseconds of a clock."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from stppu_exec.model.errors import MissionError
from stppu_exec.model.interval import Interval

SECOND_NS = 10**9
UNIT_NS = {
    "ns": 1,
    "us": 10**3,
    "ms": 10**6,
    "s": SECOND_NS,
    "min": 60 * SECOND_NS,
    "h": 3600 * SECOND_NS,
    "d": 86400 * SECOND_NS,
}


@dataclass(frozen=True)
class Timescale:
    """The unit that people read and write times in, and the tick that planning counts in."""

    unit: str = "s"
    tick_ns: int = UNIT_NS["ms"]

    def __post_init__(self) -> None:
        if self.unit not in UNIT_NS:
            raise MissionError(f"unknown unit {self.unit!r}; use one of {', '.join(UNIT_NS)}")
        if self.tick_ns < 1:
            raise MissionError("the resolution must be at least 1 ns")

    @property
    def unit_ns(self) -> int:
        """The nanoseconds in one of the mission's units."""
        return UNIT_NS[self.unit]

    def to_units(self, ticks: float) -> float:
        """A count of ticks in the mission's unit. Infinities stay as they are."""
        return ticks if math.isinf(ticks) else self.ns_to_units(int(ticks) * self.tick_ns)

    def ns_to_units(self, nanoseconds: float) -> float:
        """A count of nanoseconds in the mission's unit."""
        return nanoseconds / self.unit_ns

    def to_ns(self, units: float) -> int:
        """The nanosecond nearest to a time in the mission's unit.

        Raises MissionError if not finite.
        """
        if not math.isfinite(units):
            raise MissionError(f"{units} is not a finite time")
        # The shortest decimal that gives this float is what its author meant.
        return round(Fraction(repr(float(units))) * self.unit_ns)

    def to_ticks(self, units: float) -> int:
        """The tick nearest to a time in the mission's unit."""
        return round(Fraction(self.to_ns(units), self.tick_ns))

    def around(self, lo_ns: float, hi_ns: float) -> Interval:
        """The fewest whole ticks that hold a span."""
        return Interval(math.floor(lo_ns / self.tick_ns), math.ceil(hi_ns / self.tick_ns))

    def format(self, ticks: float) -> str:
        """A count of ticks as people read it, such as `12.5 s`."""
        return str(ticks) if math.isinf(ticks) else self.format_ns(int(ticks) * self.tick_ns)

    def format_ns(self, nanoseconds: int, *, brief: bool = False) -> str:
        """Nanoseconds as people read them, in the mission's unit.

        `brief` is for measured times, whose digits below a microsecond are noise.
        """
        if brief and self.unit_ns >= UNIT_NS["ms"]:
            nanoseconds = round(nanoseconds, -3)
        if self.unit_ns > SECOND_NS and nanoseconds > 0 and nanoseconds * 1000 % self.unit_ns:
            # A third of a minute has no decimal that anyone would want to read.
            whole, rest = divmod(nanoseconds, self.unit_ns)
            smaller = Timescale("min" if self.unit_ns > UNIT_NS["min"] else "s")
            return f"{whole} {self.unit} " * bool(whole) + smaller.format_ns(rest, brief=brief)
        amount = Decimal(repr(round(self.ns_to_units(nanoseconds), 6 if brief else 12))).normalize()
        return f"{amount:f} {self.unit}"
