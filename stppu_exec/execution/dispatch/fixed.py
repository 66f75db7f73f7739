"""Runs a strong plan: each point at its fixed time, unless a resource is not yet free."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter
from itertools import islice

from stppu_exec.execution.dispatch.decisions import Decision, Window
from stppu_exec.execution.dispatch.holds import Holds
from stppu_exec.execution.dispatch.order import stated_order
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import START
from stppu_exec.planning.plan import Plan


class FixedDispatcher:
    """The dispatcher of a fixed schedule.

    The run ends once every link has been heard to end, or must have ended.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        tolerance: int = 0,
        past: Mapping[str, int] | None = None,
        holds: Holds | None = None,
    ) -> None:
        mission = self._mission = plan.mission
        tick_ns = mission.timescale.tick_ns
        self.promise, self.guarantee = plan.alpha, plan.floor
        self._tolerance, self._holds = tolerance, holds
        self._booked = dict(past or {})
        times = {
            p: tick * tick_ns for p, tick in zip(mission.dispatched, plan.schedule, strict=True)
        }
        sorter = TopologicalSorter(dict(enumerate(stated_order(mission))))
        in_order = [mission.points[point] for point in sorter.static_order()]
        remaining = [point for point in in_order if point in times and point not in self._booked]
        remaining.sort(key=lambda point: (times[point], point != START))
        self._queue = deque(Window(point, times[point], times[point]) for point in remaining)
        for point in mission.links:
            chain = [point]
            while chain[-1] not in times:
                chain.append(mission.links[chain[-1]].source)
            for end in reversed(chain[:-1]):
                link = mission.links[end]
                times[end] = times[link.source] + mission.longest_ns(link)
        self._unheard = sorted(((times[end], end) for end in mission.links), reverse=True)
        self._delay = 0
        self.finished = False

    def observe(self, point: str, at: int) -> None:
        """Note that an observed point happened. It moves no other point."""
        self._booked[point] = at

    def step(self, now: int) -> Decision:
        """Dispatch the points whose time has come. One that is late delays all the rest as much."""
        commands, missed = list[Window](), list[Window]()
        while self._queue and (window := self._delayed(self._queue[0])).opens <= now:
            if self._holds and self._holds.is_blocked(window.point, commands):
                return Decision(commands, None, missed)
            self._queue.popleft()
            commands.append(window)
            if now > window.closes + self._tolerance:
                # The rest moves along, so that at least the spacing of the schedule is kept.
                missed.append(window)
                self._delay += now - int(window.closes)
            self._booked[window.point] = now if window in missed else int(window.closes)
        if self._queue:
            return Decision(commands, int(self._queue[0].opens) + self._delay, missed)
        self._unheard = [(time, end) for time, end in self._unheard if end not in self._booked]
        end_at = self._unheard[0][0] + self._delay + self._tolerance if self._unheard else now
        self.finished = end_at <= now and not (commands and self._unheard)
        return Decision(commands, None if self.finished else max(end_at, now), missed)

    def booked(self) -> dict[str, int]:
        """When each point that has happened counts as having happened."""
        return dict(self._booked)

    def upcoming(self, most: int) -> list[Window]:
        """Up to `most` of the next commands, each at its one time."""
        return [self._delayed(window) for window in islice(self._queue, most)]

    def retell(self, happened: Iterable[tuple[str, int]]) -> bool:
        """Whether nothing happened while the plan was made: a fixed schedule takes nothing in."""
        return not any(happened)

    def reconsider(self) -> None:
        """Does nothing: a fixed schedule cannot be held."""

    def next_forced(self) -> float:
        """When the next point is due, or infinity if none is left."""
        return self._delayed(self._queue[0]).closes if self._queue else INF

    def prepare(self) -> None:
        """Does nothing: a fixed schedule has nothing to get ready."""

    def _delayed(self, window: Window) -> Window:
        return Window(window.point, window.opens + self._delay, window.closes + self._delay)
