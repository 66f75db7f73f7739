"""Reads a mission as a PERT network: one in which nothing is ever gained by waiting.

That is so if each constraint is a lag (a point comes at least so long after another), a deadline,
or a limit on a stretch that nothing outside it can hold up. The dispatcher then sends each point
at its earliest time, whatever bounds its plan has for the durations. And no shorter duration can
break what a longer one kept, so one pass over a situation decides whether a run in it succeeds.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple, Protocol

from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.probability.distributions import Distribution


class Bound(Protocol):
    """The parts of a `Constraint` that a PERT network reads."""

    @property
    def name(self) -> str:
        """The name by which messages know it."""

    @property
    def source(self) -> str:
        """The point that it counts from."""

    @property
    def target(self) -> str:
        """The point that it counts to."""

    @property
    def within(self) -> Interval:
        """The bounds on `target - source`, in ticks."""

    @property
    def contingent(self) -> bool:
        """Whether nature decides its duration."""


class Lag(NamedTuple):
    """A minimum delay: a point comes at least `ticks` after `source`."""

    name: str
    source: str
    ticks: float


class Duration(NamedTuple):
    """A link that lasts at least `least` ticks, and `most` unless it has a distribution.

    What follows it can begin `extra` ticks after its end.
    """

    name: str
    source: str
    least: float
    most: float
    extra: float
    distribution: Distribution | None


class Stretch(NamedTuple):
    """A maximum delay: the point `last` comes at most `ticks` after `first`."""

    name: str
    first: str
    last: str
    ticks: float


class WaitingMayHelpError(Exception):
    """The mission is no PERT network, because of the constraint with this name."""


class PertNetwork:
    """A mission as lags, durations, deadlines and stretches.

    Raises WaitingMayHelpError if it is not.

    `order` has each point after all that it follows. The points in `rigid` lie in a stretch.

    `lasted` has the ticks that running links with distributions are known to have taken.
    """

    def __init__(
        self,
        mission: Mission,
        bounds: Iterable[Bound] | None = None,
        tick_ns: int | None = None,
        lasted: Mapping[str, float] | None = None,
    ) -> None:
        self.tick_ns = tick_ns or mission.timescale.tick_ns
        self.lags: dict[str, list[Lag]] = {point: [] for point in mission.points}
        self.durations: dict[str, Duration] = {}
        self.deadlines: dict[str, float] = {}
        self.stretches: list[Stretch] = []
        self.rigid: set[str] = set()
        limits = self._read(mission, [*(bounds or mission.constraints)], lasted or {})
        into_ends = {end: self.lags[end] for end in self.durations}
        self.lags |= {end: [] for end in self.durations}
        self.order = self._sorted()
        self._place = {point: 1 << place for place, point in enumerate(self.order)}
        self._earliest, self._ancestors = self._look_back()
        for end, lags in into_ends.items():
            link = self.durations[end]
            self._require_implied(lags, link.source, link.least)
        for limit in limits:
            self._add_stretch(limit)

    def steps_into(self, point: str) -> Iterator[tuple[str, float]]:
        """The points that it follows, each with the least time between them."""
        if link := self.durations.get(point):
            yield link.source, link.least
        yield from ((lag.source, lag.ticks) for lag in self.lags[point])

    def latest_ends(self) -> dict[str, float]:
        """How late each link can end, if all that follow it keep their upper bounds."""
        latest = dict.fromkeys(self.order, INF) | self.deadlines
        for point in reversed(self.order):
            if link := self.durations.get(point):
                latest[point] -= link.extra
                latest[link.source] = min(latest[link.source], latest[point] - link.most)
            for lag in self.lags[point]:
                latest[lag.source] = min(latest[lag.source], latest[point] - lag.ticks)
        return {end: latest[end] for end in self.durations if end not in self.rigid}

    def _read(
        self, mission: Mission, bounds: Sequence[Bound], lasted: Mapping[str, float]
    ) -> list[Stretch]:
        reaction = mission.reaction * (mission.timescale.tick_ns // self.tick_ns)
        fixed = {
            c.target: c.within.lo
            for c in bounds
            if c.source == START and c.within.lo == c.within.hi and not c.contingent
        }
        limits = []
        for c in bounds:
            source, target, (lo, hi) = c.source, c.target, c.within
            if c.contingent:
                distribution = mission.estimates.get(target)
                least = lasted.get(target, 0) if distribution else lo
                extra = reaction + mission.cancelling_ns(mission.links[target]) / self.tick_ns
                self.durations[target] = Duration(c.name, source, least, hi, extra, distribution)
                continue
            if source != START and (target == START or target in fixed or (lo < 0 and hi <= 0)):
                source, target, lo, hi = target, source, -hi, -lo
            if source in fixed:
                source, lo, hi = START, lo + fixed[source], hi + fixed[source]
            if lo > 0 or (lo == 0 and source != START):
                self.lags[target].append(Lag(c.name, source, lo))
            elif lo > -INF and source != START:
                limits.append(Stretch(c.name, target, source, -lo))
            if source == START and hi < INF:
                self.deadlines[target] = min(hi, self.deadlines.get(target, INF))
            elif hi < INF:
                limits.append(Stretch(c.name, source, target, hi))
        return limits

    def _sorted(self) -> list[str]:
        before = {p: [START, *(s for s, _ in self.steps_into(p))] for p in self.lags if p != START}
        try:
            return [*TopologicalSorter({START: [], **before}).static_order()]
        except CycleError as error:
            circle = error.args[1]
            names = (lag.name for p in circle for lag in self.lags[p] if lag.source in circle)
            raise WaitingMayHelpError(next(names)) from None

    def _look_back(self) -> tuple[dict[str, float], dict[str, int]]:
        """Each point's least time, and as bits the points that come no later than it."""
        earliest, ancestors = dict[str, float](), dict[str, int]()
        for point in self.order:
            earliest[point], ancestors[point] = 0, self._place[point] | self._place[START]
            for source, ticks in self.steps_into(point):
                earliest[point] = max(earliest[point], earliest[source] + ticks)
                ancestors[point] |= ancestors[source]
        return earliest, ancestors

    def _follows(self, later: str, earlier: str) -> bool:
        return bool(self._ancestors[later] & self._place[earlier])

    def _require_implied(self, lags: Iterable[Lag], point: str, after: float = 0) -> None:
        """Raises unless each lag is over by so many ticks `after` the point."""
        for name, source, ticks in lags:
            gaps = [gap for earlier, gap in self.steps_into(point) if earlier == source]
            gaps += [self._earliest[point]] * (source == START) + [0] * self._follows(point, source)
            if max(gaps, default=-INF) + after < ticks:
                raise WaitingMayHelpError(name)

    def _add_stretch(self, stretch: Stretch) -> None:
        name, first, last, _ = stretch
        if self._follows(first, last):
            return
        if not self._follows(last, first):
            raise WaitingMayHelpError(name)
        inside, seen = [last], {first, last}
        for point in inside:
            outside = (lag for lag in self.lags[point] if not self._follows(lag.source, first))
            self._require_implied((lag._replace(name=name) for lag in outside), first)
            new = {s for s, _ in self.steps_into(point) if self._follows(s, first)} - seen
            seen |= new
            inside += sorted(new)
        # One step to a dispatched point is kept by that point's own window.
        if len(inside) > 1 or last in self.durations:
            self.stretches.append(stretch)
            self.rigid.update(inside)


def pert_network(mission: Mission) -> PertNetwork | None:
    """The mission as a PERT network, or None if waiting may help in it."""
    try:
        return PertNetwork(mission)
    except WaitingMayHelpError:
        return None
