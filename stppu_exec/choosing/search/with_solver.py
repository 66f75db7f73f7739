"""Searches for the best choice by logic-based Benders decomposition, with CP-SAT as master.

A proposal that is not controllable has a conflict, which no later proposal may repeat. While every
controllable choice stays open to the solver, its best proposal that the validator accepts is the
best choice. Value is settled first, then the floor, and then the finish.

Each is first sought among firm choices. If some others may have been closed to the solver, it is
asked again with those open, which proves the result or improves on it.

The solver proposes a schedule, and `partial_order.py` makes its orders. If those lead to a conflict
in a small mission, the solver picks the orders too. In a large one, to forbid that conflict can
pass over a valid choice, so the result is proven only if it reaches a bound that does not rest on
that. A large mission also gains value by large neighbourhood search, one stretch of time at a go.
"""

from __future__ import annotations

import math
import sys
from dataclasses import replace

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.cpsat.formulation import Formulation, Goal
from stppu_exec.choosing.cpsat.solver import Answer, ask
from stppu_exec.choosing.cpsat.timing import has_short_schedule
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.partial_order import to_partial_order
from stppu_exec.choosing.lowering.selection import Selection
from stppu_exec.choosing.search.heuristic import HeuristicSearch
from stppu_exec.choosing.search.neighbourhoods import Neighbourhoods
from stppu_exec.planning.networks.cuts import HARD
from stppu_exec.planning.plan import Strategy

# Up to this many possible orders, the solver may be asked to pick them itself.
_MOST_PAIRS = 6_000
_MOST_ACTIVITIES_AT_ONCE = 40
# Beyond this many pairs of a producer and another, stocks are given to the solver in compact form.
_MOST_STOCK_PAIRS = 20_000
# In the solver's own measure of work, of which a second does about a tenth.
_FIRST_EFFORT = 0.1
_PART_EFFORT = 0.02
_WHOLE_EFFORT = 1.2
_FIRST_PARTS, _PATIENCE = 30, 30
_EFFORT_GROWTH = 4
_FOR_ANNEALING = 0.25


class Search(HeuristicSearch):
    """The search with the solver, which improves on the annealing, bounds the value and proves."""

    def __init__(
        self, catalog: Catalog, strategy: Strategy, budget: Budget, least_value: int = 0
    ) -> None:
        super().__init__(catalog, strategy, budget, least_value)
        self._small = catalog.pairs <= _MOST_PAIRS
        self._ordering = False
        self._by_parts = len(catalog.activities) > _MOST_ACTIVITIES_AT_ONCE
        pairs = sum(
            len(s.producers) * (len(s.producers) + len(s.consumers)) for s in catalog.stores
        )
        self._compact = pairs > _MOST_STOCK_PAIRS
        self._has_max_lags = has_short_schedule(catalog, HARD, strategy)
        # On a light mission the solver does better on the whole than by parts.
        self._is_light = not self._compact and not self._has_max_lags
        self._neighbourhoods = Neighbourhoods(catalog)
        self._padded = not self._small and not all(map(catalog.length, catalog.supplied))

    def settle_value(self, share: float) -> bool:
        """Seek the most value. True if `best` is proven to have it, or that there is no choice."""
        budget, proven = self._budget, False
        with budget.share(0.4):
            self._start_greedily()
            # The annealing is at its weakest with maximum lags, so the solver gets its time there.
            if self._by_parts and self._catalog.values and not self._has_max_lags:
                self._anneal(self._catalog, _FOR_ANNEALING)
        with budget.share(1):
            if self.best is None:
                proven = self._settle(Goal("anything", HARD))
        if self.best is None:
            return proven
        with budget.share(0.2):
            if self._by_parts and not self._is_met(Goal("value", HARD)):
                self._estimate_bound()
        with budget.share(share):
            return self.find_most_value()
        return False

    def refine(self) -> bool:
        """Raise the floor of `best`, and then make it finish early. True if both are proven."""
        assert self.best
        proven = [False] * 2
        with self._budget.share(0.7):
            proven[0] = self._raise_floor()
        with self._budget.share(1):
            proven[1] = self._finish_early(self.best.floor)
        return all(proven)

    @property
    def is_exact(self) -> bool:
        """Whether the solver and the validator have seen the distributions as they are."""
        mission = self._catalog.mission
        return self._validator.is_exact and not (mission.estimates and mission.risk > 0.5)

    def find_any(self) -> bool | None:
        """Look for any choice, and say whether there is one. None if the search cannot tell."""
        settled = self._settle(Goal("anything", HARD))
        return True if self.best else False if settled and self.is_exact else None

    def find_most_value(self) -> bool:
        """Improve the value of `best`. True once no choice can be worth more."""
        settled = self._settle(Goal("value", HARD))
        if settled and self.best:
            self.bound = self.best.value
        return settled

    def _raise_floor(self) -> bool:
        settled, levels = True, self._catalog.levels
        while self.best and (untried := [level for level in levels if level > self.best.floor]):
            level = untried[len(untried) // 2]
            settled &= self._settle(Goal("anything", level))
            if self.best.floor < level:
                levels = untried[: untried.index(level)]
        return settled

    def _finish_early(self, floor: float) -> bool:
        goal = Goal("finish", floor)
        settled = self._pursue(goal) and (self._small or self._leaves_all_open(goal))
        if self.best and not self.best.firm:
            settled &= self._pursue(replace(goal, firm=False))
        return settled and (not self._ordering or self._thin_orders())

    def _thin_orders(self) -> bool:
        """Drop the orders that `best` does not need, as each costs a run some freedom."""
        assert self.best
        goal = Goal("few orders", self.best.floor, self.best, self.best.firm)
        formulation = self._formulate(goal)
        formulation.keep_within(self.best.selection)
        answer = ask(formulation.model, _FIRST_EFFORT, self._budget, "packing")
        selection = answer.solution and formulation.selection(answer.solution)
        thinner = selection and self._validator.candidate(selection)
        if thinner and thinner.rank >= self.best.rank:
            self.best = thinner
        return self._budget.left > 0

    def _settle(self, goal: Goal) -> bool:
        """Improve `best` toward the goal. True once no choice can do better."""
        settled = self._pursue(goal)
        return settled if self._leaves_all_open(goal) else self._pursue(replace(goal, firm=False))

    def _leaves_all_open(self, goal: Goal) -> bool:
        """Whether every controllable choice is open to the solver."""
        overflows = any(store.can_overflow for store in self._catalog.stores)
        guesses = not self._ordering and not all(map(self._is_certain, self._conflicts))
        return not (goal.firm and (overflows or guesses or self._padded))

    def _pursue(self, goal: Goal) -> bool:
        """Improve `best` toward the goal. True once the solver has nothing better."""
        effort, for_value = _FIRST_EFFORT, goal.aim == "value"
        by_parts, parts = for_value and goal.firm and self._by_parts, _FIRST_PARTS
        if by_parts:
            effort = _WHOLE_EFFORT
        while True:
            if by_parts:
                self._improve_by_parts(parts)
                parts *= _EFFORT_GROWTH
            if self._is_met(goal):
                return True
            formulation = self._formulate(
                replace(goal, to_match=self.best, least_value=self._least_value)
            )
            answer = ask(
                formulation.model, effort, self._budget, "packing" if for_value else "sequencing"
            )
            if for_value and self._leaves_all_open(goal):
                self._lower_bound(answer, formulation)
            if answer.solution and not (for_value and self._is_matched(answer, formulation)):
                selection = formulation.selection(answer.solution)
                candidate = selection and self._offer(selection)
                if not (candidate and candidate.floor >= goal.level):
                    if not self._learn(selection, goal):
                        return False
                    continue
            if answer.settled:
                return True
            effort *= _EFFORT_GROWTH

    def _is_matched(self, answer: Answer, formulation: Formulation) -> bool:
        value = round(answer.objective) * formulation.value_unit
        return self.best is not None and value <= self.best.value

    def _lower_bound(self, answer: Answer, formulation: Formulation) -> None:
        if math.isfinite(answer.bound):
            bound = math.ceil(answer.bound - 0.01) * formulation.value_unit
            self.bound = min(self.bound, max(bound, self.best.value if self.best else 0))

    def _estimate_bound(self) -> None:
        goal = Goal("value", HARD, firm=False)
        formulation = Formulation(self._catalog, self._strategy, goal, compact=True)
        answer = ask(formulation.model, _FIRST_EFFORT / 2, self._budget, "quick packing")
        self._lower_bound(answer, formulation)

    def _improve_by_parts(self, parts: int) -> None:
        """Choose one part after another again, while that gains something."""
        in_vain = 0
        for _ in range(parts if self._is_light else sys.maxsize):
            before = self.best
            if not before or before.value == self.bound or in_vain > max(_PATIENCE, parts // 2):
                return
            part = self._neighbourhoods.around(before.selection.schedule)
            formulation = Formulation(
                part, self._strategy, Goal("value", HARD, before), padded=self._padded
            )
            formulation.forbid(c for c in self._conflicts if c.level == HARD)
            formulation.start_from(before.selection.schedule)
            answer = ask(formulation.model, _PART_EFFORT, self._budget, "quick packing")
            self._neighbourhoods.adapt(was_easy=answer.settled)
            if answer.solution and not self._is_matched(answer, formulation):
                # The part has forgotten the resources of its pinned work, which still need orders.
                selection = to_partial_order(self._catalog, formulation.schedule(answer.solution))
                if selection and not self._offer(selection):
                    self._conflicts += self._salvage(selection, HARD)
            in_vain = in_vain + 1 if self.best is before else 0

    def _is_met(self, goal: Goal) -> bool:
        if self.best is None or goal.aim == "finish":
            return False
        return (
            self.best.value == self.bound if goal.aim == "value" else self.best.floor >= goal.level
        )

    def _formulate(self, goal: Goal) -> Formulation:
        self._budget.check()
        padded = self._padded and goal.firm
        formulation = Formulation(
            self._catalog,
            self._strategy,
            goal,
            ordering=self._ordering,
            padded=padded,
            compact=self._compact,
        )
        formulation.forbid(
            c
            for c in self._conflicts
            if c.level <= goal.level and (goal.firm or self._ordering or self._is_certain(c))
        )
        if self.best:
            formulation.start_from(self.best.selection.schedule)
        return formulation

    def _learn(self, selection: Selection | None, goal: Goal) -> bool:
        """Keep the solver from proposing this again. False if that cannot be done."""
        conflicts = self._salvage(selection, goal.level) if selection else []
        self._conflicts += conflicts
        if conflicts and all(map(self._is_certain, conflicts)):
            return True
        self._ordering = self._small
        return self._small or (goal.firm and bool(conflicts))
