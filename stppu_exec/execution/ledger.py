"""A run's real times, and what they earn by the mission's own constraints."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from stppu_exec.execution.recovery.attempts import Recovery
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import to_grains
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.score import gap_preference


class Ledger:
    """Times are nanoseconds after `start`."""

    def __init__(self, recovery: Recovery, tolerance: int) -> None:
        self._mission, self._recovery, self._tolerance = recovery.mission, recovery, tolerance
        self.times: dict[str, int] = {}
        self.trail: dict[str, float] = {}
        """The score so far, after each of `times`."""
        self.scores: dict[str, float] = {}
        """The preference of each constraint whose points have happened. What failed has 0."""
        self.preference = 1.0
        """The score so far, which can only fall."""
        self.awaited: dict[str, None] = {}
        """The observed points whose links are running."""

    def record(self, point: str, at: int) -> list[tuple[Constraint, int]]:
        """Note a real time. Gives each constraint that it breaks, with the gap."""
        times, recovery, broken = self.times, self._recovery, []
        times[point] = at
        self.awaited.pop(point, None)
        for c in self._mission.constraints_at[point]:
            if (
                c.name in recovery.waived
                or recovery.is_dropped(c.source)
                or recovery.is_dropped(c.target)
            ):
                continue
            if c.contingent and c.source == point:
                self.awaited[c.target] = None
            elif c.source in times and c.target in times:
                gap = times[c.target] - times[c.source]
                liked = gap_preference(c, gap, self._mission.timescale.tick_ns, self._tolerance)
                self.scores[c.name] = 0.0 if c.target in recovery.failed else liked or 0.0
                self.preference = min(self.preference, liked or 0.0)
                if liked is None:
                    broken.append((c, gap))
        self.trail[point] = self.preference
        return broken

    def mark_failed(self, point: str) -> None:
        self._recovery.failed.add(point)
        for c in self._mission.constraints_at[point]:
            if c.target == point and c.name in self.scores:
                self.scores[c.name] = 0.0

    def take_back(self, activity: Activity) -> None:
        """It is to be begun again."""
        del self.times[activity.start], self.trail[activity.start]
        self.awaited.pop(activity.end, None)

    def write_off(self, activity: Activity) -> None:
        """It is dropped, so nothing about it has earned anything."""
        self.awaited.pop(activity.end, None)
        for point in activity.points:
            for c in self._mission.constraints_at[point]:
                self.scores.pop(c.name, None)

    def overused(self, begun: Activity, stopping: Collection[Activity]) -> Iterator[str]:
        """The resources that an activity has just taken beyond their capacity.

        The plan's orders rule that out, but for work that is `stopping` after its end.
        """
        times, dropped = self.times, self._recovery.dropped
        for resource in begun.uses if stopping else ():
            held = sum(
                to_grains(a.uses.get(resource, 0))
                for a in self._mission.activities
                if a in stopping
                or (a.start in times and a.end not in times and a.name not in dropped)
            )
            if held > to_grains(self._mission.resources[resource]):
                yield resource
