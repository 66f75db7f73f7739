"""Builds the one document from which both pages draw a mission or a run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

from stppu_exec.execution import events
from stppu_exec.model.mission import Mission
from stppu_exec.planning.control.blocks import dynamic_network, minimal_network
from stppu_exec.planning.plan import Plan
from stppu_exec.report.timeline import standing
from stppu_exec.report.timeline.curves import curve_documents
from stppu_exec.report.timeline.deadlines import deadline_documents
from stppu_exec.report.timeline.moment import Document, Moment, seconds
from stppu_exec.report.timeline.routes import route_documents
from stppu_exec.report.timeline.rows import row_documents
from stppu_exec.report.timeline.run_log import RunLog


class Timeline:
    """The documents of a chosen `mission` and of its runs. It has no `plan` if none is known."""

    def __init__(self, mission: Mission, plan: Plan | None) -> None:
        self.mission, self.plan = mission, plan
        ticks = zip(mission.dispatched, plan.schedule if plan else (), strict=False)
        self._schedule = {point: tick * mission.timescale.tick_ns for point, tick in ticks}
        self._first = Moment(RunLog(mission), 0, "planned", self._schedule)

    @property
    def is_consistent(self) -> bool:
        """Whether any schedule keeps the hard bounds. If none does, there are no times to draw."""
        return bool(self._room) or not self.mission.constraints

    def of_plan(self) -> Document:
        """The mission before it runs."""
        return self._document(self._first, "")

    def of_run(self, run: RunLog, now: int, state: str = "running", reason: str = "") -> Document:
        """A run at a time in nanoseconds.

        `state` and `reason` count only if its events have no end, as when its executive has died.
        """
        now = run.until if run.ending else max(now, run.until)
        state = state if run.is_running else run.outcome
        return self._document(Moment(run, now, state, self._schedule | run.advice), reason)

    def _document(self, moment: Moment, reason: str) -> Document:
        run, mission = moment.run, moment.run.mission
        deadlines = deadline_documents(moment)
        is_late = any(deadline["isMissed"] for deadline in deadlines)
        rows = row_documents(moment, self._first)
        if not (run.revisions or run.faults or run.dropped or self._schedule):
            rows = [row | {"room": self._room.get(row["name"])} for row in rows]
        return {
            "mission": mission.name,
            "epoch": None if mission.epoch_ns is None else seconds(mission.epoch_ns),
            "state": moment.state,
            "isOver": moment.is_over,
            "isHeld": run.held,
            "now": seconds(moment.now),
            "endedAt": seconds(run.conclusion.at if run.conclusion else moment.now),
            "method": standing.describe_method(moment, self.plan),
            "ending": standing.ending_lines(moment, reason),
            "score": run.preference if len(mission.levels) > 1 or run.broken else None,
            "chance": standing.chance_document(moment, self.plan, misses_deadline=is_late),
            "value": standing.value_document(moment),
            "rows": rows,
            "windows": _windows(mission.as_written),
            "deadlines": deadlines,
            "news": [*_news(run)],
            "spans": [*_spans(moment)],
            "routes": [*route_documents(moment)],
            "curves": [*curve_documents(moment)],
        }

    @cached_property
    def _room(self) -> Mapping[str, list[float | None]]:
        """For each row, the earliest start and the latest end that the hard bounds allow."""
        mission = self.mission
        network = mission.constraints and (dynamic_network(mission) or minimal_network(mission))
        if not network:
            return {}
        earliest, latest = network.earliest(), network.latest()
        ends = {p: (p, p) for p in mission.points} | {a.name: a.points for a in mission.activities}
        return {
            name: [
                _finite(at * mission.timescale.unit_ns) for at in (earliest[first], latest[last])
            ]
            for name, (first, last) in ends.items()
        }


def _finite(nanoseconds: float) -> float | None:
    """None for no bound, as JSON has no infinity."""
    return seconds(nanoseconds) if math.isfinite(nanoseconds) else None


def _windows(mission: Mission) -> list[Document]:
    tick_ns = mission.timescale.tick_ns
    return [
        {"name": name, "spans": [[_finite(end * tick_ns) for end in span] for span in spans]}
        for name, spans in mission.windows.items()
    ]


def _news(run: RunLog) -> Iterator[Document]:
    for (at, kind, subject, text), facts in run.news:
        row = owner.name if (owner := run.mission.owner.get(subject)) else subject
        yield {"at": seconds(at), "kind": kind, "row": row, "text": text, "facts": [*facts]}


def _spans(moment: Moment) -> Iterator[Document]:
    """The stretches of time in which the run was held, and in which it was made safe."""
    since: dict[str, int] = {}

    def span(kind: str, end: int) -> Document:
        return {"kind": kind, "start": seconds(since.pop(kind)), "end": seconds(end)}

    for event in moment.run.events:
        if isinstance(event, events.Held) and event.on:
            since.setdefault("hold", event.at)
        elif isinstance(event, events.SafingBegan):
            since.setdefault("safing", event.at)
        elif isinstance(event, events.Held | events.Concluded) and "hold" in since:
            yield span("hold", event.at)
        elif isinstance(event, events.Ended) and "safing" in since:
            yield span("safing", event.at)
    yield from [span(kind, moment.now) for kind in [*since]]
