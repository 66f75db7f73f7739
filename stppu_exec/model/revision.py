"""Records the difference between two choices for one problem, and applies it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import GRAINS, Chosen, to_grains
from stppu_exec.model.constraint import Constraint, Kind
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import Mission
from stppu_exec.model.movers import TravelTime, move_duration
from stppu_exec.model.moves import Move


@dataclass(frozen=True)
class Placement:
    """A constraint that the planner made.

    Its bounds are in ticks, and `hi` is None for no bound.
    """

    name: str
    source: str
    target: str
    lo: int
    hi: int | None
    made_for: Kind
    owner: str

    @classmethod
    def of(cls, c: Constraint) -> Placement:
        """The record of one of the planner's constraints."""
        hi = None if c.within.hi == INF else int(c.within.hi)
        return cls(c.name, c.source, c.target, int(c.within.lo), hi, c.kind, c.owner)

    def constraint(self) -> Constraint:
        """The constraint that this record stands for."""
        within = Interval(self.lo, INF if self.hi is None else self.hi)
        is_order = self.made_for not in ("window", "box")
        parts = self.name, self.source, self.target, within
        return Constraint(*parts, order=is_order, kind=self.made_for, owner=self.owner)


@dataclass(frozen=True)
class Reliance:
    """What an activity needs in a choice, and whether that choice can do without it."""

    activity: str
    needs: tuple[str, ...]
    optional: bool


@dataclass(frozen=True)
class Routing:
    """A move that the planner made, with its bounds in ticks."""

    name: str
    mover: str
    origin: str
    destination: str
    lo: int
    hi: int
    has_distribution: bool

    @classmethod
    def of(cls, activity: Activity, duration: Constraint) -> Routing:
        """The record of a move, from its activity and its duration."""
        assert activity.move
        lo, hi = map(int, duration.within)
        return cls(activity.name, *activity.move, lo, hi, duration.distribution is not None)

    def lowered(self, problem: Mission) -> tuple[Activity, Constraint]:
        """The move's activity and duration, rebuilt from the problem's mover."""
        mover, move = problem.movers[self.mover], Move(self.mover, self.origin, self.destination)
        stated = mover.time(self.origin, self.destination) if self.has_distribution else None
        activity = mover.activity(self.name, move)
        time = TravelTime(self.lo, self.hi, stated.distribution if stated else None)
        return activity, move_duration(activity, time)


@dataclass(frozen=True)
class Revision:
    """The changes that turn one choice into another.

    Activities are `added` and `removed`, and the planner's constraints `placed` and `lifted`.

    Moves are `routed`, which replaces any of the same name, and `unrouted`.
    """

    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    placed: tuple[Placement, ...] = ()
    lifted: tuple[str, ...] = ()
    reliances: tuple[Reliance, ...] = ()
    routed: tuple[Routing, ...] = ()
    unrouted: tuple[str, ...] = ()


def written_constraints(problem: Mission) -> list[Constraint]:
    """The problem's constraints, without those that the planner made for windows and supplies.

    A plan of an earlier release is its own problem, and so has the planner's constraints in it.
    """
    return [c for c in problem.constraints if c.kind not in ("window", "supply")]


def planners_constraints(mission: Mission) -> list[Constraint]:
    """The constraints that the planner added, other than the durations of its moves."""
    written = {c.name for c in written_constraints(mission.as_written)}
    return [c for c in mission.constraints if c.name not in written and not c.contingent]


def revised(mission: Mission, problem: Mission, revision: Revision) -> Mission:
    """The chosen mission after a revision. Its `problem` may have been amended meanwhile.

    Raises MissionError if the result is no mission.
    """
    names = {*mission.activity_named, *revision.added} - {*revision.removed}
    reliances = {a.name: Reliance(a.name, a.needs, a.optional) for a in mission.activities}
    reliances |= {reliance.activity: reliance for reliance in revision.reliances}
    activities = [
        _relying(a, tuple(filter(names.__contains__, reliance.needs)), reliance.optional)
        for a in problem.activities
        if a.name in names
        for reliance in [reliances.get(a.name, Reliance(a.name, a.needs, a.optional))]
    ]
    owner = problem.owner
    points = {p: None for p in problem.points if p not in owner or owner[p].name in names}
    own = [
        _with_chosen_bounds(c, mission)
        for c in written_constraints(problem)
        if c.source in points and c.target in points
    ]
    lifted = {*revision.lifted}
    made = [c for c in planners_constraints(mission) if c.name not in lifted]
    left_out = tuple(entry for entry in mission.left_out if entry.name not in names)
    replaced = {*revision.unrouted, *(routing.name for routing in revision.routed)}
    moves = [(a, mission.constraint_named[a.name]) for a in mission.moves if a.name not in replaced]
    moves += (routing.lowered(problem) for routing in revision.routed)
    made += (duration for _, duration in moves)
    return replace(
        problem,
        points=(*points, *(point for move, _ in moves for point in move.points)),
        constraints=(*own, *made, *(placement.constraint() for placement in revision.placed)),
        activities=(*activities, *(move for move, _ in moves)),
        movers={},
        bindings={point: bound for point, bound in problem.bindings.items() if point in points},
        one_of=(),
        chosen=replace(mission.chosen or Chosen(), left_out=left_out),
        problem=problem,
        # The limits on waiting were fitted to another choice.
        sampled=mission.sampled and replace(mission.sampled, wait_limits=()),
    )


def _relying(activity: Activity, needs: tuple[str, ...], optional: bool) -> Activity:
    # Most are unchanged, and copies are slow where a journal has hundreds of revisions.
    is_same = (activity.needs, activity.optional) == (needs, optional)
    return activity if is_same else replace(activity, needs=needs, optional=optional)


def _with_chosen_bounds(written: Constraint, mission: Mission) -> Constraint:
    chosen = mission.constraint_named.get(written.name) if written.distribution else None
    is_same = chosen is not None and chosen.distribution == written.distribution
    return replace(written, within=chosen.within) if chosen and is_same else written


def needs_of(mission: Mission, name: str) -> list[str]:
    """What an activity says that it needs, and the activities whose results it uses."""
    activity = mission.activity_named[name]
    sources = (
        source
        for source, users in mission.result_users.items()
        if any(point in activity.points for point, _ in users)
    )
    return [*activity.needs, *sources]


def definition_of(mission: Mission, name: str) -> object:
    """All of an activity that cannot change once it has begun."""
    activity, duration = mission.activity_named[name], mission.constraint_named[name]
    bounds = duration.distribution or duration.within
    windows = mission.windows.get(activity.during or "")
    bound = [mission.bindings.get(point) for point in activity.points]
    return replace(activity, value=0.0, optional=False, retries=0), bounds, windows, bound


def value_of(mission: Mission, names: Iterable[str]) -> float:
    """The total value of the named activities that the mission's author made optional."""
    written = map(mission.as_written.activity_named.get, names)
    return sum(to_grains(a.value) for a in written if a and a.optional) / GRAINS


def scope_of(mission: Mission) -> Mission:
    """The mission with all the work that a run may come to do: as written, if it has `replan`."""
    return mission.as_written if mission.replan else mission
