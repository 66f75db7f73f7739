"""Indexes a mission's open choices for searching. Amounts and values are whole millionths."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from stppu_exec.choosing.lowering.branch_supplies import BranchSupplies
from stppu_exec.choosing.lowering.duration_bounds import at_narrowest, even_bounding, within_shares
from stppu_exec.choosing.lowering.precedence import Precedence
from stppu_exec.choosing.lowering.routes import Routes
from stppu_exec.model.choices import to_grains
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.revision import needs_of

ALWAYS = (Interval(0, INF),)
Slots = dict[Interval, Interval]  # by window, when an activity can start in it


@dataclass(frozen=True)
class Resource:
    """A resource's capacity, and how much of it each of its users holds."""

    name: str
    capacity: int
    users: Mapping[str, int]


@dataclass(frozen=True)
class Store:
    """A stock, with those who draw on it and those who fill it. Its reserve is not counted."""

    name: str
    capacity: int
    initial: int
    consumers: Mapping[str, int]
    producers: Mapping[str, int]
    observed: Collection[str]
    """The producers whose ends the world decides."""

    @property
    def can_overflow(self) -> bool:
        """Whether all of its productions together could exceed its capacity."""
        return self.initial + sum(self.producers.values()) > self.capacity

    @property
    def unit(self) -> int:
        """The greatest amount that divides all of its amounts."""
        return math.gcd(
            self.capacity, self.initial, *self.consumers.values(), *self.producers.values()
        )

    def claim(self, producer: str, *, firm: bool = True) -> str:
        """The point by which there must be room for a production. A firm one can be held back."""
        return f"{producer}.start" if firm and producer in self.observed else f"{producer}.end"


class Catalog:
    """A mission's activities, values, needs, slots and supplies, as every search reads them.

    `resources` and `stores` hold only those that could run short.

    With branches, a resource can be there once for each of its lanes, and values are expected ones.

    `pinned` are the activities whose times a narrowed catalog takes as given. Probabilistic
    durations have their narrowest bounds here, and it is for the validator to find out whether real
    ones exist. Beside movers or rates, each has an even share of the risk instead, unless `shares`
    is false.

    `timed` are the stocks that boxes keep, and `places` has where each mover's work is. In
    the rest of a run, a mover may have a move `under_way`, which takes it to its first place.
    """

    def __init__(self, mission: Mission, *, shares: bool = True) -> None:
        self.timed = mission.timed_stocks
        self.needs_times = bool(self.timed) or mission.has_travel
        """Whether it has movers or rates, of which the solver knows nothing."""
        bounded = within_shares if self.needs_times and shares else at_narrowest
        self.mission = mission = bounded(mission)
        self.routes = {
            name: Routes(name, mover, even_bounding(mission, mover))
            for name, mover in mission.movers.items()
        }
        self.places = {
            mover: {a.name: a.at[mover] for a in mission.activities if mover in a.at}
            for mover in mission.movers
        }
        self.under_way = {
            mover: tuple(a.name for a in mission.activities if a.move and a.move.mover == mover)
            for mover in mission.movers
        }
        self.names_in_use: Collection[str] = ()
        """Those of a run's earlier moves, which no new one may have."""
        self.origin = mission.since or 0
        self.activities = mission.activity_named
        self.counted = {
            name: a.without_production() if name in mission.branches.uncertain else a
            for name, a in self.activities.items()
        }
        """Each activity as stocks count it. What an outcome may leave undone produces nothing."""
        self.owner = {point: a.name for a in mission.activities for point in a.points}
        self.duration = {c.name: c for c in mission.constraints if c.name in self.activities}
        self.values = {a.name: to_grains(a.value) for a in mission.activities if a.optional}
        self.levels = sorted({*mission.levels, 1.0})
        self.pinned: Collection[str] = ()
        self.precedence = Precedence(mission)
        self.needs = {name: needs_of(mission, name) for name in self.activities}
        if mission.branches:
            self._tie_branches()
        resources = (
            Resource(name, to_grains(capacity), self._amounts("uses", name))
            for name, capacity in mission.resources.items()
        )
        self.resources = [r for r in resources if sum(r.users.values()) > r.capacity]
        stores = (
            Store(
                name,
                to_grains(stock.capacity) - to_grains(stock.reserve),
                to_grains(stock.initial) - to_grains(stock.reserve),
                self._amounts("takes", name),
                self._amounts("gives", name),
                {a.name for a in mission.activities if a.end in mission.links},
            )
            for name, stock in mission.stocks.items()
            if name not in self.timed
        )
        self.stores = [s for s in stores if sum(s.consumers.values()) > s.initial]
        if mission.branches:
            self._share_supplies()

    def _tie_branches(self) -> None:
        """A branch is kept only with its decider, and its mandatory work whenever that is."""
        branches, optional = self.mission.branches, {*self.values}
        for name in branches.conditional & optional:
            value = self.values[name]
            self.values[name] = max(min(1, value), round(value * branches.weight(name)))
        for name, guard in branches.conditions.items():
            self.needs[name].append(guard.decider)
            if name not in optional and optional.intersection(branches.deciders_above(name)):
                self.needs[guard.decider].append(name)
                self.values[name] = 0

    def _share_supplies(self) -> None:
        supplies = BranchSupplies(self.mission, self.precedence)
        lanes = (
            replace(r, users=u) for r in self.resources for u in supplies.lanes(r.users, r.capacity)
        )
        self.resources = [r for r in lanes if sum(r.users.values()) > r.capacity]
        stores = (
            replace(s, consumers=supplies.consumers(s.consumers, s.producers)) for s in self.stores
        )
        self.stores = [s for s in stores if sum(s.consumers.values()) > s.initial]

    def narrowed(
        self, slots: Mapping[str, Slots], staying: Iterable[str], pinned: Collection[str]
    ) -> Catalog:
        """A copy with only these activities, in only these slots. Those `staying` must be kept."""

        def among(amounts: Mapping[str, int]) -> dict[str, int]:
            return {name: amount for name, amount in amounts.items() if name in slots}

        part = copy.copy(self)
        part._slots = {name: slots.get(name, {}) for name in self.activities}
        part.mandatory = self.mandatory.union(staying)
        part.pinned = pinned
        reach = {
            name: [(slot.lo, slot.hi + self.duration[name].within.hi + 1) for slot in own.values()]
            for name, own in slots.items()
        }
        free = [span for name in slots if name not in part.pinned for span in reach[name]]
        # Work that is pinned where nothing can move already has its resources.
        contending = {
            name
            for name, spans in reach.items()
            if any(lo <= end and start <= hi for start, end in spans for lo, hi in free)
        }
        users = [(r, {n: a for n, a in r.users.items() if n in contending}) for r in self.resources]
        part.resources = [replace(resource, users=some) for resource, some in users if some]
        part.stores = [
            replace(s, consumers=among(s.consumers), producers=among(s.producers))
            for s in self.stores
        ]
        return part

    def _amounts(self, key: str, supply: str) -> dict[str, int]:
        amounts = ((name, getattr(a, key).get(supply, 0)) for name, a in self.counted.items())
        return {name: to_grains(amount) for name, amount in amounts if to_grains(amount)}

    @cached_property
    def mandatory(self) -> frozenset[str]:
        """The activities that every choice keeps."""
        for_events = [
            source
            for source, users in self.mission.result_users.items()
            if any(point not in self.owner for point, _ in users)
        ]
        return self.with_needs([*(self.activities.keys() - self.values.keys()), *for_events])

    def with_needs(self, names: Iterable[str]) -> frozenset[str]:
        """These activities and all that they need, however indirectly."""
        return closed(names, self.needs)

    def with_dependants(self, names: Iterable[str]) -> frozenset[str]:
        """These activities and all that need them, however indirectly."""
        return closed(names, self._needed_by)

    @cached_property
    def _needed_by(self) -> dict[str, list[str]]:
        needed_by: dict[str, list[str]] = {name: [] for name in self.activities}
        for name, needs in self.needs.items():
            for need in needs:
                needed_by[need].append(name)
        return needed_by

    def is_only_for_others(self, name: str) -> bool:
        """Whether an activity is of no use unless other work needs it, as a slew to a target is."""
        is_wanted = name in self.mandatory or self.values[name] or self.activities[name].produces
        return not (is_wanted or any(name in group for group in self.mission.one_of))

    def in_order(self, names: Collection[str]) -> list[str]:
        """These names in the mission's order. A set's own would differ from run to run."""
        return [name for name in self.activities if name in names]

    def value_of(self, names: Iterable[str]) -> int:
        """The total value of the optional ones among these activities."""
        return sum(self.values.get(name, 0) for name in names)

    def is_whole(self, kept: Collection[str]) -> bool:
        """Whether the kept work has all that is mandatory, and exactly one of each group."""
        groups = (sum(name in kept for name in group) for group in self.mission.one_of)
        return all(name in kept for name in self.mandatory) and all(n == 1 for n in groups)

    def owners(self, constraint: Constraint) -> list[str]:
        """The activities that a constraint's two points belong to."""
        ends = (constraint.source, constraint.target)
        return list(dict.fromkeys(self.owner[point] for point in ends if point in self.owner))

    def length(self, name: str) -> int:
        """The least time that must be set aside for an activity."""
        duration = self.duration[name]
        return int(duration.within.hi if duration.contingent else max(0, duration.within.lo))

    def windows(self, name: str) -> tuple[Interval, ...]:
        """The windows that an activity may lie in: all of time, if it has no `during`."""
        during = self.activities[name].during
        return ALWAYS if during is None else self.mission.windows[during]

    def slots(self, name: str) -> Slots:
        """For each window that can hold the activity within its own limits: when it can start."""
        return self._slots[name]

    @cached_property
    def _slots(self) -> dict[str, Slots]:
        slots = {}
        for name, activity in self.activities.items():
            starts, ends = map(self._limits, activity.points)
            spans = {
                w: Interval(
                    max(w.lo, starts.lo), min(starts.hi, min(w.hi, ends.hi) - self.length(name))
                )
                for w in self.windows(name)
            }
            slots[name] = {window: span for window, span in spans.items() if span.lo <= span.hi}
        return slots

    def _limits(self, point: str) -> Interval:
        lo, hi = 0.0, INF
        for c in self.mission.constraints_at[point]:
            if c.source == START:
                lo, hi = max(lo, c.within.lo), min(hi, c.within.hi)
        return Interval.of(lo, hi)

    @cached_property
    def events(self) -> list[str]:
        """The points after `start` that belong to no activity."""
        return [point for point in self.mission.points[1:] if point not in self.owner]

    @cached_property
    def last_event(self) -> float:
        """A tick until which the events' own limits can keep a run going."""
        links = self.mission.links
        ranges = ((self._limits(p), p in links and links[p].source == START) for p in self.events)
        return max((span[is_observed] for span, is_observed in ranges), default=self.origin)

    def draws_on(self, stock: str, names: Iterable[str]) -> bool:
        """Whether any of these activities, or a move or a flow beside it, drains a stock."""
        return any(self.mission.draws_on(self.activities[name], stock) for name in names)

    def departure(self, mover: str) -> float:
        """From when a mover can leave its first place."""
        return max(self.arrival(mover), self.origin, self.mission.movers[mover].ready)

    def arrival(self, mover: str) -> float:
        """From when a mover is at its first place. Work there may have begun before `origin`."""
        ends = (
            self._limits(f"{name}.start").lo + self.length(name) for name in self.under_way[mover]
        )
        return max(ends, default=0)

    def exclusive(self, first: str, second: str) -> bool:
        """Whether two activities can never run at once, for want of some resource."""
        return any(
            r.users.get(first, 0) + r.users.get(second, 0) > r.capacity for r in self.resources
        )

    @cached_property
    def supplied(self) -> list[str]:
        """The activities that hold a resource or fill a stock that could run short."""
        groups = [*(r.users for r in self.resources), *(store.producers for store in self.stores)]
        return self.in_order({name for group in groups for name in group})

    @property
    def leaves_only_what_to_keep(self) -> bool:
        """Whether no work competes, so that to keep it all is best if that is controllable."""
        placed = any(activity.during for activity in self.mission.activities)
        contested = self.resources or self.stores or self.mission.one_of or self.needs_times
        return not (placed or contested) and all(
            value or not self.activities[n].optional for n, value in self.values.items()
        )

    @cached_property
    def pairs(self) -> int:
        """How many orders a choice could have for the sake of some resource or stock."""
        shared = sum(len(resource.users) ** 2 for resource in self.resources)
        return shared + sum(
            2 * len(store.consumers) * len(store.producers) for store in self.stores
        )


def closed(names: Iterable[str], leads_to: Mapping[str, Iterable[str]]) -> frozenset[str]:
    """These names, and all that they lead to in any number of steps."""
    found, pending = set[str](), list(names)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += leads_to[name]
    return frozenset(found)
