"""Finds the best plain mission that the time allows, with the reasons for what it leaves out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.explain.clashes import find_clash, find_remedies, leaves_out_all
from stppu_exec.choosing.explain.detours import too_far
from stppu_exec.choosing.explain.omissions import Omissions
from stppu_exec.choosing.explain.outcomes import Blame, blame
from stppu_exec.choosing.explain.relaxations import LeavesOutAll
from stppu_exec.choosing.explain.shortfall import describe_shortfall, find_help
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.duration_bounds import at_narrowest, bound_estimates
from stppu_exec.choosing.lowering.plain_mission import lower
from stppu_exec.choosing.lowering.selection import Schedule, Selection
from stppu_exec.choosing.lowering.success_floor import (
    gains_by_sampling,
    sample_success,
    seems_within_risk,
    with_success,
)
from stppu_exec.choosing.lowering.validator import Candidate, Validator
from stppu_exec.choosing.search.chance_constrained import ChanceConstrainedSearch, surest_choice
from stppu_exec.choosing.search.pooling import PoolingSearch, can_pool
from stppu_exec.choosing.search.searches import has_solver, load_solver, search_for
from stppu_exec.model.choices import DEFAULT_CHOOSING_SECONDS, GRAINS, Chosen, Clash, LeftOut
from stppu_exec.model.errors import MissionError, Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.planning.control.blocks import is_dynamically_controllable
from stppu_exec.planning.control.strong import CANNOT_BRANCH, strong_network
from stppu_exec.planning.plan import Strategy
from stppu_exec.planning.planner import why_no_plan

DEFAULT_SECONDS = DEFAULT_CHOOSING_SECONDS
# The rest is for explaining, and for the planning that follows.
_SEARCH_SHARE = 0.82
_EXPLAINING_SHARE = 0.7
_MOST_EXPLAINING_SECONDS = 5.0
# Beyond this, the surest bounds take long to find. Without preferences they promise nothing more.
_MOST_BOUNDED_WITH_CARE = 200
_SHARE_BEFORE_POOLING = 0.5
_ALL_BRANCHES_COUNT = (
    "This may be too careful: one tour goes to the places of all branches, and a stock with "
    "rates pays for them all"
)


@dataclass(frozen=True)
class Choice:
    """The answer of `choose`: the chosen mission, or why there is none.

    - `mission`: plain, controllable and ready to plan, or None.
    - `kept` and `left_out`: the names of its activities, and the others with their reasons.
    - `value`: that of the optional work that was kept. No choice is worth more than `bound`.
    - `confidence`: the chance that its probabilistic durations keep their bounds.
    - `proven`: no better choice exists. Without a mission, none exists at all.
    - `reason`: why there is no mission. `clash` names its parts, if they were found.
    - `interrupted`: Ctrl-C ended the search.
    - `nearest`: the surest choice, if it is the risk that cannot be met. `confidence` is its own.
    """

    mission: Mission | None = field(repr=False)
    kept: tuple[str, ...] = ()
    value: float = 0.0
    confidence: float = 1.0
    proven: bool = False
    bound: float = 0.0
    left_out: tuple[LeftOut, ...] = ()
    reason: str = ""
    clash: Clash | None = None
    interrupted: bool = False
    nearest: Mission | None = field(default=None, repr=False)

    @property
    def success_floor(self) -> float:
        """The least chance that a run of the choice, or else of the `nearest`, succeeds."""
        mission = self.mission or self.nearest
        return mission.success_floor if mission else 0.0


@dataclass(frozen=True)
class Standing:
    """The progress of `choose`, after `spent` of its `seconds`.

    `value` is that of its best choice so far, or None. No choice is worth more than `bound`.
    """

    spent: float
    seconds: float
    value: float | None
    bound: float


def choose(
    mission: Mission,
    seconds: float = DEFAULT_SECONDS,
    *,
    strategy: Strategy = "dynamic",
    progress: Callable[[Standing], None] | None = None,
    reasons: bool = True,
) -> Choice:
    """Choose a mission's optional work, windows, orders, moves and duration bounds.

    It seeks the most value first, and then the highest confidence, the highest floor and an early
    finish. When `seconds` are up, or on Ctrl-C, it returns the best that it has.

    - `strategy` is `dynamic`, or `strong` for a choice that a fixed schedule can run.
    - `progress` is called often with a `Standing`, and may raise to stop the search.
    - Without `reasons`, no time goes into looking for clashes and remedies.

    Raises StppuError unless `seconds` is above 0, and MissionError if the strategy is strong and
    the mission has `replan` or a measured stock.
    """
    if math.isnan(seconds) or seconds <= 0:
        raise StppuError(f"the time for choosing must be more than 0 seconds, not {seconds:g}")
    if strategy == "strong" and (
        mission.replan or any(s.measured for s in mission.stocks.values())
    ):
        cause = "a fixed schedule cannot be planned again, which `replan` and `measured` ask for"
        raise MissionError(Problem(cause, mission.path))
    if strategy == "strong" and mission.branches:
        return Choice(None, proven=True, reason=CANNOT_BRANCH)
    if not mission.has_choices:
        return _as_it_is(mission, strategy)
    budget = Budget(seconds)
    if not mission.has_work_to_place:
        if progress:
            budget.on_tick = lambda: progress(Standing(budget.spent, seconds, None, 0.0))
        choice = _only_bounds(mission, strategy, budget, reasons=reasons)
        return replace(choice, interrupted=budget.interrupted)
    catalog = Catalog(mission)
    if catalog.leaves_only_what_to_keep:
        everything = Selection(Schedule(dict.fromkeys(catalog.activities, (0, 0)), {}))
        validator = Validator(catalog, strategy, budget)
        if found := validator.candidate(everything):
            value = found.value / GRAINS
            kept = _lowered(catalog, found, Chosen(value, value, validator.is_exact))
            return _choice_of(_sampled(kept, strategy, budget))
    load_solver(catalog)
    budget = Budget(seconds)
    choice = _search(catalog, strategy, budget, seconds, progress, reasons=reasons)
    if choice.mission is None and choice.proven and mission.branches:
        blamed = (
            blame(mission, Budget(min(seconds, _MOST_EXPLAINING_SECONDS))) if reasons else Blame()
        )
        choice = replace(choice, proven=blamed.is_real, reason=f"{choice.reason}. {blamed}")
    return replace(choice, interrupted=budget.interrupted)


def _only_bounds(mission: Mission, strategy: Strategy, budget: Budget, *, reasons: bool) -> Choice:
    def is_enough(relaxed: Mission) -> bool:
        budget.check()
        if seems_within_risk(relaxed, strategy):
            return True
        least = 1 - relaxed.risk
        return bool(
            bound_estimates(
                relaxed, relaxed.constraints, strategy, budget, least, surest=False
            ).bounds
        )

    # The first bounds that hold are what Ctrl-C keeps.
    found = bound_estimates(mission, mission.constraints, strategy, budget, surest=False)
    sampled = sample_success(mission, strategy, budget) if found.bounds else None
    is_long = sampled and len(mission.estimates) > _MOST_BOUNDED_WITH_CARE
    if found.bounds and not (found.proven or (is_long and len(mission.levels) == 1)):
        with budget.share(_SEARCH_SHARE):
            surest = bound_estimates(mission, mission.constraints, strategy, budget)
            found = surest if surest.bounds and surest.confidence >= found.confidence else found
    if found.bounds is None:
        reason = f"no bounds for {mission.name} were found, though some may exist"
        if found.proven:
            # A conflict that short durations have too is none of the probabilistic durations'
            # doing.
            lucky = replace(at_narrowest(replace(mission, risk=1)), chosen=Chosen())
            widest = replace(mission, chosen=Chosen())
            reason = why_no_plan(widest if is_dynamically_controllable(lucky) else lucky)
        return Choice(None, confidence=0.0, proven=found.proven, reason=reason)
    bounded = replace(mission.with_bounds(found.bounds), chosen=Chosen(proven=found.proven))
    nearest = with_success(bounded, sampled)
    if mission.is_within_risk(nearest.first_success_floor):
        return _choice_of(nearest)
    return _too_risky(mission, nearest, found.proven, is_enough if reasons else None, budget)


def _too_risky(
    mission: Mission,
    nearest: Mission,
    proven: bool,
    is_enough: Callable[[Mission], bool] | None,
    budget: Budget,
    is_bare: LeavesOutAll | None = None,
) -> Choice:
    return Choice(
        None,
        confidence=nearest.confidence,
        proven=proven,
        reason=describe_shortfall(mission, nearest, proven=proven),
        clash=is_enough and find_help(mission, nearest, is_enough, budget, is_bare),
        nearest=nearest,
    )


def _search(
    catalog: Catalog,
    strategy: Strategy,
    budget: Budget,
    seconds: float,
    progress: Callable[[Standing], None] | None,
    *,
    reasons: bool,
) -> Choice:
    def is_enough(relaxed: Mission) -> bool:
        if search_for(Catalog(relaxed), strategy, budget).find_any():
            return True
        surest = surest_choice(relaxed, strategy, budget)[0] if pools else None
        return bool(surest and seems_within_risk(_lowered(Catalog(relaxed), surest), strategy))

    mission, proven, name = catalog.mission, False, catalog.mission.name
    trades_risk = bool(mission.estimates) and not catalog.needs_times
    search = (ChanceConstrainedSearch if trades_risk else search_for)(catalog, strategy, budget)
    if progress:
        budget.on_tick = lambda: progress(
            Standing(
                budget.spent,
                seconds,
                search.best.value / GRAINS if search.best else None,
                search.bound / GRAINS,
            )
        )
    pools, sampled = can_pool(mission, strategy), None
    share = _SEARCH_SHARE if catalog.values or mission.estimates else 0.97
    with budget.share(share * _SHARE_BEFORE_POOLING if pools else share):
        proven = search.find_best()
    best, bound = search.best, search.bound
    if pools:
        pooling = PoolingSearch(catalog, budget, best)
        with budget.share(_SEARCH_SHARE):
            pooling.find_best()
        proven &= pooling.bound <= (best.value if best else -1)
        best, bound, sampled = pooling.best or best, max(bound, pooling.bound), pooling.sampled
    if best is None and trades_risk:
        surest, is_surest = surest_choice(mission, strategy, budget)
        nearest = surest and _sampled(_lowered(catalog, surest), strategy, budget)
        if nearest and mission.is_within_risk(nearest.first_success_floor):
            best, sampled, proven = surest, nearest.sampled, False
        elif nearest:
            return _too_risky(
                mission,
                nearest,
                proven and is_surest,
                is_enough if reasons else None,
                budget,
                partial(leaves_out_all, strategy, budget),
            )
    if best is None and not proven:
        when = "before the interruption" if budget.interrupted else f"in {seconds:g} s"
        reason = f"no plan for {name} was found {when}, though one may exist; allow more time"
        if not budget.cut_short and not budget.interrupted:
            reason = f"no plan for {name} was found among the orders tried, though one may exist"
        if not has_solver() and not catalog.needs_times:
            reason += ". OR-Tools, the extra `choose`, can find one or say why there is none"
        if reasons and catalog.needs_times:
            reason += _what_would_help(catalog, strategy, budget)
        if catalog.needs_times and mission.branches.conditions:
            reason += f". {_ALL_BRANCHES_COUNT}"
        return Choice(None, bound=bound / GRAINS, reason=reason)
    if best is None and not reasons:
        return Choice(None, proven=True, reason=f"{name} has no plan")
    if best is None:
        clash = find_clash(catalog.mission, strategy, budget)
        return Choice(None, proven=True, reason=f"{name} has no plan: {clash.summary}", clash=clash)
    omissions = Omissions(catalog, strategy, best, budget)
    with budget.share(_EXPLAINING_SHARE, _MOST_EXPLAINING_SECONDS):
        if reasons:
            omissions.look_for_remedies()
    chosen = Chosen(best.value / GRAINS, bound / GRAINS, proven, omissions.found())
    kept = _lowered(catalog, best, chosen)
    return _choice_of(with_success(kept, sampled) if sampled else _sampled(kept, strategy, budget))


def _lowered(catalog: Catalog, candidate: Candidate, chosen: Chosen | None = None) -> Mission:
    return lower(catalog, candidate.selection, chosen or Chosen()).with_bounds(candidate.bounds)


def _sampled(bounded: Mission, strategy: Strategy, budget: Budget) -> Mission:
    is_worth_it = gains_by_sampling(bounded)
    return with_success(bounded, sample_success(bounded, strategy, budget) if is_worth_it else None)


def _what_would_help(catalog: Catalog, strategy: Strategy, budget: Budget) -> str:
    """Any plain cause, and edits that were seen to give a plan, for when no clash can be shown."""
    constraints = sorted(
        (c for c in catalog.mission.constraints if catalog.mandatory.issuperset(catalog.owners(c))),
        key=lambda c: c.name in catalog.activities,
    )
    remedies = find_remedies(catalog, catalog.mandatory, constraints, strategy, budget)
    advice = "; or ".join(r.text + f" (line {r.line})" * bool(r.line) for r in remedies)
    far = (too_far(catalog, name) for name in catalog.in_order(catalog.mandatory))
    cause = next((f": {why}" for why in far if why), "")
    return cause + f". It is sure to have one if you {advice}" * bool(remedies)


def _as_it_is(mission: Mission, strategy: Strategy) -> Choice:
    holds = strong_network if strategy == "strong" else is_dynamically_controllable
    if holds(mission):
        return _choice_of(mission)
    return Choice(None, proven=not mission.guards, reason=why_no_plan(mission))


def _choice_of(mission: Mission) -> Choice:
    chosen, kept = mission.chosen or Chosen(proven=True), tuple(mission.activity_named)
    return Choice(
        mission,
        kept,
        chosen.value,
        mission.confidence,
        chosen.proven,
        chosen.bound,
        chosen.left_out,
    )
