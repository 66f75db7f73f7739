"""Searches for a good choice without a solver: annealing proposes, and the validator judges."""

from __future__ import annotations

from dataclasses import replace

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.partial_order import to_partial_order
from stppu_exec.choosing.lowering.selection import Order, Schedule, Selection
from stppu_exec.choosing.lowering.validator import Candidate, Conflict, Validator
from stppu_exec.choosing.search.annealing import WORK_PER_SECOND, anneal
from stppu_exec.choosing.search.timetable import greedy_schedules
from stppu_exec.model.constraint import Constraint
from stppu_exec.planning.networks.cuts import HARD
from stppu_exec.planning.plan import Strategy

# Shares of the time that was given, which buy steps. The clock only cuts a slow machine short.
_FOR_VALUE, _FOR_A_GLANCE = 0.7, 0.02
# Most steps on a tour are refused early, so more fit. Several runs leave less to luck.
_FOR_TOURS = [0.4] * 3
_MOST_SEEDS = 12


class HeuristicSearch:
    """A search by annealing, and the base of the solver's search. It proves nothing.

    `best` is the best choice so far, and none is worth more than `bound`.

    Choices that are worth less than `least_value` are passed over.
    """

    def __init__(
        self, catalog: Catalog, strategy: Strategy, budget: Budget, least_value: int = 0
    ) -> None:
        self._catalog, self._strategy, self._budget = catalog, strategy, budget
        self._least_value = least_value
        self._validator = Validator(catalog, strategy, budget)
        self.best: Candidate | None = None
        self.bound = catalog.value_of(catalog.activities)
        self._conflicts: list[Conflict] = []

    @property
    def is_exact(self) -> bool:
        """Whether a search that is settled has seen every choice."""
        return False

    def find_best(self) -> bool:
        """Seek value, then floor, then finish. True if `best`, or that there is none, is proven."""
        proven = self.settle_value(0.8 if len(self._catalog.levels) > 1 else 0.95)
        if self.best is None:
            return proven
        return self.refine() and proven and not self._budget.cut_short

    def settle_value(self, share: float) -> bool:
        """Seek the most value in this share of the time. False, as annealing proves nothing."""
        with self._budget.share(share):
            self.find_any()
            if self.best is None or self.best.value < self.bound or self._catalog.routes:
                shares = _FOR_TOURS if self._catalog.routes else [_FOR_VALUE]
                for seed, part in enumerate(shares):
                    self._anneal(self._catalog, part, seed)
        return False

    def refine(self) -> bool:
        """Try to raise the floor of `best`. False, as annealing proves nothing."""
        with self._budget.share(1):
            levels = self._catalog.levels
            while self.best and (untried := [level for level in levels if level > self.best.floor]):
                level = untried[len(untried) // 2]
                self._anneal(_cut_to(self._catalog, level), _FOR_A_GLANCE)
                if self.best.floor < level:
                    levels = untried[: untried.index(level)]
        return False

    def find_any(self) -> bool | None:
        """Look for any choice. True if one was found, and else None, as there may still be one."""
        for seed in range(_MOST_SEEDS):
            if self.best is None:
                self._anneal(self._catalog, _FOR_A_GLANCE, seed)
            if self.best is None and not seed:
                self._start_greedily()
        return True if self.best else None

    def find_most_value(self) -> bool:
        """Look for a choice, as `find_any` does. False, as its value is not proven the most."""
        self.find_any()
        return False

    def _anneal(self, catalog: Catalog, share: float, seed: int = 0) -> None:
        def goes_on() -> bool:
            self._budget.on_tick()
            return self._budget.left > 0

        self._budget.check()
        work = share * self._budget.seconds * WORK_PER_SECOND
        starts = self.best and {name: span[0] for name, span in self.best.selection.kept.items()}
        if schedule := anneal(catalog, work, starts or None, seed=seed, goes_on=goes_on):
            self._try(schedule)

    def _start_greedily(self) -> None:
        for schedule in greedy_schedules(self._catalog, self._budget):
            self._try(schedule)

    def _try(self, schedule: Schedule) -> None:
        if self.best is None or self._catalog.value_of(schedule.spans) >= self.best.value:
            selection = to_partial_order(self._catalog, schedule)
            if selection and not self._offer(selection):
                self._conflicts += filter(self._is_certain, self._salvage(selection, HARD))

    def _offer(self, selection: Selection) -> Candidate | None:
        candidate = self._validator.candidate(selection)
        wanted = candidate and candidate.value >= self._least_value
        if candidate and wanted and (self.best is None or candidate.rank > self.best.rank):
            self.best = candidate
        return candidate

    def _is_certain(self, conflict: Conflict) -> bool:
        return all(map(self._is_forced, conflict.orders))

    def _is_forced(self, order: Order) -> bool:
        """Whether every choice whose schedule has these two in this sequence has this order."""
        catalog = self._catalog
        first, second = catalog.owner[order.first], catalog.owner[order.second]
        lasts = catalog.length(first) > 0 or catalog.length(second) > 0
        return order.first == f"{first}.end" and lasts and catalog.exclusive(first, second)

    def _salvage(self, selection: Selection, level: float) -> list[Conflict]:
        """Drop the least valuable work of each conflict until the rest holds, and give them."""
        catalog, conflicts = self._catalog, []
        while True:
            conflicts.append(self._validator.conflict(selection, level))
            losses = [catalog.with_dependants([name]) for name in conflicts[-1].activities]
            rests = [{n: s for n, s in selection.kept.items() if n not in loss} for loss in losses]
            rests = sorted(filter(catalog.is_whole, rests), key=catalog.value_of, reverse=True)
            chained = (
                to_partial_order(catalog, replace(selection.schedule, spans=rest)) for rest in rests
            )
            smaller = next(filter(None, chained), None) if level == HARD else None
            if smaller is None or self._offer(smaller):
                return conflicts
            selection = smaller


def _cut_to(catalog: Catalog, level: float) -> Catalog:
    """The catalog with each requirement narrowed to the times liked at least that much."""

    def narrowed(c: Constraint) -> Constraint:
        cut = None if c.contingent else c.cut(level)
        return replace(c, within=cut, preference=None) if cut else c

    constraints = tuple(map(narrowed, catalog.mission.constraints))
    return Catalog(replace(catalog.mission, constraints=constraints))
