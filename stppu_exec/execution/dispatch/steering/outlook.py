"""Lays a plan out for steering at expected durations, once for all runs of that plan.

Each observed point is taken to come its expected time after the dispatched point that it hangs
on, its root. So only roots have times to choose, and every requirement is a tie between two.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple
from weakref import WeakKeyDictionary

from stppu_exec.execution.dispatch.graphs import graphs_of
from stppu_exec.execution.dispatch.steering.costs import Steps, steps_of
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import Mission
from stppu_exec.planning.control.weak import project
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.network import ORIGIN, Link
from stppu_exec.planning.plan import Plan

# Past this many points, it is quicker to ask the solver than to show that it need not be asked.
_MOST_IN_TOW = 24
# A mission with more levels than this shares each outlook among several.
_MOST_OUTLOOKS = 16
# A running link is expected later the longer it has run, in this many stages. Were it to move
# with every tick, a point that waits for it would be asked about without end.
STAGES = 8
_OUTLOOKS: WeakKeyDictionary[Plan, Outlooks] = WeakKeyDictionary()


class Tie(NamedTuple):
    """A requirement. Its gap is the time of `head`, less that of `tail`, less `shift`."""

    tail: int
    head: int
    steps: Steps
    shift: int
    constraint: Constraint


def outlooks_of(plan: Plan) -> Outlooks:
    """A plan's outlooks, which are made on first use and kept as long as the plan."""
    if plan not in _OUTLOOKS:
        _OUTLOOKS[plan] = Outlooks(plan)
    return _OUTLOOKS[plan]


def _marks(mission: Mission, link: Link) -> list[int]:
    """The ticks that cut a link's durations into equally likely parts, two for each stage."""
    constraint, parts = mission.links[mission.points[link.end]], 2 * STAGES
    if constraint.distribution is None:
        return [int(link.lo - (link.lo - link.hi) * part // parts) for part in range(parts + 1)]
    tick_ns, delay = mission.timescale.tick_ns, link.lo - constraint.within.lo
    lo, hi = (end * tick_ns for end in constraint.within)
    inner = (constraint.distribution.quantile(part / parts, lo, hi) for part in range(1, parts))
    return [int(link.lo), *(int(time // tick_ns + delay) for time in inner), int(link.hi)]


class Outlooks:
    """What a plan's outlooks share, and the outlook for each level that a run may hope for.

    `rank` orders the points as they are expected, and none can come before its `earliest`.
    """

    def __init__(self, plan: Plan) -> None:
        mission = plan.mission
        hard = hard_network(mission, reaction=mission.reaction)
        self.marks = {link.end: _marks(mission, link) for link in hard.links}
        self.usual = {
            k.end: self.marks[k.end][STAGES]
            if mission.points[k.end] in mission.estimates
            else (k.lo + k.hi) // 2
            for k in hard.links
        }
        usual, free = (
            solve(project(hard, [*self.usual.values()])),
            solve(hard),
        )
        assert usual is not None, "every situation of a plan has a schedule"
        assert free is not None
        self.earliest = [int(time) * mission.timescale.tick_ns for time in free.earliest]
        stated = TopologicalSorter(dict(enumerate(graphs_of(plan).predecessors))).static_order()
        self.order = sorted(stated, key=usual.earliest.__getitem__)
        self.rank = [0] * hard.size
        for rank, point in enumerate(self.order):
            self.rank[point] = rank
        self.links = {link.end: link for link in hard.links}
        states = [(number, rung.level) for number, rung in enumerate(plan.rungs)]
        states += dict.fromkeys((len(plan.rungs) - 1, aim.level) for aim in plan.aims)
        stride = -(-len(states) // _MOST_OUTLOOKS)
        groups = [states[first : first + stride] for first in range(0, len(states), stride)]
        self._state = {hope: (group[0][0], group[-1][1]) for group in groups for _, hope in group}
        self._made: dict[tuple[int, float], Outlook] = {}

    @property
    def hopes(self) -> Iterable[float]:
        """The levels that a run can be trying for: those of the rungs and of the aims."""
        return self._state

    def hoping_for(self, plan: Plan, hope: float) -> Outlook:
        """The outlook of a run that still tries for this level. It is made on first use."""
        state = self._state[hope]
        if state not in self._made:
            self._made[state] = Outlook(plan, self, *state)
        return self._made[state]


class Outlook:
    """A plan's roots, expected durations and ties, on one rung and with one level as the hope."""

    @collection_paused()
    def __init__(self, plan: Plan, shared: Outlooks, rung: int, hope: float) -> None:
        mission, tick_ns = plan.mission, plan.mission.timescale.tick_ns
        self.tick_ns, self.links, self.hope = tick_ns, shared.links, hope
        self.marks = shared.marks
        self.earliest, self.order, self.rank = shared.earliest, shared.order, shared.rank
        # A soft rung's deadlines can be missed, so they must not count as bounds.
        kept = next(below for below in plan.rungs[rung::-1] if not below.soft)
        self._edges = kept.form.edges
        self.root, self.offset = list(range(len(self.rank))), [0] * len(self.rank)
        self.expected: dict[int, int] = {}
        boxes = {box.end: box for box in plan.rungs[rung].form.links}
        for point in filter(boxes.__contains__, self.order):
            start = self.links[point].start
            ticks = min(max(shared.usual[point], boxes[point].lo), boxes[point].hi)
            self.expected[point] = int(ticks) * tick_ns
            self.root[point] = self.root[start]
            self.offset[point] = self.offset[start] + self.expected[point]
        self.ties: list[list[tuple[int, Tie]]] = [[] for _ in self.rank]
        """For each root: the root at the other end, and the tie."""
        reaction = mission.reaction * tick_ns
        for constraint in mission.constraints:
            tail, head = mission.index[constraint.source], mission.index[constraint.target]
            if not constraint.contingent and self.root[tail] != self.root[head]:
                steps = steps_of(constraint, tick_ns, kept.level, hope)
                tie = Tie(
                    tail, head, steps, reaction * ((head in boxes) - (tail in boxes)), constraint
                )
                self.ties[self.root[tail]].append((self.root[head], tie))
                self.ties[self.root[head]].append((self.root[tail], tie))
        self._needs: dict[int, Sequence[tuple[int, float]] | None] = {}

    @cached_property
    def deadlines(self) -> dict[int, int]:
        """The times after `start` that leave room for the longest durations."""
        return {
            head: int(weight) * self.tick_ns
            for tail, head, weight in self._edges
            if tail == ORIGIN and head not in self.links
        }

    def needs(self, point: int) -> Sequence[tuple[int, float]] | None:
        """Other points, each with a time after it, beyond which to delay this one gains nothing.

        None if there may be more to gain, through what comes in tow of the point.
        """
        if point not in self._needs:
            self._needs[point] = self._find_needs(point)
        return self._needs[point]

    def _find_needs(self, point: int) -> Sequence[tuple[int, float]] | None:
        """What is in tow can move earlier as one, unless something else holds a part of it back."""
        in_tow, needs = [point], []
        for root in in_tow:
            for other, (tail, head, steps, shift, _) in self.ties[root]:
                lo, hi = steps.hull.best
                forward = self.root[head] == root
                held = lo + shift if forward else -hi - shift
                if held == -INF or other in in_tow:
                    continue
                if self.rank[other] > self.rank[point] and len(in_tow) < _MOST_IN_TOW:
                    in_tow.append(other)
                elif root == point:
                    own, holder = (head, tail) if forward else (tail, head)
                    needs.append((holder, held - self.offset[own]))
                else:
                    return None
        return needs if all(map(self._trails(in_tow).__contains__, in_tow)) else None

    def _trails(self, in_tow: Sequence[int]) -> set[int]:
        """Those that are bound not to precede the first. Any other could need it to wait."""
        trailing = [in_tow[0]]
        for root in trailing:
            for other, (tail, head, steps, shift, _) in self.ties[root]:
                _, lo, hi = steps.cuts[0]
                apart = shift + self.offset[tail] - self.offset[head]
                least = lo + apart if self.root[tail] == root else -hi - apart
                if least >= 0 and other in in_tow and other not in trailing:
                    trailing.append(other)
        return set(trailing)
