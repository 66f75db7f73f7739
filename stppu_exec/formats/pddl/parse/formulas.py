"""Evaluates ground conditions and numeric expressions in a state, by interval arithmetic.

A number is a span, since it may depend on durations that are not known yet. A condition holds
only if it does for every value in its spans.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

COMPARISONS = ("<", "<=", "=", ">=", ">")
# Repeated squaring would otherwise fill the memory with digits.
_MOST_BITS = 20_000


class Atom(NamedTuple):
    """A fact, a function's value or an action, with its objects. `=` says that two are one."""

    name: str
    objects: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"({' '.join((self.name, *self.objects))})"


class Form(NamedTuple):
    """A compound formula: `and`, `or`, a comparison, arithmetic, or `not` before a fact."""

    symbol: str
    parts: tuple[Formula, ...]


Formula = Atom | Form | Fraction
DURATION = Atom("?duration")


@dataclass(frozen=True, slots=True)
class Span:
    """The values that a number can take."""

    lo: Fraction
    hi: Fraction

    @classmethod
    def at(cls, value: Fraction) -> Span:
        """The span of one exact value."""
        return cls(value, value)

    def __str__(self) -> str:
        return show(self.lo) if self.lo == self.hi else f"{show(self.lo)} to {show(self.hi)}"

    def combined(self, symbol: str, other: Span) -> Span:
        """The span of `self symbol other`. Raises UndefinedError if it may divide by zero.

        So it does if the numbers grow to thousands of digits.
        """
        if symbol == "/" and other.lo <= 0 <= other.hi:
            raise UndefinedError("it divides by zero")
        operation = _ARITHMETIC[symbol]
        if self.lo == self.hi and other.lo == other.hi:
            lo = hi = operation(self.lo, other.lo)
        else:
            corners = [operation(a, b) for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
            lo, hi = min(corners), max(corners)
        if (
            max(part.bit_length() for end in (lo, hi) for part in end.as_integer_ratio())
            > _MOST_BITS
        ):
            raise UndefinedError("a number has grown to thousands of digits")
        return Span(lo, hi)


ZERO = Span.at(Fraction(0))
Value = bool | Span | None
Lookup = Callable[[Atom], Value]
_ARITHMETIC: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


class UndefinedError(Exception):
    """An expression has no value, as when it divides by zero or reads an unset function."""


def amount(formula: Formula, lookup: Lookup) -> Span:
    """The values that an expression can have in a state. Raises UndefinedError if it has none."""
    if isinstance(formula, Fraction):
        return Span.at(formula)
    if isinstance(formula, Form):
        parts = (amount(part, lookup) for part in formula.parts)
        return reduce(lambda left, right: left.combined(formula.symbol, right), parts)
    if not isinstance(value := lookup(formula), Span):
        raise UndefinedError(f"{formula} has no value")
    return value


def holds(formula: Formula, lookup: Lookup) -> bool:
    """Whether a condition is sure to be true in a state. An undefined comparison is false."""
    if isinstance(formula, Atom):
        return len(set(formula.objects)) == 1 if formula.name == "=" else lookup(formula) is True
    assert isinstance(formula, Form), "a number is no condition"
    symbol, parts = formula
    if symbol == "not":
        return not holds(parts[0], lookup)
    if symbol not in COMPARISONS:
        return (all if symbol == "and" else any)(holds(part, lookup) for part in parts)
    try:
        left, right = (amount(part, lookup) for part in parts)
    except UndefinedError:
        return False
    if symbol == "=":
        return left.lo == left.hi == right.lo == right.hi
    less, more = (left, right) if "<" in symbol else (right, left)
    return less.hi <= more.lo if "=" in symbol else less.hi < more.lo


def atoms(formula: Formula) -> Iterator[Atom]:
    """The facts and functions that a formula mentions, with any repeats."""
    if isinstance(formula, Atom):
        yield formula
    elif isinstance(formula, Form):
        for part in formula.parts:
            yield from atoms(part)


def conjuncts(formula: Formula) -> Iterator[Formula]:
    """The parts of a conjunction, however it is nested, or else the formula itself."""
    if isinstance(formula, Form) and formula.symbol == "and":
        for part in formula.parts:
            yield from conjuncts(part)
    else:
        yield formula


def show(formula: Formula) -> str:
    """A formula as PDDL text."""
    if isinstance(formula, Form):
        return f"({' '.join((formula.symbol, *map(show, formula.parts)))})"
    if isinstance(formula, Atom):
        return formula.name if formula == DURATION else str(formula)
    return f"{Decimal(formula.numerator) / formula.denominator:.12g}"
