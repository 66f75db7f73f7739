"""Defines what an activity can report at its end, and the guards that other work puts on that."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from stppu_exec.model.bindings import Condition, Expectation

SUCCEEDED, FAILED = "succeeded", "failed"


@dataclass(frozen=True)
class Outcome:
    """One way in which an activity can end.

    It is reported by a result that meets `expect`, by a topic that meets `when`, or by name.
    """

    name: str
    chance: float | None = None
    expect: tuple[Expectation, ...] = ()
    when: Condition | None = None
    line: int | None = field(default=None, compare=False)


class Guard(NamedTuple):
    """The condition `if: decider.outcome`. Every named outcome is a way to have `succeeded`."""

    decider: str
    outcome: str

    def __str__(self) -> str:
        return f"{self.decider}.{self.outcome}"

    def admits(self, reported: str) -> bool:
        """Whether the guard is met when its decider reports this outcome."""
        return reported == self.outcome or (self.outcome == SUCCEEDED and reported != FAILED)

    def excludes(self, other: Guard) -> bool:
        """Whether no run can meet both."""
        return self.decider == other.decider and not (
            self.admits(other.outcome) or other.admits(self.outcome)
        )
