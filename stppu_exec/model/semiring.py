"""Scores a schedule over any c-semiring. Planning itself uses the fuzzy one."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Generic, TypeVar

from stppu_exec.model.errors import MissionError

Value = TypeVar("Value")
Member = TypeVar("Member", bound=Hashable)


@dataclass(frozen=True)
class SoftConstraint(Generic[Value]):
    """A constraint whose function `preference` says how much each `target - source` is liked."""

    source: str
    target: str
    preference: Callable[[float], Value]


@dataclass(frozen=True)
class Semiring(Generic[Value]):
    """A c-semiring: a scale of preferences, such as `FUZZY`, `BOOLEAN` or a `set_semiring`.

    `plus` gives the better of two, and `times` combines two. `zero` is worst and `one` is best.
    """

    plus: Callable[[Value, Value], Value]
    times: Callable[[Value, Value], Value]
    zero: Value
    one: Value

    def at_least(self, first: Value, second: Value) -> bool:
        """Whether `first` is as good as `second`. In a partial order, neither need be."""
        return self.plus(first, second) == first

    def preference(
        self, constraints: Iterable[SoftConstraint[Value]], times: Mapping[str, float]
    ) -> Value:
        """The schedule's preferences on all the constraints, combined.

        `times` has each point's time, by name. Raises MissionError if one is missing.
        """
        try:
            gaps = [(c, times[c.target] - times[c.source]) for c in constraints]
        except KeyError as missing:
            raise MissionError(f"the schedule has no time for {missing.args[0]}") from None
        return reduce(self.times, (c.preference(gap) for c, gap in gaps), self.one)


FUZZY: Semiring[float] = Semiring(max, min, 0.0, 1.0)
BOOLEAN: Semiring[bool] = Semiring(operator.or_, operator.and_, zero=False, one=True)


def set_semiring(everyone: Iterable[Member]) -> Semiring[frozenset[Member]]:
    """The semiring whose preferences are subsets of `everyone`: those who are content.

    Combining two preferences keeps those who are content with both.
    """
    return Semiring(operator.or_, operator.and_, frozenset(), frozenset(everyone))
