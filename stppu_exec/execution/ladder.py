"""A dynamic plan laid out for dispatch. All runs of the plan share it."""

from __future__ import annotations

from functools import cache
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from stppu_exec.execution.windows import Layout
from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Plan

_LADDERS: WeakKeyDictionary[Plan, Ladder] = WeakKeyDictionary()


def ladder_of(plan: Plan) -> Ladder:
    if plan not in _LADDERS:
        _LADDERS[plan] = Ladder(plan)
    return _LADDERS[plan]


class Ladder:
    """Layouts are numbered from the lowest rung, and go on through the aims above the top one."""

    def __init__(self, plan: Plan) -> None:
        mission, rungs = plan.mission, (*plan.rungs, *plan.aims)
        links = {link.end: link for link in plan.rungs[0].form.links}
        tick_ns = mission.timescale.tick_ns
        self.links = links
        self.top = len(plan.rungs) - 1
        self.highest_aim = len(rungs) - 1
        self.layout = cache(lambda number: Layout(rungs[number], links, tick_ns))
        self.dispatched = [mission.index[point] for point in mission.dispatched]
        self.predecessors = stated_order(mission)
        self.narrowed = [
            [link.end for link in rung.form.links if link != links[link.end]]
            for rung in plan.rungs
            if not rung.soft
        ]
        """For each rung that needs no luck with deadlines, the links that can leave its box."""


def stated_order(mission: Mission) -> list[list[int]]:
    """For each point, those that the mission says come no later.

    Times alone would allow `image.start` to be sent just before `warm_up.end` in one tick, or on
    the dot of a fixed duration whose end is not yet heard. A robot needs the order too.
    """
    index = mission.index
    pairs = [
        (index[c.source], index[c.target])
        if c.within.lo >= 0
        else (index[c.target], index[c.source])
        for c in mission.constraints
        if c.within.lo >= 0 or c.within.hi <= 0
    ]
    size = len(index)
    pairs += [(0, point) for point in range(1, size)]
    earlier, later = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
    graph = csr_matrix((np.ones(len(pairs)), (earlier, later)), shape=(size, size))
    # Points that each come no later than the other are simultaneous, and have no order.
    circle = connected_components(graph, connection="strong")[1].tolist()
    predecessors: list[list[int]] = [[] for _ in range(size)]
    for first, second in dict.fromkeys(pairs):
        if circle[first] != circle[second]:
            predecessors[second].append(first)
    return predecessors
