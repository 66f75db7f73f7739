"""Defines the mission: an STPPU, with what it takes to run it on a robot."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from stppu_exec.model.activity import Activity
from stppu_exec.model.bindings import (
    Binding,
    Command,
    Condition,
    SafingStep,
    payload_of,
    results_in,
)
from stppu_exec.model.branches import Branches
from stppu_exec.model.choices import Chosen, LeftOut, Stock
from stppu_exec.model.constraint import Constraint, with_new_bounds
from stppu_exec.model.dates import format_date
from stppu_exec.model.errors import Problem
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission_checks import check_mission
from stppu_exec.model.movers import Mover, move_called
from stppu_exec.model.outcomes import Guard
from stppu_exec.model.probability.chances import SLIP
from stppu_exec.model.probability.distributions import Distribution
from stppu_exec.model.probability.success import SampledSuccess
from stppu_exec.model.timescale import UNIT_NS, Timescale

START = "start"
DEFAULT_TOLERANCE_NS = 50 * UNIT_NS["ms"]
DEFAULT_RISK = 0.01
_CANCELLING_NS = 200 * UNIT_NS["ms"]
_LEAST_DEFAULT_PATIENCE_NS = 5 * UNIT_NS["s"]

FaultPolicy = Literal["repair", "abort", "continue"]


@dataclass(frozen=True)
class Mission:
    """What is to be done: `points`, `start` first, with `constraints` and `activities` on them.

    Get one from `load_mission` or `build_mission`. It is frozen, and is checked as it is made: a
    malformed one raises MissionError. Nothing happens before `start`. `links` has the contingent
    constraints by their observed points, `dispatched` the other points, and `levels` the preference
    levels. A constraint's `within` and `cuts` are in ticks.

    `reaction` is in ticks: no dispatch depends on an observation younger than that.
    `patience_ns` is how long an overrunning duration is waited for past its upper bound.
    `notices` are what the reader of the file at `path` wants its author to know.
    With `safing_within_ns`, the safing is a sequence in which each step waits for the one before.

    `epoch_ns` is the date of `start`, in UTC nanoseconds since 1970. `windows` are in ticks after
    `start`. Once a mission is `chosen`, its constraints alone keep its resources, stocks and
    windows, which stay for reports, and its probabilistic durations have their bounds. `risk` is
    the most chance of failure that its author accepts, and `sampled` what sampling has shown of
    that. `problem` is the mission that it was chosen from, with the work that was left out, the
    other windows, the groups and the `movers`. With `replan`, the choice is made again during a
    run. In the rest of a run, the stocks' levels and the movers' places are those of the tick
    `since`. `lines` has the line of each resource, stock and set of windows, by section and name.
    """

    name: str
    points: tuple[str, ...]
    constraints: tuple[Constraint, ...]
    activities: tuple[Activity, ...] = ()
    timescale: Timescale = field(default_factory=Timescale)
    tolerance_ns: int = DEFAULT_TOLERANCE_NS
    reaction: int = 0
    on_fault: FaultPolicy = "repair"
    patience_ns: int | None = None
    bindings: Mapping[str, Binding] = field(default_factory=dict, hash=False)
    safing: tuple[SafingStep, ...] = ()
    path: str | None = field(default=None, compare=False)
    notices: tuple[Problem, ...] = field(default=(), compare=False)
    safing_within_ns: int | None = None
    epoch_ns: int | None = None
    resources: Mapping[str, float] = field(default_factory=dict, hash=False)
    stocks: Mapping[str, Stock] = field(default_factory=dict, hash=False)
    windows: Mapping[str, tuple[Interval, ...]] = field(default_factory=dict, hash=False)
    one_of: tuple[tuple[str, ...], ...] = ()
    chosen: Chosen | None = None
    risk: float = DEFAULT_RISK
    lines: Mapping[tuple[str, str], int | None] = field(
        default_factory=dict, compare=False, repr=False
    )
    problem: Mission | None = field(default=None, compare=False, repr=False)
    replan: bool = False
    sampled: SampledSuccess | None = None
    movers: Mapping[str, Mover] = field(default_factory=dict, hash=False, repr=False)
    since: int | None = None

    def __post_init__(self) -> None:
        check_mission(self, START)

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each point's position in `points`."""
        return {point: position for position, point in enumerate(self.points)}

    @cached_property
    def activity_named(self) -> Mapping[str, Activity]:
        """Each activity, by its name."""
        return {activity.name: activity for activity in self.activities}

    @cached_property
    def constraint_named(self) -> Mapping[str, Constraint]:
        """Each constraint, by its name. An activity's duration has the activity's name."""
        return {constraint.name: constraint for constraint in self.constraints}

    @cached_property
    def owner(self) -> Mapping[str, Activity]:
        """The activity that each point belongs to, if any does."""
        return {point: activity for activity in self.activities for point in activity.points}

    @property
    def as_written(self) -> Mission:
        """The mission before anything was chosen, as far as that is known."""
        return self.problem or self

    @cached_property
    def branches(self) -> Branches:
        """Which work depends on which outcomes, in the mission as it was written."""
        if self.problem:
            return self.problem.branches
        needs = {a.name: [*a.needs] for a in self.activities if a.needs}
        for source, users in self.result_users.items():
            for user in filter(None, (self.owner.get(point) for point, _ in users)):
                needs.setdefault(user.name, []).append(source)
        return Branches(self.activities, needs)

    @cached_property
    def guards(self) -> Mapping[str, frozenset[Guard]]:
        """For each point that some outcome rules out: the outcomes that it depends on."""
        conditional = (a for a in self.activities if a.name in self.branches.conditional)
        return {point: self.branches.guards(a.name) for a in conditional for point in a.points}

    @cached_property
    def has_choices(self) -> bool:
        """Whether something must be chosen before the constraints say all that a run must keep."""
        return self.chosen is None and (self.has_work_to_place or bool(self.estimates))

    @cached_property
    def has_work_to_place(self) -> bool:
        """Whether it has resources, stocks, windows, places or optional work."""
        asking = any(a.optional or a.uses or a.takes or a.during for a in self.activities)
        return asking or bool(self.one_of) or self.has_travel or bool(self.timed_stocks)

    @property
    def has_preferences(self) -> bool:
        """Whether any of its work, chosen or not, has a preference."""
        return len(self.as_written.levels) > 1

    @cached_property
    def has_travel(self) -> bool:
        """Whether any work is at a place."""
        return any(activity.at for activity in self.activities)

    @cached_property
    def moves(self) -> tuple[Activity, ...]:
        """The activities that the planner put in, to get movers to their places."""
        return tuple(activity for activity in self.activities if activity.move)

    @cached_property
    def timed_stocks(self) -> tuple[str, ...]:
        """The stocks that rates, flows or moves change, which orders alone cannot keep."""
        moving = [*self.as_written.movers.values()]
        changed = {name for mover in moving for name in (*mover.takes, *mover.gives, *mover.rates)}
        changed.update(name for activity in self.activities for name in activity.rates)
        return tuple(name for name, stock in self.stocks.items() if stock.flows or name in changed)

    def end_of(self, name: str) -> str | None:
        """The observed point that a duration's name stands for, be it a link's or any move's."""
        move = name.removesuffix(".end")
        is_move = name not in self.link_ends and move_called(self.as_written.movers, move)
        return f"{move}.end" if is_move else self.link_ends.get(name)

    def can_fail(self, name: str) -> bool:
        """Whether `name` is that of an activity, or of a move that a mover could make."""
        return name in self.activity_named or bool(move_called(self.as_written.movers, name))

    def draws_on(self, activity: Activity, stock: str) -> bool:
        """Whether an activity, a move to it, or a flow while it runs takes from a stock."""
        users: list[Activity | Mover] = [
            activity,
            *(self.as_written.movers[n] for n in activity.at),
        ]
        drains = any(flow.per_hour < 0 for flow in self.stocks[stock].flows)
        return drains or any(stock in user.takes or user.rates.get(stock, 0) < 0 for user in users)

    def level_depends_on(self, activity: Activity) -> bool:
        """Whether the time that it takes matters to a stock with rates."""
        return bool(activity.rates) or not activity.gives.keys().isdisjoint(self.timed_stocks)

    def changes_timed_stock(self, activity: Activity) -> bool:
        """Whether an activity consumes, produces or has a rate on one of `timed_stocks`."""
        changed = {*activity.takes, *activity.gives, *activity.rates}
        return not changed.isdisjoint(self.timed_stocks)

    @cached_property
    def estimates(self) -> Mapping[str, Distribution]:
        """The distribution of each link that has one, by observed point."""
        return {end: link.distribution for end, link in self.links.items() if link.distribution}

    def longest_ns(self, link: Constraint) -> int:
        """The longest that a link may last before it counts as an overrun."""
        planned = int(link.within.hi) * self.timescale.tick_ns
        return max(planned, math.ceil(link.distribution.longest)) if link.distribution else planned

    def patience_for(self, link: Constraint) -> int:
        """How long past its upper bound a link is waited for, so that no run can hang."""
        if self.patience_ns is not None:
            return self.patience_ns
        return max(self.longest_ns(link), _LEAST_DEFAULT_PATIENCE_NS)

    def longest_wait_ns(self, link: Constraint) -> int:
        """How long after its start a link is given up: its longest duration, and the patience."""
        return self.longest_ns(link) + self.patience_for(link)

    def cancelling_ns(self, link: Constraint) -> int:
        """The time to notice that an optional action overruns, to cancel it, and to go on."""
        activity = self.activity_named.get(link.name)
        can_go = activity and activity.optional and activity.action
        return 2 * self.tolerance_ns + _CANCELLING_NS if can_go else 0

    @cached_property
    def chances(self) -> Mapping[str, float]:
        """The chance that each probabilistic duration keeps its bounds, by observed point."""
        tick_ns = self.timescale.tick_ns
        return {
            end: distribution.assured(*(bound * tick_ns for bound in self.links[end].within))
            for end, distribution in self.estimates.items()
        }

    @cached_property
    def riskiest(self) -> tuple[Constraint, ...]:
        """The probabilistic durations: most to blame for failures first, and then least sure."""
        blame, chances = dict(self.sampled.blame if self.sampled else ()), self.chances
        links = map(self.links.__getitem__, chances)
        return (*sorted(links, key=lambda c: (-blame.get(c.name, 0), chances[c.target])),)

    def is_within_risk(self, confidence: float) -> bool:
        """Whether this chance of success is at least 1 minus the mission's `risk`."""
        return confidence >= 1 - self.risk - SLIP

    @cached_property
    def confidence(self) -> float:
        """The chance that all probabilistic durations keep their bounds, if independent."""
        return math.prod(self.chances.values(), start=1.0)

    @property
    def first_success_floor(self) -> float:
        """The least chance that a run succeeds, if it is not planned again."""
        return self.sampled.chance if self.sampled else self.confidence

    @property
    def success_floor(self) -> float:
        """The least chance that a run succeeds. New plans may use up the risk that is accepted."""
        spends = self.replan and bool(self.as_written.estimates)
        return min(self.first_success_floor, 1 - self.risk * spends)

    def with_bounds(self, bounds: Mapping[str, Interval]) -> Mission:
        """A copy with new bounds, in ticks, for the probabilistic durations of these names."""
        return (
            replace(self, constraints=with_new_bounds(self.constraints, bounds)) if bounds else self
        )

    @property
    def left_out(self) -> tuple[LeftOut, ...]:
        """The activities that the planner did not keep, each with its reason."""
        return self.chosen.left_out if self.chosen else ()

    def format_moment(self, after_ns: int) -> str:
        """A time after `start` as people read it: a date, if the mission has an epoch."""
        if self.epoch_ns is None:
            return self.timescale.format_ns(after_ns)
        return format_date(self.epoch_ns, after_ns)

    def format_bound(self, constraint: Constraint, ticks: float) -> str:
        """One of a constraint's bounds as people read it: a moment if it counts from `start`."""
        if constraint.source == START and math.isfinite(ticks):
            return self.format_moment(int(ticks) * self.timescale.tick_ns)
        return self.timescale.format(ticks)

    @cached_property
    def links(self) -> Mapping[str, Constraint]:
        """The contingent constraints, keyed by the observed point that each ends at."""
        return {c.target: c for c in self.constraints if c.contingent}

    @cached_property
    def link_ends(self) -> Mapping[str, str]:
        """Each link's observed point, under the link's name and under its own."""
        return {link.name: end for end, link in self.links.items()} | {e: e for e in self.links}

    @cached_property
    def dispatched(self) -> tuple[str, ...]:
        """The points that the executive decides, `start` first."""
        return tuple(point for point in self.points if point not in self.links)

    @cached_property
    def constraints_at(self) -> Mapping[str, list[Constraint]]:
        """For each point, the constraints that begin or end there."""
        touching: dict[str, list[Constraint]] = {point: [] for point in self.points}
        for constraint in self.constraints:
            for point in {constraint.source, constraint.target}:
                touching[point].append(constraint)
        return touching

    @cached_property
    def wishes(self) -> tuple[Constraint, ...]:
        """The requirements with a preference: those that the executive has a say in."""
        return tuple(c for c in self.constraints if c.preference and not c.contingent)

    @cached_property
    def levels(self) -> tuple[float, ...]:
        """The levels at which some cut changes, lowest first. The lowest cuts nothing away."""
        return tuple(sorted({level for c in self.constraints for level, _ in c.cuts} or {1.0}))

    @cached_property
    def result_users(self) -> Mapping[str, list[tuple[str, Command]]]:
        """For each activity whose result is used: the points that use it, with their commands."""
        commands = [(a.start, a.work) for a in self.activities] + [*self.bindings.items()]
        users: dict[str, list[tuple[str, Command]]] = {}
        for point, command in commands:
            if command and not isinstance(command, Condition):
                for name in results_in(payload_of(command)):
                    users.setdefault(name, []).append((point, command))
        return users

    def followers(self, point: str) -> Iterator[str]:
        """The points that a constraint places at or after this one."""
        for c in self.constraints_at[point]:
            later = c.target if c.within.lo >= 0 else c.source if c.within.hi <= 0 else point
            if later != point:
                yield later
