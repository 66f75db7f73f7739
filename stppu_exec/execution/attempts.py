"""Defines an activity's states, the table of changes between them, and its attempts.

An activity keeps its resources while it is running, cancelling or abandoned, and until its goal has
stopped. One that is done can still fail, if its goal then does or will not stop.
"""

from __future__ import annotations

from enum import Enum
from typing import Literal, NamedTuple


class Phase(Enum):
    """The state of an activity, or of one attempt at it."""

    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLING = "cancelling"
    ABANDONED = "abandoned"
    """Given up, though it may still be running."""
    STOPPED = "stopped"
    """Given up, and known to be over."""
    DROPPED = "dropped"
    """Skipped or shed before an attempt."""


Change = Literal["start", "end", "fail", "stuck", "cancel", "abandon", "stop", "retry", "drop"]
_WAITING, _RUNNING, _DONE, _FAILED, _CANCELLING, _ABANDONED, _STOPPED, _DROPPED = Phase

TRANSITIONS: dict[Phase, dict[Change, Phase]] = {
    _WAITING: {"start": _RUNNING, "drop": _DROPPED},
    _RUNNING: {
        "end": _DONE,
        "fail": _FAILED,
        "stuck": _ABANDONED,
        "cancel": _CANCELLING,
        "abandon": _ABANDONED,
    },
    _DONE: {"fail": _FAILED, "stuck": _ABANDONED},
    _FAILED: {"retry": _WAITING, "stuck": _ABANDONED, "cancel": _CANCELLING},
    _CANCELLING: {"stop": _STOPPED, "stuck": _ABANDONED},
    _ABANDONED: {"stop": _STOPPED},
    _STOPPED: {},
    _DROPPED: {},
}
"""A change that is not listed leaves the state as it is."""
UNDER_WAY = (_RUNNING, _CANCELLING, _ABANDONED)


class Attempt(NamedTuple):
    """One go at an activity, in nanoseconds. It has no `end` while it may still be running."""

    name: str
    start: int
    end: int | None = None
    phase: Phase = _RUNNING

    def turned(self, phase: Phase, at: int) -> Attempt:
        """The same attempt after a change of state at this time."""
        end = max(at, self.start) if self.end is None else self.end
        return self._replace(end=None if phase in UNDER_WAY else end, phase=phase)
