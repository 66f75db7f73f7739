"""Finds boxes: the times within which work must start, for a stock that has rates to last.

A schedule is the narrowest set of boxes. They are widened on both sides together, and then on each
side alone, for as long as `stock_bounds` still proves every stock. A stock that lasts whenever its
users run needs none. Flows go on until the run ends, so that may get a latest time too.

As all boxes of a stock are widened together, one tight spot narrows them all. A box is no
requirement of the author's: a run that leaves one chooses its rest again, and has no fault.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.selection import Box, Leg, Schedule
from stppu_exec.choosing.lowering.stock_bounds import Numbers, Users, lowest_level
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import HOUR_NS
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START

# Sums of floats may miss an exact 0 by this share of the capacity.
_NOISE = 1e-10
_GROWTH = 1.15


class Slack(NamedTuple):
    """The ticks by which starts may be earlier and later than planned, and the run's end later."""

    early: float = 0
    late: float = 0
    end: float = 0


class Boxed(NamedTuple):
    """The boxes for a schedule, and which producers its stocks count on.

    `relies` pairs a consumer with a producer, and the `vital` producers cannot be shed.
    """

    boxes: tuple[Box, ...] = ()
    relies: tuple[tuple[str, str], ...] = ()
    vital: tuple[str, ...] = ()


class _Work(NamedTuple):
    """`starts` are those that its limits allow, and a plan keeps it to those `given` without a box.

    `planned` is its length in the schedule.
    """

    activity: Activity
    start: int
    starts: Interval
    given: Interval
    duration: Interval
    planned: float
    is_flexible: bool = False


_ANY = Slack(INF, INF, INF)


def stocks_last(catalog: Catalog, schedule: Schedule, legs: Sequence[Leg]) -> bool:
    """Whether the stocks with rates last if everything begins just as in the schedule."""
    work = _work_of(catalog, schedule, legs)
    return all(_Profile(catalog, stock, work).holds(Slack()) for stock in catalog.timed)


def boxes_for(catalog: Catalog, schedule: Schedule, legs: Sequence[Leg]) -> Boxed | None:
    """Wide boxes around a schedule, within which its stocks last. None if one could run out."""
    work = _work_of(catalog, schedule, legs) if catalog.timed else []
    boxes: list[Box] = []
    relies: list[tuple[str, str]] = []
    vital: list[str] = []
    for stock in catalog.timed:
        free = _Profile(catalog, stock, [w._replace(starts=w.given) for w in work])
        if free.holds(_ANY, without=free.producers):
            continue
        profile = _Profile(catalog, stock, work)
        if not (profile.is_sane and profile.holds(Slack())):
            return None
        slack = _widest(profile)
        boxes += profile.boxes(slack)
        for producer, consumers in profile.dependence(slack):
            vital += [producer] * (consumers is None)
            relies += ((consumer, producer) for consumer in consumers or ())
    return Boxed((*boxes,), (*relies,), (*vital,))


def _work_of(catalog: Catalog, schedule: Schedule, legs: Sequence[Leg]) -> list[_Work]:
    origin = catalog.origin
    anytime = Interval(origin, INF)
    work = [
        _Work(activity, start, anytime, anytime, Interval(time.lo, time.hi), time.hi)
        for activity, time, start, *_ in legs
    ]
    for name in catalog.in_order(schedule.spans):
        (start, end), duration = schedule.spans[name], catalog.duration[name]
        length, window = catalog.length(name), schedule.windows[name]
        is_flexible = not duration.contingent and duration.within.lo < duration.within.hi
        # A schedule gives a tick even to work of no length.
        planned = (
            min(end - start, duration.within.hi) if is_flexible and end - start > 1 else length
        )
        given = starts = catalog.slots(name).get(window, Interval(0, -1))
        if catalog.mission.since is not None and starts.lo >= origin:
            # The rest of a run has limits that only guide its search.
            given = Interval(max(origin, window.lo), window.hi - length)
        activity = catalog.counted[name]
        work.append(
            _Work(
                activity, start, starts, given, duration.within, max(length, planned), is_flexible
            )
        )
    return work


def _widest(profile: _Profile) -> Slack:
    reach = max(2.0, 4 * profile.finish)
    steps = sorted({0, INF, *(int(_GROWTH**n) for n in range(int(math.log(reach, _GROWTH)) + 2))})

    def most(slack_of: Callable[[float], Slack], known: float) -> float:
        wider = [step for step in steps if step > known]
        count = bisect_left(wider, True, key=lambda step: not profile.holds(slack_of(step)))
        return wider[count - 1] if count else known

    both = most(lambda n: Slack(n, n, n), 0)
    early = most(lambda n: Slack(n, both, both), both)
    late = most(lambda n: Slack(early, n, n), both)
    return Slack(early, late, most(lambda n: Slack(early, late, n), late))


class _Profile:
    """One stock under one schedule."""

    def __init__(self, catalog: Catalog, stock: str, work: Sequence[_Work]) -> None:
        self.stock, self._catalog, self._all = stock, catalog, work
        self._spec, per_tick = (
            catalog.mission.stocks[stock],
            catalog.mission.timescale.tick_ns / HOUR_NS,
        )
        self._work = [
            w for w in work if stock in {*w.activity.takes, *w.activity.gives, *w.activity.rates}
        ]
        self.is_sane = all(w.starts.lo <= w.start <= w.starts.hi for w in self._work)
        self.finish = max([catalog.last_event, *(w.start + w.planned for w in work)])
        rows: list[tuple[float, ...]] = [
            (
                *(w.start, *w.starts, *w.duration, w.planned, w.is_flexible),
                w.activity.takes.get(stock, 0),
                w.activity.gives.get(stock, 0),
                w.activity.rates.get(stock, 0) * per_tick,
            )
            for w in self._work
        ]
        rows += [
            (lo, lo, lo, hi - lo, hi - lo, hi - lo, False, 0, 0, rate * per_tick)
            for (lo, hi), rate in self._spec.stretches
        ]
        self._columns: Numbers = np.array(rows, dtype=float).reshape(-1, 10).T
        self.producers = [
            row
            for row, w in enumerate(self._work)
            if stock in w.activity.gives or w.activity.rates.get(stock, 0) > 0
        ]

    def _users(self, slack: Slack) -> Users:
        start, first, last, lo, hi, planned, flexible, takes, gives, rate = self._columns
        return Users(
            np.maximum(first, start - slack.early),
            np.minimum(last, start + slack.late),
            np.where((flexible > 0) & (rate > 0), planned, lo),
            np.where(flexible > 0, np.minimum(hi, planned + slack.late), hi),
            takes,
            gives,
            rate,
        )

    def holds(
        self, slack: Slack, without: Collection[int] = (), gone: Collection[int] = ()
    ) -> bool:
        """With nothing from the producers in the rows `without`, and with those `gone` not run."""
        users, spec = self._users(slack), self._spec
        if without or gone:
            takes, gives, rate = (column.copy() for column in users[-3:])
            gives[[*without, *gone]] = takes[[*gone]] = rate[[*gone]] = 0
            rate[[*without]] = np.minimum(0, rate[[*without]])
            users = users._replace(takes=takes, gives=gives, rate=rate)
        since, until = self._catalog.origin, self.finish + slack.end
        lowest = lowest_level(users, spec.capacity, spec.initial, since, until)
        return lowest >= spec.reserve - _NOISE * spec.capacity

    def boxes(self, slack: Slack) -> Iterator[Box]:
        """Only those that say more than the mission does."""
        users, stock, until = self._users(slack), self.stock, self.finish + slack.end
        for w, earliest, latest, shortest, longest in zip(self._work, *users[:4], strict=False):
            name, (start, end) = w.activity.name, w.activity.points
            if earliest > w.given.lo or latest < w.given.hi:
                within = Interval.of(
                    earliest if earliest > w.given.lo else 0,
                    latest if latest < w.given.hi else INF,
                )
                yield Box(f"{name}'s start", START, start, within, stock)
            is_timed = stock in w.activity.rates or stock in w.activity.gives
            if is_timed and (shortest, longest) != w.duration:
                yield Box(f"{name}'s length", start, end, Interval.of(shortest, longest), stock)
        if until < INF:
            ends = [
                w.activity.end for w in self._all if w.is_flexible or w.given.hi + w.planned > until
            ]
            for point in (*ends, *self._catalog.events):
                yield Box(f"{point} in time", START, point, Interval.of(0, until), stock)

    def dependence(self, slack: Slack) -> Iterator[tuple[str, list[str] | None]]:
        """For each optional producer, the consumers that must go with it. None if it must stay.

        Of the producers that a run drops, take the one whose box ends first. At worst all after it
        go too. The stock has to last then, if need be without the optional consumers to come.
        """
        users, values = self._users(slack), self._catalog.values
        names = [w.activity.name for w in self._work]
        optional = [
            row
            for row, name in enumerate(names)
            if name in values and name not in self._catalog.mandatory
        ]
        ends, dropped = users.latest + users.longest, list[int]()
        for row in sorted({*optional} & {*self.producers}, key=lambda row: (-ends[row], row)):
            later = [
                n for n in optional if users.earliest[n] >= ends[row] and n not in self.producers
            ]
            if self.holds(slack, without=[*dropped, row]):
                dropped.append(row)
            elif self.holds(slack, without=[*dropped, row], gone=later):
                dropped.append(row)
                yield names[row], [names[n] for n in later]
            else:
                yield names[row], None
