"""Finds the order of points that a mission states, which times alone do not give."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from stppu_exec.model.mission import Mission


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
