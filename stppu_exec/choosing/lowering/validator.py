"""Judges selections with the planner's own checks, so that no proposal is taken on trust."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.duration_bounds import Bounded, bound_estimates
from stppu_exec.choosing.lowering.plain_mission import lower_constraints
from stppu_exec.choosing.lowering.selection import Order, Selection
from stppu_exec.model.constraint import Constraint, with_new_bounds
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import START
from stppu_exec.planning.control.strong import is_strongly_controllable
from stppu_exec.planning.control.weak import project
from stppu_exec.planning.explain.conflicts import index_of, irreducible
from stppu_exec.planning.networks.closure import Closure, is_controllable
from stppu_exec.planning.networks.cuts import HARD, build_network
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.network import Network
from stppu_exec.planning.plan import Strategy


@dataclass(frozen=True)
class Conflict:
    """A no-good: a part of a selection that no later one may repeat.

    No choice reaches `level` with these activities and orders, and windows as tight as these.

    `openings` and `closings` pair an activity with the tick at which its window opens or closes.
    """

    level: float
    activities: tuple[str, ...]
    openings: tuple[tuple[str, float], ...]
    closings: tuple[tuple[str, float], ...]
    orders: tuple[Order, ...]


@dataclass(frozen=True)
class Candidate:
    """A controllable selection, with its `value` and the `floor` of its preference.

    `finish` is the earliest at the longest durations, in ticks.

    It is `firm` if the executive can keep each of its orders by holding a point back. `bounds` are
    those of its probabilistic durations.
    """

    selection: Selection
    value: int
    floor: float
    finish: int
    firm: bool
    bounds: Mapping[str, Interval]
    confidence: float

    @property
    def rank(self) -> tuple[int, float, bool, int]:
        """A key by which the better candidate is the greater.

        Confidence is no part of it, as a search accepts only what is within its risk.
        """
        return self.value, self.floor, self.firm, -self.finish


@dataclass
class Validator:
    """Checks that selections are controllable, within the mission's risk.

    It `is_exact` until it refuses something for a risk that might have been met after all.
    """

    catalog: Catalog
    strategy: Strategy
    budget: Budget
    is_exact: bool = True

    def accepts(self, selection: Selection) -> bool:
        """Whether a selection's hard bounds are controllable, within the risk."""
        return self._reaches(lower_constraints(self.catalog, selection).constraints, HARD)

    def candidate(self, selection: Selection) -> Candidate | None:
        """A selection with its value, floor, finish and bounds. None if it is not controllable."""
        lowered = lower_constraints(self.catalog, selection).constraints
        bounded, levels = self._bound(lowered, surest=True), self.catalog.levels
        if bounded.bounds is None:
            return None
        constraints = with_new_bounds(lowered, bounded.bounds)
        reached = bisect_left(levels, True, key=lambda level: not self._holds(constraints, level))
        if not reached:
            return None
        network = self._network(constraints, levels[reached - 1])
        longest = network and solve(project(network, [link.hi for link in network.links]))
        assert longest, "a controllable network has a schedule in every situation"
        value = self.catalog.value_of(selection.kept)
        finish = int(max(longest.earliest))
        floor, firm = levels[reached - 1], self._is_firm(selection)
        return Candidate(selection, value, floor, finish, firm, bounded.bounds, bounded.confidence)

    def _is_firm(self, selection: Selection) -> bool:
        for_room = [order for order in selection.orders if order.second.endswith(".end")]
        if not for_room:
            return True
        links, precedence = (
            self.catalog.mission.links,
            self.catalog.precedence.under(selection.orders),
        )
        return not any(o.second in links or precedence.holds(o.second, o.first) for o in for_room)

    def conflict(self, selection: Selection, level: float) -> Conflict:
        """An irreducible conflict in a selection that does not reach the level."""
        lowered, owner = lower_constraints(self.catalog, selection), self.catalog.owner

        def passes(constraints: Sequence[Constraint]) -> bool:
            self.budget.check()
            return self._reaches(constraints, level)

        near = self._near_the_trouble(lowered.constraints, level)
        found = irreducible(lowered.constraints if passes(near) else near, passes)
        return Conflict(
            level,
            tuple(dict.fromkeys(name for c in found for name in self.catalog.owners(c))),
            tuple((owner[c.target], c.within.lo) for c in found if c.name in lowered.openings),
            tuple((owner[c.target], c.within.hi) for c in found if c.name in lowered.closings),
            tuple(lowered.orders[c.name] for c in found if c.name in lowered.orders),
        )

    def _near_the_trouble(self, constraints: list[Constraint], level: float) -> list[Constraint]:
        """A guess at a small part that fails too, which saves most checks of the whole."""
        network = self._network(constraints, level)
        if network is None or (closure := Closure(network)).holds():
            return constraints
        points, owner = list(index_of(constraints)), self.catalog.owner
        near = {START, *(owner.get(points[n], points[n]) for n in closure.suspects)}
        return [c for c in constraints if {owner.get(p, p) for p in (c.source, c.target)} <= near]

    def _reaches(self, constraints: Sequence[Constraint], level: float) -> bool:
        """Whether every run can be kept at this level or above, within the risk."""
        bounds = self._bound(constraints, surest=level > HARD).bounds
        return bounds is not None and self._holds(with_new_bounds(constraints, bounds), level)

    def _bound(self, constraints: Sequence[Constraint], *, surest: bool) -> Bounded:
        mission = self.catalog.mission
        if not any(c.distribution for c in constraints):
            return Bounded({}, 1.0, proven=True)
        if not self._holds(constraints, HARD):
            return Bounded(None, 0.0, proven=True)
        least = 1 - mission.risk
        found = bound_estimates(
            mission, constraints, self.strategy, self.budget, least, surest=surest
        )
        self.is_exact &= found.proven or (found.bounds is not None and not surest)
        return found

    def _holds(self, constraints: Sequence[Constraint], level: float) -> bool:
        holds = is_strongly_controllable if self.strategy == "strong" else is_controllable
        network = self._network(constraints, level)
        return network is not None and holds(network)

    def _network(self, constraints: Sequence[Constraint], level: float) -> Network | None:
        cuts = [cut for c in constraints if (cut := c.assured(level))]
        if len(cuts) < len(constraints):
            return None
        reaction = self.catalog.mission.reaction if self.strategy == "dynamic" else 0
        return build_network(index_of(constraints), constraints, cuts, reaction)
