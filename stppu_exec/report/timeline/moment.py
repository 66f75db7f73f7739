"""Holds a run at one moment: what has happened, and the work that is projected from there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from stppu_exec.execution.attempts import Attempt, Phase
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.report.timeline.projection import project
from stppu_exec.report.timeline.run_log import RunLog

Document = dict[str, Any]
"""Plain data for the pages' scripts. Its times are seconds after `start`."""
_GOING_ON = ("planned", "running", "unfinished")


def seconds(nanoseconds: float) -> float:
    """A time as a document has it."""
    return nanoseconds / SECOND_NS


class Bar(NamedTuple):
    """A stretch of an activity's time, in nanoseconds.

    Its `kind` is done, running, failed, stopped or unfinished, or else planned if it lies ahead.
    """

    name: str
    kind: str
    start: int
    end: int


@dataclass(frozen=True)
class Moment:
    """A `run` as it stands `now`. No point is projected before its time in `not_before`.

    `state` is the run's outcome, or planned before it begins, or unfinished if its journal stops.
    """

    run: RunLog
    now: int
    state: str
    not_before: Mapping[str, int]

    @property
    def is_over(self) -> bool:
        """Whether nothing more will be dispatched."""
        return self.state not in _GOING_ON

    @cached_property
    def times(self) -> Mapping[str, int]:
        """The real time of each point, or the projected one unless the run is over."""
        return self.run.times if self.is_over else project(self.run, self.now, self.not_before)

    @cached_property
    def bars(self) -> list[Bar]:
        """Each attempt, and then the work that lies ahead, the earliest first."""
        ahead = sorted(self._ahead(), key=lambda bar: (bar.start, bar.end))
        return [*map(self._bar, self.run.attempts), *ahead]

    @property
    def is_overrunning(self) -> bool:
        """Whether a duration that is still running has passed the longest that it may take."""
        run, mission = self.run, self.run.mission
        links = (mission.links[end] for end in run.awaited if not run.is_dropped(end))
        latest = self.now - run.tolerance
        return any(run.times[link.source] + mission.longest_ns(link) < latest for link in links)

    def awaits_outcome(self, name: str) -> bool:
        """Whether an activity is on a branch that is still open."""
        guards = self.run.mission.branches.guards(name)
        return any(guard.decider not in self.run.outcomes for guard in guards)

    def _bar(self, attempt: Attempt) -> Bar:
        name, start, end, phase = attempt
        if end is not None:
            return Bar(name, phase.value, start, end)
        # A call cannot be cancelled. If it returns after the run, that is all that is heard of it.
        stopped_at = self.run.stopped_at.get(name, -1)
        has_stopped = name not in self.run.engaged and stopped_at >= start
        if self.is_over and has_stopped and phase is Phase.RUNNING:
            return Bar(name, "stopped", start, stopped_at)
        is_running = phase is Phase.RUNNING and not self.is_over
        return Bar(name, "running" if is_running else "unfinished", start, max(start, self.now))

    def _ahead(self) -> Iterator[Bar]:
        for activity in () if self.is_over else self.run.mission.activities:
            phase, end = self.run.phases[activity.name], self.times[activity.end]
            if phase is Phase.WAITING:
                yield Bar(activity.name, "planned", self.times[activity.start], end)
            elif phase is Phase.RUNNING and end > self.now:
                yield Bar(activity.name, "planned", self.now, end)
