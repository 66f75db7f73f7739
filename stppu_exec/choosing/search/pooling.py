"""Searches for more value by risk pooling: long and short durations make up for each other.

Bounds that keep within the risk give every duration its own reserve. A sequence needs far less, as
one reserve serves all of its steps. So choices are made with ever narrower bounds, by bisection,
and each is judged by the sampled floor under its chance of success.
"""

from __future__ import annotations

from dataclasses import replace
from statistics import NormalDist

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.duration_bounds import at_late_tail, most_estimates
from stppu_exec.choosing.lowering.plain_mission import lower
from stppu_exec.choosing.lowering.selection import Leg, Selection
from stppu_exec.choosing.lowering.success_floor import sample_success
from stppu_exec.choosing.lowering.validator import Candidate, Validator
from stppu_exec.choosing.search.searches import search_for
from stppu_exec.model.choices import Chosen
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.success import SampledSuccess
from stppu_exec.planning.plan import Strategy
from stppu_exec.planning.risk.pert import pert_network

_HALVINGS = 6
_STANDARD = NormalDist()
_LEAST_RISK = 1e-4


def can_pool(mission: Mission, strategy: Strategy) -> bool:
    """Whether it is worth searching a mission by risk pooling.

    Sampling cannot show a tiny risk, and adds nothing to a single duration's bounds.

    It knows nothing of a stock with rates.
    """
    is_open = strategy == "dynamic" and most_estimates(mission) > 1 and not mission.timed_stocks
    return is_open and _LEAST_RISK <= mission.risk < 0.5 and pert_network(mission) is not None


class PoolingSearch:
    """A search for a choice worth more than `to_beat`. Its `best` has the floor `sampled`.

    No choice is worth more than `bound`: one that does not fit at the medians fails half the time.
    """

    def __init__(self, catalog: Catalog, budget: Budget, to_beat: Candidate | None) -> None:
        self._catalog, self._budget = catalog, budget
        self._value = to_beat.value if to_beat else -1
        self.best: Candidate | None = None
        self.sampled: SampledSuccess | None = None
        self.bound = catalog.value_of(catalog.activities)

    def find_best(self) -> None:
        """Bisect on how many deviations above their medians the durations' bounds lie."""
        rash, safe = 0.0, _STANDARD.inv_cdf(1 - self._catalog.mission.risk)
        for step in range(_HALVINGS + 1):
            deviations = (rash + safe) / 2 if step else 0.0
            if self._value >= self.bound:
                return
            with self._budget.share(1 / (_HALVINGS + 1 - step)):
                rash, safe = (deviations, safe) if self._is_rash(deviations) else (rash, deviations)

    def _is_rash(self, deviations: float) -> bool:
        plain = at_late_tail(self._catalog.mission, 1 - _STANDARD.cdf(deviations))
        search, proven = search_for(Catalog(plain), "dynamic", self._budget), False
        with self._budget.share(0.8):
            proven = search.find_best()
        if not deviations:
            self.bound = -1 if proven and search.best is None else search.bound
        found = search.best
        return found is not None and found.value > self._value and not self._keep(found.selection)

    def _keep(self, selection: Selection) -> bool:
        """Keep a selection as `best` if its sampled floor meets the risk, and say if it did."""
        mission, budget = self._catalog.mission, Budget(max(1.0, self._budget.left))
        selection = replace(selection, legs=tuple(map(self._with_distribution, selection.legs)))
        sampled = sample_success(lower(self._catalog, selection, Chosen()), "dynamic", budget)
        if sampled is None or not mission.is_within_risk(sampled.chance):
            return False
        any_bounds = Validator(Catalog(replace(mission, risk=1.0), shares=False), "dynamic", budget)
        if candidate := any_bounds.candidate(selection):
            self.best, self.sampled, self._value = candidate, sampled, candidate.value
        return candidate is not None

    def _with_distribution(self, leg: Leg) -> Leg:
        """The search saw only plain bounds for the move."""
        assert leg.activity.move
        mover, *ends = leg.activity.move
        stated = self._catalog.mission.movers[mover].time(*ends)
        return leg._replace(time=leg.time._replace(distribution=stated and stated.distribution))
