"""Builds a receding horizon: the part of the remainder near one point, as a convex problem."""

from __future__ import annotations

from bisect import bisect_right

from stppu_exec.execution.dispatch.advice import Question
from stppu_exec.execution.dispatch.steering.costs import AT_LEAST, AT_MOST, Steps, steps, steps_of
from stppu_exec.execution.dispatch.steering.outlook import STAGES, Outlook
from stppu_exec.execution.dispatch.steering.prices import prices_of
from stppu_exec.execution.dispatch.steering.tension import FIXED, Arc
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF
from stppu_exec.planning.networks.cuts import HARD

_GUESSES = 4
REACH = 10
"""How many points are planned in full. Prices stand for the rest."""


class Horizon:
    """The points near the one in question, joined by `arcs` that each have a cost.

    `nodes` numbers the roots whose times are chosen. `steps` has the preferences, by arc.
    """

    def __init__(self, question: Question, outlook: Outlook) -> None:
        self._question, self._outlook = question, outlook
        self.arcs: list[Arc] = []
        self.steps: dict[int, Steps] = {}
        self.valid_until: float = INF
        """When one of the running links will be expected at another time."""
        self.running: dict[int, list[float]] = {}
        """The ends of those links, each with guesses at how much later than expected it comes."""
        inner, outer = self._gather()
        near = sorted([*inner, *outer], key=outlook.rank.__getitem__)
        self.nodes = {point: node for node, point in enumerate(near, start=FIXED + 1)}
        for point, node in self.nodes.items():
            self._add_window(point, node, point in inner)
            self._add_ties(point)
        for point in outer:
            if self._is_on_far_edge(point):
                for anchor, cost in prices_of(outlook).lateness(point):
                    if place := self._place(anchor):
                        self.arcs.append((place[0], self.nodes[point], cost, place[1]))

    def _gather(self) -> tuple[set[int], list[int]]:
        """Roots still to come, nearest first: those with all their ties, and those at the edge."""
        times, ties = self._question.times, self._outlook.ties
        found = [self._question.point]
        seen = set(found)
        for count, point in enumerate(found):
            if len(found) >= REACH:
                return set(found[:count]), found[count:]
            for other, _ in ties[point]:
                if times[other] is None and other not in seen and len(found) < 2 * REACH:
                    seen.add(other)
                    found.append(other)
        return seen, []

    def _is_on_far_edge(self, point: int) -> bool:
        """Whether nothing here follows it, so that its price counts nothing twice."""
        rank = self._outlook.rank
        return not any(
            other in self.nodes and rank[other] > rank[point]
            for other, _ in self._outlook.ties[point]
        )

    def _add_window(self, point: int, node: int, inner: bool) -> None:
        question = self._question
        opens = max(question.now, question.windows.opens[point])
        if not inner:
            # After a duration below its bounds, the run can be ahead even of the earliest times.
            earliest = self._outlook.earliest
            opens = max(opens, earliest[point] + min(0, question.now - earliest[question.point]))
        closes = question.latest if point == question.point else question.windows.closes[point]
        self.arcs.append((FIXED, node, AT_LEAST, opens))
        if closes < INF:
            self.arcs.append((FIXED, node, AT_MOST, max(opens, closes)))

    def _add_ties(self, point: int) -> None:
        nodes, times = self.nodes, self._question.times
        for other, (tail, head, preference, shift, constraint) in self._outlook.ties[point]:
            if times[other] is None and nodes.get(other, INF) > nodes[point]:
                continue
            before, after = self._place(tail), self._place(head)
            assert before is not None
            assert after is not None
            arc = (before[0], after[0], preference.hull, shift + before[1] - after[1])
            far = tail if after[0] == nodes[point] else head
            if point == self._question.point and far in self.running and constraint.preference:
                self._spread_out(arc, constraint, far, 1 if far == tail else -1)
                continue
            if len(preference.cuts) > 1:
                self.steps[len(self.arcs)] = preference
            self.arcs.append(arc)

    def _spread_out(self, arc: Arc, constraint: Constraint, end: int, sign: int) -> None:
        """A gamble on an end that is still to be seen is judged at several of its times.

        Some of those may end the rung, so all of the preference's levels count.
        """
        tick_ns = self._outlook.tick_ns
        whole = steps_of(constraint, tick_ns, HARD, self._outlook.hope)
        share = steps(tuple((gain / _GUESSES, lo, hi) for gain, lo, hi in whole.cuts)).hull
        tail, head, _, shift = arc
        for later in self.running[end]:
            self.arcs.append((tail, head, share, shift + sign * (later // tick_ns) * tick_ns))

    def _place(self, point: int) -> tuple[int, float] | None:
        """A node, and how long after it the point is expected. None if it is beyond the horizon."""
        outlook, times = self._outlook, self._question.times
        root = outlook.root[point]
        if times[root] is None:
            return (self.nodes[root], outlook.offset[point]) if root in self.nodes else None
        later = 0
        while (time := times[point]) is None:
            start = outlook.links[point].start
            if times[start] is not None:
                return FIXED, self._expected_end(point) + later
            point, later = start, later + outlook.expected[point]
        return FIXED, time + later

    def _expected_end(self, end: int) -> float:
        question, link, tick_ns = self._question, self._outlook.links[end], self._outlook.tick_ns
        started = question.times[link.start]
        assert started is not None
        marks = [started + ticks * tick_ns for ticks in self._outlook.marks[end]]
        stage = bisect_right(marks[2::2], question.now)
        if stage < STAGES:
            self.valid_until = min(self.valid_until, marks[2 * stage + 2])
        opens = max(question.windows.opens[end], question.now)
        closes = max(opens, question.windows.closes[end])
        expected = min(max(marks[min(2 * STAGES, STAGES + stage + (stage > 0))], opens), closes)
        mission = question.plan.mission
        if mission.points[end] in mission.estimates:
            # Its bounds lie far out in its tails, where no guess should be spent.
            ahead = marks[2 * min(stage, STAGES - 1) :]
            guesses = [ahead[(2 * n + 1) * len(ahead) // (2 * _GUESSES)] for n in range(_GUESSES)]
        else:
            soonest, last = max(marks[0], question.now), max(opens, marks[-1])
            guesses = [soonest + (last - soonest) * n // (_GUESSES - 1) for n in range(_GUESSES)]
        self.running[end] = [guess - expected for guess in guesses]
        return expected
