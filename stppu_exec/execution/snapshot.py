"""Holds an executive's status as plain values, for those who show it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from stppu_exec.execution.events import Event
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.execution.state import RunState
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import describe_confidence
from stppu_exec.planning.plan import Plan


@dataclass(frozen=True)
class History:
    """A run's events so far, with its first `plan` if that is known."""

    mission: Mission
    events: Sequence[Event]
    plan: Plan | None = None

    def folded(self, earlier: RunState | None = None) -> RunState:
        """The state that the events add up to. It carries on an `earlier` one of the same run."""
        state = (
            earlier if earlier and earlier.first_mission is self.mission else RunState(self.mission)
        )
        for event in self.events[len(state.events) :]:
            state.apply(event)
        return state


@dataclass(frozen=True)
class Snapshot:
    """An executive's status at one moment. Most fields are those of Status.msg."""

    state: str = "waiting"
    reason: str = ""
    mission: str = ""
    run: str = ""
    unit: str = ""
    now: float = 0.0
    preference: float = 0.0
    promise: float = 0.0
    guarantee: float = 0.0
    max_lateness: float = 0.0
    running: Sequence[str] = ()
    happened: Sequence[tuple[str, float, float]] = ()  # point, time, and the score after it
    awaited: Sequence[tuple[str, float, float]] = ()  # point, and its window
    next: Sequence[tuple[str, float, float]] = ()
    faults: Sequence[str] = ()
    warnings: Sequence[str] = ()
    scorecard: Scorecard = field(default_factory=Scorecard)
    held_until: float | None = None
    safing: str = ""
    dropped: Sequence[str] = ()
    history: History | None = None
    epoch: int | None = None
    awaits_epoch: bool = False
    confidence: float | None = None  # None without distributions

    @property
    def caveat(self) -> str:
        """The clause on confidence that has to follow any word of the promise, or else empty."""
        return "" if self.confidence is None else f", {describe_confidence(self.confidence)}"

    @property
    def over(self) -> bool:
        """Whether the state is a final one: succeeded, failed or aborted."""
        return self.state not in ("waiting", "running")
