"""Decides when an event counts as having happened, given its stamp and when it arrived.

A stamp counts if it is at most `max_event_age` old, or from while the executive was down. In
simulated time it may also be that far ahead, and counts once the clock gets there. Otherwise the
arrival counts, with a warning of clock skew beyond the tolerance.

An event that is stamped in the time of an earlier run is ignored. So is one that the last run was
still waiting for, if it is too early for this one.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from stppu_exec.execution.executive import Executive
from stppu_exec.model.timescale import SECOND_NS


class Placing(NamedTuple):
    """The time at which an event counts, and any warning about it.

    `at` is None for an event that is ignored, and may lie ahead on a simulated clock.
    """

    at: int | None
    warning: str = ""


@dataclass
class StampPolicy:
    """Decides when events happened: by a stamp at most `max_age` old, or else by their arrival.

    `earlier_runs` is how long before this run the executive's first one began, and `leftover`
    are the events that the last one was still waiting for. `downtime` is a span in which the
    executive was not listening, so that older stamps from within it are believed too.
    """

    max_age: int
    shared_clock: bool
    earlier_runs: int = 0
    leftover: set[str] = field(default_factory=set)
    downtime: tuple[int, int] | None = None

    def place(
        self, executive: Executive, point: str, now: int, age: int | None, *, ours: bool
    ) -> Placing:
        """When an event for a point counts as having happened, or why it is ignored.

        `age` is that of its stamp, or None without one. `ours` is for an event that names this run.
        """
        if not ours and age is not None and -self.earlier_runs <= now - age < 0:
            self.leftover.discard(point)
            return _stale(point)
        owed = not ours and point in self.leftover
        self.leftover.discard(point)
        if refusal := executive.state.refusal(point):
            return _stale(point) if owed else Placing(None, f"ignored the event {point}: {refusal}")
        link, tolerance = executive.mission.links[point], executive.mission.tolerance_ns
        started = executive.state.times[link.source]
        placing = (
            Placing(now) if age is None else self._by_stamp(point, now, age, started, tolerance)
        )
        if not owed or placing.at is None:
            return placing
        soonest = started + executive.dispatching.expectations.of(link).lo - tolerance
        return _stale(point) if placing.at < soonest else placing

    def _by_stamp(self, point: str, now: int, age: int, started: int, tolerance: int) -> Placing:
        at = now - age
        if age < 0 and self.shared_clock and -age <= self.max_age:
            # The event overtook the clock message for its own time.
            return Placing(at)
        if -tolerance <= age < 0:
            return Placing(now)
        missed = (
            self.downtime is not None and self.downtime[0] - self.max_age <= at <= self.downtime[1]
        )
        if age >= 0 and (age <= self.max_age or missed) and at >= started - tolerance:
            return Placing(at)
        skew = f"{abs(age) / SECOND_NS:.3f} s {'behind' if age > 0 else 'ahead of'} our clock"
        return Placing(now, f"clock skew: {point} is stamped {skew}, so its arrival counts instead")


def _stale(point: str) -> Placing:
    return Placing(None, f"ignored the event {point}: it belongs to an earlier run")
