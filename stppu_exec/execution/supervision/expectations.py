"""Tracks the bounds that a run's contingent durations have now, and which have outlasted them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from weakref import WeakKeyDictionary

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import Interval
from stppu_exec.model.limits import MAX_SPAN_NS
from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Plan
from stppu_exec.planning.risk.pert import pert_network

_LATEST_ENDS: WeakKeyDictionary[Plan, dict[str, int]] = WeakKeyDictionary()


class Expectations:
    """How long each of a run's contingent durations is expected to take.

    Durations go by their observed points. Times are in nanoseconds.
    """

    def __init__(self, plan: Plan, mission: Mission, tolerance: int) -> None:
        self._mission, self._tolerance = mission, tolerance
        self._plan: Plan | None = plan
        self._planned = self._bounds = _bounds_in(mission)
        self._distributions = mission.estimates
        self.overrunning: dict[str, int] = {}
        """Those past their upper bounds, with the time at which their patience is spent."""
        self.outgrown: set[str] = set()
        """The probabilistic ones that have outlasted some bounds that were chosen for them."""
        self.on_credit: dict[str, int] = {}
        """Those that have outlasted their bounds on time won earlier, and when that runs out."""
        self.unheard: dict[str, int] = {}
        """Those that may have ended while the executive was down, and how long that may be."""

    @property
    def overdue(self) -> set[str]:
        """The durations that overrun, or that may have ended while the executive was down."""
        return {*self.overrunning, *self.unheard}

    @property
    def running_late(self) -> list[str]:
        """The durations that overrun, or that have outlasted bounds chosen for them."""
        return sorted({*self.overrunning, *self.outgrown})

    def stop_waiting(self, end: str) -> None:
        """Forget any lateness of a duration, as it has ended or is given up."""
        self.overrunning.pop(end, None)
        self.unheard.pop(end, None)
        self.on_credit.pop(end, None)
        self.outgrown.discard(end)

    def can_end_by(self, end: str) -> int:
        """Until when the plan in force holds, however long this duration has been. 0 if unknown."""
        if self._plan is None or end not in self._bounds:
            return 0
        return latest_ends(self._plan).get(end, 0) - self._tolerance

    def extend(self, end: str, began: int, until: int) -> None:
        """Let a duration that `began` then go on `until` a later time, under the same plan."""
        self.on_credit[end] = until
        self._bounds = self._bounds | {end: Interval(self._bounds[end].lo, until - began)}

    def of(self, link: Constraint) -> Interval:
        """The bounds that a link has now, whether or not it is probabilistic."""
        return self._bounds.get(link.target) or _in_ns(link, self._mission)

    @property
    def bounds(self) -> dict[str, Interval]:
        """The bounds of the probabilistic durations, by observed point."""
        return dict(self._bounds)

    def renew(self, plan: Plan, mission: Mission) -> None:
        """Take the bounds from a repair of this mission. A bridge has them in its form alone."""
        self._mission, self.on_credit = mission, {}
        self._plan = plan if plan.mission is not mission else None
        if plan.mission is not mission:
            self._bounds, self._distributions = _bounds_in(plan.mission), plan.mission.estimates
            return
        form, tick_ns = plan.rungs[0].form, plan.rungs[0].tick_ns or mission.timescale.tick_ns
        ends, self._bounds = {link.end for link in form.links}, {}
        self._distributions = mission.estimates
        for start, end, lo, hi in form.links:
            delay = 0 if start in ends else mission.reaction * mission.timescale.tick_ns
            if mission.points[end] in mission.estimates:
                self._bounds[mission.points[end]] = Interval(
                    lo * tick_ns - delay, hi * tick_ns - delay
                )

    def missed_by(self, end: str, took: int) -> Interval | None:
        """The bounds that a duration lay outside of: those in force, or else the plan's own."""
        slack = self._tolerance
        for bounds in (self._bounds.get(end), self._planned.get(end)):
            if bounds and not bounds.lo - slack <= took <= bounds.hi + slack:
                return bounds
        return None

    def are_in_play(self, happened: Mapping[str, int]) -> bool:
        """Whether any probabilistic duration has yet to end."""
        return any(end not in happened for end in self._bounds)

    def were_chosen(self, happened: Mapping[str, int], *, off_plan: bool) -> bool:
        """Whether the windows in force come from chosen bounds, and so say little by closing."""
        return self.are_in_play(happened) or (off_plan and bool(self._bounds))

    def confidence(self, happened: Mapping[str, int], now: int) -> float:
        """The chance that every probabilistic duration that has not ended keeps its bounds."""
        links, estimates = self._mission.links, self._distributions
        chances = (
            estimates[end].assured(lo, hi, max(0, now - happened.get(links[end].source, now)))
            for end, (lo, hi) in self._bounds.items()
            if end not in happened
        )
        return math.prod(chances, start=1.0)


def latest_ends(plan: Plan) -> dict[str, int]:
    """How late each link can end with no need of new bounds, in nanoseconds, where that is known.

    They are worked out when first asked for, and all runs of the plan share them.
    """
    if plan not in _LATEST_ENDS:
        # Only new bounds could bring back the promise of a preference.
        is_plain = len(plan.rungs) == 1 and not plan.aims
        network, tick_ns = is_plain and pert_network(plan.mission), plan.mission.timescale.tick_ns
        latest = network.latest_ends() if network else {}
        _LATEST_ENDS[plan] = {end: int(min(n * tick_ns, MAX_SPAN_NS)) for end, n in latest.items()}
    return _LATEST_ENDS[plan]


def _bounds_in(mission: Mission) -> dict[str, Interval]:
    return {end: _in_ns(mission.links[end], mission) for end in mission.estimates}


def _in_ns(link: Constraint, mission: Mission) -> Interval:
    return Interval(*(int(end) * mission.timescale.tick_ns for end in link.within))
