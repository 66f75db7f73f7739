"""Finds the orders that keep an `over all` condition true from a step's start to its end.

The condition holds between the two, not at them. So what makes it true may coincide with the
start, and what ends it with the end. Writers that interfere are in the plan's order already.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, dropwhile, takewhile
from typing import NamedTuple

from stppu_exec.formats.pddl.deorder.precedence import SPARES, SUPPLIES, UPHOLDS, Precedence, Reason
from stppu_exec.formats.pddl.parse.formulas import (
    DURATION,
    ZERO,
    Atom,
    Form,
    Formula,
    Span,
    UndefinedError,
    amount,
    atoms,
    conjuncts,
    holds,
)
from stppu_exec.formats.pddl.parse.steps import Happening
from stppu_exec.formats.pddl.validate.replay import Replay


class Stretch(NamedTuple):
    """A step's two happenings, and their moments."""

    start: Happening
    end: Happening
    first: int
    last: int


class _Writer(NamedTuple):
    """A happening that writes to a condition, and its `gain` towards being true, if known."""

    moment: int
    happening: Happening
    gain: Span | None


@dataclass(frozen=True)
class _Balance:
    """The writers that may help a condition and those that may harm it, with running totals.

    `room` is by how much it holds at first. It is None unless every gain is known.
    """

    helpers: list[_Writer]
    harmers: list[_Writer]
    helper_bits: list[int]
    help: list[Fraction]
    harm: list[Fraction]
    room: Fraction | None
    is_strict: bool

    def needed(self, harmers: int) -> int:
        """How many helpers are sure to outweigh the first harmers; too many if none are."""
        if self.room is None:
            return len(self.help)
        search = bisect_right if self.is_strict else bisect_left
        return search(self.help, self.harm[harmers] - self.room)

    def needed_at(self, moment: int) -> int:
        """With every helper so far, a run is no worse off than the plan was at this moment."""
        harmers = bisect_right(self.harmers, moment, key=_moment)
        return min(self.needed(harmers), bisect_right(self.helpers, moment, key=_moment))


class Protector:
    """Adds to a `Precedence` the orders that protect invariants, as causal links are protected."""

    def __init__(self, replay: Replay, precedence: Precedence) -> None:
        self._replay, self._precedence = replay, precedence
        self._balances: dict[Formula, _Balance] = {}

    def protect(self, condition: Formula, stretch: Stretch) -> None:
        """Order the writers of a condition so that it holds throughout one step's stretch."""
        if isinstance(condition, Atom):
            self._protect_fact(condition, condition, stretch)
        elif isinstance(condition, Form) and condition.symbol == "not":
            self._protect_fact(condition, next(atoms(condition)), stretch)
        elif (enough := self._lasting_part(condition, stretch)) is not None:
            for part in conjuncts(enough):
                self.protect(part, stretch)
        else:
            self._protect_balance(condition, stretch)

    def _protect_fact(self, condition: Formula, fact: Atom, stretch: Stretch) -> None:
        wanted, bit = condition == fact, self._precedence.bit
        writes = self._replay.writes.get(fact, [])
        begun = bisect_right(writes, stretch.first, key=lambda write: write.moment)
        support = list(takewhile(lambda w: w.value == wanted, reversed(writes[:begun])))
        if support and (
            len(support) < begun or not holds(condition, self._replay.task.initial.get)
        ):
            options = sum(bit[write.happening] for write in support)
            self._precedence.one_no_later(options, stretch.start, Reason(SUPPLIES, condition))
        # Any later threat follows a writer that follows these.
        ahead = dropwhile(lambda write: write.value == wanted, writes[begun:])
        for write in takewhile(lambda write: write.value != wanted, ahead):
            self._precedence.no_later(bit[stretch.end], write.happening, Reason(SPARES, condition))

    def _lasting_part(self, condition: Formula, stretch: Stretch) -> Formula | None:
        """An alternative that holds by itself all the while."""
        if not isinstance(condition, Form) or condition.symbol != "or":
            return None
        for part in condition.parts:
            moments = {w.moment for a in atoms(part) for w in self._replay.writes.get(a, [])}
            inside = {stretch.first, *(m for m in moments if stretch.first < m < stretch.last)}
            if all(holds(part, self._replay.lookup(stretch.start.step, m)) for m in inside):
                return part
        return None

    def _protect_balance(self, condition: Formula, stretch: Stretch) -> None:
        """Each harmer waits for enough helpers, or else for the step's end."""
        if condition not in self._balances:
            self._balances[condition] = self._balance(condition)
        balance, precedence = self._balances[condition], self._precedence
        at_start = balance.needed_at(stretch.first)
        secured = balance.helper_bits[at_start]
        precedence.no_later(secured, stretch.start, Reason(SUPPLIES, condition))
        upholds, spares = Reason(UPHOLDS, condition), Reason(SPARES, condition)
        begun = bisect_right(balance.harmers, stretch.first, key=_moment)
        harmless = bisect_right(range(len(balance.harm)), at_start, key=balance.needed) - 1
        for moment, harmer, _ in balance.harmers[max(begun, harmless) :]:
            if moment < stretch.last:
                helpers = balance.helper_bits[balance.needed_at(moment)] & ~secured
                precedence.no_later(helpers, harmer, upholds)
            else:
                precedence.no_later(precedence.bit[stretch.end], harmer, spares)

    def _balance(self, condition: Formula) -> _Balance:
        margin = _margin(condition)
        weights = None if margin is None else self._weights(margin)
        gains: dict[Happening, _Writer] = {}
        for atom in dict.fromkeys(atoms(condition)):
            for moment, happening, _, shift in self._replay.writes.get(atom, []):
                gain = gains[happening].gain if happening in gains else ZERO
                if gain and shift and weights is not None:
                    gain = gain.combined("+", shift.combined("*", Span.at(weights[atom])))
                else:
                    gain = None
                gains[happening] = _Writer(moment, happening, gain)
        writers = sorted(gains.values(), key=lambda w: self._precedence.bit[w.happening])
        helpers = [w for w in writers if w.gain is None or w.gain.hi > 0]
        harmers = [w for w in writers if w.gain is None or w.gain.lo < 0]
        room = None
        if margin is not None and weights is not None and all(w.gain for w in writers):
            with suppress(UndefinedError):
                room = amount(margin, self._replay.task.initial.get).lo
        none = Fraction(0)
        return _Balance(
            helpers,
            harmers,
            list(accumulate((self._precedence.bit[w.happening] for w in helpers), initial=0)),
            list(accumulate((max((w.gain or ZERO).lo, none) for w in helpers), initial=none)),
            list(accumulate((-(w.gain or ZERO).lo for w in harmers), initial=none)),
            room,
            isinstance(condition, Form) and "=" not in condition.symbol,
        )

    def _weights(self, formula: Formula) -> dict[Atom, Fraction] | None:
        """What each changing function counts in an expression, if that is linear in them."""
        if isinstance(formula, Fraction):
            return {}
        if isinstance(formula, Atom):
            if formula == DURATION:
                return None
            return {formula: Fraction(1)} if self._replay.writes.get(formula) else {}
        parts = [self._weights(part) for part in formula.parts]
        weights: dict[Atom, Fraction] = {}
        for place, part in enumerate(parts):
            if part is None:
                return None
            factor = Fraction(-1 if formula.symbol == "-" and place else 1)
            if part and formula.symbol in ("*", "/"):
                if sum(other != {} for other in parts) > 1 or (formula.symbol == "/" and place):
                    return None
                rest = (*formula.parts[:place], Fraction(1), *formula.parts[place + 1 :])
                factor = amount(Form(formula.symbol, rest), self._replay.task.initial.get).lo
            for atom, weight in part.items():
                weights[atom] = weights.get(atom, 0) + factor * weight
        return weights


def _margin(condition: Formula) -> Formula | None:
    """What an inequality wants to stay above zero."""
    if not isinstance(condition, Form) or condition.symbol[0] not in "<>":
        return None
    return Form("-", condition.parts if condition.symbol[0] == ">" else condition.parts[::-1])


def _moment(writer: _Writer) -> int:
    return writer.moment
