"""An executive's statuses, gathered into what the live page shows."""

from __future__ import annotations

import math
import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.model.activity import Activity
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.score import scores_so_far
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import Timescale
from stppu_exec.report.live.margins import margins
from stppu_exec.report.marks import Mark, heard_mark, hold_mark, is_failure
from stppu_exec.report.recorded import Attempt, RecordedRun
from stppu_exec.report.timeline.data import Document, Timeline


@dataclass(frozen=True)
class _Seen:
    """The latest status, and what the earlier ones of its run said that it no longer does."""

    snapshot: Snapshot = field(default_factory=Snapshot)
    mission: Mission | None = None
    holds: tuple[tuple[float, bool], ...] = ()
    taken_back: tuple[tuple[str, float], ...] = ()  # the starts of attempts that were retried
    now: float = 0.0
    present: bool = False
    stranded: bool = False  # the executive that is there now has not taken this run up


class Board:
    """One thread tells it, cheaply. The work is done by the threads that ask for a document."""

    def __init__(self) -> None:
        self._seen = _Seen()
        self._asking = threading.Lock()
        self._timeline: Timeline | None = None
        self._plan: Document = {}

    def hear(self, snapshot: Snapshot) -> None:
        seen = self._seen
        if not snapshot.run and seen.snapshot.run and seen.snapshot.state == "running":
            # A restarted executive may yet resume the run, so that stays in sight.
            kept = replace(seen.snapshot, reason=snapshot.reason)
            self._seen = replace(seen, snapshot=kept, stranded=True)
            return
        if snapshot.run != seen.snapshot.run:
            seen = _Seen()
        held = snapshot.held_until is not None
        switched = held != (seen.snapshot.held_until is not None)
        times = {point: time for point, time, _ in snapshot.happened}
        lost = [(p, time) for p, time, _ in seen.snapshot.happened if times.get(p) != time]
        self._seen = _Seen(
            snapshot,
            seen.mission if snapshot.mission == seen.snapshot.mission else None,
            seen.holds + ((snapshot.now, held),) * switched,
            (*seen.taken_back, *lost),
            snapshot.now,
            present=True,
        )

    def tick(self, offered: Mission | None, age: float, *, present: bool) -> None:
        """`age` is the seconds since the latest status, by the executive's clock."""
        seen, shot = self._seen, self._seen.snapshot
        # A run keeps its mission, though the planner may offer the next one meanwhile.
        if offered and not (shot.run and seen.mission) and _fits(offered, shot):
            seen = replace(seen, mission=offered)
        seen = replace(seen, present=present and not seen.stranded)
        if seen.present and shot.state == "running":
            seen = replace(seen, now=shot.now + Timescale(shot.unit).ns_to_units(age * 1e9))
        self._seen = seen

    def document(self, known_plan: str = "") -> Document:
        """The plan is left out if the page says that it has it."""
        seen, shot = self._seen, self._seen.snapshot
        mission = seen.mission or _bare_mission(shot)
        with self._asking:
            if self._timeline is None or not _is_same(self._timeline.mission, mission):
                self._timeline = Timeline.of(mission) if seen.mission else Timeline(mission, {}, {})
                self._plan = self._timeline.document() | {"key": uuid.uuid4().hex}
            timeline, plan = self._timeline, self._plan
        run = _run(mission, seen)
        names = ("state", "preference", "promise", "guarantee", "caveat", "warnings")
        return {name: getattr(shot, name) for name in names} | {
            "mission": printable(shot.mission),
            "reason": printable(shot.reason),
            "present": seen.present,
            "held": shot.held_until is not None,
            "id": shot.run,
            "running": [*map(printable, shot.running)],
            "plan": None if plan["key"] == known_plan else plan,
            "run": timeline.run_document(run) | {"ahead": _ahead(timeline, shot)}
            if shot.run
            else None,
            "margins": margins(timeline, run) if shot.run else [],
        }


def _is_same(one: Mission, other: Mission) -> bool:
    return one is other or one == other


def _points(shot: Snapshot) -> list[str]:
    return [point for point, _, _ in (*shot.happened, *shot.awaited, *shot.next)]


def _fits(mission: Mission, shot: Snapshot) -> bool:
    same_unit = shot.unit in ("", mission.timescale.unit)
    known = all(point in mission.index for point in _points(shot))
    return mission.name == shot.mission and same_unit and known


def _bare_mission(shot: Snapshot) -> Mission:
    """With no planner to ask, the rows are those that the status names."""
    named = _points(shot)
    activities = {Activity(p.removesuffix(".start")): None for p in named if p.endswith(".start")}
    points = dict.fromkeys([START, *named, *(activity.end for activity in activities)])
    scale = Timescale(shot.unit or "s")
    return Mission(shot.mission, (*points,), (), (*activities,), scale, epoch_ns=shot.epoch)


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


def _run(mission: Mission, seen: _Seen) -> RecordedRun:
    shot, to_ns = seen.snapshot, mission.timescale.to_ns
    times = {point: to_ns(time) for point, time, _ in shot.happened if point in mission.index}
    marks = [
        heard_mark(mission, to_ns(time), text, is_fault=text in shot.faults)
        for time, text in shot.news
    ]
    marks += [hold_mark(to_ns(time), on=on) for time, on in seen.holds]
    marks.sort(key=lambda mark: mark.at)
    attempts = list(_attempts(mission, seen, marks))
    scores = scores_so_far(mission, times, max(1, mission.tolerance_ns))
    scores |= {wish: got for wish, got, _ in shot.scorecard.entries if got is not None}
    last_tries = {attempt.activity: attempt for attempt in attempts}
    scores |= {name: 0.0 for name, attempt in last_tries.items() if attempt.failed}
    return RecordedRun(
        mission,
        shot.state,
        shot.preference,
        shot.reason,
        times,
        max([to_ns(seen.now), *times.values()]),
        marks,
        scores,
        shot.scorecard,
        attempts,
        [*shot.dropped],
    )


def _attempts(mission: Mission, seen: _Seen, marks: list[Mark]) -> Iterator[Attempt]:
    times = {point: time for point, time, _ in seen.snapshot.happened}
    failures: dict[str, list[float]] = {}
    for mark in marks:
        if mark.kind == "retry" or is_failure(mark):
            failures.setdefault(mark.subject, []).append(mission.timescale.ns_to_units(mark.at))
    for activity in mission.activities:
        failed_at = failures.get(activity.name, [])
        for point, start in seen.taken_back:
            if point == activity.start:
                end = next((time for time in failed_at if time >= start), start)
                yield Attempt(activity.name, start, end, failed=True)
        if activity.start in times:
            start = times[activity.start]
            failure = next((time for time in failed_at if time > start), math.inf)
            end = min(times.get(activity.end, math.inf), failure)
            yield Attempt(activity.name, start, end, failed=failure < math.inf)
