"""Defines a constraint: bounds on the time between two points, and how much each is liked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from stppu_exec.model.errors import MissionError
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.limits import MAX_WEIGHT
from stppu_exec.model.preference import Preference
from stppu_exec.model.probability.distributions import Distribution

Cuts = tuple[tuple[float, Interval], ...]
ANY_DURATION = Interval(0, INF)
Kind = Literal["stated", "after", "implied", "window", "supply", "travel", "box"]
"""Where a constraint comes from.

The author wrote those that are `stated`, and those from an activity's `after`. The planner adds the
others: an order that is `implied` by way of work that it left out, a bound of the `window` that it
chose, and an order for the sake of a resource or a stock, its `supply`. An order for `travel` keeps
a mover at its place, and a `box` keeps work to the times for which a stock's level was proven.
"""


class BoundLines(NamedTuple):
    """Where a constraint's numbers stand in its file, which can be far from where it begins."""

    lower: int | None = None
    upper: int | None = None
    prefer: int | None = None


@dataclass(frozen=True)
class Constraint:
    """Bounds on the time between two points: `within.lo <= target - source <= within.hi`, in ticks.

    Nature decides the duration of a contingent constraint (a link), so its target is observed.
    Any other constraint is a requirement. `weight` is what its preference counts in the average.
    An `order` still holds when an activity at either end is dropped, and so passes through it.

    A link with a `distribution` is a probabilistic duration. Its `within` is the planner's to
    choose, and a duration outside it breaks nothing, so its preference is not confined to it.

    `owner` names the set of windows, the supply or the mover that one of the planner's is for.
    """

    name: str
    source: str
    target: str
    within: Interval
    contingent: bool = False
    preference: Preference | None = None
    line: int | None = field(default=None, compare=False)
    weight: float = 1.0
    # Plans of format 1 do not store it, and their missions still equal those that they came from.
    order: bool = field(default=False, compare=False)
    distribution: Distribution | None = None
    kind: Kind = field(default="stated", compare=False)
    owner: str = field(default="", compare=False)
    bound_lines: BoundLines = field(default=BoundLines(), compare=False, repr=False)

    def __post_init__(self) -> None:
        lo, hi = self.within
        if not lo <= hi or lo == INF or hi == -INF:
            raise MissionError(f"{self.name}: no time lies between its lower and its upper bound")
        if self.contingent and lo < 0:
            raise MissionError(f"{self.name}: a contingent duration cannot be negative")
        if self.contingent and hi == INF:
            raise MissionError(f"{self.name}: a contingent duration needs a finite upper bound")
        if self.distribution and not self.contingent:
            raise MissionError(f"{self.name}: only a contingent duration can have a distribution")
        if self.preference and not self.allowed.covers(self.preference.cuts[0][1]):
            raise MissionError(f"{self.name}: a preferred interval lies outside its hard bounds")
        if not 0 <= self.weight <= MAX_WEIGHT:
            raise MissionError(f"{self.name}: a weight must be from 0 to {MAX_WEIGHT:,}")
        if any(math.isfinite(end) and end != int(end) for _, cut in self.cuts for end in cut):
            raise MissionError(f"{self.name}: bounds must be whole ticks")

    @property
    def only_delays(self) -> bool:
        """Whether it says no more than that its target waits for its source."""
        return self.within.lo >= 0 and self.within.hi == INF and self.preference is None

    @property
    def allowed(self) -> Interval:
        """The durations that are no fault."""
        return ANY_DURATION if self.distribution else self.within

    @cached_property
    def cuts(self) -> Cuts:
        """Each preference level with the durations liked that much, lowest first, from `within`."""
        return self._cuts_of(self.within)

    @cached_property
    def scoring(self) -> Cuts:
        """The cuts over all durations that are `allowed`, which is what a run is scored by."""
        return self._cuts_of(ANY_DURATION) if self.distribution else self.cuts

    def _cuts_of(self, whole: Interval) -> Cuts:
        if self.preference is None:
            return ((1.0, whole),)
        cuts = self.preference.cuts
        if self.distribution:
            cuts = tuple((level, part) for level, cut in cuts if (part := whole.meet(cut)))
        highest = {whole: 0.0} | {cut: level for level, cut in cuts}
        return tuple((level, cut) for cut, level in highest.items() if level > 0 or cut == whole)

    def cut(self, level: float) -> Interval | None:
        """The durations that are liked at least `level`, or None if there are none."""
        return next((cut for cut_level, cut in self.cuts if cut_level >= level), None)

    def assured(self, level: float) -> Interval | None:
        """The cut at `level`, if every run can be held to it, and else None.

        Nature cannot be held to a part of a link.
        """
        cut = self.cut(level)
        return None if self.contingent and cut != self.within else cut

    def preference_of(self, duration: float) -> float | None:
        """How much a duration in ticks is liked, or None if it breaks the hard bounds."""
        for level, (lo, hi) in reversed(self.scoring):
            if lo <= duration <= hi:
                return level
        return None


def with_new_bounds(
    constraints: Iterable[Constraint], bounds: Mapping[str, Interval]
) -> tuple[Constraint, ...]:
    """The constraints, with `within` replaced in those that `bounds` names."""
    if not bounds:
        return tuple(constraints)
    return tuple(replace(c, within=bounds[c.name]) if c.name in bounds else c for c in constraints)
