"""Lays a dynamic plan out for dispatch, once for all runs of that plan."""

from __future__ import annotations

from functools import cache
from weakref import WeakKeyDictionary

from stppu_exec.execution.dispatch.order import stated_order
from stppu_exec.execution.dispatch.soft_deadlines import SoftDeadlines
from stppu_exec.execution.dispatch.windows import DispatchGraph
from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Plan

_GRAPHS: WeakKeyDictionary[Plan, DispatchGraphs] = WeakKeyDictionary()


def graphs_of(plan: Plan) -> DispatchGraphs:
    """A plan's dispatch graphs, which are made on first use and kept as long as the plan."""
    if plan not in _GRAPHS:
        _GRAPHS[plan] = DispatchGraphs(plan)
    return _GRAPHS[plan]


def _order_of(mission: Mission) -> list[list[int]]:
    """A mission's stated order, taken from another plan of it if there is one, to save time."""
    for plan, graphs in list(_GRAPHS.items()):
        if plan.mission is mission:
            return graphs.predecessors
    return stated_order(mission)


class DispatchGraphs:
    """The graph of each of a plan's rungs and aims, built when `graph(number)` asks for it.

    Graphs are numbered from the lowest rung, and go on through the aims above the top one.
    """

    def __init__(self, plan: Plan) -> None:
        mission, rungs = plan.mission, (*plan.rungs, *plan.aims)
        links = {link.end: link for link in plan.rungs[0].form.links}
        tick_ns = rungs[0].tick_ns or mission.timescale.tick_ns
        self.links = links
        self.top = len(plan.rungs) - 1
        self.highest_aim = len(rungs) - 1
        self.graph = cache(lambda number: DispatchGraph(rungs[number], links, tick_ns))
        self.dispatched = [mission.index[point] for point in mission.dispatched]
        self.predecessors = _order_of(mission)
        self.soft_deadlines: dict[int, SoftDeadlines] = {}
        """By tolerance, as they are asked for."""
        self.narrowed = [
            [link.end for link in rung.form.links if link != links[link.end]]
            for rung in plan.rungs
            if not rung.soft
        ]
        """For each rung that needs no luck with deadlines, the links that can leave its box."""
