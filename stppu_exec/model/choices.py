"""What a mission can leave to the planner, and the record of what was chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import Problem

DEFAULT_CHOOSING_SECONDS = 30.0
GRAINS = 10**6
"""Amounts and values are counted in millionths, so that their sums are exact."""


def to_grains(amount: float) -> int:
    return round(amount * GRAINS)


def format_amount(amount: float) -> str:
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
class Stock:
    """It is never planned to go below its `reserve`, and what would exceed its capacity is lost."""

    capacity: float
    initial: float
    reserve: float = 0.0
    measured: Measurement | None = None


@dataclass(frozen=True)
class LeftOut:
    """An activity that is not in the plan. Each of `remedies` would let it in."""

    name: str
    value: float
    reason: str
    remedies: tuple[str, ...] = ()


@dataclass(frozen=True)
class Remedy:
    """An edit on `line`. If it is to a constraint, `changed` is that constraint afterwards.

    With `leaves_out_all`, the edited mission has room for none of its optional work.
    """

    text: str
    line: int | None = None
    changed: Constraint | None = None
    leaves_out_all: bool = False


@dataclass(frozen=True)
class Clash:
    """Why no choice exists. `parts` cannot all be had, and each of `remedies` is enough alone.

    `edits` are the same remedies, with where and how to make them.
    """

    summary: str
    parts: tuple[Problem, ...] = ()
    remedies: tuple[str, ...] = ()
    edits: tuple[Remedy, ...] = ()

    @classmethod
    def of(cls, summary: str, parts: Sequence[Problem], edits: Sequence[Remedy]) -> Clash:
        return cls(summary, tuple(parts), tuple(edit.text for edit in edits), tuple(edits))


@dataclass(frozen=True)
class Chosen:
    """How a mission was chosen. No choice is worth more than `bound`; `proven`, none is better."""

    value: float = 0.0
    bound: float = 0.0
    proven: bool = False
    left_out: tuple[LeftOut, ...] = ()
