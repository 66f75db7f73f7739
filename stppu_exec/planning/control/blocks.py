"""Offers the paper's building blocks: cuts, path consistency and controllability checks.

All but `cut` look at hard bounds alone. Each raises MissionError for a mission that still has
choices to make: give it `choose(mission).mission`. For `cut`, only distributions count as such.
"""

from __future__ import annotations

from dataclasses import replace

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.closure import close, is_controllable
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.planning.networks.cuts import hard_network, require_chosen
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.minimal import DynamicNetwork, MinimalNetwork


def cut(mission: Mission, level: float) -> Mission | None:
    """The mission with each constraint narrowed to the durations liked at least `level`.

    The result is an STPU: it has no preferences. None if some constraint likes no duration that
    much. Raises MissionError if the bounds of a probabilistic duration are not chosen yet.
    """
    if mission.estimates:
        require_chosen(mission)
    constraints = []
    for constraint in mission.constraints:
        interval = constraint.cut(level)
        if interval is None:
            return None
        constraints.append(_plain(constraint, interval))
    return replace(mission, constraints=tuple(constraints))


def _plain(constraint: Constraint, within: Interval) -> Constraint:
    return replace(constraint, within=within, preference=None, distribution=None)


def is_consistent(mission: Mission) -> bool:
    """Whether any schedule keeps the hard bounds, if it may choose contingent durations too."""
    return is_controllable(hard_network(mission).plain())


def minimal_network(mission: Mission) -> MinimalNetwork | None:
    """The tightest hard bounds between any two points, or None if the mission is inconsistent.

    Contingent durations are treated as if the executive chose them.
    """
    distances = solve(hard_network(mission))
    return MinimalNetwork(mission, distances, mission.points) if distances else None


def path_consistent(mission: Mission) -> Mission | None:
    """The mission with each constraint narrowed to the durations that some schedule has.

    This is the paper's PC. The result has no preferences. None if the mission is inconsistent.
    """
    distances = solve(hard_network(mission))
    if distances is None:
        return None
    index = mission.index
    forth = distances.tighten(
        [(index[c.source], index[c.target], c.within.hi) for c in mission.constraints]
    )
    back = distances.tighten(
        [(index[c.target], index[c.source], -c.within.lo) for c in mission.constraints]
    )
    constraints = tuple(
        _plain(constraint, Interval.of(-before, after))
        for constraint, before, after in zip(mission.constraints, back, forth, strict=True)
    )
    return replace(mission, constraints=constraints)


def is_pseudo_controllable(mission: Mission) -> bool:
    """Whether the mission is consistent, and path consistency narrows no contingent duration.

    Every controllable mission passes, but passing does not show that it is controllable.
    """
    network = hard_network(mission)
    distances = solve(network)
    return distances is not None and distances.box(network.links) == list(network.links)


@collection_paused()
def is_dynamically_controllable(mission: Mission) -> bool:
    """Whether an executive that reacts to events can always keep the hard bounds."""
    return is_controllable(hard_network(mission, reaction=mission.reaction))


def dynamic_network(mission: Mission) -> DynamicNetwork | None:
    """The bounds and waits that keep the hard bounds, or None if not dynamically controllable.

    With a reaction time, an observed point stands for the moment when it can be acted on.
    """
    form = close(hard_network(mission, reaction=mission.reaction))
    if form is None:
        return None
    distances = solve(replace(form, edges=list(form.edges_with_waits())))
    assert distances is not None, "a controllable network is consistent"
    return DynamicNetwork(mission, distances, form)
