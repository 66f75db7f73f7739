"""What befell a run, each with its time and the activity that it is about."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from stppu_exec.execution.records import Faulted, Held, Record, Resumed
from stppu_exec.execution.recovery.attempts import Noted
from stppu_exec.model.mission import START, Mission

HELD, RELEASED = "an operator holds the run", "the hold is over"
RESTARTED = "the executive was restarted, and goes on from its journal"
# A status carries a run's notes as sentences alone.
_DEEDS = {
    "no retry": " gets no retry: ",
    "retry": " gets retry ",
    "skip": " is skipped: ",
    "shed": " is shed: ",
}
_LEFT_BOUNDS = re.compile(r"(.*) (?:took|is taking|is later) .* planned for")
_UNKNOWN_OUTCOME = "the outcome of "


class Mark(NamedTuple):
    """`at` is nanoseconds after `start`. `subject` is an activity, a point, or empty.

    `kind` is "fault", "hold", "release", "restart", or one of a run's deeds.
    """

    at: int
    kind: str
    text: str
    subject: str = ""


def recorded_marks(mission: Mission, records: Iterable[Record]) -> list[Mark]:
    return sorted(_marks(mission, records), key=lambda mark: mark.at)


def _marks(mission: Mission, records: Iterable[Record]) -> Iterator[Mark]:
    for record in records:
        if isinstance(record, Faulted):
            yield Mark(record.at, "fault", record.text, _subject(mission, record.text))
        elif isinstance(record, Noted):
            yield Mark(record.at, record.deed, record.text, record.activity)
        elif isinstance(record, Held):
            yield hold_mark(record.at, on=record.on)
        elif isinstance(record, Resumed):
            yield Mark(record.at, "restart", RESTARTED)


def hold_mark(at: int, *, on: bool) -> Mark:
    return Mark(at, "hold", HELD) if on else Mark(at, "release", RELEASED)


def heard_mark(mission: Mission, at: int, text: str, *, is_fault: bool) -> Mark:
    if is_fault:
        return Mark(at, "fault", text, _subject(mission, text))
    for deed, words in _DEEDS.items():
        if (name := text.partition(words)[0]) in mission.activity_named:
            return Mark(at, deed, text, name)
    if left := _LEFT_BOUNDS.fullmatch(text):
        return Mark(at, "rebound", text, left[1] if left[1] in mission.activity_named else "")
    return Mark(at, "repair", text)


def is_failure(mark: Mark) -> bool:
    """Whether it says that work went wrong, rather than that it was early or late."""
    return mark.kind == "fault" and mark.text.startswith(
        (f"{mark.subject} failed", _UNKNOWN_OUTCOME)
    )


def _subject(mission: Mission, fault: str) -> str:
    """A fault opens with the name of an activity, a point or a constraint."""
    fault = fault.removeprefix(_UNKNOWN_OUTCOME)
    openings = [fault[: space.start()] for space in re.finditer(" ", fault)]
    for name in reversed(openings):
        if name in mission.activity_named or (name in mission.index and name != START):
            return name
    return next((c.target for c in mission.constraints if c.name in openings), "")
