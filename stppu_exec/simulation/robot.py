"""Models a robot, for offline runs and for the simulated robot's node alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from stppu_exec.model.activity import Activity
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.model.movers import NO_TIME, move_called, move_duration
from stppu_exec.model.outcomes import FAILED
from stppu_exec.simulation.outcomes import Outcomes, drawing_outcomes
from stppu_exec.simulation.situations import Unplanned, drawing


class Answer(NamedTuple):
    """The robot's word that a point was observed `at` a time in ns, or that its activity failed."""

    at: int
    is_instant: bool
    """Whether it took no time. Those come last among equals, after what began them."""
    point: str
    failed: bool
    outcome: str = ""


class Robot:
    """A robot that answers each command with the ends of the links that it starts.

    `durations` are ticks for each link in order, and `unplanned` gives those of other work.

    `failures` says how many attempts of an activity fail. Each does so halfway. So does
    every attempt of one whose outcome is to be `failed`. An activity with
    an action stops the moment that it is cancelled, and everything stops for the safing.
    """

    def __init__(
        self,
        mission: Mission,
        durations: Sequence[float],
        failures: Mapping[str, int],
        unplanned: Unplanned | None = None,
        outcomes: Outcomes | None = None,
    ) -> None:
        self.outcomes = outcomes or drawing_outcomes(0)
        self.mission, self._failures = mission.as_written, Counter(failures)
        self._unplanned = unplanned or drawing("longest", 0, {})
        self._durations = dict(zip(mission.links, durations, strict=True))
        self.answers: list[Answer] = []
        """A heap of what is still to come."""
        self.is_safe = False

    def command(self, point: str, at: int) -> None:
        """Take a dispatched point at a time in nanoseconds, and begin what starts there."""
        self._withdraw(point)
        self._begin_from(point, at)

    def answer(self, now: int) -> Answer | None:
        """Remove and give the next answer that is due by `now`, or None."""
        if not self.answers or self.answers[0].at > now:
            return None
        answer = heappop(self.answers)
        if not answer.failed:
            self._begin_from(answer.point, answer.at)
        return answer

    def cancel(self, activity: str) -> None:
        """Stop an activity, so that its end is never reported."""
        self._withdraw(Activity(activity).end)

    def knows(self, point: str) -> bool:
        """Whether a point is the mission's, or the start of a move that a mover could make."""
        return point in self.mission.index or self._move_from(point) is not None

    def make_safe(self) -> None:
        """Carry out the safing: stop everything, and report nothing more."""
        self.answers, self.is_safe = [], True

    def _duration(self, link: Constraint) -> float:
        if link.target not in self._durations:
            self._durations[link.target] = self._unplanned(self.mission, link)
        return self._durations[link.target]

    def _move_from(self, point: str) -> Constraint | None:
        """The duration of the move that a point starts, under the name that its repeats share."""
        activity, movers = Activity(point.removesuffix(".start")), self.mission.movers
        if point != activity.start or (move := move_called(movers, activity.name)) is None:
            return None
        time = movers[move.mover].time(move.origin, move.destination) or NO_TIME
        return replace(move_duration(replace(activity, move=move), time), name=move.name)

    def _withdraw(self, point: str) -> None:
        if any(answer.point == point for answer in self.answers):
            self.answers = [answer for answer in self.answers if answer.point != point]
            heapify(self.answers)

    def _begin_from(self, point: str, at: int) -> None:
        mission, tick_ns = self.mission, self.mission.timescale.tick_ns
        move = None if point in mission.index else self._move_from(point)
        for c in [move] if move else mission.constraints_at.get(point, ()):
            if c.source != point:
                continue
            outcome = self.outcomes(mission, c.name) if c.name in mission.branches.deciders else ""
            if fails := self._failures[c.name] > 0 or outcome == FAILED:
                self._failures[c.name] -= 1
                ticks = self._duration(c) if c.contingent else c.within.lo
                took = int(ticks) // 2 * tick_ns
            elif c.contingent:
                took = round(self._duration(c) * tick_ns)
            else:
                continue
            heappush(self.answers, Answer(at + took, not took, c.target, fails, outcome))
