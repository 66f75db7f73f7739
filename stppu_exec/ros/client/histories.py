"""Puts a run's history together from what an executive publishes."""

from __future__ import annotations

from contextlib import suppress

from stppu_exec.execution import events
from stppu_exec.execution.snapshot import History, Snapshot
from stppu_exec.formats.stored.event_record import read_published
from stppu_exec.formats.stored.plan_file import decode_plan
from stppu_exec.model.activity import Activity
from stppu_exec.model.errors import StppuError
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.timescale import Timescale
from stppu_exec.msg import History as HistoryMessage
from stppu_exec.planning.plan import Plan


class PublishedHistory:
    """The latest run's history, as heard on the topic `history`.

    The topic also keeps earlier runs, so unpacking waits for a need.
    """

    def __init__(self) -> None:
        self._run, self._encoded_plan = "", b""
        self._texts: list[str] = []
        self._plan: Plan | None = None
        self._events: list[events.Event] = []

    def hear(self, message: HistoryMessage) -> None:
        """Take in a message: a whole history, or the events that follow those heard so far."""
        if not message.first:
            if message.run != self._run:
                self._run, self._plan, self._events = message.run, None, []
            self._encoded_plan, self._texts = message.plan.tobytes(), [*message.events]
        elif message.run == self._run and message.first == len(self._texts):
            self._texts += message.events

    def of(self, run: str) -> History | None:
        """A run's history. None until it has come, or if this release cannot read its plan."""
        if run != self._run:
            return None
        with suppress(StppuError):
            self._plan = self._plan or decode_plan(self._encoded_plan)
        if self._plan is None:
            return None
        self._events += map(read_published, self._texts[len(self._events) :])
        return History(self._plan.mission, (*self._events,), self._plan)


class InferredHistory:
    """A history rebuilt from statuses, for an executive before 0.2.0, which publishes none."""

    def __init__(self) -> None:
        self._run = ""
        self._events: dict[events.Event, None] = {}
        self._mission: Mission | None = None

    def of(self, shot: Snapshot, news: list[tuple[float, str]], offered: Mission | None) -> History:
        """The history so far, with this snapshot's points and `news` added.

        Its mission is the one `offered` by the planner if that fits, and else a bare one.
        """
        if shot.run != self._run:
            self._run, self._events, self._mission = shot.run, {}, None
        to_ns = Timescale(shot.unit).to_ns
        told = {event.text for event in self._events if isinstance(event, events.Remark)}
        news = news or [(shot.now, fault) for fault in shot.faults if fault not in told]
        heard: list[events.Event] = [events.Happened(to_ns(at), p) for p, at, _ in shot.happened]
        heard += [
            events.Remark(to_ns(at), "fault" if text in shot.faults else "note", "", text)
            for at, text in news
        ]
        self._events |= dict.fromkeys(sorted(heard, key=lambda event: event.at))
        points = [event.point for event in self._events if isinstance(event, events.Happened)]
        points += [point for point, _, _ in (*shot.awaited, *shot.next)]
        is_known = self._mission and self._mission.constraints
        for mission in (self._mission if is_known else offered, self._mission):
            if mission and mission.name == shot.mission and mission.index.keys() >= {*points}:
                self._mission = mission
                break
        else:
            self._mission = _bare_mission(shot, points)
        return History(self._mission, (*self._events,))


def _bare_mission(shot: Snapshot, named: list[str]) -> Mission:
    """A mission of only the points and activities that the status names."""
    activities = {Activity(p.removesuffix(".start")): None for p in named if p.endswith(".start")}
    points = dict.fromkeys([START, *named, *(activity.end for activity in activities)])
    scale = Timescale(shot.unit)
    return Mission(shot.mission, (*points,), (), (*activities,), scale, epoch_ns=shot.epoch)
