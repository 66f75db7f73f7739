"""Turns the records of journal formats 1 and 2 into events.

Those formats hold a run's inputs, with its faults and recovery as sentences beside them. Nothing
is decided again here. A sentence stays a sentence unless its record says what it is about.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from stppu_exec.execution import events
from stppu_exec.execution.events import Event
from stppu_exec.execution.state import RunState
from stppu_exec.formats.stored.checks import checked
from stppu_exec.formats.stored.event_record import EVENTS, from_record
from stppu_exec.model.mission import START

Record = dict[str, Any]
_WITHOUT_EVENTS = ("repaired", "replanned", "bridged", "advised", "sent", "safed")
_LOST = get_args(events.Loss)


class Migration:
    """Applies each record's events to the state, which later records are read against."""

    def __init__(self, state: RunState, records: Sequence[Record]) -> None:
        self._state, self._mission, self._records = state, state.mission, records
        self.reached = 0
        """The time of the last decision."""
        self._failures: set[tuple[int, str]] = set()

    def apply(self, place: int) -> None:
        """Apply the events of the record at this place.

        Raises one of MALFORMED if it is damaged.
        """
        record = self._records[place]
        if record["kind"] not in _WITHOUT_EVENTS:
            for event in getattr(self, f"_on_{record['kind']}")(record, place):
                self._state.apply(event if isinstance(event, Event) else from_record(EVENTS, event))

    def _until_next_step(self, place: int, steps: int = 2) -> Iterator[Record]:
        """A step's notes follow it, so two steps span all that an input led to."""
        for later in range(place + 1, len(self._records)):
            steps -= self._records[later].get("kind") == "stepped"
            if not steps:
                return
            yield self._records[later]

    def _on_stepped(self, record: Record, place: int) -> Iterator[Record]:
        at = self.reached = checked(record["at"], int)
        points, following = record["commands"], next(self._until_next_step(place, 1), None)
        if not points:
            return
        yield {"kind": "commanded", "at": at, "points": points, "due": [at] * len(points)}
        if following is None:
            return
        # A command in doubt counts as sent.
        times = following["times"] if following["kind"] == "sent" else [at] * len(points)
        for point, time in zip(points, times, strict=True):
            yield {"kind": "happened", "at": 0 if point == START else time, "point": point}

    def _on_observed(self, record: Record, _: int) -> Iterator[Record]:
        point = record["point"]
        if refusal := self._state.refusal(point):
            raise ValueError(f"{point} cannot happen here, as {refusal}")
        began = self._state.times[self._mission.links[point].source]
        yield {"kind": "happened", "at": max(record["at"], began), "point": point}

    def _on_failed(self, record: Record, place: int) -> Iterator[Record]:
        point, at, owner = record["point"], record["at"], self._mission.owner.get(record["point"])
        later = [*self._until_next_step(place)]
        is_recovered = owner is not None and (
            owner.name in self._state.dropped
            or any(
                r.get("deed") in ("retry", "skip") and r["activity"] == owner.name for r in later
            )
        )
        is_stuck = record["kind"] == "stuck"
        self._failures.add((at, record["cause"]))
        yield record | {"kind": "failed", "stuck": is_stuck, "final": is_stuck or not is_recovered}
        is_aborted = any(r["kind"] == "ended" and r["state"] == "aborted" for r in later)
        if point in self._state.failed and point in self._state.awaited and not is_aborted:
            yield from self._on_observed(record, place)

    _on_stuck = _on_failed

    def _on_faulted(self, record: Record, _: int) -> Iterator[Event]:
        at, text = checked(record["at"], int), checked(record["text"], str)
        if (at, text) not in self._failures:
            yield events.Remark(at, "fault", "", text)

    def _on_noted(self, record: Record, _: int) -> Iterator[Event | Record]:
        state, at, deed = self._state, checked(record["at"], int), checked(record["deed"], str)
        name, text = checked(record["activity"], str), checked(record["text"], str)
        if deed == "retry":
            yield events.Retrying(at, name, state.retries[name] + 1)
        elif deed in ("skip", "shed"):
            activity = self._mission.activity_named[name]
            lost = [n for n in activity.needs if n in state.dropped or f"{n}.end" in state.failed]
            if name in state.under_way:
                yield events.Cancelling(at, name)
            if deed == "shed":
                yield events.Dropped(at, name, "no room")
            elif lost and activity.start not in state.times:
                yield events.Dropped(at, name, "needs", lost[-1])
            else:
                yield events.Dropped(at, name, "failed")
        else:
            yield events.Remark(at, deed, name, text)

    def _on_engaged(self, record: Record, _: int) -> Iterator[Event]:
        kind = events.WorkBegan if record["on"] else events.WorkStopped
        yield kind(self._now, self._mission.owner[record["point"]].name)

    def _on_held(self, record: Record, _: int) -> Iterator[Record]:
        yield record

    def _on_returned(self, record: Record, _: int) -> Iterator[Record]:
        yield record | {"at": self._now}

    def _on_resumed(self, record: Record, _: int) -> Iterator[Record]:
        yield record | {"kind": "restarted"}

    def _on_stopped(self, record: Record, place: int) -> Iterator[Event]:
        steps = (r["at"] for r in self._until_next_step(place) if r["kind"] == "stepped")
        outcome = "failed" if record["state"] == "failed" else "aborted"
        yield self._concluded(checked(next(steps, self._now), int), outcome, 0.0, record["reason"])

    def _on_ended(self, record: Record, place: int) -> Iterator[Event]:
        """Its reason takes in what went wrong with the safing."""
        state, earlier = self._state, self._records[place - 1]
        safing = checked(earlier["state"], str) if earlier["kind"] == "safed" else ""
        if state.conclusion and state.outcome == record["state"]:
            said = "".join(c.text for c in state.conclusion.causes if isinstance(c, events.Remark))
            rest = checked(record["reason"], str).removeprefix(said).removeprefix("; ")
            yield events.Ended(self._now, safing, (rest,) * bool(rest))
            return
        yield self._concluded(self._now, record["state"], record["preference"], record["reason"])
        yield events.Ended(self._now, safing)

    def _concluded(self, at: int, outcome: Any, preference: Any, reason: Any) -> events.Concluded:
        if outcome not in ("succeeded", *_LOST):
            raise ValueError("the state of its run is unknown")
        if not 0 <= checked(preference, float) <= 1:
            raise ValueError("its preference is not from 0 to 1")
        causes = (events.Remark(at, "reason", "", checked(reason, str)),)
        return events.Concluded(at, outcome, checked(preference, float), causes)

    @property
    def _now(self) -> int:
        return max(self.reached, self._state.until)
