"""Works out how long a point can be held on a soft rung, whose proof counts on earliest dispatch.

A deadline's point comes at the end of the longest chain of delays before it. A chain that begins
at a held point is harmless if it ends in time even when every duration on it is long. Any other
chain is no later than without the hold. And a level that has been lost needs no protection.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence

from stppu_exec.execution.dispatch.windows import Happening
from stppu_exec.model.interval import INF
from stppu_exec.planning.networks.cuts import cut_network
from stppu_exec.planning.networks.network import ORIGIN, tightest
from stppu_exec.planning.plan import Plan

_Delays = list[list[tuple[int, float]]]  # for each point: (a point before it, by how much)


class SoftDeadlines:
    """How late each point can be on each soft rung, by its number. A plan's runs share this.

    Until `safe` the level's deadlines are still certain, and after `possible` they are lost.
    Each step of a chain is allowed `tolerance` for being late.
    """

    def __init__(self, plan: Plan, predecessors: Sequence[Sequence[int]], tolerance: int) -> None:
        mission, tick_ns = plan.mission, plan.mission.timescale.tick_ns
        soft = {number: rung for number, rung in enumerate(plan.rungs) if rung.soft}
        widest = soft[min(soft)].form.links
        starts = {link.end: link.start for link in widest}
        longest: _Delays = [[] for _ in mission.points]
        shortest: _Delays = [[] for _ in mission.points]

        def delay(earlier: int, later: int, least: float | None, most: float) -> None:
            longest[later].append((earlier, most * tick_ns + (tolerance if most else 0)))
            if least is not None:
                shortest[later].append((earlier, least * tick_ns))

        for start, end, lo, hi in widest:
            delay(start, end, lo, hi)
        forms = [rung.form for rung in soft.values()]
        for (tail, head), weight in tightest(edge for f in forms for edge in f.edges).items():
            if weight < 0 and tail not in starts:
                delay(head, tail, -weight, -weight)
        for point, end, wait in {wait for form in forms for wait in form.waits}:
            if point not in starts:
                delay(starts[end], point, None, wait)
        for point in map(mission.index.__getitem__, mission.dispatched):
            for earlier in predecessors[point]:
                delay(earlier, point, 0, 0)
        self.safe: dict[int, list[float]] = {}
        self.possible: dict[int, list[float]] = {}
        for number, rung in soft.items():
            network = cut_network(mission, rung.level, reaction=mission.reaction)
            assert network is not None, "a rung's level has a cut"
            deadlines = {
                head: weight * tick_ns
                for (tail, head), weight in tightest(network.edges).items()
                if tail == ORIGIN
            }
            self.safe[number] = _latest(deadlines, longest)
            self.possible[number] = [time + tolerance for time in _latest(deadlines, shortest)]


class SoftWatch:
    """Which soft rungs one run can still meet the deadlines of."""

    def __init__(self, deadlines: SoftDeadlines) -> None:
        self._deadlines = deadlines
        self._open = sorted(deadlines.safe)
        self._read = 0

    def highest_open(self, history: Sequence[Happening], rung: int) -> int:
        """The number of the highest soft rung whose deadlines can still be met, up to `rung`.

        Without one, it is that of the rung below all soft ones.
        """
        possible = self._deadlines.possible
        for point, booked, _ in history[self._read :]:
            while self._open and booked > possible[self._open[-1]][point]:
                self._open.pop()
        self._read = len(history)
        return min(rung, self._open[-1] if self._open else min(possible) - 1)

    def latest(self, point: int, highest_open: int) -> float:
        """Until when a point can be held, with the deadlines of that rung still certain.

        A higher level's deadlines are never the later ones, so its time serves for all.
        """
        safe = self._deadlines.safe.get(highest_open)
        return safe[point] if safe else INF


def _latest(deadlines: Mapping[int, float], delays: _Delays) -> list[float]:
    latest = [deadlines.get(point, INF) for point in range(len(delays))]
    queue, queued = deque(sorted(deadlines, key=deadlines.__getitem__)), set(deadlines)
    while queue:
        point = queue.popleft()
        queued.remove(point)
        for earlier, gap in delays[point]:
            # Nothing is held before time zero, so to stop there also ends any circle of delays.
            time = max(-1.0, latest[point] - gap)
            if time < latest[earlier]:
                latest[earlier] = time
                if earlier not in queued:
                    queued.add(earlier)
                    queue.append(earlier)
    return latest
