"""A journal's run as a report shows it, read from the records without deciding anything again."""

from __future__ import annotations

from dataclasses import dataclass

from stppu_exec.execution.records import Failed, Faulted, recorded_scores, recorded_times
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.formats.stored.journal import Journal
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.model.score import gap_preference


@dataclass(frozen=True)
class RecordedRun:
    """`times` are nanoseconds after `start`. An unfinished run has no preference."""

    mission: Mission
    state: str
    preference: float | None
    reason: str
    times: dict[str, int]
    faults: list[str]
    scorecard: Scorecard
    failed: frozenset[str]
    """The activities that gave nothing, because they failed."""

    @classmethod
    def of(cls, journal: Journal) -> RecordedRun:
        mission, ending = journal.plan.mission, journal.ending
        times = {p: t for p, t in recorded_times(journal.records).items() if p in mission.index}
        faults = [record.text for record in journal.records if isinstance(record, Faulted)]
        scorecard = Scorecard.final(mission, times, recorded_scores(mission, journal.records))
        points = {record.point for record in journal.records if isinstance(record, Failed)}
        failed = frozenset(a.name for a in mission.activities if points.intersection(a.points))
        if ending is None:
            return cls(mission, "unfinished", None, "", times, faults, scorecard, failed)
        return cls(
            mission,
            ending.state,
            ending.preference,
            ending.reason,
            times,
            faults,
            scorecard,
            failed,
        )

    def outcome(self, constraint: Constraint) -> tuple[float, float | None] | None:
        """The real gap in the mission's unit, and its preference, which is None if broken."""
        if constraint.source not in self.times or constraint.target not in self.times:
            return None
        gap, scale = (
            self.times[constraint.target] - self.times[constraint.source],
            self.mission.timescale,
        )
        liked = gap_preference(constraint, gap, scale.tick_ns, self.mission.tolerance_ns)
        return scale.ns_to_units(gap), liked
