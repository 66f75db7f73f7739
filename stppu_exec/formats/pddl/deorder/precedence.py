"""Collects what must come before what, and finds its transitive reduction.

Sets of happenings are the bits of an integer, by their place in the plan. That keeps a plan quick
in which hundreds of steps read what hundreds of others write.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from stppu_exec.formats.pddl.parse.formulas import Atom, Formula
from stppu_exec.formats.pddl.parse.steps import Happening, Moments, Step

# Why one happening comes before another. Each is a sentence about the two and a fact.
SUPPLIES = "{after} needs {fact} from {before}"
SPARES = "{before} needs {fact} before {after} changes it"
OVERWRITES = "{after} changes {fact} after {before}"
UPHOLDS = "{after} follows {before} to keep {fact}"
REPEATS = "{after} does {fact} again after {before}"
GOAL_WAITS = "the goal needs {fact} from {before}"
GOAL_EXPIRES = "{before} is done while the goal {fact} holds"


class Reason(NamedTuple):
    """Why an order is needed: one of the sentences above, and the fact that it is about."""

    sentence: str
    fact: Formula


class Order(NamedTuple):
    """`before` comes no later than `after`, and strictly earlier if they are `apart`.

    Each is a happening, or the name of an event.
    """

    before: Happening | str
    after: Happening | str
    apart: bool
    reason: Reason


class Precedence:
    """The orders among a plan's happenings. `bit` has the bit that stands for each in a set."""

    def __init__(self, moments: Moments) -> None:
        self.happenings = [happening for moment in moments for happening in moment]
        self.bit = {happening: 1 << place for place, happening in enumerate(self.happenings)}
        self.timed = sum(bit for happening, bit in self.bit.items() if happening.step is None)
        self._apart = dict.fromkeys(self.happenings, 0)
        self._by = dict.fromkeys(self.happenings, 0)
        self._reasons: dict[Happening, list[tuple[int, Reason]]] = {h: [] for h in self.happenings}
        self._options: dict[Happening, list[tuple[int, Reason]]] = {h: [] for h in self.happenings}

    def separate(self, earlier: int, later: Happening, reason: Reason | None = None) -> None:
        """Put the set `earlier` strictly before a happening. With no reason, they interfere."""
        self._apart[later] |= earlier
        if reason:
            self._reasons[later].insert(0, (earlier, reason))

    def no_later(self, earlier: int, later: Happening, reason: Reason) -> None:
        """Put the set `earlier` before a happening, or at the same time."""
        if earlier & ~self._by[later]:
            self._by[later] |= earlier
            self._reasons[later].append((earlier, reason))

    def one_no_later(self, options: int, later: Happening, reason: Reason) -> None:
        """Put one of the set `options` no later than a happening.

        One that comes first anyway will do, and otherwise the earliest is taken.
        """
        self._options[later].append((options, reason))

    def is_before_a_step(self, earlier: int) -> bool:
        """Whether any of this set is ordered directly before some step's start or end."""
        return any((self._apart[h] | self._by[h]) & earlier for h in self.happenings if h.step)

    def fewest(self, is_long: Callable[[Happening, Happening], bool]) -> list[Order]:
        """The orders that no others imply.

        An end follows its start, and a timed literal the one before, without an order. `is_long`
        says whether that keeps the two apart.
        """
        orders: list[Order] = []
        by, apart = list[int](), list[int]()
        latest: dict[Step | None, int] = {}
        for place, happening in enumerate(self.happenings):
            given = (0, 0)
            if (own := latest.get(happening.step)) is not None:
                is_apart = is_long(self.happenings[own], happening)
                given = by[own] | 1 << own, by[own] | 1 << own if is_apart else apart[own]
                self._apart[happening] &= ~(1 << own)
            latest[happening.step] = place
            kept, *behind = self._reduce(happening, given, by, apart)
            for options, reason in self._options[happening]:
                if not options & (behind[0] | self.bit[happening]):
                    self.no_later(options & -options, happening, reason)
                    kept, *behind = self._reduce(happening, given, by, apart)
            by.append(behind[0])
            apart.append(behind[1])
            # Only within one moment can an order point back, and then it implies no other.
            kept += [(n + place + 1, False) for n in _places(self._by[happening] >> place + 1)]
            orders += (self._order(self.happenings[n], happening, gap) for n, gap in sorted(kept))
        return orders

    def _reduce(
        self, happening: Happening, given: tuple[int, int], by: list[int], apart: list[int]
    ) -> tuple[list[tuple[int, bool]], int, int]:
        """The places to follow, and all that is then no later, and all that is apart."""
        kept, (all_by, all_apart) = [], given
        needs_apart, needs_by = self._apart[happening], self._by[happening]
        if happening.step is None:
            needs_apart &= ~self.timed
        while open_ := (needs_apart & ~all_apart | needs_by & ~all_by) & self.bit[happening] - 1:
            place = open_.bit_length() - 1
            is_apart = bool((needs_apart & ~all_apart) >> place & 1)
            kept.append((place, is_apart))
            all_by |= by[place] | 1 << place
            all_apart |= by[place] | 1 << place if is_apart else apart[place]
        return kept, all_by, all_apart

    def _order(self, before: Happening, after: Happening, is_apart: bool) -> Order:
        reasons = [reason for earlier, reason in self._reasons[after] if earlier & self.bit[before]]
        clashes = sorted(_clashes(before, after), key=lambda r: r.sentence != SUPPLIES)
        return Order(before, after, is_apart, (clashes + reasons if is_apart else reasons)[0])


def _clashes(before: Happening, after: Happening) -> Iterator[Reason]:
    written: set[Atom] = {effect.atom for effect in before.snap.effects}
    for atom, role in after.snap.roles.items():
        if atom in before.snap.roles and (role == "mixed" or role != before.snap.roles[atom]):
            if atom in written and atom in after.snap.reads:
                yield Reason(SUPPLIES, atom)
            else:
                yield Reason(SPARES if atom in before.snap.reads else OVERWRITES, atom)


def _places(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1
