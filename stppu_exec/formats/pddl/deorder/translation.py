"""Puts a plan's steps and orders into a mission's terms: names, points and ticks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from stppu_exec.formats.pddl.deorder.precedence import Order
from stppu_exec.formats.pddl.parse.formulas import show
from stppu_exec.formats.pddl.parse.steps import Happening, Step
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.limits import MAX_NAME_LENGTH
from stppu_exec.model.mission import START
from stppu_exec.model.text import unique_name
from stppu_exec.model.timescale import Timescale

# So that a sentence about two steps and a fact fits in a name.
_LONGEST_NAME = 60


def activity_names(steps: Iterable[Step]) -> dict[Step, str]:
    """A name for each step's activity: `move_r1_a_b`, and `move_r1_a_b_2` for a repeat."""
    names, taken, counts = {}, {START}, dict[str, int]()
    for step in steps:
        name = stem = "_".join((step.operator.call.name, *step.operator.call.objects))[
            :_LONGEST_NAME
        ]
        while name in taken:
            counts[stem] = counts.get(stem, 1) + 1
            name = f"{stem}_{counts[stem]}"
        names[step] = name
        taken.add(name)
    return names


@dataclass(frozen=True)
class Grid:
    """A timescale, and the least `separation` in ticks between happenings that interfere."""

    timescale: Timescale
    separation: int

    def ticks(self, time: Fraction) -> Fraction:
        """A time in the plan's unit as ticks, which need not be whole."""
        return time * self.timescale.unit_ns / self.timescale.tick_ns

    def time(self, ticks: float) -> Fraction:
        """Whole ticks as a time in the plan's unit."""
        return Fraction(int(ticks) * self.timescale.tick_ns, self.timescale.unit_ns)


@dataclass(frozen=True)
class Translation:
    """Turns orders into constraints. `durations` has the constraint of each step's activity.

    An instantaneous action that is given a duration counts as happening at its start. What follows
    it waits for its end, since the robot has not done it until then.
    """

    grid: Grid
    durations: Mapping[Step, Constraint]

    def is_long(self, first: Happening, second: Happening) -> bool:
        """Whether a start and its end, or two timed literals, are always a separation apart."""
        if first.step:
            return self.durations[first.step].allowed.lo >= self.grid.separation
        return self.grid.ticks(second.time - first.time) >= self.grid.separation

    def constraints(self, orders: Iterable[Order]) -> list[Constraint]:
        """A constraint for each order, named by its reason."""
        taken = {duration.name for duration in self.durations.values()}
        return [self._constraint(order, taken) for order in orders]

    def _constraint(self, order: Order, taken: set[str]) -> Constraint:
        before, after, apart, (sentence, fact) = order
        words = sentence.format(
            before=self._title(before), after=self._title(after), fact=show(fact)
        )
        name = unique_name(words[: MAX_NAME_LENGTH - 10].strip(), taken)
        source, gap = self._point(before), self.grid.separation if apart else 0
        if isinstance(before, Happening) and before.step and not before.step.operator.end:
            source = self.durations[before.step].target
            gap = 0 if self.is_long(before, before) else gap
        if isinstance(after, Happening) and after.step is None:
            latest = math.floor(self.grid.ticks(after.time)) - gap
            return Constraint(name, START, source, Interval(-INF, latest))
        if isinstance(before, Happening) and before.step is None:
            earliest = math.ceil(self.grid.ticks(before.time)) + gap
            return Constraint(name, START, self._point(after), Interval(earliest, INF))
        return Constraint(name, source, self._point(after), Interval(gap, INF), order=True)

    def _point(self, node: Happening | str) -> str:
        if isinstance(node, str) or node.step is None:
            return node if isinstance(node, str) else START
        duration = self.durations[node.step]
        return duration.target if node.is_end else duration.source

    def _title(self, node: Happening | str) -> str:
        if isinstance(node, str):
            return node
        return self.durations[node.step].name if node.step else f"time {show(node.time)}"
