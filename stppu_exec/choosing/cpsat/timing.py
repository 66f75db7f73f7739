"""Adds the solver's variables and constraints for what is kept, its windows and its times.

There are two schedules: one with every link at its longest, and the earliest one with every link
at its shortest. A controllable choice has both, and no run of it is earlier than the second. So
these constraints rule out no controllable choice, though they let some others through.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from ortools.sat.python import cp_model

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START
from stppu_exec.planning.plan import Strategy

Literal = Any  # a variable of the solver, its negation, or a bool
Expression = Any


def has_short_schedule(catalog: Catalog, level: float, strategy: Strategy) -> bool:
    """Whether the model needs the schedule at the shortest durations too.

    It does for a fixed schedule, and where a duration that is too short can break a requirement.
    """
    links = catalog.mission.links
    cuts = [(c, c.cut(level) or c.within) for c in catalog.mission.constraints if not c.contingent]
    return strategy == "strong" or any(
        (c.target in links and lo > (0 if c.source == START else -INF))
        or (c.source in links and hi < INF)
        for c, (lo, hi) in cuts
    )


class Timing:
    """The variables for each activity's presence, window and times, in both schedules.

    Times count in steps of `step` ticks, the largest that divides every bound.
    """

    def __init__(
        self, model: cp_model.CpModel, catalog: Catalog, level: float, strategy: Strategy
    ) -> None:
        self.model, self.catalog = model, catalog
        mission = catalog.mission
        self._cuts = {c.name: c.assured(level) for c in mission.constraints}
        has_short = has_short_schedule(catalog, level, strategy)
        self._measure(1 + has_short)
        self.present: dict[str, Literal] = {
            name: model.new_constant(1) if name in catalog.mandatory else model.new_bool_var("")
            for name in catalog.activities
        }
        self.ranges = {point: Interval(0, self.horizon) for point in mission.points}
        self.ranges[START] = Interval(0, 0)
        self.long = self._schedule(longest=True)
        self.schedules = [self.long]
        if has_short:
            short = self._schedule(longest=False)
            self.schedules.append(short)
            for point in mission.dispatched[1:]:
                early, late = short[point], self.long[point]
                model.add(early == late if strategy == "strong" else early <= late)
        self.windows = {name: self._choose_window(name) for name in catalog.activities}
        for name, needs in catalog.needs.items():
            for need in needs:
                model.add_implication(self.present[name], self.present[need])
        for group in mission.one_of:
            model.add(sum(self.present[name] for name in group) == 1)

    def _measure(self, schedules: int) -> None:
        """Set the step and the horizon.

        The times of an earliest schedule are sums of bounds: whole steps, within a horizon.
        """
        catalog = self.catalog
        slots = [catalog.slots(name) for name in catalog.activities]
        windows = [span for own in slots for pair in own.items() for span in pair]
        cuts = [(c, self._cuts[c.name] or c.within) for c in catalog.mission.constraints]
        ends = [*windows, *(cut for _, cut in cuts), *(c.within for c, _ in cuts)]
        self.step = (
            math.gcd(*(int(end) for pair in ends for end in pair if math.isfinite(end))) or 1
        )
        releases = [0, *(w.lo for w in windows), *(cut.lo for c, cut in cuts if c.source == START)]
        # A chain of delays leaves each point once. It may pass through both schedules.
        delays: dict[str, float] = {}
        for c, cut in cuts:
            forth, back = (
                (cut.hi, 0) if c.contingent else (0 if c.source == START else cut.lo, -cut.hi)
            )
            for point, delay in ((c.source, forth), (c.target, back)):
                delays[point] = max(delays.get(point, 0), delay)
        longest = max(releases) + schedules * sum(delays.values())
        self.horizon = int(longest) // self.step + len(catalog.activities) + 1

    def steps(self, ticks: float) -> int:
        """A bound in ticks as whole steps, brought within the horizon."""
        limit = (self.horizon + 1) * self.step
        return int(max(-limit, min(limit, ticks))) // self.step

    def _schedule(self, *, longest: bool) -> dict[str, Expression]:
        model, catalog = self.model, self.catalog
        times: dict[str, Expression] = {START: model.new_constant(0)}
        for name in catalog.activities:
            times |= self._activity_times(name, longest=longest)
        for point in catalog.mission.points:
            if point not in times:
                times[point] = model.new_int_var(0, self.horizon, "")
        for c in catalog.mission.constraints:
            kept, cut = self.all_kept(catalog.owners(c)), self._cuts[c.name]
            if cut is None:
                model.add_bool_or([~literal for literal in kept])
            elif c.name not in catalog.activities and not self._is_given(c):
                lo, hi = map(self.steps, [cut[longest]] * 2 if c.contingent else cut)
                gap = times[c.target] - times[c.source]
                model.add_linear_constraint(gap, lo, hi).only_enforce_if(kept)
        self._pass_orders_through(times)
        return times

    def _is_given(self, c: Constraint) -> bool:
        catalog = self.catalog
        owners = (catalog.owner.get(point) for point in (c.source, c.target) if point != START)
        return all(owner in catalog.pinned for owner in owners)

    def _activity_times(self, name: str, *, longest: bool) -> dict[str, Expression]:
        """Work that is left out still has times, which bind nothing else."""
        activity, duration = self.catalog.activities[name], self.catalog.duration[name]
        cut = self._cuts[name] or duration.within
        lo, hi = map(self.steps, [cut[longest]] * 2 if duration.contingent else cut)
        slots = [list(map(self.steps, slot)) for slot in self.catalog.slots(name).values()]
        if not longest:
            slots = [[0, last] for _, last in slots]
        domain = cp_model.Domain.from_intervals(slots or [[0, 0]])
        start = self.model.new_int_var_from_domain(domain, "")
        first, last = domain.min(), domain.max()
        if lo == hi:
            end = start + lo
        else:
            end = self.model.new_int_var(first + lo, min(last + hi, self.horizon + 1 + lo), "")
            self.model.add_linear_constraint(end - start, lo, hi)
        if longest:
            self.ranges[activity.start] = Interval(first, last)
            self.ranges[activity.end] = Interval(first + lo, last + hi)
        return {activity.start: start, activity.end: end}

    def _pass_orders_through(self, times: dict[str, Expression]) -> None:
        """Each point of optional work between two orders gets a gate, which stays if it goes."""
        model, catalog = self.model, self.catalog
        orders = [c for c in catalog.mission.constraints if c.order]
        between = {catalog.owner.get(c.source) for c in orders} & {
            catalog.owner.get(c.target) for c in orders
        }
        gates = {}
        for name in catalog.in_order({name for name in between if name} - catalog.mandatory):
            start, end = catalog.activities[name].points
            for point in (start, end):
                gates[point] = model.new_int_var(0, 2 * self.horizon + 2, "")
                model.add(gates[point] == times[point]).only_enforce_if(self.present[name])
            model.add(gates[start] <= gates[end])
        for c in orders:
            if c.source in gates or c.target in gates:
                plain = [p for p in (c.source, c.target) if p not in gates and p in catalog.owner]
                first, second = ((gates if p in gates else times)[p] for p in (c.source, c.target))
                model.add(first <= second).only_enforce_if(
                    self.all_kept(catalog.owner[point] for point in plain)
                )

    def _choose_window(self, name: str) -> dict[Interval, Literal]:
        model, activity = self.model, self.catalog.activities[name]
        slots, present = self.catalog.slots(name), self.present[name]
        literals = {w: present if len(slots) == 1 else model.new_bool_var("") for w in slots}
        if len(slots) != 1:
            model.add(sum(literals.values()) == present)
        for window, literal in literals.items() if activity.during else ():
            for times in self.schedules:
                model.add(times[activity.start] >= self.steps(window.lo)).only_enforce_if(literal)
                if window.hi < self.horizon * self.step * 2:
                    closes = int(window.hi) // self.step
                    model.add(times[activity.end] <= closes).only_enforce_if(literal)
        return literals

    def share(self, name: str, amount: int) -> Expression:
        """An expression that is `amount` if the activity is kept, and else 0."""
        return amount if name in self.catalog.mandatory else amount * self.present[name]

    def all_kept(self, names: Iterable[str]) -> list[Literal]:
        """The literals that are all true exactly if all of these activities are kept."""
        return [self.present[name] for name in names if name not in self.catalog.mandatory]
