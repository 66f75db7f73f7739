"""Makes each step of a plan into an activity, as a mission file would have it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table, refuse
from stppu_exec.formats.pddl.convert.document import table, times
from stppu_exec.formats.pddl.deorder.translation import Grid
from stppu_exec.formats.pddl.parse.side_file import OWN_ACTION_KEYS
from stppu_exec.formats.pddl.parse.steps import Step
from stppu_exec.formats.pddl.validate.durations import FOREVER, Allowed
from stppu_exec.model.errors import Problem
from stppu_exec.model.interval import INF, Interval


@dataclass(frozen=True)
class Sources:
    """Where a step's duration may come from: its side-file `entry`, the plan, or the domain.

    `allowed` is what the domain lets it last, and is None for an instantaneous action.
    """

    step: Step
    entry: Table
    planned: Fraction
    allowed: Allowed | None
    default_spread: Fraction | None

    @property
    def is_bound(self) -> bool:
        """Whether the robot tells its end: by an action, a call, or a `when` on that end."""
        end = self.entry.values.get("end")
        awaits = isinstance(end, Table) and "when" in end.values
        return awaits or "action" in self.entry.values or "call" in self.entry.values

    @property
    def stated(self) -> Node | None:
        """The `duration` that the side file gives it, if any."""
        return self.entry.values.get("duration")

    @property
    def stated_contingent(self) -> bool | None:
        """The side file's `contingent` for it, or None if that is not given."""
        node = self.entry.values.get("contingent")
        return None if node is None else values.flag(node, "contingent")

    @property
    def spread(self) -> Fraction | None:
        """The share by which its duration may vary either way, or None if no spread applies."""
        node = self.entry.values.get("spread")
        is_one_time = isinstance(self.stated, Scalar) if self.stated else self.allowed is not None
        if not is_one_time or self.stated_contingent is False:
            return None
        return self.default_spread if node is None else read_spread(node)

    @property
    def rounding(self) -> Fraction | None:
        """How far the plan's duration lies outside the domain's. None if that is replaced."""
        if self.allowed is None or self.stated or self.spread is not None:
            return None
        return max(self.allowed.lo - self.planned, self.planned - self.allowed.hi, Fraction(0))

    @property
    def is_exact(self) -> bool:
        """Whether the world is expected to keep one time to the tick."""
        is_fixed = self.allowed is not None and self.allowed.lo == self.allowed.hi
        is_one_time = isinstance(self.stated, Scalar) if self.stated else is_fixed
        return is_one_time and not self.spread and self.stated_contingent is not False

    @property
    def forgoes_a_range(self) -> bool:
        """Whether a spread has replaced durations that the executive could choose from."""
        has_range = self.allowed is not None and self.allowed.lo < self.allowed.hi
        return has_range and self.stated is None and self.spread is not None

    def activity(self, grid: Grid) -> Table:
        """The activity's keys, with its duration on the grid's ticks."""
        fields: dict[str, Node] = {
            "description": Scalar(str(self.step.operator.call), None),
            "duration": self._duration(grid),
        }
        is_uncertain = self.spread is not None or self.is_bound or isinstance(self.stated, Items)
        if is_uncertain and not isinstance(self.stated, Table):
            fields["contingent"] = Scalar("true", None)
        passed = (key for key in self.entry.values if key not in ("duration", *OWN_ACTION_KEYS))
        fields |= {key: self.entry.values[key] for key in passed}
        return table(fields, self.entry.line)

    def bindings(self, name: str) -> Iterator[tuple[str, Node]]:
        """The side file's bindings for its start and its end, by the points of activity `name`."""
        for side in ("start", "end"):
            if node := self.entry.values.get(side):
                yield f"{name}.{side}", node

    def _duration(self, grid: Grid) -> Node:
        ticks, line = grid.ticks(self.planned), self.entry.line
        if (spread := self.spread) is not None:
            if self.stated:
                nanoseconds = values.finite_time_ns(self.stated, grid.timescale.unit_ns, "duration")
                ticks = nanoseconds / grid.timescale.tick_ns
            if ticks < 0:
                raise refuse(line, "a duration cannot be negative")
            lo, hi = math.floor(ticks * (1 - spread)), math.ceil(ticks * (1 + spread))
            # What takes any time at all does not end in the tick in which it starts.
            return times(Interval(max(lo, min(hi, 1)), hi), grid, line)
        if self.stated:
            return self.stated
        if self.allowed is None:
            if self.is_bound:
                name = self.step.operator.call.name
                raise refuse(line, f"{name} takes no time in the domain; give it a duration")
            return Scalar("0", line)
        least = max(1, math.ceil(grid.ticks(self.allowed.lo)))
        most = INF if self.allowed.hi == FOREVER else math.floor(grid.ticks(self.allowed.hi))
        if least < most:
            return times(Interval(least, most), grid, line)
        if ticks.denominator > 1:
            cause = f"{self.step} lasts no whole number of ticks; use a finer resolution"
            raise refuse(line, cause)
        return times(Interval(int(ticks), int(ticks)), grid, line)


def notices_about(sources: list[Sources], path: str | None, *, fits: bool) -> Iterator[Problem]:
    """Notices of what the side file's author may not have meant to leave out."""
    bound = [s for s in sources if s.is_bound]
    unbound = [s for s in sources if bound and not s.is_bound and "start" not in s.entry.values]
    instant = [s for s in sources if s.allowed is None and s.stated is None]
    ranged = [s for s in sources if s.forgoes_a_range and not fits]
    for steps, cause in (
        (unbound, "nothing is bound, so the `dispatch` topic has to start it"),
        ([s for s in bound if s.is_exact], "it must take exactly its duration; give it a spread"),
        (instant, "it takes no time in the domain; a side file can give it a duration"),
        (ranged, "`contingent: false` in a side file lets the executive choose its duration"),
    ):
        if names := dict.fromkeys(s.step.operator.call.name for s in steps):
            yield Problem(f"{', '.join(names)}: {cause}", path)


def read_spread(node: Node) -> Fraction:
    """A spread such as `0.2` or `20%` as a share. Raises MissionError unless in [0, 1)."""
    word = values.text(node, "a spread")
    number = word.removesuffix("%").strip()
    share = values.parse_time(number, 1) if number[-1:].isdigit() else None
    if isinstance(share, Fraction) and 0 <= (share := share / (100 if "%" in word else 1)) < 1:
        return share
    raise refuse(node.line, f"a spread is a share below 1, such as 0.2 or 20%, not {word!r}")
