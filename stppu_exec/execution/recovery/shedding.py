"""Decides which optional work goes to make room in time or in a stock. It needs no solver.

It is a greedy search for a maximal set that fits: all optional work is dropped, and then taken
back, the worthiest first. So nothing is shed without need, but the value that is kept may not be
the most. Only sets that have passed the check are kept.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from stppu_exec.execution.recovery.duration_bounds import BoundsFinder
from stppu_exec.execution.recovery.remainder import Remainder, Terms
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import to_grains
from stppu_exec.model.mission import Mission
from stppu_exec.planning.risk.success import BRIEF, QUICK

# While a link outlasts its bounds, what follows it can still be shed once it has ended. Until then
# work stays unless it leaves less than this share of the confidence.
_LEAST_SHARE_MEANWHILE = 0.05


def least_to_shed(
    remainder: Remainder, terms: Terms, finder: BoundsFinder
) -> tuple[list[str], bool]:
    """The activities to shed, and whether the rest is hopeless even without all that can be.

    To drop work never makes the rest harder. So all of it is dropped, and then taken back in order
    of worth for as long as it fits. What stays out is in a conflict with worthier work. With
    probabilistic durations, work fits if it adds no more risk than the mission accepts.
    """
    mission, past = remainder.mission, remainder.past

    pending = [
        a
        for a in mission.activities
        if a.optional and a.start not in past and a.name not in remainder.dropped
    ]

    def with_branches(names: Iterable[str]) -> list[str]:
        names = [*names]
        return names + _branches_of(mission, names, past)

    out = {activity.name: activity for activity in pending}
    least_worth, share = -math.inf, 1 - mission.risk
    if remainder.outgrown or remainder.overrunning:
        share = min(share, _LEAST_SHARE_MEANWHILE)

    def log_chance(shed: Collection[str]) -> float | None:
        found = finder.find(terms._replace(shed=with_branches(shed)))
        if found and out and mission.sampled:
            floor = remainder.success_floor(found.terms, BRIEF if share > 0.5 else QUICK)
            return found.worth if floor is None else math.log(floor) if floor else -math.inf
        return found and found.worth

    if remainder.estimates and share and (bare := log_chance(out)) is not None:
        least_worth = bare + math.log(share)

    def fits(shed: Sequence[str]) -> bool:
        return (worth := log_chance(shed)) is not None and worth >= least_worth

    if fits([]):
        return [], False
    if not out or not fits([*out]):
        return with_branches(out), True
    # A thing is worth all that would go with it, so it is never tried after what needs it.
    with_it = {
        name: [n for n in with_dependents(mission, [name], past) if n in out] for name in out
    }
    worth = {name: (sum(out[n].value for n in with_it[name]), len(with_it[name])) for name in out}
    waiting, run = sorted(out, key=worth.__getitem__, reverse=True), 1
    while waiting:
        # Most of it fits, so it is taken back in runs that double while that works.
        back = {name for n in waiting[:run] for name in with_it[n] if n in with_it[name]}
        shed = with_dependents(mission, [name for name in out if name not in back], past)
        if back.isdisjoint(shed) and fits(shed):
            out = {name: activity for name, activity in out.items() if name not in back}
            waiting, run = [name for name in waiting if name not in back], 2 * run
        elif run > 1:
            run //= 2
        else:
            waiting.pop(0)
    return with_branches(out), False


def shed_for_retry(
    mission: Mission,
    activity: Activity,
    levels: Mapping[str, float],
    begun: Collection[str],
    dropped: Collection[str],
) -> tuple[dict[str, str], str]:
    """What to shed so that the stocks cover a retry, each with the stock that it is shed for.

    If that cannot be done, or would cost more than an optional retry is worth, it gives instead
    the stock that is short. The `levels` now have to cover all that is to come, with no production.
    """
    begun = {point for point in begun if point != activity.start}
    to_come = {a.name: a for a in mission.activities if a.start not in begun}
    shed: dict[str, str] = {}

    def with_it(name: str) -> list[str]:
        names = with_dependents(mission, [name], begun)
        return [other for other in names if other not in dropped and other not in shed]

    def worth(names: Iterable[str]) -> float:
        return sum(to_come[name].value for name in names)

    for stock, level in levels.items():
        consumers = [a for a in to_come.values() if stock in a.takes and a.name not in dropped]
        amounts = {a.name: to_grains(a.takes[stock]) for a in consumers if a.name not in shed}
        spare = to_grains(level) - sum(amounts.values())
        if spare >= 0 or mission.branches.dearest(amounts) <= to_grains(level):
            continue
        costs = {name: with_it(name) for name in amounts if to_come[name].optional}
        out = [name for name, names in costs.items() if activity.name not in names]
        spare += sum(amounts[name] for name in out)
        if spare < 0:
            return {}, stock
        # All of it is out, and the worthiest is taken back for as long as it is covered.
        for name in sorted(out, key=lambda name: worth(costs[name]), reverse=True):
            if name not in shed and amounts[name] <= spare:
                spare -= amounts[name]
            else:
                shed |= dict.fromkeys(costs[name], stock)
        if activity.optional and worth(shed) > worth(with_it(activity.name)):
            return {}, stock
    return shed, ""


def with_dependents(mission: Mission, names: Iterable[str], begun: Collection[str]) -> list[str]:
    """Those activities, their branches, and the optional work that needs any of these.

    What has its start in `begun` is not added.
    """
    needed_by: dict[str, list[str]] = {}
    for activity in mission.activities:
        for need in activity.needs if activity.optional and activity.start not in begun else ():
            needed_by.setdefault(need, []).append(activity.name)
    found = list(names)
    for name in found:
        if name in mission.branches.deciders or name in mission.branches.conditional:
            found += [other for other in _branches_of(mission, [name], begun) if other not in found]
        found += [other for other in needed_by.pop(name, ()) if other not in found]
    return found


def _branches_of(mission: Mission, names: Iterable[str], begun: Collection[str]) -> list[str]:
    named = mission.activity_named
    out = mission.branches.ruled_out({}, names)
    return [name for name in out if name in named and named[name].start not in begun]
