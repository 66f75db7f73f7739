"""Searches for the best choice under a chance constraint, where durations are probabilistic.

Value comes first, within the accepted risk. Then the risk is lowered for as long as that value can
still be had, and the floor and the finish are settled at what is left of it.

The search starts from an even share of the risk for each duration. The solver then proposes at the
narrowest bounds that the risk allows, and the search for bounds accepts or refuses. With many
durations most of the time goes to the even shares, which can keep less work than would fit.
"""

from __future__ import annotations

from dataclasses import replace

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.duration_bounds import MOST_RISK, SHARE_FOR_TAILS, at_even_shares
from stppu_exec.choosing.lowering.validator import Candidate, Validator
from stppu_exec.choosing.search.heuristic import HeuristicSearch
from stppu_exec.choosing.search.searches import search_for
from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Strategy

# Beyond this many probabilistic durations, judging a proposal takes so long that even shares find
# more.
_MOST_JUDGED_FREELY = 15
# Risks that differ by less than this share count as the same.
_SAME_RISK = 1e-3


class ChanceConstrainedSearch:
    """Runs one search after another, each within a lower risk, and keeps the best choice.

    A risk far below the mission's own, or below `aim`, counts as none.
    """

    def __init__(
        self, catalog: Catalog, strategy: Strategy, budget: Budget, aim: float | None = None
    ) -> None:
        self._catalog, self._mission = catalog, catalog.mission
        self._strategy, self._budget = strategy, budget
        self._negligible = (
            2 * SHARE_FOR_TAILS * min(self._mission.risk if aim is None else aim, 0.01)
        )
        self._search = search_for(self._catalog, strategy, budget)
        self.bound, self.is_surest = self._search.bound, False

    @property
    def best(self) -> Candidate | None:
        """The best choice so far, or None."""
        return self._search.best

    def find_best(self) -> bool:
        """Search, and say whether `best` was proven the best, or that there is none."""
        budget, search, proven = self._budget, self._search, [False] * 3
        self._start_from_even_shares()
        with budget.share(0.6):
            proven[0] = search.settle_value(1) and search.is_exact
        if search.is_exact:
            self.bound = search.bound
        if self.best is None:
            return proven[0]
        with budget.share(0.7):
            proven[1] = self.is_surest = self._lower_risk()
        risk = max(self._negligible, self._margin(self.best, 1))
        with budget.share(1):
            best, self._search = self.best, self._within(min(risk, self._mission.risk), self.best)
            self._search.best = best
            # A floor depends on the bounds, and those on all else that is kept.
            is_plain = len(self._catalog.levels) == 1 or risk == self._negligible
            proven[2] = self._search.refine() and self._search.is_exact and is_plain
        return all(proven) and not budget.cut_short

    def _start_from_even_shares(self) -> None:
        budget = self._budget
        plain = search_for(Catalog(at_even_shares(self._mission)), self._strategy, budget)
        with budget.share(0.75 if len(self._mission.estimates) > _MOST_JUDGED_FREELY else 0.2):
            plain.find_best()
        if plain.best:
            # The bounds get time of their own, or Ctrl-C would lose the choice for want of them.
            validator = Validator(self._catalog, self._strategy, Budget(max(1.0, budget.left / 3)))
            self._search.best = validator.candidate(plain.best.selection)

    def _lower_risk(self) -> bool:
        while self.best and 1 - self.best.confidence > self._negligible:
            surer = self._within(self._margin(self.best, -1), self.best)
            if not (found := surer.find_any()):
                return found is not None
            self._search = surer
        return True

    def _within(self, risk: float, to_match: Candidate) -> HeuristicSearch:
        catalog = Catalog(replace(self._mission, risk=min(1.0, risk)))
        return search_for(catalog, self._strategy, self._budget, to_match.value)

    @staticmethod
    def _margin(candidate: Candidate, side: int) -> float:
        """The risk just above or below a candidate's own."""
        return (1 - candidate.confidence) * (
            1 + side * _SAME_RISK * max(0.01, candidate.confidence)
        )


def surest_choice(
    mission: Mission, strategy: Strategy, budget: Budget
) -> tuple[Candidate | None, bool]:
    """The likeliest choice to succeed, whatever its value, and whether none is surer."""
    worthless = tuple(replace(activity, value=0.0) for activity in mission.activities)
    catalog = Catalog(replace(mission, activities=worthless, risk=MOST_RISK))
    search = ChanceConstrainedSearch(catalog, strategy, budget, mission.risk)
    with budget.share(0.5):
        search.find_best()
    return search.best, search.is_surest
