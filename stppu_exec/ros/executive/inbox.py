"""Turns what the robot says on `events` and `failures` into inputs that wait for their time."""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable

from stppu_exec.execution.executive import Executive
from stppu_exec.execution.inputs import Failure, Observed, Reported
from stppu_exec.execution.stamps import StampPolicy
from stppu_exec.msg import Event
from stppu_exec.ros.runtime.clock import MissionClock, from_stamp


class Inbox:
    """A queue of the robot's observations and failures, each kept until its time.

    On a simulated clock, a message can overtake the clock's own for its time.
    """

    def __init__(
        self,
        executive: Executive,
        run: str,
        stamps: StampPolicy,
        clock: MissionClock,
        warn: Callable[[str], None],
    ) -> None:
        self._executive, self._state, self._run = executive, executive.state, run
        self.stamps, self._clock, self._warn = stamps, clock, warn
        self.waiting: list[Observed | Failure] = []
        """In the order of their times, and then of their arrival."""

    def take(self, now: int) -> Observed | Failure | None:
        """Remove and give the first input that is due by `now`, or None."""
        return self.waiting.pop(0) if self.waiting and self.waiting[0].at <= now else None

    def expect(self, point: str, at: int | None, outcome: str = "") -> None:
        """Queue that an awaited point happened, or will, at `at`. None takes that back."""
        self.waiting = [told for told in self.waiting if told.point != point]
        if at is not None:
            self._add(_observed(at, point, outcome))

    def hear(self, event: Event) -> None:
        """Queue an event at the time that its stamp is believed to give, or warn and ignore it."""
        if event.run and event.run != self._run:
            self._warn(f"ignored the event {event.name:.200}: it belongs to another run")
            return
        stamp, (name, outcome) = from_stamp(event.stamp), self._point_and_outcome(event.name[:400])
        age, now = self._clock.stamp_age(stamp) if stamp else None, self._clock.now()
        placing = self.stamps.place(self._executive, name, now, age, ours=bool(event.run))
        if placing.warning:
            self._warn(placing.warning)
        if placing.at is not None:
            self._add(_observed(placing.at, name, outcome))

    def _point_and_outcome(self, name: str) -> tuple[str, str]:
        """The point and any outcome that a name stands for: `ACTIVITY.OUTCOME` is an end."""
        mission, (decider, _, outcome) = self._state.mission, name.rpartition(".")
        if name in mission.as_written.index or decider not in mission.branches.deciders:
            return name, ""
        return f"{decider}.end", outcome

    def hear_failure(self, event: Event, *, has_goals: bool) -> None:
        """Queue the failure of the activity that an event names, by its name or by a point.

        It is ignored with a warning unless that activity has begun in this run. `has_goals` says
        that the run has bound goals, which may outlast the failure.
        """
        state, mission = self._state, self._state.mission
        activity = mission.activity_named.get(event.name) or mission.owner.get(event.name)
        if not (
            activity
            and event.run in ("", self._run)
            and activity.start in state.times
            and (activity.name not in state.dropped or activity.end in state.awaited)
        ):
            self._warn(f"ignored the failure of {event.name:.200}: no such activity is running")
            return
        ahead = -self._clock.stamp_age(from_stamp(event.stamp)) * self.stamps.shared_clock
        at = max(0, self._clock.now()) + (ahead if 0 < ahead <= self.stamps.max_age else 0)
        # Its goal may still be running, and only the goal's own end says that it is not.
        stuck = has_goals and activity.name in state.engaged
        self._add(Failure(at, activity.end, f"{activity.name} failed, as the robot reports", stuck))

    def _add(self, told: Observed | Failure) -> None:
        insort(self.waiting, told, key=lambda entry: entry.at)


def _observed(at: int, point: str, outcome: str) -> Observed:
    return Reported(max(0, at), point, outcome) if outcome else Observed(max(0, at), point)
