"""Trying an activity again, or going on without it."""

from __future__ import annotations

from collections.abc import Iterable

from stppu_exec.execution.course import Course
from stppu_exec.execution.ledger import Ledger
from stppu_exec.execution.recovery.attempts import Deed, Recovery, with_dependents
from stppu_exec.model.activity import Activity


class Rework:
    """Keeps a run's books in step. Whether there is time for any of it is for the repair to say."""

    def __init__(self, recovery: Recovery, ledger: Ledger, course: Course) -> None:
        self._recovery, self._ledger, self._course = recovery, ledger, course
        self._mission, self._times = recovery.mission, ledger.times

    def can_retry(self, activity: Activity, point: str, at: int) -> bool:
        # If only a command at its start failed, its goal is still running.
        is_over = point == activity.end or not activity.work
        if not (is_over and self._recovery.has_retry(activity)):
            return False
        if bar := self._recovery.bar_to_retry(activity, self._times):
            self._recovery.note(
                at, "no retry", activity.name, f"{activity.name} gets no retry: {bar}"
            )
        return bar is None

    def retry(self, activity: Activity, at: int) -> None:
        self._recovery.note_attempt(activity, self._times)
        self._ledger.take_back(activity)
        self._course.take_back(activity)
        count = f"{len(self._recovery.attempts[activity.name])} of {activity.retries}"
        text = f"{activity.name} gets retry {count}, if there is time"
        self._recovery.note(at, "retry", activity.name, text)

    def skip(self, activity: Activity, at: int) -> None:
        if activity.end in self._ledger.awaited:
            self._course.happened[activity.end] = max(at, self._times[activity.start])
            self._course.stop_waiting(activity.end)
        self.drop([activity.name], "skip", at, "it did not succeed")
        self._course.bar(activity.points)
        self.skip_dependents(activity, at)

    def skip_dependents(self, activity: Activity, at: int) -> None:
        for name in with_dependents(self._mission, [activity.name], self._times)[1:]:
            if name not in self._recovery.dropped:
                self.drop([name], "skip", at, f"it needs {activity.name}")
                self._course.bar(self._mission.activity_named[name].points)

    def drop(self, names: Iterable[str], deed: Deed, at: int, why: str) -> None:
        for name in names:
            if name not in self._recovery.dropped:
                self._recovery.dropped[name] = None
                self._ledger.write_off(self._mission.activity_named[name])
                verb = "skipped" if deed == "skip" else "shed"
                self._recovery.note(at, deed, name, f"{name} is {verb}: {why}")

    def cancellable(self, end: str) -> Activity | None:
        activity = self._recovery.owner.get(end)
        can_go = activity and activity.optional and activity.action and self._course.is_engaged(end)
        return activity if can_go else None

    def has_work_to_shed(self) -> bool:
        to_come = (a for a in self._mission.activities if a.start not in self._times)
        return any(a.optional and a.name not in self._recovery.dropped for a in to_come)
