"""Explains why each activity was left out, and what would let it in.

A remedy is stated only if a controllable choice was seen that has the activity and, unless the
remedy says otherwise, all that was kept. A small mission is searched for one. In a large one, the
activity is only fitted into the gaps of the chosen schedule.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import replace

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.explain import wording
from stppu_exec.choosing.explain.detours import Detours
from stppu_exec.choosing.explain.relaxations import relaxations
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.partial_order import to_partial_order
from stppu_exec.choosing.lowering.validator import Candidate, Validator
from stppu_exec.choosing.search.heuristic import HeuristicSearch
from stppu_exec.choosing.search.searches import search_for
from stppu_exec.choosing.search.timetable import Timetable
from stppu_exec.model.activity import own_windows
from stppu_exec.model.choices import LeftOut, format_amount
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import format_confidence
from stppu_exec.planning.plan import Strategy

_MOST_SEARCHED_ACTIVITIES = 30
_MOST_RELAXATIONS = 2
_MOST_RIVALS = 6
_WORTHLESS = "it has no value of its own, and nothing that was kept needs it"


class Omissions:
    """The reasons and remedies for the work that the choice `best` leaves out."""

    def __init__(
        self,
        catalog: Catalog,
        strategy: Strategy,
        best: Candidate,
        budget: Budget,
        search: Callable[[Catalog, Strategy, Budget], HeuristicSearch] = search_for,
    ) -> None:
        self._search_for = search
        self._catalog, self._strategy, self._budget = catalog, strategy, budget
        self._best, self._kept = best, best.selection.kept
        self._searches = len(catalog.activities) <= _MOST_SEARCHED_ACTIVITIES
        self._detours = Detours(catalog, best.selection)
        names = [name for name in catalog.activities if name not in self._kept]
        self._reasons = {name: self._plain_reason(name) for name in names}
        self._obstacles: dict[str, list[str]] = {name: [] for name in names}
        self._rivals: dict[str, list[str]] = {}
        self._remedies: dict[str, list[str]] = {name: [] for name in names}

    def found(self) -> tuple[LeftOut, ...]:
        """Each left-out activity with its reason, and the remedies that were found so far."""
        return tuple(
            LeftOut(
                name,
                self._catalog.activities[name].value if self._is_optional(name) else 0.0,
                reason or self._crowded_out(name),
                tuple(self._remedies[name]),
            )
            for name, reason in self._reasons.items()
        )

    def look_for_remedies(self) -> None:
        """Search for what would let each in, the most valuable first, as time may run out."""
        names = sorted(self._reasons, key=self._catalog.values.__getitem__, reverse=True)
        # A branch's mandatory work comes in with its decider, and has no remedies of its own.
        names = [n for n in names if self._is_optional(n) and self._reasons[n] != _WORTHLESS]
        names = [name for name in names if self._trade(name)]
        for name in sorted(names, key=lambda name: bool(self._remedies[name])):
            if not self._alternatives_kept(name):
                self._relax(name, [*self._kept, name])
            if not self._remedies[name]:
                self._relax(name, ())

    def look_for_room(self, names: Collection[str]) -> None:
        """Search only for the edits to a run that would let these in beside its mandatory work."""
        for name in names:
            self._relax(name, [*self._catalog.mandatory, name], is_running=True)

    def _is_optional(self, name: str) -> bool:
        return self._catalog.activities[name].optional

    def _plain_reason(self, name: str) -> str | None:
        """A reason that takes no search, if there is one."""
        catalog = self._catalog
        if reason := self._hopeless(name):
            return reason
        if rivals := self._alternatives_kept(name):
            return f"{wording.joined(rivals)} was kept instead, and a `one_of` keeps only one"
        guard = catalog.activities[name].condition
        if guard and guard.decider not in self._kept:
            return f"it is for {guard}, and {guard.decider} was left out"
        if not catalog.values[name] and not catalog.activities[name].produces:
            return _WORTHLESS
        # What has no value was left out for want of this, and not the other way round.
        needs = (need for need in dict.fromkeys(catalog.needs[name]) if need not in self._kept)
        needs = (n for n in needs if name not in catalog.mission.branches.deciders_above(n))
        if missing := [need for need in needs if catalog.values[need] or self._hopeless(need)]:
            verb = "were" if missing[1:] else "was"
            return f"it needs {wording.joined(missing)}, which {verb} left out"
        return None

    def _hopeless(self, name: str) -> str | None:
        """Why it could not be done even alone."""
        catalog, mission = self._catalog, self._catalog.mission
        activity, span = catalog.activities[name], mission.timescale.format
        for supply, amount in (*activity.uses.items(), *activity.takes.items()):
            is_used = supply in activity.uses
            capacity = mission.resources[supply] if is_used else mission.stocks[supply].capacity
            if amount > capacity:
                asks = f"it {'uses' if is_used else 'takes'} {format_amount(amount)} of {supply}"
                return f"{asks}, whose capacity is {format_amount(capacity)}"
        if no_way := self._detours.hopeless(name):
            return no_way
        distribution = catalog.duration[name].distribution
        if distribution and not mission.is_within_risk(most := distribution.assured(0, INF)):
            return f"its samples allow a confidence of {format_confidence(most)} at most"
        if not catalog.slots(name):
            longest = max((hi - lo for lo, hi in catalog.windows(name)), default=None)
            needs = f"it needs {span(catalog.length(name))}"
            windows = "its window" if activity.during == own_windows(name) else activity.during
            if longest is None:
                return f"{activity.during} has no window"
            if longest < catalog.length(name):
                return f"{needs}, but {windows} is open for {span(longest)} at most"
            where = f" during {windows}" if activity.during else ""
            return f"{needs}, and its own time limits leave it less{where}"
        return None

    def _alternatives_kept(self, name: str) -> list[str]:
        wanted = self._wanted(name)
        groups = (g for g in self._catalog.mission.one_of if not wanted.isdisjoint(g))
        return self._catalog.in_order({n for group in groups for n in group if n in self._kept})

    def _wanted(self, name: str) -> frozenset[str]:
        return self._catalog.with_needs([name]).difference(self._kept)

    def _crowded_out(self, name: str) -> str:
        if too_long := self._detours.too_long(name):
            return too_long
        if obstacles := self._obstacles[name]:
            return f"beside the work that was kept, {wording.joined(obstacles[:1])}"
        catalog, bundle = self._catalog, self._wanted(name)
        wanted = [r.name for r in catalog.resources if not bundle.isdisjoint(r.users)]
        wanted += [store.name for store in catalog.stores if not bundle.isdisjoint(store.consumers)]
        wanted += [stock for stock in catalog.timed if catalog.draws_on(stock, bundle)]
        sets = dict.fromkeys(catalog.activities[n].during for n in catalog.in_order(bundle))
        wanted += [f"time in {during}" for during in sets if during] or ["time"]
        rivals = wording.joined(self._rivals.get(name, ["what was kept"]))
        return f"it competes with {rivals} for {wording.joined(wanted)}"

    def _trade(self, name: str) -> bool:
        """Find what would have to go for it. False if nothing would."""
        kept = self._search_trade(name) if self._searches else self._swap(name)
        if kept is None:
            return True
        catalog = self._catalog
        lost = catalog.in_order(self._kept.keys() - kept)
        shortfall = self._best.value - catalog.value_of(kept)
        if not lost:
            worthless = (
                "it adds no value" if shortfall == 0 else "the search ended before it was added"
            )
            self._reasons[name] = worthless
            self._remedies[name].append("give it a value" if shortfall == 0 else "allow more time")
            return False
        self._rivals[name] = lost
        advice = f"keep it in place of {wording.joined(lost)}"
        if shortfall >= 0:
            # A branch's value counts only by the chance of its outcomes.
            enough = (catalog.values[name] + shortfall) / catalog.mission.branches.weight(name)
            advice = f"raise its value above {wording.amount(math.ceil(enough))}, to {advice}"
        self._remedies[name].append(advice)
        return True

    def _search_trade(self, name: str) -> Collection[str] | None:
        search = self._search_for(
            Catalog(self._insisting(self._catalog.mission, [name])), self._strategy, self._budget
        )
        settled = False
        with self._budget.share(0.3):
            settled = search.find_most_value()
        if settled and search.best is None and not self._reasons[name]:
            self._reasons[name] = "it does not fit, even with no other optional work"
        self._budget.check()
        return search.best.selection.kept.keys() if search.best else None

    def _swap(self, name: str) -> Collection[str] | None:
        catalog, schedule = self._catalog, self._best.selection.schedule
        bundle = self._wanted(name)
        if not all(map(catalog.slots, bundle)):
            return None
        placed = [n for n in catalog.in_order(bundle) if catalog.activities[n].during] or [name]
        reach = [
            (lo, hi + catalog.length(n)) for n in placed for lo, hi in catalog.slots(n).values()
        ]
        optional = [other for other in catalog.values if other in self._kept]
        near = [
            other
            for other in optional
            if any(self._kept[other][0] <= hi and lo <= self._kept[other][1] for lo, hi in reach)
        ]
        takes = [(s, sum(s.consumers.get(n, 0) for n in bundle)) for s in catalog.stores]
        as_hungry = [o for o in optional if all(s.consumers.get(o, 0) >= n for s, n in takes)]
        losses = [frozenset[str]()]
        for rivals in (near, as_hungry if any(n for _, n in takes) else []):
            gone = (catalog.with_dependants([other]).intersection(self._kept) for other in rivals)
            losses += sorted(gone, key=catalog.value_of)[:_MOST_RIVALS]
        for loss in sorted(dict.fromkeys(losses), key=catalog.value_of):
            self._budget.check()
            timetable = Timetable(catalog, schedule)
            timetable.remove(loss)
            if self._fits(catalog, timetable, name):
                return timetable.spans.keys()
        return None

    def _fits(self, catalog: Catalog, timetable: Timetable, name: str) -> bool:
        if not timetable.add(name) or not catalog.is_whole(timetable.spans):
            return False
        selection = to_partial_order(catalog, timetable.schedule())
        return bool(
            selection and Validator(catalog, self._strategy, self._budget).accepts(selection)
        )

    def _relax(self, name: str, beside: Collection[str], *, is_running: bool = False) -> None:
        """Find edits that let it in `beside` that work, and all that is mandatory."""
        catalog, wanted = self._catalog, self._wanted(name)
        constraints = [
            c
            for c in catalog.mission.constraints
            if c.name not in catalog.activities and not wanted.isdisjoint(catalog.owners(c))
        ]
        if self._searches:
            own = {c.name for c in constraints} | catalog.activities.keys()
            constraints += [c for c in catalog.mission.constraints if c.name not in own]

        firm = [*catalog.mandatory, *(n for group in catalog.mission.one_of for n in group)]
        firm += [producer for store in catalog.stores for producer in store.producers]
        givable = self._kept.keys() - catalog.with_needs([*firm, *beside])

        def is_enough(relaxed: Mission) -> bool:
            self._budget.check()
            if self._searches:
                insisting = Catalog(self._insisting(relaxed, [*beside, name]))
                return bool(self._search_for(insisting, self._strategy, self._budget).find_any())
            variant = Catalog(relaxed)
            timetable = Timetable(variant, self._best.selection.schedule)
            timetable.remove(givable)
            return self._fits(variant, timetable, name)

        for relaxation in relaxations(catalog, wanted, [*constraints, catalog.duration[name]]):
            if remedy := relaxation.least(is_enough):
                advice = remedy.text
                self._obstacles[name].append(relaxation.obstacle)
                if not (is_running and relaxation.adds_supply):
                    self._remedies[name].append(
                        advice if beside else f"{advice}, so that it can compete"
                    )
                if len(self._obstacles[name]) == _MOST_RELAXATIONS:
                    return

    @staticmethod
    def _insisting(mission: Mission, names: Collection[str]) -> Mission:
        """The mission with this work mandatory, and so the deciders of its branches too."""
        firm = {*names}.union(*map(mission.branches.deciders_above, names))
        activities = (
            replace(a, optional=False) if a.name in firm else a for a in mission.activities
        )
        return replace(mission, activities=tuple(activities))
