"""Estimates the cost-to-go of a late point, by prices of time, so that a near horizon is enough.

At a given price of time, each preference gives up the part of its gap that gains less than that
price. A pass backward then finds how late each point can be. Over all prices, those times are the
bends of a convex cost. It is exact for one sequence under deadlines, and else an estimate.

The estimate is too high where parallel work meets far ahead, and too low where many preferred times
ahead are all missed.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from stppu_exec.execution.dispatch.steering.costs import BOUND
from stppu_exec.execution.dispatch.steering.outlook import Outlook
from stppu_exec.execution.dispatch.steering.tension import Cost
from stppu_exec.model.interval import INF
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.planning.networks.network import ORIGIN

if TYPE_CHECKING:
    Times = NDArray[np.float64]
    Limits = dict[int, Times]  # by an earlier point: how long after it, at each price

_MOST_PRICES = 24
_MOST_ANCHORS = 4
_PRICES: WeakKeyDictionary[Outlook, Prices] = WeakKeyDictionary()


def prices_of(outlook: Outlook) -> Prices:
    """An outlook's prices, which are worked out on first use and kept as long as it."""
    if outlook not in _PRICES:
        _PRICES[outlook] = Prices(outlook)
    return _PRICES[outlook]


class Prices:
    """How late each point of an outlook can be, at each of several prices of time."""

    @collection_paused()
    def __init__(self, outlook: Outlook) -> None:
        hulls = {id(tie.steps): tie.steps.hull for ties in outlook.ties for _, tie in ties}
        slopes = sorted({abs(slope) for hull in hulls.values() for slope in hull.slopes} - {BOUND})
        picks = np.linspace(0, len(slopes) - 1, min(len(slopes), _MOST_PRICES)).round().astype(int)
        self._prices = [slopes[pick] for pick in picks]
        gaps = {key: self._gaps(hull) for key, hull in hulls.items()}
        self._ahead: dict[int, Limits] = {}
        root, rank, offset = outlook.root, outlook.rank, outlook.offset
        for point in reversed(outlook.order):
            limits = dict(self._ahead.get(point, {}))
            if ORIGIN in limits:
                # What cannot be had even at the earliest time is no reason to hurry.
                limits[ORIGIN] = np.maximum(limits[ORIGIN], outlook.earliest[point])
            if point in outlook.deadlines:
                _tighten(limits, ORIGIN, np.full(len(picks), float(outlook.deadlines[point])))
            before = []
            for other, (tail, head, steps, shift, _) in outlook.ties[point]:
                if rank[other] < rank[point]:
                    (lo, hi), forward = gaps[id(steps)], root[head] == point
                    own, anchor = (head, tail) if forward else (tail, head)
                    least, most = (
                        (lo + shift, hi + shift) if forward else (-hi - shift, -lo - shift)
                    )
                    if most[0] < INF:
                        _tighten(limits, anchor, most - offset[own])
                    before.append((other, least + (offset[anchor] - offset[own])))
            anchors = sorted(limits, key=rank.__getitem__)[:_MOST_ANCHORS]
            for other, least in before:
                for anchor in anchors:
                    if rank[root[anchor]] < rank[other]:
                        _tighten(self._ahead.setdefault(other, {}), anchor, limits[anchor] - least)
        self._costs: dict[int, list[tuple[int, Cost]]] = {}

    def _gaps(self, hull: Cost) -> tuple[Times, Times]:
        bends, slopes, _ = hull
        return (
            np.array([bends[bisect_left(slopes, -price)] for price in self._prices], dtype=float),
            np.array([bends[bisect_right(slopes, price)] for price in self._prices], dtype=float),
        )

    def lateness(self, point: int) -> list[tuple[int, Cost]]:
        """Costs of the time from some earlier points to this one, for all that follows it."""
        if point in self._costs:
            return self._costs[point]
        costs = self._costs[point] = []
        # Being only an estimate, even the last slope is no bound.
        dearer = [*self._prices[1:], 2 * self._prices[-1] + 1]
        for anchor, times in self._ahead.get(point, {}).items():
            corners = {int(t): p for t, p in zip(times.tolist(), dearer, strict=True) if t < INF}
            if corners:
                costs.append((anchor, Cost.of((-INF, *corners, INF), (0, *corners.values()))))
        return costs


def _tighten(limits: Limits, anchor: int, times: Times) -> None:
    limits[anchor] = np.minimum(limits[anchor], times) if anchor in limits else times
