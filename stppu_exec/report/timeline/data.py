"""What the timeline draws, as plain data for its script. Times are seconds after `start`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from stppu_exec.execution import sentences
from stppu_exec.execution.attempts import Attempt, Phase
from stppu_exec.execution.state import RunState
from stppu_exec.model.choices import format_amount
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.planning.control.blocks import dynamic_network, minimal_network

Document = dict[str, Any]
_LONGEST_TEXT = 1000


class Row(NamedTuple):
    """An activity, or a point that belongs to none."""

    name: str
    first: str
    last: str


@dataclass(frozen=True)
class Timeline:
    """`earliest` and `latest` are in the mission's unit, and empty if there are no windows."""

    mission: Mission
    earliest: Mapping[str, float]
    latest: Mapping[str, float]

    @classmethod
    def of(cls, mission: Mission) -> Timeline:
        network = dynamic_network(mission) or minimal_network(mission)
        if network is None:
            return cls(mission, {}, {})
        return cls(mission, network.earliest(), network.latest())

    def following(self, run: RunState) -> Timeline:
        """With the work of the run's latest plan. What a new plan added has no window."""
        if run.mission is self.mission or not run.revisions:
            return self
        began = {point: run.mission.timescale.ns_to_units(at) for point, at in run.times.items()}
        order = {point: began.get(point, math.inf) for point in run.mission.points}
        return Timeline(run.mission, order | {**self.earliest}, self.latest)

    @cached_property
    def rows(self) -> list[Row]:
        rows = [Row(a.name, a.start, a.end) for a in self.mission.activities]
        owned = {point for row in rows for point in (row.first, row.last)}
        rows += [Row(p, p, p) for p in self.mission.points[1:] if p not in owned]
        return sorted(rows, key=lambda row: [self.earliest.get(point, 0) for point in row[1:]])

    @cached_property
    def place(self) -> dict[str, int]:
        """The row of each activity and each point."""
        return {name: number for number, row in enumerate(self.rows) for name in row}

    @cached_property
    def limits(self) -> list[Constraint]:
        """The requirements that have an upper bound, other than durations."""
        return [
            c
            for c in self.mission.constraints
            if not c.contingent and c.within.hi < math.inf and c.target != START
            if c.name not in self.mission.activity_named
        ]

    def seconds(self, units: float) -> float | None:
        """None for no bound, as JSON has no infinity."""
        return units * self.mission.timescale.unit_ns / SECOND_NS if math.isfinite(units) else None

    def tick_seconds(self, ticks: float) -> float | None:
        return self.seconds(self.mission.timescale.to_units(ticks))

    def document(self) -> Document:
        epoch, by_name = self.mission.epoch_ns, {c.name: c for c in self.mission.constraints}
        return {
            "epoch": None if epoch is None else epoch / SECOND_NS,
            "rows": [self._row(row, by_name.get(row.name)) for row in self.rows],
            "deadlines": [
                {
                    "name": printable(c.name),
                    "row": self.place[c.target],
                    "at": self.tick_seconds(c.within.hi),
                }
                for c in self.limits
                if c.source == START
            ],
        }

    def _row(self, row: Row, duration: Constraint | None) -> Document:
        activity = self.mission.activity_named.get(row.name) if row.first != row.last else None
        window = (
            (self.earliest[row.first], self.latest[row.last]) if row.last in self.latest else ()
        )
        return {
            "name": printable(row.name),
            "description": printable(activity.description[:_LONGEST_TEXT]) if activity else "",
            "isPoint": activity is None,
            "uncertain": row.last in self.mission.links,
            "window": [*map(self.seconds, window)] or None,
            "duration": activity and duration and [*map(self.tick_seconds, duration.within)],
            "facts": [[key, printable(text)] for key, text in self._facts(row) if text],
        }

    def _facts(self, row: Row) -> Iterator[tuple[str, str]]:
        if activity := self.mission.activity_named.get(row.name):
            for key in ("uses", "takes", "gives"):
                amounts = getattr(activity, key).items()
                yield key, ", ".join(f"{name} {format_amount(n)}" for name, n in amounts)
            yield "optional", f"value {format_amount(activity.value)}" * activity.optional
            yield "if", str(activity.condition or "")
            yield "outcomes", ", ".join(activity.outcome_names)
            yield "retries", str(activity.retries or "")

    def run_document(self, run: RunState, state: str, now: int) -> Document:
        """`state` is the run's outcome, or "running" or "unfinished" while it has none."""
        return {
            "state": state,
            "now": now / SECOND_NS,
            "attempts": [
                {
                    "row": self.place[name],
                    "start": start / SECOND_NS,
                    "end": None if end is None else end / SECOND_NS,
                    "failed": phase not in (Phase.RUNNING, Phase.DONE),
                }
                for name, start, end, phase in (*run.attempts, *self._lone_points(run))
            ],
            "marks": [
                {
                    "at": line.at / SECOND_NS,
                    "kind": line.kind,
                    "text": printable(line.text),
                    "row": self.place.get(line.subject),
                }
                for line in sentences.news(self.mission, run.events)
            ],
            "dropped": [self.place[name] for name in run.dropped],
            "scores": [
                {"row": self.place[c.target], "name": printable(c.name), "got": run.scores[c.name]}
                for c in self.mission.constraints
                if c.name in run.scores and c.target in self.place
                if c.preference or not run.scores[c.name]
            ],
            "ahead": [],
        }

    def _lone_points(self, run: RunState) -> Iterator[Attempt]:
        for name, first, last in self.rows:
            if first == last and first in run.times:
                yield Attempt(name, run.times[first], run.times[first], Phase.DONE)
