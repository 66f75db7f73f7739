"""Tracks which rung and which aim of a plan one run can still keep.

A run begins on the top rung, trying for the highest aim, and only ever steps down. Each rung holds
all that the lower ones derived, so whatever was done for it is a valid beginning for them. The
windows of a lower one are therefore brought up to date only when they are needed.
"""

from __future__ import annotations

from collections.abc import Sequence

from stppu_exec.execution.dispatch.graphs import DispatchGraphs
from stppu_exec.execution.dispatch.windows import Happening, Windows
from stppu_exec.model.interval import INF


class Ladder:
    """One run's place among a plan's levels. `rung` and `aim` are the windows of the live ones.

    It reads `times` and `history`, which its dispatcher writes. What the history holds at first is
    the past that the plan was made for.
    """

    def __init__(
        self,
        graphs: DispatchGraphs,
        times: Sequence[float | None],
        history: Sequence[Happening],
        tolerance: int,
    ) -> None:
        self._graphs, self._times, self._tolerance = graphs, times, tolerance
        self._history, self._past = history, list(history)
        self._all_windows: dict[int, Windows] = {}
        self.rung_number, self._aim_number = graphs.top, graphs.highest_aim
        self.rung = self.windows(self.rung_number)
        self.aim = self.windows(self._aim_number) if self._aim_number > graphs.top else None
        self._unsettled = [list(reversed(ends)) for ends in graphs.narrowed]

    @property
    def guarantee(self) -> float:
        """The level of the highest live rung whose box no duration to come can leave."""
        for number in range(min(self.rung_number, len(self._unsettled) - 1), 0, -1):
            ends = self._unsettled[number]
            while ends and self._times[ends[-1]] is not None:
                ends.pop()
            if not ends:
                return self._graphs.graph(number).level
        return self._graphs.graph(0).level

    def windows(self, number: int) -> Windows:
        """The windows of the rung or the aim with this number, brought up to date."""
        windows = self._all_windows.get(number)
        if windows is None:
            windows = self._all_windows[number] = Windows(self._graphs.graph(number), self._times)
            windows.skip(self._past)
        windows.catch_up(self._history, self._tolerance)
        return windows

    def prepare(self) -> None:
        """Lay out the lower rungs and aims now, so that stepping down to one is quick."""
        below = range(self.rung_number)
        aims = range(self._graphs.top + 1, self._aim_number) if self.aim else ()
        for number in (*below, *aims):
            self.windows(number)

    def first_missed(self, windows: Windows, overdue: int) -> int | None:
        """A point whose window among these had closed by the time `overdue`, if there is one."""
        deadline, point = windows.next_observation_deadline()
        if deadline < overdue or (deadline == overdue and self._is_running(point)):
            return point
        deadline, point = windows.next_dispatch_deadline()
        return point if deadline < overdue else None

    def _is_running(self, end: int) -> bool:
        return self._times[self._graphs.links[end].start] is not None

    def fallback(self, now: int) -> Windows | None:
        """While the rung is in doubt, the one that would be left if the silence lasted."""
        if not self.rung_number or self.rung.next_observation_deadline()[0] > now:
            return None
        for number in range(self.rung_number - 1, 0, -1):
            if self.windows(number).next_observation_deadline()[0] > now:
                return self.windows(number)
        return self.windows(0)

    def fall(self) -> None:
        """Step down to the next rung."""
        self.rung_number -= 1
        self.rung = self.windows(self.rung_number)
        # An aim asks for all that the rung did, so it is lost too.
        self.aim = None

    def lower_aim(self) -> None:
        """Give up the aim for the highest one below it that is still alive, if any is."""
        self.aim = None
        while self.aim is None and self._aim_number > self._graphs.top + 1:
            self._aim_number -= 1
            if self.windows(self._aim_number).alive:
                self.aim = self.windows(self._aim_number)

    def next_deadline(self, now: int, parked: Sequence[int]) -> float:
        """When silence would next end the rung or the aim, or let a `parked` point go."""
        tolerance = self._tolerance
        wake_at = min(
            self.rung.next_observation_deadline()[0] + tolerance,
            self.rung.next_dispatch_deadline()[0] + tolerance + 1,
        )
        if aim := self.aim:
            deadline = min(aim.next_observation_deadline(), aim.next_dispatch_deadline())[0]
            wake_at = min(wake_at, deadline + tolerance)
        if tolerance and self.rung_number:
            # Doubt may begin, and then the rung below has its own times to keep.
            doubt_at = self.rung.next_observation_deadline()[0]
            if fallback := self.fallback(now):
                times = [fallback.next_dispatch_deadline()[0], *map(fallback.due, parked)]
                wake_at = min(wake_at, min((time for time in times if time > now), default=INF))
            else:
                wake_at = min(wake_at, doubt_at)
        return wake_at
