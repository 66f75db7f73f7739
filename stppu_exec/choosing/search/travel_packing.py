"""Packs a catalog's movers and rates into the numbers that the kernel reads. See `travel.h`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.stock_bounds import Numbers
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import HOUR_NS
from stppu_exec.model.movers import Mover

_NOWHERE = -1
_NEIGHBOURS = 3


class TravelPacking:
    """A catalog's travel times and stocks with rates, ready for the kernel.

    `hop` is the usual time to a near place, in ticks. The first of the `numbers` is the toll.
    """

    def __init__(self, catalog: Catalog, names: Sequence[str]) -> None:
        self._catalog, self._names = catalog, names
        self._near: list[float] = []
        parts: list[Sequence[float] | Numbers] = [
            [0, catalog.origin, catalog.last_event, len(catalog.routes), len(catalog.timed)],
            [
                max(0, catalog.duration[name].within.lo)
                if catalog.duration[name].contingent
                else catalog.length(name)
                for name in names
            ],
            *map(self._mover, catalog.routes),
            *map(self._stock, catalog.timed),
        ]
        self.numbers: Numbers = np.concatenate(parts, dtype=np.float64)
        self.hop = sum(self._near) / len(self._near) if self._near else 0.0

    def _mover(self, mover: str) -> Numbers:
        routes, place_of = self._catalog.routes[mover], self._catalog.places[mover]
        places = [*dict.fromkeys([routes.outset, *place_of.values()])]
        number, tables = {place: n for n, place in enumerate(places)}, routes.tables(places)
        near = np.sort(tables[0])[:, 1 : 1 + _NEIGHBOURS]
        self._near += near[np.isfinite(near)].tolist()
        where = [number[place_of[name]] if name in place_of else _NOWHERE for name in self._names]
        return np.concatenate(
            [
                [len(places), self._catalog.arrival(mover), self._catalog.departure(mover)],
                where,
                tables.ravel(),
            ]
        )

    def _stock(self, name: str) -> list[float]:
        catalog = self._catalog
        stock, per_tick = catalog.mission.stocks[name], catalog.mission.timescale.tick_ns / HOUR_NS
        bends: dict[float, float] = defaultdict(float)
        for (lo, hi), rate in stock.stretches:
            bends[lo] += rate * per_tick
            bends[hi] -= rate * per_tick
        times = sorted(filter(math.isfinite, bends))
        numbers = [stock.capacity, stock.initial, stock.reserve, len(times)]
        numbers += (number for time in times for number in (time, bends[time]))
        users: list[Activity | Mover] = [catalog.counted[job] for job in self._names]
        for user in (*users, *catalog.mission.movers.values()):
            numbers += (user.takes.get(name, 0), user.gives.get(name, 0))
            numbers.append(user.rates.get(name, 0) * per_tick)
        return numbers
