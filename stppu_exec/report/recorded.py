"""A journal's run as a report shows it, read from the records without deciding anything again."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from stppu_exec.execution.records import (
    Failed,
    Observed,
    Record,
    Stepped,
    Stuck,
    recorded_drops,
    recorded_scores,
    recorded_times,
)
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.formats.stored.journal import Journal
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.model.score import gap_preference
from stppu_exec.report.marks import Mark, recorded_marks


class Attempt(NamedTuple):
    """One go at an activity, in the mission's unit. `end` is infinite if it never stopped."""

    activity: str
    start: float
    end: float = math.inf
    failed: bool = False


@dataclass(frozen=True)
class RecordedRun:
    """`times` are nanoseconds after `start`. An unfinished run has no preference.

    `until` is the last moment that is known of it. `scores` are by constraint.
    """

    mission: Mission
    state: str
    preference: float | None
    reason: str
    times: dict[str, int]
    until: int
    marks: list[Mark]
    scores: dict[str, float]
    scorecard: Scorecard
    attempts: list[Attempt]
    dropped: list[str]

    @classmethod
    def of(cls, journal: Journal) -> RecordedRun:
        mission, ending, records = journal.plan.mission, journal.ending, journal.records
        times = {p: t for p, t in recorded_times(records).items() if p in mission.index}
        scores, marks = recorded_scores(mission, records), recorded_marks(mission, records)
        steps = [record.at for record in records if isinstance(record, Stepped)]
        return cls(
            mission,
            ending.state if ending else "unfinished",
            ending.preference if ending else None,
            ending.reason if ending else "",
            times,
            max([0, *steps, *times.values(), *(mark.at for mark in marks)]),
            marks,
            scores,
            Scorecard.final(mission, times, scores),
            _attempts(mission, records),
            recorded_drops(records),
        )

    @property
    def unfinished(self) -> list[Attempt]:
        """The work that was still going on when the run was last heard of."""
        return [a for a in self.attempts if a.end == math.inf and a.activity not in self.dropped]

    def outcome(self, constraint: Constraint) -> tuple[float, float | None] | None:
        """The real gap in the mission's unit, and its preference, which is None if broken."""
        if constraint.source not in self.times or constraint.target not in self.times:
            return None
        scale = self.mission.timescale
        gap = self.times[constraint.target] - self.times[constraint.source]
        liked = gap_preference(constraint, gap, scale.tick_ns, self.mission.tolerance_ns)
        return scale.ns_to_units(gap), liked


def _attempts(mission: Mission, records: Sequence[Record]) -> list[Attempt]:
    owner = {point: activity for activity in mission.activities for point in activity.points}
    attempts: dict[str, list[Attempt]] = {}
    for point, at, record in _happenings(records):
        if point not in owner:
            continue
        own, time = attempts.setdefault(owner[point].name, []), mission.timescale.ns_to_units(at)
        if point == owner[point].start and not isinstance(record, Failed):
            own.append(Attempt(owner[point].name, time))
        elif own:
            end = own[-1].end if isinstance(record, Stuck) else min(own[-1].end, time)
            own[-1] = own[-1]._replace(end=end, failed=own[-1].failed or isinstance(record, Failed))
    return [attempt for own in attempts.values() for attempt in own]


def _happenings(records: Sequence[Record]) -> Iterator[tuple[str, int, Record]]:
    for record in records:
        if isinstance(record, Observed | Failed):
            yield record.point, record.at, record
        elif isinstance(record, Stepped):
            # Within one step, an activity of no length starts before it ends.
            for point in sorted(record.commands, key=lambda point: point.endswith(".end")):
                yield point, record.at, record
