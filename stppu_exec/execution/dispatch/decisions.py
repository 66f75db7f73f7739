"""Defines what a dispatcher answers with, and what both kinds of dispatcher have in common."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol


class Window(NamedTuple):
    """When a `point` may be dispatched: from `opens` to `closes`, which can be infinite.

    Both are nanoseconds after `start`.
    """

    point: str
    opens: float
    closes: float


class Decision(NamedTuple):
    """The answer of a dispatcher's `step`. Times are nanoseconds after `start`.

    - `commands`: the points to send now, in order, each with its window.
    - `wake_at`: when to step again, unless an observation comes first. None if no time is due.
    - `missed`: the windows that closed for good since the last step. An observed point's is an
      overrun, and a dispatched point's is a late dispatch.
    """

    commands: list[Window]
    wake_at: int | None
    missed: list[Window]


class AnyDispatcher(Protocol):
    """Decides when points are dispatched. It does no I/O and reads no clock."""

    @property
    def finished(self) -> bool:
        """Whether the run has no point left to dispatch or to wait for."""

    @property
    def promise(self) -> float:
        """The level that is still reached unless the durations put it beyond anyone."""

    @property
    def guarantee(self) -> float:
        """The level that is still reached whatever the remaining durations are."""

    def observe(self, point: str, at: int) -> None:
        """Note that an observed point happened at this time."""

    def step(self, now: int) -> Decision:
        """Decide what to dispatch at this time, and when to be asked again."""

    def booked(self) -> dict[str, int]:
        """When each point that has happened counts as having happened."""

    def upcoming(self, most: int) -> list[Window]:
        """Up to `most` of the next commands with their windows, the soonest first."""

    def retell(self, happened: Iterable[tuple[str, int]]) -> bool:
        """Take in what happened while the plan was made. False if it has to be made again."""

    def reconsider(self) -> None:
        """Note that the holds have changed, so that held points are looked at again."""

    def next_forced(self) -> float:
        """When the hard bounds next make a point go, however it is held."""

    def prepare(self) -> None:
        """Do work now that would otherwise delay a later step."""
