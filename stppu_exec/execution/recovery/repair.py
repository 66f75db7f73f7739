"""Repairs a plan: plans the remainder of a mission again, from what has really happened.

A large mission is repaired in two stages. A bridge keeps the hard bounds alone, and comes soon
enough to save the windows that the fault left open. The preference levels follow.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from stppu_exec.execution.recovery.duration_bounds import (
    BoundsFinder,
    possible_durations,
    with_longer_waits,
)
from stppu_exec.execution.recovery.remainder import Remainder, Terms
from stppu_exec.execution.recovery.shedding import least_to_shed
from stppu_exec.model.errors import MissionError
from stppu_exec.model.limits import MAX_TOTAL_TICKS
from stppu_exec.model.mission import Mission
from stppu_exec.model.revision import Revision
from stppu_exec.model.timescale import UNIT_NS
from stppu_exec.planning.control.dynamic import Progress, climb
from stppu_exec.planning.control.strong import best_sc
from stppu_exec.planning.explain.facts import describe_conflict
from stppu_exec.planning.networks.closure import close
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.planning.networks.network import Network
from stppu_exec.planning.plan import Plan, Rung
from stppu_exec.planning.planner import conflict_names

_PATIENCE_HALVINGS = 10
_MOST_RELAXATIONS = 50
# Up to this many points times levels, the whole repair is about as quick as a message.
_SMALL = 400


@dataclass(frozen=True)
class Repair:
    """A plan for the remainder and the past that it was made for, or why there is none.

    It counts on the activities in `shed` being dropped. If it is a `bridge`, another follows. A
    plan that comes with a `reason` gives up the requirements that this names. With a `revision`,
    it is a plan for the `mission` that this makes.
    """

    plan: Plan | None
    past: Mapping[str, int]
    reason: str = ""
    shed: tuple[str, ...] = ()
    bridge: bool = False
    revision: Revision | None = None
    mission: Mission | None = None
    spends_reserves: bool = False


def repairs(remainder: Remainder, progress: Progress | None = None) -> Iterator[Repair]:
    """The stages of a repair as each is ready: perhaps a bridge, and then the whole.

    `progress` may raise, to stop work that is no longer wanted.
    """
    mission = remainder.mission
    large = len(mission.points) * len(mission.levels) > _SMALL
    can_bridge = large and remainder.strategy == "dynamic" and not remainder.dropped
    # A bridge sheds nothing, and some bounds can be found for far more work than is wise to begin.
    is_rash = remainder.estimates and any(a.optional for a in mission.activities)
    finder = BoundsFinder(remainder)
    if can_bridge and not is_rash and (bridge := _bridge(remainder, finder)):
        yield bridge
    yield whole_repair(remainder, progress, finder)


def whole_repair(
    remainder: Remainder, progress: Progress | None = None, finder: BoundsFinder | None = None
) -> Repair:
    """The repair with all its preference levels, on the fine tick unless that is too fine."""
    mission, finder = remainder.mission, finder or BoundsFinder(remainder)
    try:
        return _whole(remainder, finder, fine_tick(mission), progress)
    except MissionError:
        return _whole(remainder, finder, mission.timescale.tick_ns, progress)


def fine_tick(mission: Mission) -> int:
    """The tick that repairs are planned in: a microsecond, or less if the mission needs it.

    Real times fall between ticks, so a finer grid keeps rounding well inside the tolerance.
    """
    return math.gcd(mission.timescale.tick_ns, UNIT_NS["us"])


def bridge_of(remainder: Remainder, form: Network, tick_ns: int) -> Repair:
    """The bridge whose one rung is this dispatchable form of the remainder's hard bounds."""
    mission, level = remainder.mission, remainder.mission.levels[0]
    plan = Plan(
        mission, "dynamic", level, False, False, level, (Rung(level, form, tick_ns=tick_ns),)
    )
    return Repair(plan, remainder.past_on(tick_ns), bridge=True)


@collection_paused()
def _bridge(remainder: Remainder, finder: BoundsFinder) -> Repair | None:
    tick_ns = fine_tick(remainder.mission)
    terms = _most_patient(remainder, finder, Terms(tick_ns))
    if remainder.overrunning and not terms.share_of_patience:
        return None
    network = remainder.network(_bounded(remainder, finder, terms))
    # A mission checks that its sums are exact, and this is none.
    total = sum(abs(edge[2]) for edge in network.edges) + sum(link.hi for link in network.links)
    if total > MAX_TOTAL_TICKS:
        return None
    form = close(network)
    return bridge_of(remainder, form, tick_ns) if form else None


def _whole(
    remainder: Remainder, finder: BoundsFinder, tick_ns: int, progress: Progress | None
) -> Repair:
    past = remainder.past_on(tick_ns)
    if remainder.strategy == "strong":
        # A fixed time has no window, so one in the recent past would be missed at once.
        present = max(remainder.not_before, remainder.now + remainder.mission.tolerance_ns)
        terms = _bounded(remainder, finder, Terms(tick_ns))
        plan = (
            best_sc(replace(remainder, not_before=present).as_mission(terms)).plan
            or best_sc(remainder.as_mission(terms)).plan
        )
        return Repair(plan, past, "" if plan else "no fixed schedule keeps the hard bounds now")
    # The least wait is tried on the terms of any longer one, or a plan could wait no more at all.
    least = Terms(tick_ns)
    if remainder.must_wait:
        least = Terms(tick_ns, 2.0**-_PATIENCE_HALVINGS, to_cancel=True)
    shed, hopeless = least_to_shed(remainder, least, finder)
    terms = least._replace(shed=shed)
    if hopeless and remainder.may_gamble:
        gamble = remainder.gambling()
        if len(gamble.estimates) > len(remainder.estimates):
            return _whole(gamble, BoundsFinder(gamble), tick_ns, progress)
    if hopeless:
        conflict = _conflict(remainder, terms)
        reason = _why_hopeless(remainder, conflict)
        if relaxed := _without(remainder, conflict):
            repair = _whole(relaxed, BoundsFinder(relaxed), tick_ns, progress)
            return replace(repair, reason=reason)
        return Repair(None, past, reason)
    terms = _bounded(remainder, finder, _most_patient(remainder, finder, terms))
    plan = climb(
        remainder.as_mission(terms), progress, bound_alpha=False, guards=remainder.guards
    ).plan
    reason = "" if plan else _why_hopeless(remainder, _conflict(remainder, terms))
    return Repair(plan, past, reason, tuple(shed))


def _bounded(remainder: Remainder, finder: BoundsFinder, terms: Terms) -> Terms:
    found = finder.find(terms) if remainder.estimates else None
    return with_longer_waits(remainder, found).terms if found else terms


def _conflict(remainder: Remainder, terms: Terms) -> list[str]:
    """The mission's own constraints that cannot all be kept."""
    free = {c.target: possible_durations(remainder, c, terms.tick_ns) for c in remainder.estimates}
    mission, names = remainder.as_mission(terms._replace(bounds=free)), []
    if free:
        # No bounds would do, so the conflict to name is one that the luckiest durations have too.
        lucky = (
            replace(c, contingent=False, preference=None, distribution=None)
            if c.distribution
            else c
            for c in mission.constraints
        )
        names = conflict_names(replace(mission, constraints=tuple(lucky)))
    own = remainder.mission.constraint_named
    return [name for name in names or conflict_names(mission) if name in own]


def _why_hopeless(remainder: Remainder, conflict: list[str]) -> str:
    mission = remainder.mission
    verdict = "can no longer succeed" if remainder.estimates else "is no longer sure to fit"
    facts = describe_conflict(mission, [mission.constraint_named[name] for name in conflict])
    return f"the rest of the mission {verdict}" + f": {facts}" * bool(facts)


def _without(remainder: Remainder, conflict: list[str]) -> Remainder | None:
    """The remainder with a conflict's requirements relaxed. Durations are the last to give."""
    if not remainder.may_relax or len(remainder.relaxed) > _MOST_RELAXATIONS:
        return None
    mission = remainder.mission
    requirements = [
        c.name
        for c in map(mission.constraint_named.__getitem__, conflict)
        if not c.contingent and c.name not in remainder.relaxed
        if not c.only_delays or c.target in remainder.past
    ]
    names = [name for name in requirements if name not in mission.activity_named] or requirements
    return replace(remainder, relaxed=remainder.relaxed | {*names}) if names else None


def _most_patient(remainder: Remainder, finder: BoundsFinder, terms: Terms) -> Terms:
    """Terms that wait for the overrunning links as long as the rest can afford."""

    def affords(share: float) -> bool:
        longer = terms._replace(share_of_patience=share, to_cancel=True)
        return finder.find(longer) is not None

    if not remainder.overrunning:
        return terms
    return terms._replace(share_of_patience=_largest(affords), to_cancel=False)


def _largest(affords: Callable[[float], bool]) -> float:
    if affords(1):
        return 1
    affordable, too_long = 0.0, 1.0
    for _ in range(_PATIENCE_HALVINGS):
        share = (affordable + too_long) / 2
        affordable, too_long = (share, too_long) if affords(share) else (affordable, share)
    return affordable
