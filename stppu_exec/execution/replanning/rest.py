"""Builds the rest of a run as a mission with choices, which the search takes like any other.

It has the work that is running, pinned to its start, and all work that could still be begun. What
is over appears only as bounds from `start`. It is only a guide for the search, so it may round:
whatever is found in it is proven afterwards, on the real times.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from stppu_exec.choosing.lowering.catalog import closed
from stppu_exec.choosing.lowering.duration_bounds import at_even_shares
from stppu_exec.choosing.lowering.plain_mission import implied_orders
from stppu_exec.choosing.search.questions import Question
from stppu_exec.execution.recovery.remainder import Terms
from stppu_exec.execution.replanning.outset import level_at, movers_now, with_running_moves
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import Stock
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.revision import needs_of, written_constraints
from stppu_exec.planning.control.weak import project
from stppu_exec.planning.networks.distances import solve


class Rest:
    """The work that is left in a situation, as a question for the search.

    Requirements are cut to `level`. New starts come `lead` nanoseconds from now or later.

    Work that was left out can come in only if it `may_add`. With `spend_reserves`, mandatory work
    can use up the stocks' reserves, and optional work gets none of a stock that has one.
    """

    def __init__(
        self,
        situation: Situation,
        level: float = 0.0,
        lead: int = 0,
        *,
        may_add: bool = True,
        spend_reserves: bool = False,
    ) -> None:
        self.situation, self._level, self._spend_reserves = situation, level, spend_reserves
        self._problem, remainder = with_running_moves(situation), situation.remainder
        self._tick_ns = self._problem.timescale.tick_ns
        self._now = self._ticks(remainder.not_before + self._problem.tolerance_ns)
        self._soonest = self._ticks(remainder.not_before + self._problem.tolerance_ns + lead)
        self._own = [
            c for c in written_constraints(self._problem) if c.name not in remainder.waived
        ]
        self._past = {
            point: self._ticks(at)
            for point, at in remainder.past.items()
            if point in self._problem.index
            if self._name_of(point) is None or self._name_of(point) in situation.done
        }
        self._starts, self._forced = self._plan_in_force()
        self.candidates = self._candidates(may_add=may_add)

    def question(self) -> Question | None:
        """The mission to search, with the starts of the plan in force.

        None if mandatory work, or every member of a group, can no longer be done.
        """
        situation, problem = self.situation, self._problem
        live = self.candidates | situation.running
        begun = situation.done | situation.running
        groups = [(*(n for n in g if n in live),) for g in problem.one_of if begun.isdisjoint(g)]
        if not all(groups) or self.missing():
            return None
        # Work that has begun counts on what it needs, even where no order puts that first.
        counted_on = {need for name in begun for need in needs_of(problem, name)}
        activities = [
            self._activity(a, live, counted_on) for a in problem.activities if a.name in live
        ]
        gone = {point for a in problem.activities if a.name not in live for point in a.points}
        points = [p for p in problem.points[1:] if p not in self._past and p not in gone]
        mission = Mission(
            problem.name,
            (START, *points),
            (*self._constraints({*points}),),
            (*activities,),
            problem.timescale,
            reaction=problem.reaction,
            epoch_ns=problem.epoch_ns,
            resources=self._resources(),
            stocks={name: self._stock(name, stock) for name, stock in problem.stocks.items()},
            windows={a.during: problem.windows[a.during] for a in activities if a.during},
            one_of=(*groups,),
            risk=problem.risk,
            movers=movers_now(situation, self._soonest),
            since=self._now,
        )
        return Question(mission, {n: at for n, at in self._starts.items() if n in live})

    def missing(self) -> list[str]:
        """The mandatory work that can no longer be done. A branch that is ruled out is none."""
        situation, problem = self.situation, self._problem
        possible = self.candidates | situation.running | situation.done
        absent = [a for a in problem.activities if a.name not in possible]
        undecided = (a.name for a in absent if a.optional and a.name in problem.branches.deciders)
        excused = situation.ruled_out.union(problem.branches.ruled_out({}, undecided))
        return [a.name for a in absent if not a.optional and a.name not in excused]

    def _ticks(self, nanoseconds: int) -> int:
        """Within the tolerance, a time counts as on a tick."""
        return max(0, -((self._problem.tolerance_ns - nanoseconds) // self._tick_ns))

    def _name_of(self, point: str) -> str | None:
        return activity.name if (activity := self._problem.owner.get(point)) else None

    def _plan_in_force(self) -> tuple[dict[str, int], set[str]]:
        """Its earliest starts at the longest durations, and those that cannot wait for the lead."""
        situation, mission = self.situation, self.situation.mission
        bounds = {end: self._in_ticks(end) for end in mission.estimates}
        network = situation.remainder.network(Terms(self._tick_ns, bounds=bounds))
        distances = solve(project(network, [link.hi for link in network.links]))
        places = {
            n: mission.index[mission.activity_named[n].start] for n in sorted(situation.to_come)
        }
        starts = {
            name: self._ticks(situation.remainder.past[mission.activity_named[name].start])
            for name in sorted(situation.running)
        }
        if distances is None:
            return starts | dict.fromkeys(places, self._now), {*places}
        latest = distances.latest()
        starts |= {name: int(distances.earliest[place]) for name, place in places.items()}
        return starts, {name for name, place in places.items() if latest[place] < self._soonest}

    def _in_ticks(self, end: str) -> Interval:
        lo, hi = self.situation.bounds.get(end, (0, 0))
        return Interval(math.floor(lo / self._tick_ns), math.ceil(hi / self._tick_ns))

    def _candidates(self, *, may_add: bool) -> frozenset[str]:
        situation, problem = self.situation, self._problem
        begun, stocks = situation.done | situation.running, problem.stocks
        waiting = {name for name in problem.activity_named if name not in begun}
        out = (waiting & situation.lost) | (set() if may_add else waiting - situation.to_come)
        out |= {name for group in problem.one_of if begun & {*group} for name in group} - begun
        out |= situation.ruled_out & waiting
        out |= {self._name_of(point) or "" for point in self._overtaken()} & waiting
        below = {
            name
            for name, stock in stocks.items()
            if stock.reserve and (self._spend_reserves or situation.levels[name] < stock.reserve)
        }
        for activity in map(problem.activity_named.__getitem__, waiting):
            is_new = activity.name not in situation.to_come
            liked = (
                c.assured(self._level)
                for p in activity.points
                for c in problem.constraints_at[p]
                if self._name_of(c.source) == self._name_of(c.target) or not c.contingent
            )
            spends = any(problem.draws_on(activity, stock) for stock in below)
            if activity.optional and (spends or (is_new and not all(liked))):
                out.add(activity.name)
        needed_by: dict[str, list[str]] = {name: [] for name in problem.activity_named}
        for name in waiting:
            for need in needs_of(problem, name):
                needed_by[need].append(name)
            if (guard := problem.branches.conditions.get(name)) and guard.decider in waiting:
                needed_by[guard.decider].append(name)
                if name not in situation.ruled_out and not problem.activity_named[name].optional:
                    needed_by[name].append(guard.decider)
        return frozenset(waiting - closed(out, needed_by))

    def _overtaken(self) -> frozenset[str]:
        """The points that an order puts before one that has happened."""
        problem, situation = self._problem, self.situation
        earlier: dict[str, list[str]] = {point: [] for point in problem.points}
        for c in self._own:
            if c.order or c.name in problem.activity_named:
                earlier[c.target].append(c.source)
        starts = (problem.activity_named[name].start for name in situation.running)
        return closed([*self._past, *starts], earlier)

    def _activity(
        self, activity: Activity, live: Collection[str], counted_on: set[str]
    ) -> Activity:
        """Without what the search has no use for."""
        name, guard = activity.name, activity.condition
        if self._may_go_undone(name):
            activity = activity.without_production()
        if name in self.situation.running:
            kept = ("uses", "gives", "outcomes", "rates", "at", "move")
            return Activity(name, **{key: getattr(activity, key) for key in kept})
        needs = tuple(need for need in needs_of(self._problem, name) if need in live)
        optional = activity.optional and not (name in counted_on and name in self.situation.to_come)
        condition = guard if guard and guard.decider in live else None
        activity = replace(activity, action=None, call=None, condition=condition)
        return replace(activity, needs=needs, optional=optional)

    def _may_go_undone(self, name: str) -> bool:
        """A failure is an outcome even if its fallback is no longer among the candidates."""
        branches, done = self._problem.branches, self.situation.done
        return name in branches.handled or any(g.decider not in done for g in branches.guards(name))

    def _resources(self) -> dict[str, float]:
        holders = [self._problem.activity_named[name] for name in self.situation.holders]
        return {
            name: max(0.0, capacity - sum(holder.uses.get(name, 0) for holder in holders))
            for name, capacity in self._problem.resources.items()
        }

    def _stock(self, name: str, stock: Stock) -> Stock:
        level = min(max(0.0, level_at(self.situation, name, self._now)), stock.capacity)
        return Stock(
            stock.capacity,
            level,
            0.0 if self._spend_reserves else min(stock.reserve, level),
            flows=stock.flows,
        )

    def _constraints(self, points: set[str]) -> Iterator[Constraint]:
        problem, situation = self._problem, self.situation
        shared = at_even_shares(problem).constraint_named if problem.estimates else {}
        gone = problem.index.keys() - points - self._past.keys()
        names = {c.name for c in problem.constraints}
        for c in (*self._own, *implied_orders(problem, gone, names)):
            ends = {c.source, c.target}
            is_over = all(p in self._past or self._name_of(p) in situation.running for p in ends)
            if ends.isdisjoint(gone) and (not is_over or c.name in situation.running):
                within = c.within if c.contingent else c.cut(self._level) or c.within
                # A stock with rates is proven for the widest bounds.
                owner = problem.activity_named.get(c.name)
                if c.distribution and not (owner and problem.level_depends_on(owner)):
                    is_planned = c.target in situation.bounds
                    within = self._in_ticks(c.target) if is_planned else shared[c.name].within
                yield self._from_start(
                    replace(c, within=within, preference=None, distribution=None)
                )
        for point in sorted(points - problem.links.keys()):
            name = self._name_of(point)
            is_start = name is not None and point == problem.activity_named[name].start
            if name in situation.running and is_start:
                within = Interval(self._starts[name], self._starts[name])
            elif is_start or name is None:
                soonest = self._now if name in self._forced or name is None else self._soonest
                within = Interval(
                    max(soonest, self._ticks(situation.remainder.retry_at.get(point, 0))), INF
                )
            else:
                continue
            yield Constraint(f"\0{point}", START, point, within, kind="window")

    def _from_start(self, c: Constraint) -> Constraint:
        """A constraint on what is over becomes one from `start`, and a running duration shrinks."""
        lo, hi = c.within
        if c.name in self.situation.running:
            lo = max(lo, self._now - self._starts[c.name])
            return replace(c, within=Interval(lo, max(lo, hi)))
        if c.source in self._past:
            at = self._past[c.source]
            lo = max(at + lo, self._now) if c.contingent else at + lo
            return replace(c, source=START, within=Interval(lo, max(lo, at + hi)), order=False)
        if c.target in self._past:
            at = self._past[c.target]
            return replace(
                c, source=START, target=c.source, within=Interval(at - hi, at - lo), order=False
            )
        return c
