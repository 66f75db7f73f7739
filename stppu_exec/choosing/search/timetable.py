"""Builds a schedule at the longest durations greedily, by serial schedule generation.

Each activity goes to its first free time.

It is quick and needs no solver. It knows nothing of uncertainty, so the validator has the last
word.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.lowering.boxes import stocks_last
from stppu_exec.choosing.lowering.catalog import Catalog, Resource
from stppu_exec.choosing.lowering.itinerary import legs_of
from stppu_exec.choosing.lowering.partial_order import production_used
from stppu_exec.choosing.lowering.selection import Schedule
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START
from stppu_exec.planning.control.weak import project
from stppu_exec.planning.explain.conflicts import index_of
from stppu_exec.planning.networks.cuts import build_network
from stppu_exec.planning.networks.distances import solve


def greedy_schedules(catalog: Catalog, budget: Budget) -> Iterator[Schedule]:
    """Whole schedules: the most valuable work first, and then all work in order of time."""
    precedence, ranges = catalog.precedence, mandatory_ranges(catalog)

    def urgency(name: str) -> tuple[float, ...]:
        activity, slots = catalog.activities[name], catalog.slots(name).values()
        soonest, latest = ranges.get(activity.start, (0, INF))
        soonest = max(soonest, min((slot.lo for slot in slots), default=0))
        return precedence.depth(activity.start), soonest, latest

    def thrift(name: str) -> float:
        """Value for what is taken, where each stock's usual take counts as one."""
        bundle = catalog.with_needs([name]) - catalog.mandatory
        taken = sum(
            sum(store.consumers.get(n, 0) for n in bundle)
            * len(store.consumers)
            / sum(store.consumers.values())
            for store in catalog.stores
        )
        return catalog.value_of(bundle) / (0.5 + taken)

    by_time = sorted(catalog.activities, key=urgency)
    mandatory = [name for name in by_time if name in catalog.mandatory]
    optional = sorted((n for n in by_time if n not in catalog.mandatory), key=thrift, reverse=True)
    alternatives = [name for name in optional if any(name in g for g in catalog.mission.one_of)]
    # Work with no value of its own comes only with what needs it, unless it fills a stock.
    producers = {name for store in catalog.stores for name in store.producers}
    producers.update(name for name in optional if catalog.timed and catalog.counted[name].produces)
    useful = [name for name in optional if catalog.values[name] or name in producers]
    # Mandatory work that comes after optional work has to leave room for it.
    leading = [
        name
        for name in mandatory
        if not any(precedence.holds(f"{other}.end", f"{name}.start") for other in optional)
    ]
    worthwhile = {*mandatory, *alternatives, *useful}
    found = False
    for rounds, anyway in (
        ([leading, alternatives, useful, mandatory], True),
        ([[name for name in by_time if name in worthwhile]], leading != mandatory),
        ([mandatory, alternatives, useful * catalog.needs_times], catalog.needs_times),
    ):
        if anyway or not found:
            timetable = Timetable(catalog, ranges=ranges)
            for names in rounds:
                timetable.fill(names, budget)
            if catalog.is_whole(timetable.spans):
                found = True
                yield timetable.schedule()


def mandatory_ranges(catalog: Catalog) -> dict[str, Interval]:
    """When each point that is in every choice can be, resources and stocks aside."""
    constraints = [
        c for c in catalog.mission.constraints if catalog.mandatory.issuperset(catalog.owners(c))
    ]
    return ranges_at_longest(constraints)


def ranges_at_longest(constraints: Sequence[Constraint]) -> dict[str, Interval]:
    """When each of their points can be at the longest durations. Empty if they cannot all hold."""
    index = index_of(constraints)
    network = build_network(index, constraints, [c.within for c in constraints])
    distances = solve(project(network, [link.hi for link in network.links]))
    if distances is None:
        return {}
    return dict(zip(index, map(Interval.of, distances.earliest, distances.latest()), strict=True))


class Timetable:
    """A schedule that grows one activity at a time, from nothing or from `base`.

    `ranges` bound the points that have no time yet.
    """

    def __init__(
        self,
        catalog: Catalog,
        base: Schedule | None = None,
        ranges: dict[str, Interval] | None = None,
    ) -> None:
        self._catalog = catalog
        self._ranges = {START: Interval(0, 0)} | (ranges or {})
        self.spans = dict(base.spans) if base else {}
        self._windows = dict(base.windows) if base else {}

    def schedule(self) -> Schedule:
        """A copy of what has been placed so far."""
        return Schedule(dict(self.spans), {name: self._windows[name] for name in self.spans})

    def fill(self, names: Sequence[str], budget: Budget) -> None:
        """Add as many of these activities as fit, in this order.

        Round after round, since consumers make room for producers, which feed more consumers.
        """
        for eager in (False, True):
            before = -1
            while len(self.spans) > before and budget.left:
                before = len(self.spans)
                for name in names:
                    if name not in self.spans and budget.left:
                        budget.on_tick()
                        self.add(name, eager=eager)
                if not self._catalog.stores:
                    return

    def add(self, name: str, *, eager: bool = True) -> bool:
        """Place an activity with all that it needs, or nothing at all, and say which.

        Unless `eager`, a useless production is put off.
        """
        catalog = self._catalog
        missing = sorted(
            catalog.with_needs([name]) - self.spans.keys(),
            key=lambda other: (catalog.precedence.depth(f"{other}.start"), other == name, other),
        )
        start, ranges = f"{name}.start", self._ranges
        tied = any(
            not c.order
            and set(catalog.owners(c)) - {name}
            and set(catalog.owners(c)) <= set(missing)
            for c in catalog.mission.constraints_at[start]
        )
        # What must come just before it has to know which window it is heading for.
        for aim in [{start: slot} for slot in catalog.slots(name).values()] if tied else [{}]:
            self._ranges = ranges | aim if aim else ranges
            placed = all(self._place(other, eager=eager or other != name) for other in missing)
            self._ranges = ranges
            if placed:
                return True
            self.remove(missing)
        return False

    def remove(self, names: Collection[str]) -> None:
        """Take these activities out of the schedule, if they are in it."""
        for name in names:
            self.spans.pop(name, None)

    def _place(self, name: str, *, eager: bool) -> bool:
        catalog = self._catalog
        groups = (group for group in catalog.mission.one_of if name in group)
        if any(rival in self.spans for group in groups for rival in group):
            return False
        stores = [s for s in catalog.stores if name in s.consumers or name in s.producers]
        whole_production = sum(store.producers.get(name, 0) for store in stores)
        best, most = None, -1 if eager or not whole_production else 0
        for span, window in self._free_spans(name):
            self.spans[name] = span
            used = [production_used(store, self.spans, store.producers) for store in stores]
            lasts = None not in used and self._rates_hold(name, window)
            del self.spans[name]
            if lasts and (production := sum(u.get(name, 0) for u in used if u)) > most:
                best, most = (span, window), production
                if production == whole_production:
                    break
        if best:
            self.spans[name], self._windows[name] = best
        return best is not None

    def _rates_hold(self, name: str, window: Interval) -> bool:
        if not self._catalog.timed:
            return True
        schedule = Schedule(self.spans, self._windows | {name: window})
        legs = legs_of(self._catalog, self.spans)
        return legs is not None and stocks_last(self._catalog, schedule, legs)

    def _away(self, name: str) -> list[tuple[float, float]]:
        """Open stretches in which it cannot start, as a mover is needed elsewhere."""
        catalog, stretches = self._catalog, list[tuple[float, float]]()
        for mover, place in catalog.activities[name].at.items():
            routes, places = catalog.routes[mover], catalog.places[mover]
            way = routes.longest(routes.outset, place)
            there = (
                catalog.arrival(mover) if place == routes.outset else catalog.departure(mover) + way
            )
            stretches.append((-INF, there))
            stretches += (
                (
                    start - routes.longest(place, places[other]) - catalog.length(name),
                    start + catalog.length(other) + routes.longest(places[other], place),
                )
                for other, (start, _) in self.spans.items()
                if places.get(other, place) != place
            )
        return stretches

    def _free_spans(self, name: str) -> Iterator[tuple[tuple[int, int], Interval]]:
        catalog, spans = self._catalog, self.spans
        # Work of no length still takes its turn.
        length, (lo, hi) = max(1, catalog.length(name)), self._start_range(name)
        resources = [resource for resource in catalog.resources if name in resource.users]
        changes = {spans[n][1] for r in resources for n in r.users if n in spans}
        for store in catalog.stores:
            if name in store.consumers:
                changes.update(spans[n][1] for n in store.producers if n in spans)
            if name in store.producers:
                changes.update(spans[n][0] for n in store.consumers if n in spans)
        away = self._away(name)
        changes.update(int(until) for _, until in away if until < INF)
        if catalog.timed:
            changes.update(end for _, end in spans.values())
        moments = sorted(changes)
        for window, slot in catalog.slots(name).items():
            first, last = int(max(lo, slot.lo)), min(hi, slot.hi)
            if first > last:
                continue
            for start in [first, *(moment for moment in moments if first < moment <= last)]:
                if any(since < start < until for since, until in away):
                    continue
                if all(self._has_room(r, name, start, start + length) for r in resources):
                    yield (start, start + length), window

    def _has_room(self, resource: Resource, name: str, start: int, end: int) -> bool:
        spare = resource.capacity - resource.users[name]
        others = [
            (*span, amount)
            for other, amount in resource.users.items()
            if (span := self.spans.get(other)) and span[0] < end and start < span[1]
        ]
        peaks = (sum(n for lo, hi, n in others if lo <= at < hi) for at, _, _ in others)
        return spare >= 0 and all(peak <= spare for peak in peaks)

    def _start_range(self, name: str) -> Interval:
        catalog = self._catalog
        activity, length = catalog.activities[name], catalog.length(name)
        lo, hi = 0.0, INF
        for point, offset in ((activity.start, 0), (activity.end, length)):
            own = self._ranges.get(point, Interval(0, INF))
            lo, hi = max(lo, own.lo - offset), min(hi, own.hi - offset)
            for c in catalog.mission.constraints_at[point]:
                other = c.source if c.target == point else c.target
                if catalog.owner.get(other) != name and (known := self._range_of(other)):
                    least, most = c.within if c.target == point else (-c.within.hi, -c.within.lo)
                    # An end that must not come too soon has to allow for the shortest duration.
                    link = catalog.mission.links.get(point) if point == activity.end else None
                    soonest = link.within.lo if link else offset
                    lo, hi = max(lo, known.lo + least - soonest), min(hi, known.hi + most - offset)
        # Orders also pass through work that is not in the schedule.
        holds = catalog.precedence.holds
        if any(c.order for point in activity.points for c in catalog.mission.constraints_at[point]):
            for other, (start, _) in self.spans.items():
                if holds(f"{other}.end", activity.start):
                    lo = max(lo, start + catalog.length(other))
                elif holds(activity.end, f"{other}.start"):
                    hi = min(hi, start - length)
        return Interval(lo, hi)

    def _range_of(self, point: str) -> Interval | None:
        owner = self._catalog.owner.get(point)
        if owner is None or owner not in self.spans:
            return self._ranges.get(point)
        time = self.spans[owner][0] + self._catalog.length(owner) * (point == f"{owner}.end")
        return Interval(time, time)
