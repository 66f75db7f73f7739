"""Finds what held a run's score down, and how high each preference could have been."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.cycles import earliest_or_cycle
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.network import ORIGIN

Reason = Literal["duration", "curve", "conflict", "decision"]


@dataclass(frozen=True)
class Bottleneck:
    """Why a score is no higher. The constraints in `low` got no more, for this `reason`:

    duration: they are links, and took a time that is liked no more.
    curve: they like nothing more.
    conflict: more for them does not fit with the constraints in `limits`.
    decision: more was possible, for one who knew the durations in advance.
    """

    reason: Reason
    low: tuple[str, ...]
    limits: tuple[str, ...] = ()


def bottleneck(
    mission: Mission, best: float, durations: Mapping[str, int], order: Sequence[str]
) -> Bottleneck | None:
    """Why no schedule scores above `best`. None if it is 1, or if one does.

    `durations` fixes some links, in ticks by observed point. `order` has the points by time.
    """
    if best >= 1:
        return None
    level = next((level for level in mission.levels if level > best), 1.0)
    cuts = {c.name: cut for c in mission.constraints if (cut := c.cut(level))}
    if low := tuple(c.name for c in mission.constraints if c.name not in cuts):
        return Bottleneck("curve", low)
    taken = {mission.links[end].name: Interval(ticks, ticks) for end, ticks in durations.items()}
    if low := tuple(name for name, took in taken.items() if not cuts[name].covers(took)):
        return Bottleneck("duration", low)
    cuts |= taken
    low_ones, deadlines, others = [], [], []
    for constraint, side in _cycle(mission, cuts, order):
        bound = cuts[constraint.name][side]
        if bound != constraint.within[side] and constraint.name not in taken:
            low_ones.append(constraint.name)
        elif side and not constraint.contingent:
            deadlines.append(constraint.name)
        elif bound or side:
            # A mere order takes no time, so nobody would call it a cause.
            others.append(constraint.name)
    return Bottleneck("conflict", (*low_ones,), (*deadlines, *others)) if low_ones else None


def _cycle(
    mission: Mission, cuts: Mapping[str, Interval], order: Sequence[str]
) -> list[tuple[Constraint, int]]:
    """Bounds that cannot all be kept: 0 for a constraint's lower one, and 1 for its upper."""
    node = {point: n for n, point in enumerate(dict.fromkeys([mission.points[ORIGIN], *order]))}
    leaving: list[list[tuple[int, int]]] = [[] for _ in node]
    delays: list[float] = []
    for c in mission.constraints:
        leaving[node[c.source]].append((node[c.target], len(delays)))
        leaving[node[c.target]].append((node[c.source], len(delays) + 1))
        delays += (cuts[c.name].lo, -cuts[c.name].hi)
    after_start = len(delays)
    leaving[ORIGIN] += [(other, after_start) for other in range(1, len(node))]
    _, cycle = earliest_or_cycle(leaving, [*delays, 0])
    return [(mission.constraints[d // 2], d % 2) for d in sorted(cycle) if d != after_start]


def possible_scores(
    mission: Mission, times: Mapping[str, int], scores: Mapping[str, float]
) -> dict[str, float]:
    """For each wish, the most that a run's durations and the hard bounds left it, were it alone.

    `times` are the run's, in nanoseconds, and `scores` what it got.
    """
    possible = {wish.name: scores.get(wish.name, 0.0) for wish in mission.wishes}
    short = [wish for wish in mission.wishes if possible[wish.name] < wish.cuts[-1][0]]
    if not short:
        return possible
    hard, links = hard_network(mission), []
    for link, (end, constraint) in zip(hard.links, mission.links.items(), strict=True):
        if end in times:
            ticks = float(
                round((times[end] - times[constraint.source]) / mission.timescale.tick_ns)
            )
            links.append(link._replace(lo=ticks, hi=ticks))
        else:
            links.append(link)
    if distances := solve(replace(hard, links=links)):
        ends = [(mission.index[wish.source], mission.index[wish.target]) for wish in short]
        most = distances.tighten([(a, b, INF) for a, b in ends] + [(b, a, INF) for a, b in ends])
        for wish, forth, back in zip(short, most, most[len(short) :], strict=False):
            reachable = (level for level, (lo, hi) in wish.cuts if lo <= forth and -back <= hi)
            possible[wish.name] = max([possible[wish.name], *reachable])
    return possible
