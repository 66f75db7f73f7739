"""Keeps what was last heard of an executive, and makes the live page's answers from it."""

from __future__ import annotations

import math
import threading
import time
import uuid
from dataclasses import dataclass, field, replace

from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.timescale import SECOND_NS, Timescale
from stppu_exec.planning.plan import Plan
from stppu_exec.report.timeline.document import Timeline
from stppu_exec.report.timeline.moment import Document
from stppu_exec.report.timeline.run_log import RunLog

_NO_MISSION = Mission("", (START,), ())
# An executive reports its health every three seconds.
_SILENT_SECONDS = 4.5
# A large run's timeline is built less often, so that it leaves the processor to the executive.
_REST_PER_WORK, _LONGEST_REST_SECONDS = 9, 2.0


@dataclass(frozen=True)
class _Heard:
    """The latest status. `offered` is the planner's plan, which is shown until a run begins."""

    snapshot: Snapshot = field(default_factory=Snapshot)
    offered: Plan | None = None
    now: int = 0
    present: bool = False
    silence: float = 0.0
    stranded: bool = False  # the executive that is there now has not taken this run up


class Board:
    """One thread tells it what is heard, cheaply. The threads that ask for answers do the work.

    `kept_in` is the file that has the page once its run is over, if there is one.
    """

    def __init__(self) -> None:
        self.kept_in = ""
        self._heard = _Heard()
        self._asking = threading.Lock()
        self._timeline, self._run, self._log = Timeline(_NO_MISSION, None), "", RunLog(_NO_MISSION)
        self._document, self._key = self._timeline.of_plan(), uuid.uuid4().hex
        self._built_from: object = None
        self._rests_until = 0.0

    def hear(self, snapshot: Snapshot) -> None:
        """Take in an executive's status."""
        heard = self._heard
        if not snapshot.run and heard.snapshot.run and heard.snapshot.state == "running":
            # A restarted executive may yet resume the run, so that stays in sight.
            kept = replace(heard.snapshot, reason=snapshot.reason)
            self._heard = replace(heard, snapshot=kept, stranded=True)
        else:
            now = _to_ns(snapshot, snapshot.now)
            self._heard = _Heard(snapshot, heard.offered, now, present=True)

    def hear_end(self, snapshot: Snapshot) -> None:
        """Take in how a run ended, which its executive may not have lived to say."""
        self._heard = replace(self._heard, snapshot=snapshot, stranded=False)

    def tick(self, offered: Plan | None, age: float, *, present: bool, silence: float = 0) -> None:
        """Move the clock on to `age` seconds after the latest status, by the executive's clock.

        It stands still if the executive is not `present`, or after some seconds of `silence`.
        """
        heard, shot = self._heard, self._heard.snapshot
        silence = silence if silence >= _SILENT_SECONDS else 0.0
        heard = replace(
            heard, offered=offered, present=present and not heard.stranded, silence=silence
        )
        if heard.present and not silence and shot.state == "running":
            heard = replace(heard, now=_to_ns(shot, shot.now) + round(age * SECOND_NS))
        self._heard = heard

    def answer(self, known_key: str = "") -> Document:
        """The status and the timeline. The latter is None if the page has the one of that key."""
        with self._asking:
            heard, shot = self._heard, self._heard.snapshot
            if shot.over or time.monotonic() >= self._rests_until:
                self._build(heard)
            names = ("state", "mission", "reason", "promise", "guarantee", "caveat", "warnings")
            return {name: getattr(shot, name) for name in names} | {
                "run": self._run,
                "present": heard.present,
                "silence": int(heard.silence),
                "keptIn": self.kept_in,
                "windows": _windows(shot),
                "key": self._key,
                "timeline": None if self._key == known_key else self._document,
            }

    def _build(self, heard: _Heard) -> None:
        shot, history, began = heard.snapshot, heard.snapshot.history, time.thread_time()
        offered = (
            heard.offered if heard.offered and heard.offered.mission.name == shot.mission else None
        )
        plan = history.plan if history else offered
        mission = history.mission if history else plan.mission if plan else _NO_MISSION
        is_new = mission is not self._timeline.mission or shot.run != self._run
        source = heard.now, shot.state, shot.over and shot.reason, history and len(history.events)
        if source == self._built_from and not is_new:
            return
        if is_new:
            self._timeline, self._run, self._log = (
                Timeline(mission, plan),
                shot.run,
                RunLog(mission),
            )
        if history:
            history.folded(self._log)
            self._document = self._timeline.of_run(self._log, heard.now, shot.state, shot.reason)
        else:
            self._document = self._timeline.of_plan()
        self._built_from, self._key = source, uuid.uuid4().hex
        rest = min(_LONGEST_REST_SECONDS, _REST_PER_WORK * (time.thread_time() - began))
        self._rests_until = time.monotonic() + rest * bool(history)


def _to_ns(shot: Snapshot, units: float) -> int:
    return Timescale(shot.unit).to_ns(units) if shot.unit else 0


def _windows(shot: Snapshot) -> list[Document]:
    """The executive's own windows for the points that it awaits or will send next."""

    def in_seconds(units: float) -> float | None:
        return _to_ns(shot, units) / SECOND_NS if math.isfinite(units) else None

    return [
        {
            "point": point,
            "awaited": awaited,
            "opens": in_seconds(opens),
            "closes": in_seconds(closes),
        }
        for awaited, windows in ((True, shot.awaited), (False, shot.next))
        for point, opens, closes in windows
        if not shot.over
    ]
