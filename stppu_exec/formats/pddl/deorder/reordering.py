"""Looks for another valid order of the same steps, where the plan's own is not controllable.

A planner that believes in exact durations nests one step in another, or fits it into the last
second of a window, by chance as often as by need. So take a conflict, put off the earlier side of
one of its orders, and see. Each candidate is validated like the plan, so the search can only fail
to help. It counts its work instead of reading a clock, so that it gives one answer everywhere.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count, islice
from typing import NamedTuple

from stppu_exec.formats.pddl.deorder.precedence import Order
from stppu_exec.formats.pddl.deorder.translation import Translation
from stppu_exec.formats.pddl.parse.formulas import atoms
from stppu_exec.formats.pddl.parse.steps import Happening, Moments, Step
from stppu_exec.model.constraint import Constraint
from stppu_exec.planning.explain.conflicts import Climb, irreducible
from stppu_exec.planning.networks.cuts import HARD

# In constraints checked. Validating and ordering one happening costs as much as some dozens.
_BUDGET, _PER_HAPPENING = 200_000, 30
_LATER_CHANCES = 4


class Arrangement(NamedTuple):
    """A valid sequence of a plan's happenings, and the orders that it needs."""

    moments: Moments
    orders: list[Order]


class _SpentError(Exception):
    pass


def can_be_kept(constraints: Sequence[Constraint], reaction: int = 0) -> bool:
    """Whether the constraints' hard bounds are dynamically controllable."""
    return Climb([HARD], {}, reaction).succeeds(constraints)


class Reorderer:
    """A best-first search for a controllable arrangement.

    `arrange` gives the orders of a sequence, or None if the plan is not valid in it.

    `links` are the durations that the orders are to fit.
    """

    def __init__(
        self,
        translation: Translation,
        links: Sequence[Constraint],
        reaction: int,
        arrange: Callable[[Moments], list[Order] | None],
    ) -> None:
        self._translation, self._reaction, self._arrange = translation, reaction, arrange
        self._links, self._left = links, _BUDGET

    def reorder(self, given: Arrangement) -> Arrangement | None:
        """A controllable arrangement of the same steps, or None if the budget finds none."""
        with suppress(_SpentError):
            return self._search(given)
        return None

    def _search(self, given: Arrangement) -> Arrangement | None:
        """Goes on from the arrangement whose first conflict comes latest."""
        if not can_be_kept(self._links, self._reaction):
            return None
        seen, turn = {frozenset(given.orders)}, count()
        frontier = [(0, next(turn), given, self._conflict(given.orders))]
        while frontier:
            _, _, arrangement, conflict = heappop(frontier)
            for moments in (
                m for order in reversed(conflict) for m in _put_off(arrangement, order)
            ):
                self._spend(_PER_HAPPENING * sum(map(len, moments)))
                if (orders := self._arrange(moments)) is None or frozenset(orders) in seen:
                    continue
                seen.add(frozenset(orders))
                if not (remaining := self._conflict(orders)):
                    return Arrangement(moments, orders)
                reached = orders.index(remaining[-1]) - len(orders)
                heappush(frontier, (-reached, next(turn), Arrangement(moments, orders), remaining))
        return None

    def _conflict(self, orders: list[Order]) -> list[Order]:
        def passes(some: Sequence[tuple[Order, Constraint]]) -> bool:
            constraints = [*self._links, *(c for _, c in some)]
            self._spend(len(constraints))
            return can_be_kept(constraints, self._reaction)

        pairs = list(zip(orders, self._translation.constraints(orders), strict=True))
        return [] if passes(pairs) else [order for order, _ in irreducible(pairs, passes)]

    def _spend(self, work: int) -> None:
        self._left -= work
        if self._left < 0:
            raise _SpentError


def _put_off(arrangement: Arrangement, order: Order) -> Iterator[Moments]:
    """The earlier happening, or its whole step, moved behind the later or a later chance."""
    early, late = order.before, order.after
    if isinstance(early, str) or isinstance(late, str) or early.step is None:
        return
    happenings = [happening for moment in arrangement.moments for happening in moment]
    own: dict[Step | None, list[Happening]] = defaultdict(list)
    for happening in happenings:
        own[happening.step].append(happening)
    operator = early.step.operator
    needs = {a for c in operator.invariants for a in atoms(c)}.union(
        *(happening.snap.reads for happening in own[early.step])
    )
    contested = needs & {effect.atom for effect in late.snap.effects}
    rest = happenings[happenings.index(late) + 1 :]
    chances = (h for h in rest if any(effect.atom in contested for effect in h.snap.effects))
    whole = own[late.step][-1:] if late.step else []
    for first in dict.fromkeys((own[early.step][0], early)):
        moved = _followers(first, arrangement.orders, own, late.step)
        for anchor in dict.fromkeys((late, *whole, *islice(chances, _LATER_CHANCES))):
            cut = next(n for n, moment in enumerate(arrangement.moments) if anchor in moment) + 1
            head, tail = arrangement.moments[:cut], arrangement.moments[cut:]
            parts = ([h for h in m if (h in moved) == side] for side in (False, True) for m in head)
            yield [part for part in parts if part] + tail


def _followers(
    first: Happening,
    orders: list[Order],
    own: dict[Step | None, list[Happening]],
    fixed: Step | None,
) -> set[Happening]:
    """What has to move with a happening. Timed literals stay, and so does one step."""
    successors: dict[Happening | str, list[Happening]] = defaultdict(list)
    for before, after, *_ in orders:
        if isinstance(after, Happening) and after.step not in (None, fixed):
            successors[before].append(after)
    found, frontier = set[Happening](), [first]
    while frontier:
        if (happening := frontier.pop()) not in found:
            found.add(happening)
            frontier += [*successors[happening], own[happening.step][-1]]
    return found
