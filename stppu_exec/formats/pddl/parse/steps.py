"""Defines a plan's steps, and the happenings that they are made of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from stppu_exec.formats.pddl.parse.formulas import DURATION, Atom, Formula, Span, atoms

Change = Literal["add", "delete", "+", "-", "assign"]
Role = Literal["reads", "adds", "deletes", "shifts", "mixed"]
_ROLES: dict[Change, Role] = {
    "add": "adds",
    "delete": "deletes",
    "+": "shifts",
    "-": "shifts",
    "assign": "mixed",
}


class Effect(NamedTuple):
    """A change to one fact or function. `value` is the amount, for a numeric one."""

    change: Change
    atom: Atom
    value: Formula = Fraction(0)


class Limit(NamedTuple):
    """A limit on a duration: `?duration`, compared with a value that is taken at the start."""

    symbol: str
    value: Formula


@dataclass(frozen=True)
class Snap:
    """What is checked and what is changed in one instant."""

    conditions: tuple[Formula, ...] = ()
    effects: tuple[Effect, ...] = ()
    limits: tuple[Limit, ...] = ()

    @cached_property
    def reads(self) -> dict[Atom, None]:
        """The atoms that its conditions, limits and effects' values read, as an ordered set."""
        formulas = (*self.conditions, *(part.value for part in self.effects + self.limits))
        return dict.fromkeys(a for formula in formulas for a in atoms(formula) if a != DURATION)

    @cached_property
    def roles(self) -> dict[Atom, Role]:
        """What it does with each atom that it touches.

        Two snaps commute on an atom if they have one role in it, and that is not `mixed`.

        Otherwise they interfere, and PDDL 2.1 forbids them to happen at once.
        """
        roles: dict[Atom, Role] = dict.fromkeys(self.reads, "reads")
        for change, atom, _ in self.effects:
            if roles.setdefault(atom, _ROLES[change]) != _ROLES[change]:
                roles[atom] = "mixed"
        return roles


@dataclass(frozen=True)
class Operator:
    """A ground action. An instantaneous one has no end."""

    call: Atom
    parameters: tuple[str, ...]
    start: Snap
    end: Snap | None = None
    invariants: tuple[Formula, ...] = ()


@dataclass(frozen=True, eq=False)
class Step:
    """One step of the plan. `time` and `duration` are as the plan prints them, if it does."""

    number: int
    line: int
    operator: Operator = field(repr=False)
    time: Fraction | None
    duration: Fraction | None

    def __str__(self) -> str:
        return f"step {self.number}, {self.operator.call}"


@dataclass(frozen=True, eq=False)
class Happening:
    """A step's start or end. Without a step, it is the timed initial literals of one time."""

    snap: Snap = field(repr=False)
    time: Fraction
    step: Step | None = None
    is_end: bool = False


@dataclass(frozen=True)
class Task:
    """A problem, with the plan's steps. A fact that is not in `initial` is false."""

    name: str
    initial: Mapping[Atom, bool | Span]
    functions: frozenset[str]
    timed: tuple[Happening, ...]
    goals: tuple[Formula, ...]
    steps: tuple[Step, ...]


# Happenings in their order. Those of one moment happen at once, and do not interfere.
Moments = list[list[Happening]]
