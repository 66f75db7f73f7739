"""Defines stocks, and the records of what was chosen, left out or found impossible."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import Problem
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.timescale import UNIT_NS

DEFAULT_CHOOSING_SECONDS = 30.0
GRAINS = 10**6
"""Amounts and values are counted in millionths, so that their sums are exact."""
HOUR_NS = UNIT_NS["h"]
"""Rates are kept as amounts in an hour."""


def to_grains(amount: float) -> int:
    """An amount as a whole number of millionths."""
    return round(amount * GRAINS)


def format_amount(amount: float) -> str:
    """An amount as a plain decimal, to a millionth and without trailing zeros."""
    return f"{(Decimal(to_grains(amount)) / GRAINS).normalize():f}"


@dataclass(frozen=True)
class Measurement:
    """A number on a topic that, times `scale`, is a stock's level."""

    topic: str
    type: str
    field_path: str
    scale: float = 1.0
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Flow:
    """A change in a stock that belongs to no activity: `during` windows in ticks, or always."""

    per_hour: float
    during: tuple[Interval, ...] | None = None


@dataclass(frozen=True)
class Stock:
    """A quantity that work consumes and produces, such as charge.

    It is never planned to go below its `reserve`, and what would exceed its capacity is lost.
    """

    capacity: float
    initial: float
    reserve: float = 0.0
    measured: Measurement | None = None
    flows: tuple[Flow, ...] = ()

    @property
    def stretches(self) -> list[tuple[Interval, float]]:
        """Each time of flow in ticks, with its rate. Where windows overlap, a flow counts once."""
        found = []
        for flow in self.flows:
            covered = 0.0
            for lo, hi in sorted([Interval(0, INF)] if flow.during is None else flow.during):
                if hi > covered:
                    found.append((Interval(max(lo, covered), hi), flow.per_hour))
                    covered = hi
        return found


@dataclass(frozen=True)
class LeftOut:
    """An activity that is not in the plan, with its `value` and the `reason` in words.

    Each of `remedies` describes a change to the mission that would let it in.
    """

    name: str
    value: float
    reason: str
    remedies: tuple[str, ...] = ()


@dataclass(frozen=True)
class Remedy:
    """An edit on `line` that resolves a clash.

    If it is to a constraint, `changed` is the result.

    With `leaves_out_all`, the edited mission has room for none of its optional work.
    """

    text: str
    line: int | None = None
    changed: Constraint | None = None
    leaves_out_all: bool = False


@dataclass(frozen=True)
class Clash:
    """Why no choice of work and order exists for a mission.

    `summary` says it in a sentence. The `parts` of the mission cannot all be had, and each of
    `remedies` describes a change that is enough alone. `edits` are the same remedies, with where
    and how to make them.
    """

    summary: str
    parts: tuple[Problem, ...] = ()
    remedies: tuple[str, ...] = ()
    edits: tuple[Remedy, ...] = ()

    @classmethod
    def of(cls, summary: str, parts: Sequence[Problem], edits: Sequence[Remedy]) -> Clash:
        """A clash whose `remedies` are the texts of its `edits`."""
        return cls(summary, tuple(parts), tuple(edit.text for edit in edits), tuple(edits))


@dataclass(frozen=True)
class Chosen:
    """The record of a choice: the `value` of the optional work kept, and what was `left_out`.

    No choice is worth more than `bound`. If `proven`, none is better than this one.
    """

    value: float = 0.0
    bound: float = 0.0
    proven: bool = False
    left_out: tuple[LeftOut, ...] = ()
