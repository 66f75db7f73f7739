"""Cuts a mission's constraints at a preference level, into the distance graph of an STPU."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.network import Edge, Link, Network

HARD = 0.0  # no preference is lower, so this level cuts nothing away


def require_chosen(mission: Mission) -> None:
    """Raises MissionError if the mission still has choices to make.

    An answer from the constraints alone would pass over all else that the mission asks for.
    """
    if mission.has_choices:
        cause = (
            f"{mission.name} has resources, stocks, windows, optional work or distributions, and "
            "this looks at constraints alone; give it `choose(mission).mission`"
        )
        raise MissionError(Problem(cause, mission.path))


def cut_network(mission: Mission, level: float = HARD, *, reaction: int = 0) -> Network | None:
    """The mission's cut, or None if some constraint never reaches the level."""
    require_chosen(mission)
    cuts = [constraint.cut(level) for constraint in mission.constraints]
    intervals = [cut for cut in cuts if cut is not None]
    if len(intervals) < len(cuts):
        return None
    return build_network(mission.index, mission.constraints, intervals, reaction)


def hard_network(mission: Mission, *, reaction: int = 0) -> Network:
    """The network of the mission's hard bounds, with a `reaction` time in ticks."""
    require_chosen(mission)
    intervals = [constraint.within for constraint in mission.constraints]
    return build_network(mission.index, mission.constraints, intervals, reaction)


def build_network(
    index: Mapping[str, int],
    constraints: Sequence[Constraint],
    intervals: Iterable[Interval],
    reaction: int = 0,
) -> Network:
    """The network in which each constraint has the given interval.

    With a reaction time, an observed point stands for the moment when it can first be acted on:
    it moves that much later, and every bound on it moves along.
    """
    delays = {c.target: reaction for c in constraints if c.contingent} if reaction else {}
    edges: list[Edge] = []
    links = []
    for constraint, (lo, hi) in zip(constraints, intervals, strict=True):
        source, target = index[constraint.source], index[constraint.target]
        shift = 0.0
        if delays:
            shift += delays.get(constraint.target, 0) - delays.get(constraint.source, 0)
        if constraint.contingent:
            links.append(Link(source, target, lo + shift, hi + shift))
            continue
        if hi < INF:
            edges.append((source, target, hi + shift))
        if lo > -INF:
            edges.append((target, source, -lo - shift))
    return Network(len(index), edges, links)
