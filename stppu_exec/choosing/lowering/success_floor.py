"""Gives a chosen mission the floor under its chance of success, where that beats its confidence."""

from __future__ import annotations

from dataclasses import replace

from stppu_exec.choosing.budget import Budget
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.success import SampledSuccess
from stppu_exec.planning.plan import Strategy
from stppu_exec.planning.risk.pert import PertNetwork, pert_network
from stppu_exec.planning.risk.success import BRIEF, sampled_success, success_floor

# Sampling cannot show more than this.
_SURE = 0.9999


def sample_success(mission: Mission, strategy: Strategy, budget: Budget) -> SampledSuccess | None:
    """A mission's sampled success floor, in which its duration bounds play no part.

    None for a fixed schedule, for a single probabilistic duration, and where it can help to wait.
    """
    network = _network(mission, strategy)
    if network is None:
        return None
    waits = mission.replan or len(mission.levels) > 1
    return sampled_success(network, mission.risk, waits=waits, on_tick=budget.on_tick)


def seems_within_risk(mission: Mission, strategy: Strategy) -> bool:
    """Whether the first of the same samples meet the risk. It is quick, and seldom too hopeful."""
    network = _network(mission, strategy)
    return network is not None and mission.is_within_risk(success_floor(network, BRIEF))


def gains_by_sampling(bounded: Mission) -> bool:
    """Whether a mission with chosen bounds would be better off with a sampled floor.

    Wait limits cost the promise of a preference, and the room to wait for a better plan. So a
    mission that has either takes them only if its confidence does not meet its risk.
    """
    # Samples know nothing of a stock with rates.
    if not bounded.estimates or bounded.timed_stocks:
        return False
    if bounded.replan or len(bounded.levels) > 1:
        return not bounded.is_within_risk(bounded.confidence)
    return bounded.confidence < _SURE


def with_success(bounded: Mission, sampled: SampledSuccess | None) -> Mission:
    """The mission with the sampled floor, if it gains by that, and else as it is."""
    is_better = sampled and gains_by_sampling(bounded) and sampled.chance > bounded.confidence
    return replace(bounded, sampled=sampled) if is_better else bounded


def _network(mission: Mission, strategy: Strategy) -> PertNetwork | None:
    """The mission as a PERT network, if it is one and sampling could say more than bounds."""
    return pert_network(mission) if strategy == "dynamic" and len(mission.estimates) > 1 else None
