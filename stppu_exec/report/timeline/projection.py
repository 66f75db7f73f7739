"""Works out when the rest of a plan happens if every uncertain duration takes its longest.

All else goes as early as the constraints allow. That is one schedule out of many, so it is what the
pages draw and no proof. Times are nanoseconds after `start`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.facts import RunFacts
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import START

_Push = tuple[str, str, int]  # the second point comes at least this long after the first
_LIVE = (Phase.WAITING, Phase.RUNNING, Phase.DONE)
_MOST_SWEEPS = 30


def project(run: RunFacts, now: int, not_before: Mapping[str, int]) -> dict[str, int]:
    """The time of each point: the real one if it has happened, and else the projected one."""
    mission, tick_ns = run.mission, run.mission.timescale.tick_ns
    fixed = {START: 0} | run.times
    for end in run.awaited:
        link = mission.links[end]
        longest = fixed[link.source] + int(link.within.hi) * tick_ns
        fixed[end] = now if run.is_dropped(end) else max(now, longest)
    earliest = {p: max(now, not_before.get(p, 0), run.retry_at.get(p, 0)) for p in mission.points}
    onward, back = list[_Push](), list[_Push]()
    for push, is_onward in _pushes(run, fixed):
        (onward if is_onward else back).append(push)
    rank = _ranks(mission.points, onward)
    onward.sort(key=lambda push: rank[push[0]])
    back.sort(key=lambda push: -rank[push[0]])
    times = earliest | fixed
    if not _settles(times, onward + back):
        # The upper bounds cannot all be kept, as after an overrun. The orders still hold.
        times = earliest | fixed
        _settles(times, onward)
    return times


def _pushes(run: RunFacts, fixed: Mapping[str, int]) -> Iterator[tuple[_Push, bool]]:
    """Each way in which a point delays another, and whether it does so onward in time."""
    mission, tick_ns = run.mission, run.mission.timescale.tick_ns
    named = mission.activity_named
    gone = {
        p for name, phase in run.phases.items() if phase not in _LIVE for p in named[name].points
    }
    for c in mission.constraints:
        source, target, (lo, hi) = c.source, c.target, c.within
        if (source in fixed and target in fixed) or c.name in run.waived:
            continue
        link = mission.links.get(target)
        if source in gone or target in gone:
            # Dropped work takes no time, and only order passes through it.
            lo, hi = 0 if c.order or c.name in named else -INF, INF
        elif c.contingent:
            lo = hi
        elif source in fixed and lo > 0 and link and link.source not in fixed:
            # An end that must not come too soon holds its start back for the shortest duration.
            yield (source, link.source, int(lo - link.within.lo) * tick_ns), True
        if lo > -INF and target not in fixed:
            yield (source, target, int(lo) * tick_ns), lo >= 0
        if hi < INF and source not in fixed:
            yield (target, source, -int(hi) * tick_ns), lo < 0 and hi <= 0


def _ranks(points: tuple[str, ...], onward: list[_Push]) -> dict[str, int]:
    """A topological order, so that one sweep goes through a whole chain. Circles come last."""
    followers: dict[str, list[str]] = {point: [] for point in points}
    for first, second, _ in onward:
        followers[first].append(second)
    waiting = Counter(second for _, second, _ in onward)
    order = [point for point in points if point not in waiting]
    for point in order:
        for follower in followers[point]:
            waiting[follower] -= 1
            if not waiting[follower]:
                order.append(follower)
    return dict.fromkeys(points, len(points)) | {point: n for n, point in enumerate(order)}


def _settles(times: dict[str, int], pushes: list[_Push]) -> bool:
    for _ in range(_MOST_SWEEPS):
        is_settled = True
        for first, second, gap in pushes:
            if times[first] + gap > times[second]:
                times[second], is_settled = times[first] + gap, False
        if is_settled:
            return True
    return False
