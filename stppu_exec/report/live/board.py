"""An executive's status and history, gathered into what the live page shows."""

from __future__ import annotations

import threading
import uuid
from dataclasses import dataclass, field, replace

from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.execution.state import RunState
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import Timescale
from stppu_exec.report.live.margins import margins
from stppu_exec.report.timeline.data import Document, Timeline

_NO_MISSION = Mission("", (START,), ())


@dataclass(frozen=True)
class _Seen:
    """The latest status. `offered` is the planner's mission, which is shown until a run begins."""

    snapshot: Snapshot = field(default_factory=Snapshot)
    offered: Mission | None = None
    now: float = 0.0
    present: bool = False
    stranded: bool = False  # the executive that is there now has not taken this run up


class Board:
    """One thread tells it, cheaply. The work is done by the threads that ask for a document."""

    def __init__(self) -> None:
        self._seen = _Seen()
        self._asking = threading.Lock()
        self._first = self._timeline = Timeline(_NO_MISSION, {}, {})
        self._plan = self._keyed(self._timeline)
        self._run, self._state = "", RunState(_NO_MISSION)

    def hear(self, snapshot: Snapshot) -> None:
        seen = self._seen
        if not snapshot.run and seen.snapshot.run and seen.snapshot.state == "running":
            # A restarted executive may yet resume the run, so that stays in sight.
            kept = replace(seen.snapshot, reason=snapshot.reason)
            self._seen = replace(seen, snapshot=kept, stranded=True)
        else:
            self._seen = _Seen(snapshot, seen.offered, snapshot.now, present=True)

    def tick(self, offered: Mission | None, age: float, *, present: bool) -> None:
        """`age` is the seconds since the latest status, by the executive's clock."""
        seen, shot = self._seen, self._seen.snapshot
        seen = replace(seen, offered=offered, present=present and not seen.stranded)
        if seen.present and shot.state == "running":
            seen = replace(seen, now=shot.now + Timescale(shot.unit).ns_to_units(age * 1e9))
        self._seen = seen

    def document(self, known_plan: str = "") -> Document:
        """The plan is left out if the page says that it has it."""
        with self._asking:
            seen, shot = self._seen, self._seen.snapshot
            self._lay_out(seen)
            names = ("state", "preference", "promise", "guarantee", "caveat", "warnings")
            return {name: getattr(shot, name) for name in names} | {
                "mission": printable(shot.mission),
                "reason": printable(shot.reason),
                "present": seen.present,
                "held": shot.held_until is not None,
                "id": shot.run,
                "running": [*map(printable, shot.running)],
                "plan": None if self._plan["key"] == known_plan else self._plan,
                **self._run_documents(seen),
            }

    def _lay_out(self, seen: _Seen) -> None:
        shot, offered = seen.snapshot, seen.offered
        mission = offered if offered and offered.name == shot.mission else _NO_MISSION
        mission = shot.history.mission if shot.history else mission
        if mission is not self._first.mission and mission != self._first.mission:
            has_plan = bool(mission.constraints)
            self._first = Timeline.of(mission) if has_plan else Timeline(mission, {}, {})
        timeline = self._first
        if shot.history:
            earlier = self._state if shot.run == self._run else None
            self._run, self._state = shot.run, shot.history.folded(earlier)
            is_drawn = self._timeline.mission is self._state.mission
            timeline = self._timeline if is_drawn else timeline.following(self._state)
        if timeline is not self._timeline:
            self._timeline, self._plan = timeline, self._keyed(timeline)

    def _run_documents(self, seen: _Seen) -> Document:
        shot, timeline = seen.snapshot, self._timeline
        if shot.history is None:
            return {"run": None, "margins": []}
        now = max(self._state.until, timeline.mission.timescale.to_ns(seen.now))
        run = timeline.run_document(self._state, shot.state, now)
        return {
            "run": run | {"ahead": _ahead(timeline, shot)},
            "margins": margins(timeline, self._state, now if shot.state == "running" else None),
        }

    @staticmethod
    def _keyed(timeline: Timeline) -> Document:
        return timeline.document() | {"key": uuid.uuid4().hex}


def _ahead(timeline: Timeline, shot: Snapshot) -> list[Document]:
    return [
        {
            "row": timeline.place[point],
            "point": printable(point),
            "awaited": awaited,
            "opens": timeline.seconds(opens),
            "closes": timeline.seconds(closes),
        }
        for awaited, windows in ((True, shot.awaited), (False, shot.next))
        for point, opens, closes in windows
        if point in timeline.place
    ]
