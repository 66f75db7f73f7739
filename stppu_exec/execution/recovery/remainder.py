"""Builds the remainder: what is left of a mission, as a problem of its own with the same points.

Those that have happened are pinned, running links are shortened by the time that they have run, and
nothing else may come before now. A dropped activity takes no time, and keeps only its orders. A
probabilistic duration has the bounds that the terms give it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, cast

from stppu_exec.model.choices import Chosen
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.outcomes import Guard
from stppu_exec.model.preference import Preference
from stppu_exec.model.probability.distributions import Uniform
from stppu_exec.model.timescale import Timescale
from stppu_exec.planning.networks.cuts import build_network
from stppu_exec.planning.networks.network import Network
from stppu_exec.planning.plan import Strategy
from stppu_exec.planning.risk.pert import PertNetwork, WaitingMayHelpError
from stppu_exec.planning.risk.success import Effort, success_floor

# No name from a file holds a control character, so those of added constraints are unique.
_ADDED = "\0"


class Terms(NamedTuple):
    """The tick to plan in, how much of their patience overruns get, and what more is dropped.

    `bounds` are those of the probabilistic durations, in that tick and by observed point. With
    `to_cancel`, an overrun takes the time to cancel it too.
    """

    tick_ns: int
    share_of_patience: float = 0.0
    shed: Collection[str] = ()
    bounds: Mapping[str, Interval] = {}
    to_cancel: bool = False


class _Bound(NamedTuple):
    """A constraint that is cheap to make. It has the preference of `liking`, if any."""

    name: str
    source: str
    target: str
    within: Interval
    contingent: bool = False
    liking: Constraint | None = None


@dataclass(frozen=True)
class Remainder:
    """What is left of a run: all that a repair needs, so that another thread can plan it.

    `overrunning` are observed points past their upper bounds, and with `must_wait` a plan has to
    wait for them some more. `not_before` is the earliest time for a dispatch, and `now` the time
    until which no running link had ended. `outgrown` are the probabilistic durations that have
    outlasted their bounds, and `ready_by` is when a repair can be expected to take over. With
    `may_gamble`, it is the probabilistic durations that have left their bounds, and a run goes on
    while it has any chance. With `may_relax` it goes on even if requirements are lost: those that
    are `relaxed` keep only their order.
    """

    mission: Mission
    strategy: Strategy
    past: Mapping[str, int]
    overrunning: frozenset[str]
    now: int
    not_before: int
    dropped: frozenset[str] = frozenset()
    waived: frozenset[str] = frozenset()
    must_wait: bool = False
    outgrown: frozenset[str] = frozenset()
    ready_by: int = 0
    may_gamble: bool = False
    may_relax: bool = False
    relaxed: frozenset[str] = frozenset()
    retry_at: Mapping[str, int] = field(default_factory=dict)
    """The earliest times of the starts that wait out a `retry_delay`."""
    known: dict[int, list[_Bound]] = field(default_factory=dict, compare=False)
    """What the remainders of one run have in common, by how much finer their tick is."""

    def past_on(self, tick_ns: int) -> dict[str, int]:
        """The past's times, rounded down to multiples of this tick."""
        return {point: time // tick_ns * tick_ns for point, time in self.past.items()}

    @cached_property
    def estimates(self) -> list[Constraint]:
        """The links with distributions that have not ended."""
        links = (self.mission.links[end] for end in self.mission.estimates if end not in self.past)
        return [link for link in links if link.name not in self.dropped]

    @property
    def guards(self) -> dict[str, frozenset[Guard]]:
        """For each point that an outcome may yet rule out: those outcomes."""
        mission = self.mission
        guards = {
            point: frozenset(g for g in guards if f"{g.decider}.end" not in self.past)
            for point, guards in mission.guards.items()
            if mission.owner[point].name not in self.dropped
        }
        return {point: undecided for point, undecided in guards.items() if undecided}

    def gambling(self) -> Remainder:
        """A copy in which plain links are uniform, so that bounds too wide to serve can narrow."""
        tick_ns = self.mission.timescale.tick_ns
        constraints = tuple(
            replace(c, distribution=Uniform(c.within.lo * tick_ns, c.within.hi * tick_ns))
            if c.contingent and not c.distribution and c.within.lo < c.within.hi
            else c
            for c in self.mission.constraints
        )
        mission = replace(self.mission, constraints=constraints)
        return replace(self, mission=mission, may_gamble=False, known={})

    def elapsed(self, link: Constraint, tick_ns: int) -> int:
        """The ticks that a link is known to have lasted."""
        if link.source not in self.past or self.strategy == "strong":
            return 0
        return max(0, -(-self.now // tick_ns) - self.past[link.source] // tick_ns)

    def network(self, terms: Terms) -> Network:
        """The network of its hard bounds, made many times sooner than by way of `as_mission`."""
        bounds = [*self._bounds(terms)]
        within, reaction = (bound.within for bound in bounds), self._reaction(terms.tick_ns)
        return build_network(self.mission.index, cast(list[Constraint], bounds), within, reaction)

    def as_mission(self, terms: Terms) -> Mission:
        """The remainder under these terms as a plain mission, with its preferences."""
        mission, factor = self.mission, self.mission.timescale.tick_ns // terms.tick_ns
        return Mission(
            mission.name,
            mission.points,
            tuple(_constraint(bound, factor) for bound in self._bounds(terms)),
            timescale=Timescale(mission.timescale.unit, terms.tick_ns),
            reaction=self._reaction(terms.tick_ns),
            chosen=Chosen() if self.estimates else None,
            sampled=mission.sampled,
        )

    def success_floor(self, terms: Terms, effort: Effort, *, waits: bool = False) -> float | None:
        """The least chance that it succeeds, or None if it is no PERT network.

        It goes on at once, unless it `waits` for as long as the mission's wait limits allow.
        """
        lasted = {link.target: self.elapsed(link, terms.tick_ns) for link in self.estimates}
        try:
            network = PertNetwork(self.mission, self._bounds(terms), terms.tick_ns, lasted)
        except WaitingMayHelpError:
            return None
        limits = self.mission.sampled.wait_limits if waits and self.mission.sampled else ()
        to_come = {p: at / terms.tick_ns for p, at in limits if p not in self.past}
        return success_floor(network, effort, to_come)

    def _reaction(self, tick_ns: int) -> int:
        return self.mission.reaction * (self.mission.timescale.tick_ns // tick_ns)

    def _bounds(self, terms: Terms) -> Iterator[_Bound]:
        mission, past, tick_ns = self.mission, self.past, terms.tick_ns
        dropped = {*self.dropped, *terms.shed}
        gone = {point for name in dropped for point in mission.activity_named[name].points}
        # Rounded up, or a window that has just closed would look open, and be missed again.
        from_now, earliest = -(-self.not_before // tick_ns), self._reactions(tick_ns)
        for point in self.retry_at.keys() - gone:
            earliest[point] = max(earliest.get(point, 0), -(-self.retry_at[point] // tick_ns))
        for point in mission.points[1:]:
            if point in past:
                tick = past[point] // tick_ns
                yield _Bound(_ADDED + point, START, point, Interval(tick, tick))
            elif point not in mission.links or point in gone:
                yield _Bound(
                    _ADDED + point,
                    START,
                    point,
                    Interval(max(from_now, earliest.get(point, 0)), INF),
                )
        factor = mission.timescale.tick_ns // tick_ns
        for c, bound in zip(mission.constraints, self._whole_bounds(factor), strict=True):
            if c.name in self.waived or (c.target in past and (c.source in past or c.contingent)):
                continue
            if c.source in gone or c.target in gone:
                if (c.order or c.name in dropped) and c.target not in past:
                    yield _Bound(c.name, c.source, c.target, Interval(0, INF))
                continue
            if c.name in self.relaxed:
                yield _only_order(bound, target_is_past=c.target in past)
            elif c.distribution:
                yield bound._replace(within=terms.bounds.get(c.target, bound.within))
            elif c.contingent and c.source in past and self.strategy == "dynamic":
                yield self._running(bound, c, terms)
            else:
                yield bound

    def _reactions(self, tick_ns: int) -> dict[str, int]:
        """The first tick for each point that follows an observation, and so depends on it."""
        mission, earliest = self.mission, dict[str, int]()
        for end in mission.links.keys() & self.past.keys() if mission.reaction else ():
            link, at = mission.links[end], self.past[end]
            known_at = at + mission.reaction * mission.timescale.tick_ns
            # At its upper bound, that it has ended is no news.
            if at <= (latest := self.past[link.source] + mission.longest_ns(link)):
                known_at = min(known_at, latest)
            for point in mission.followers(end):
                earliest[point] = max(earliest.get(point, 0), known_at // tick_ns)
        return earliest

    def _whole_bounds(self, factor: int) -> list[_Bound]:
        if factor not in self.known:
            self.known[factor] = [
                _Bound(
                    c.name, c.source, c.target, Interval(lo * factor, hi * factor), c.contingent, c
                )
                for c in self.mission.constraints
                for lo, hi in [c.within]
            ]
        return self.known[factor]

    def _running(self, bound: _Bound, link: Constraint, terms: Terms) -> _Bound:
        tick_ns, (lo, hi) = terms.tick_ns, bound.within
        elapsed = self.elapsed(link, tick_ns)
        if link.target not in self.overrunning:
            return bound._replace(within=Interval(max(lo, min(elapsed, hi)), hi))
        most = hi + self.mission.patience_for(link) // tick_ns
        more = int(max(0, most - elapsed) * terms.share_of_patience)
        more += terms.to_cancel * (self.mission.cancelling_ns(link) // tick_ns)
        return bound._replace(within=Interval(elapsed, elapsed + more), liking=None)


def _only_order(bound: _Bound, *, target_is_past: bool) -> _Bound:
    lo, hi = bound.within
    kept = Interval(lo, INF) if lo >= 0 and not target_is_past else Interval(-INF, INF)
    return bound._replace(within=Interval(-INF, hi) if lo < 0 and hi <= 0 else kept, liking=None)


def _constraint(bound: _Bound, factor: int) -> Constraint:
    name, source, target, within, contingent, liking = bound
    distribution = liking.distribution if liking else None
    if liking is None or liking.preference is None:
        return Constraint(name, source, target, within, contingent, distribution=distribution)
    least = 0 if distribution else within.lo
    cuts = tuple(
        (level, Interval(max(lo * factor, least), hi * factor))
        for level, (lo, hi) in liking.scoring
        if hi * factor >= least
    )
    return replace(liking, within=within, preference=Preference(cuts))
