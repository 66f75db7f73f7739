"""Defines what an `Executive` can be told. Times are nanoseconds after `start`."""

from __future__ import annotations

from dataclasses import dataclass

from stppu_exec.execution import events
from stppu_exec.execution.dispatch.strategies import Successor
from stppu_exec.execution.recovery.repair import Repair


@dataclass(frozen=True)
class Tick:
    """Decide now. Every other input takes effect at the next of these."""

    at: int


@dataclass(frozen=True)
class Sent:
    """Answers `Commanded` at once, with the time at which each command really went out."""

    at: int
    times: tuple[int, ...]


@dataclass(frozen=True)
class Observed:
    """An awaited point happened."""

    at: int
    point: str


@dataclass(frozen=True)
class Reported(Observed):
    """An activity ended, with an outcome that may or may not be one of its own."""

    outcome: str


@dataclass(frozen=True)
class Failure:
    """An activity failed, which goes by its end, or the command for a point did.

    Work that is `stuck` may still be going on, so nothing is done in its place.
    """

    at: int
    point: str
    cause: str
    stuck: bool = False


@dataclass(frozen=True)
class RepairReady:
    """Answers `Executive.request`. Whoever planned it may have prepared its `successor` too."""

    at: int
    repair: Repair
    successor: Successor | None = None


@dataclass(frozen=True)
class Proposal:
    """Answers `Executive.situation`: a better plan, an amendment's, or None if there is none."""

    at: int
    repair: Repair | None
    successor: Successor | None = None


@dataclass(frozen=True)
class Reading:
    """A sensor gives a stock's level."""

    at: int
    stock: str
    level: float


@dataclass(frozen=True)
class Amend:
    """An operator asks for an amendment."""

    at: int
    amendment: events.Amendment


Report = (
    events.WorkBegan
    | events.WorkStopped
    | events.NeverBegan
    | events.ServersAway
    | events.Returned
    | events.Forecast
    | events.Held
    | events.Restarted
    | events.Stopped
    | events.SafingBegan
    | events.Ended
)
"""Inputs that go into the history as they are."""
Input = Tick | Sent | Observed | Failure | RepairReady | Proposal | Reading | Amend | Report
