"""Times a point by hindsight optimisation, for durations that fall outside their bounds.

Any time in its window serves all durations within the bounds. The rest is judged on a sample of
situations: in each, the times at which someone who knew it could send the point and still succeed.
"""

from __future__ import annotations

from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import default_rng
from numpy.typing import NDArray

from stppu_exec.execution.dispatch.advice import Question
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF
from stppu_exec.planning.plan import Plan

_Floats = NDArray[np.float64]
_SITUATIONS = 64
_MOST_POINTS = 32
_SHARES = (np.arange(_SITUATIONS) + 0.5) / _SITUATIONS
_FRESH: WeakKeyDictionary[Plan, dict[str, _Floats]] = WeakKeyDictionary()


def is_worth_asking(plan: Plan) -> bool:
    """Whether a plan is risky enough for any situation of the sample to leave its bounds."""
    return plan.mission.confidence < 1 - 0.5 / _SITUATIONS


def safest_time(question: Question) -> tuple[int, list[int]]:
    """The soonest time that suits the most situations, and the points that it rests on."""
    sample = _Sample(question)
    soonest, latest = sample.windows()
    fine = soonest <= latest
    soonest, latest, news = soonest[fine], latest[fine], sample.news[fine]
    options = np.sort(np.minimum([0.0, *soonest], question.latest - question.now))[:, None]
    # News before the time lets the executive decide again, so it is enough not to be too late.
    suits = np.where(news < options, news <= latest, (soonest <= options) & (options <= latest))
    return question.now + int(options[suits.sum(axis=1).argmax(), 0]), sample.points


class _Sample:
    """The points to come that are near the one in question, which is first. Times are from now."""

    def __init__(self, question: Question) -> None:
        self._question, self._mission = question, question.plan.mission
        self.points = self._near()
        self._node = {point: node for node, point in enumerate(self.points)}
        size = len(self.points)
        self._gaps = np.full((_SITUATIONS, size, size), -INF)
        self._opens, self._closes = np.zeros((_SITUATIONS, size)), np.full((_SITUATIONS, size), INF)
        self.news = np.full(_SITUATIONS, INF)
        """When the first of the running links ends."""
        mission = self._mission
        for c in {
            c.name: c for p in self.points for c in mission.constraints_at[mission.points[p]]
        }.values():
            self._add(c)

    def _near(self) -> list[int]:
        mission, times, found = self._mission, self._question.times, [self._question.point]
        for point in found:
            for c in mission.constraints_at[mission.points[point]]:
                for other in (mission.index[c.source], mission.index[c.target]):
                    if times[other] is None and other not in found and len(found) < _MOST_POINTS:
                        found.append(other)
        return found

    def _add(self, c: Constraint) -> None:
        mission, times, now = self._mission, self._question.times, self._question.now
        source, target = mission.index[c.source], mission.index[c.target]
        tail, head, began, ended = (
            self._node.get(source),
            self._node.get(target),
            times[source],
            times[target],
        )
        lo: float | _Floats
        hi: float | _Floats
        lo, hi = (end * mission.timescale.tick_ns for end in c.within)
        if c.contingent:
            lo = hi = self._durations(c, 0 if began is None else max(0, now - began))
        if tail is not None and head is not None:
            np.maximum(self._gaps[:, tail, head], lo, out=self._gaps[:, tail, head])
            np.maximum(self._gaps[:, head, tail], -hi, out=self._gaps[:, head, tail])
        elif head is not None and began is not None:
            self._confine(head, began - now + lo, began - now + hi)
            if c.contingent:
                self.news = np.minimum(self.news, began - now + lo)
        elif tail is not None and ended is not None:
            self._confine(tail, ended - now - hi, ended - now - lo)

    def _confine(self, node: int, opens: float | _Floats, closes: float | _Floats) -> None:
        np.maximum(self._opens[:, node], opens, out=self._opens[:, node])
        np.minimum(self._closes[:, node], closes, out=self._closes[:, node])

    def _durations(self, link: Constraint, elapsed: float) -> _Floats:
        fresh = _FRESH.setdefault(self._question.plan, {})
        if elapsed or link.name not in fresh:
            lo, hi = (max(elapsed, end * self._mission.timescale.tick_ns) for end in link.within)
            spread = lo + _SHARES * (hi - lo)
            if link.distribution:
                spread = np.array(
                    [link.distribution.quantile(p, elapsed) for p in _SHARES.tolist()]
                )
            durations: _Floats = np.ceil(spread)[_shuffle(self._mission.index[link.target])]
            if elapsed:
                return durations
            fresh[link.name] = durations
        return fresh[link.name]

    def windows(self) -> tuple[_Floats, _Floats]:
        """The first point's, in each situation. It is empty where there is no schedule."""
        soonest, settled = _pushed(self._opens, self._gaps)
        latest, _ = _pushed(-self._closes[settled], self._gaps[settled].transpose(0, 2, 1))
        closes = np.full(_SITUATIONS, -INF)
        closes[settled] = np.where((soonest[settled] <= -latest).all(axis=1), -latest[:, 0], -INF)
        return soonest[:, 0], closes


def _pushed(times: _Floats, gaps: _Floats) -> tuple[_Floats, NDArray[np.bool_]]:
    """The least times that keep the gaps, and in which situations there are any."""
    for _ in range(times.shape[1] + 1):
        before, times = times, np.maximum(times, (times[:, :, None] + gaps).max(axis=1))
        settled = (before == times).all(axis=1)
        if settled.all():
            break
    return times, settled


@lru_cache(maxsize=1024)
def _shuffle(seed: int) -> NDArray[np.int64]:
    return default_rng(seed).permutation(_SITUATIONS)
