"""Finds which outcomes are the tightest, and which a conflict needs, without listing scenarios."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.plain_mission import without
from stppu_exec.choosing.search.searches import search_for
from stppu_exec.model.activity import Activity
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import FAILED, Guard
from stppu_exec.planning.control.blocks import is_dynamically_controllable
from stppu_exec.planning.control.weak import project
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.planner import listed

_BESIDE = "all branches are proven side by side"


class Margin(NamedTuple):
    """How tight one outcome's branch is.

    At the longest durations: the least time that an outcome's work has to spare, and its end.

    Both are in ticks, and the first is infinite if nothing bounds that work.
    """

    guard: Guard
    spare: float
    ends: float


def margins(mission: Mission) -> list[Margin]:
    """A controllable mission's margin for each outcome that has work, the tightest first."""
    network = hard_network(mission)
    distances = solve(project(network, [link.hi for link in network.links]))
    assert distances is not None, "a controllable mission has a schedule in every situation"
    earliest, latest, points = distances.earliest, distances.latest(), dict[Guard, list[int]]()
    for activity in mission.activities:
        if activity.condition:
            points.setdefault(activity.condition, []).append(mission.index[activity.end])
    found = (
        Margin(
            guard,
            float(min(latest[end] - earliest[end] for end in ends)),
            float(max(earliest[end] for end in ends)),
        )
        for guard, ends in points.items()
    )
    return sorted(found, key=lambda margin: (margin.spare, -margin.ends))


@dataclass(frozen=True)
class Blame:
    """Which outcomes a branching mission's conflict is due to.

    A conflict `is_real` if it is there with these `outcomes`, even when they are known early.

    It comes from the method if no outcome of the activity `torn` has it alone.
    """

    outcomes: tuple[Guard, ...] = ()
    is_real: bool = False
    torn: str = ""

    def __str__(self) -> str:
        """The same in a sentence or two, for the mission's author."""
        those = listed([*map(str, self.outcomes)])
        if self.is_real and those:
            return f"The conflict needs the outcome{'s' * (len(self.outcomes) > 1)} {those}"
        if self.is_real:
            return "The conflict is there whatever the outcomes"
        if not self.torn:
            return f"This refusal may be too careful, as {_BESIDE}"
        return (
            f"This refusal may be too careful: {f'with {those}, ' * bool(those)}each outcome of "
            f"{self.torn} fits alone, but {_BESIDE}. Give each branch its own copy of the work "
            "that they pull in different directions, or that uses what they give"
        )


def blame(mission: Mission, budget: Budget) -> Blame:
    """The outcomes to blame, for a mission as it is written for which no plan was found."""

    def fits(variant: Mission) -> bool | None:
        budget.check()
        if variant.has_choices:
            return search_for(Catalog(variant), "dynamic", budget).find_any()
        return is_dynamically_controllable(variant)

    with budget.share(1):
        return _narrowed(mission, fits)
    return Blame()


def _narrowed(mission: Mission, fits: Callable[[Mission], bool | None]) -> Blame:
    """Settles one outcome after another, and keeps to those with which the conflict stays."""
    needed: list[Guard] = []
    while branches := mission.branches:
        decider = min(branches.deciders, key=lambda name: len(branches.guards(name)))
        guards = [Guard(decider, outcome) for outcome in branches.alternatives(decider)]
        variants = {guard: _given(mission, guard) for guard in guards}
        verdicts = {guard: fits(variant) for guard, variant in variants.items()}
        failing = [guard for guard in guards if verdicts[guard] is False]
        if not failing:
            return Blame((*needed,), torn=decider * all(verdicts.values()))
        needed += failing[:1] * (len(failing) < len(guards))
        mission = variants[failing[0]]
    return Blame((*needed,), is_real=True)


def _given(mission: Mission, known: Guard) -> Mission:
    """The mission that is left if an outcome is known from the start."""
    untaken = mission.branches.ruled_out(dict([known]))
    decider, has_failed = mission.activity_named[known.decider], known.outcome == FAILED

    def settled(a: Activity) -> Activity:
        if a.name == decider.name:
            return replace(a, outcomes=(), gives={} if has_failed else a.gives)
        if a.condition and a.condition.decider == decider.name:
            return replace(a, condition=None, optional=a.optional or decider.optional)
        return a

    rest, least = without(mission, untaken), 0 if has_failed else decider.shortest_success
    constraints = tuple(
        replace(c, within=Interval(least, c.within.hi), preference=None)
        if least and c.name == decider.name
        else c
        for c in rest.constraints
    )
    return replace(rest, constraints=constraints, activities=tuple(map(settled, rest.activities)))
