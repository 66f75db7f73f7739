"""Planning the remainder of a mission again, from what has really happened.

The remainder is a mission of its own with the same points. Those that have happened are pinned,
running links are shortened by the time that they have run, and nothing else may come before now.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.preference import Preference
from stppu_exec.model.timescale import SECOND_NS, UNIT_NS, Timescale
from stppu_exec.planning.blocks import is_dynamically_controllable
from stppu_exec.planning.dynamic import climb
from stppu_exec.planning.plan import Plan, Strategy
from stppu_exec.planning.planner import conflict_names, listed
from stppu_exec.planning.strong import best_sc

_LEAST_DEFAULT_PATIENCE_NS = 5 * SECOND_NS
_PATIENCE_HALVINGS = 10
# No name from a file holds a control character, so none can clash with these.
_ADDED = "\0"


def patience_ns(mission: Mission, link: Constraint) -> int:
    """How long past its upper bound a link is waited for, so that no run can hang."""
    if mission.patience_ns is not None:
        return mission.patience_ns
    return max(int(link.within.hi) * mission.timescale.tick_ns, _LEAST_DEFAULT_PATIENCE_NS)


@dataclass(frozen=True)
class Repair:
    """A plan for the remainder and the past that it was made for, or why there is none."""

    plan: Plan | None
    past: Mapping[str, int]
    reason: str = ""


@dataclass(frozen=True)
class Remainder:
    """All that a repair needs, so that it can be worked out away from the run.

    `overrunning` are observed points past their upper bounds. `not_before` is the earliest time
    for a dispatch, and `now` the time until which no running link had ended.
    """

    mission: Mission
    strategy: Strategy
    past: Mapping[str, int]
    overrunning: frozenset[str]
    now: int
    not_before: int

    def repair(self) -> Repair:
        # Real times fall between ticks, so a finer grid keeps rounding well inside the tolerance.
        try:
            return self._repair(math.gcd(self.mission.timescale.tick_ns, UNIT_NS["us"]))
        except MissionError:
            return self._repair(self.mission.timescale.tick_ns)

    def _repair(self, tick_ns: int) -> Repair:
        past = {point: time // tick_ns * tick_ns for point, time in self.past.items()}
        if self.strategy == "strong":
            # A fixed time has no window, so one in the recent past would be missed at once.
            present = max(self.not_before, self.now + self.mission.tolerance_ns)
            plan = (
                best_sc(replace(self, not_before=present)._mission(tick_ns, 0)).plan
                or best_sc(self._mission(tick_ns, 0)).plan
            )
            return Repair(plan, past, "" if plan else "no fixed schedule keeps the hard bounds now")
        remainder = self._most_patient(tick_ns)
        if plan := climb(remainder, bound_alpha=False).plan:
            return Repair(plan, past)
        names = [name for name in conflict_names(remainder) if not name.startswith(_ADDED)]
        reason = f"the rest of the mission is not controllable, because of {listed(names)}"
        return Repair(None, past, reason)

    def _most_patient(self, tick_ns: int) -> Mission:
        """The remainder that waits for the overrunning links as long as it can afford to."""
        remainder = self._mission(tick_ns, 1)
        if not self.overrunning or is_dynamically_controllable(remainder):
            return remainder
        affordable, too_long = 0.0, 1.0
        for _ in range(_PATIENCE_HALVINGS):
            share = (affordable + too_long) / 2
            if is_dynamically_controllable(self._mission(tick_ns, share)):
                affordable = share
            else:
                too_long = share
        return self._mission(tick_ns, affordable)

    def _mission(self, tick_ns: int, share_of_patience: float) -> Mission:
        mission = self.mission
        return Mission(
            mission.name,
            mission.points,
            tuple(self._constraints(tick_ns, share_of_patience)),
            timescale=Timescale(mission.timescale.unit, tick_ns),
            reaction=mission.reaction * (mission.timescale.tick_ns // tick_ns),
        )

    def _constraints(self, tick_ns: int, share_of_patience: float) -> Iterator[Constraint]:
        mission, past = self.mission, self.past
        # Rounded up, or a window that has just closed would look open, and be missed again.
        now, not_before = -(-self.now // tick_ns), -(-self.not_before // tick_ns)
        for point in mission.points[1:]:
            if point in past:
                pinned = Interval(past[point] // tick_ns, past[point] // tick_ns)
                yield Constraint(_ADDED + point, START, point, pinned)
            elif point not in mission.links:
                yield Constraint(_ADDED + point, START, point, Interval(not_before, INF))
        for original in mission.constraints:
            if original.target in past and (original.source in past or original.contingent):
                continue
            constraint = _rescaled(original, mission.timescale.tick_ns // tick_ns)
            if constraint.contingent and constraint.source in past and self.strategy == "dynamic":
                elapsed = max(0, now - past[constraint.source] // tick_ns)
                if constraint.target in self.overrunning:
                    most = constraint.within.hi + patience_ns(mission, original) // tick_ns
                    within = Interval(
                        elapsed, elapsed + int(max(0, most - elapsed) * share_of_patience)
                    )
                    constraint = replace(constraint, within=within, preference=None)
                else:
                    constraint = _lasting_at_least(constraint, min(elapsed, constraint.within.hi))
            yield constraint


def _rescaled(constraint: Constraint, factor: int) -> Constraint:
    cuts = [(level, Interval(lo * factor, hi * factor)) for level, (lo, hi) in constraint.cuts]
    return replace(constraint, within=cuts[0][1], preference=Preference(tuple(cuts)))


def _lasting_at_least(link: Constraint, least: float) -> Constraint:
    cuts = [(level, Interval(max(lo, least), hi)) for level, (lo, hi) in link.cuts if hi >= least]
    return replace(link, within=cuts[0][1], preference=Preference(tuple(cuts)))
