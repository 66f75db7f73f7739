"""What a dispatcher answers with, and what both kinds of dispatcher have in common."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol


class Window(NamedTuple):
    """When a point may be dispatched, in nanoseconds after `start`. `closes` can be infinite."""

    point: str
    opens: float
    closes: float


class Decision(NamedTuple):
    """`commands` are to be sent now, in order. Step again at `wake_at`, or on an observation.

    `missed` are the windows that closed for good since the last step: an observed point's is an
    overrun, and a dispatched point's is a late dispatch.
    """

    commands: list[Window]
    wake_at: int | None
    missed: list[Window]


class AnyDispatcher(Protocol):
    """Decides when points are dispatched. It does no I/O and reads no clock."""

    @property
    def finished(self) -> bool: ...

    @property
    def promise(self) -> float:
        """The level that is still reached unless the durations put it beyond anyone."""

    @property
    def guarantee(self) -> float:
        """The level that is still reached whatever the remaining durations are."""

    def observe(self, point: str, at: int) -> None: ...

    def step(self, now: int) -> Decision: ...

    def booked(self) -> dict[str, int]:
        """When each point that has happened counts as having happened."""

    def upcoming(self, most: int) -> list[Window]: ...

    def retell(self, happened: Iterable[tuple[str, int]]) -> bool:
        """Take in what happened while the plan was made. False if it has to be made again."""

    def reconsider(self) -> None:
        """The holds have changed."""

    def next_forced(self) -> float:
        """When the hard bounds next make a point go, however it is held."""

    def prepare(self) -> None:
        """Do work now that would otherwise delay a later step."""
