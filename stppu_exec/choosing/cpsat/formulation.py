"""Builds the CP-SAT model for one objective, with known conflicts excluded."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal as OneOf

from ortools.sat.python import cp_model

from stppu_exec.choosing.cpsat.profiles import Profiles
from stppu_exec.choosing.cpsat.resource_flow import ResourceFlow
from stppu_exec.choosing.cpsat.timing import Expression, Literal, Timing
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.partial_order import production_used, to_partial_order
from stppu_exec.choosing.lowering.selection import Schedule, Selection
from stppu_exec.choosing.lowering.validator import Candidate, Conflict
from stppu_exec.planning.plan import Strategy

Aim = OneOf["anything", "value", "finish", "few orders"]
Values = Callable[[Expression], int]


@dataclass(frozen=True)
class Goal:
    """What the solver is to optimise (`aim`), among choices with a floor of at least `level`.

    They must be worth as much as `to_match`, or without one `least_value`.

    A `firm` choice counts neither on a producer's lasting its least time, nor on a take and a
    production falling in one tick.
    """

    aim: Aim
    level: float
    to_match: Candidate | None = None
    firm: bool = True
    least_value: int = 0


class Formulation:
    """A CP-SAT model of a catalog's choices, for one goal.

    With `ordering`, the solver picks the orders too. `Profiles` has the other options.
    """

    def __init__(
        self,
        catalog: Catalog,
        strategy: Strategy,
        goal: Goal,
        *,
        ordering: bool = False,
        padded: bool = False,
        compact: bool = False,
    ) -> None:
        self.model, self._catalog = cp_model.CpModel(), catalog
        self.timing = Timing(self.model, catalog, goal.level, strategy)
        self._profiles = Profiles(self.timing, padded=padded, firm=goal.firm, compact=compact)
        self._flow = ResourceFlow(self.timing, firm=goal.firm) if ordering else None
        self._sequences: dict[tuple[str, str], Literal] = {}
        self.value_unit = math.gcd(*catalog.values.values()) or 1
        self._pursue(goal)

    def _pursue(self, goal: Goal) -> None:
        model, timing, best = self.model, self.timing, goal.to_match
        values = self._catalog.values.items()
        value = sum(worth // self.value_unit * timing.present[name] for name, worth in values)
        if best or goal.least_value:
            model.add(value >= (best.value if best else goal.least_value) // self.value_unit)
        if goal.aim == "value":
            model.maximize(value)
        elif best and goal.aim != "anything":
            # A firm choice is worth a later finish.
            rival = best.firm or not goal.firm
            finish = model.new_int_var(
                0, best.finish // timing.step if rival else timing.horizon, ""
            )
            for point, time in timing.long.items():
                owners = [self._catalog.owner[point]] if point in self._catalog.owner else []
                model.add(time <= finish).only_enforce_if(timing.all_kept(owners))
            orders = self._flow.literals.values() if self._flow else ()
            model.minimize(finish if goal.aim == "finish" else sum(orders))

    def forbid(self, conflicts: Iterable[Conflict]) -> None:
        """Add a no-good for each conflict, so that no solution repeats it."""
        windows = self.timing.windows
        for conflict in conflicts:
            if not all(windows[name] for name in conflict.activities):
                continue
            pairs = [(order.first, order.second) for order in conflict.orders]
            if self._flow and not all(pair in self._flow.literals for pair in pairs):
                continue
            ways_out = [~literal for literal in self.timing.all_kept(conflict.activities)]
            for name, opens in conflict.openings:
                ways_out += [literal for w, literal in windows[name].items() if w.lo < opens]
            for name, closes in conflict.closings:
                ways_out += [literal for w, literal in windows[name].items() if w.hi > closes]
            self.model.add_bool_or([*ways_out, *(~self._ordered(pair) for pair in pairs)])

    def _ordered(self, pair: tuple[str, str]) -> Literal:
        """The literal that says that one point is ordered before another.

        Without `ordering`, this is whether `to_partial_order` could make the order.
        """
        model = self.model
        if self._flow:
            return self._flow.literals[pair]
        if pair not in self._sequences:
            literal = self._sequences[pair] = model.new_bool_var("")
            first, second = (self.timing.long[point] for point in pair)
            model.add(first <= second).only_enforce_if(literal)
            model.add(first > second).only_enforce_if(~literal)
        return self._sequences[pair]

    def keep_within(self, selection: Selection) -> None:
        """Allow only the selection's work in its windows, under no order that it lacks."""
        precedence = self._catalog.precedence.under(selection.orders)
        for name, windows in self.timing.windows.items():
            chosen = selection.schedule.windows[name] if name in selection.kept else None
            for window, literal in windows.items():
                self.model.add(literal == int(window == chosen))
        for pair, literal in self._flow.literals.items() if self._flow else ():
            if not precedence.holds(*pair):
                self.model.add(literal == 0)

    def start_from(self, schedule: Schedule) -> None:
        """Give the solver a known schedule as a hint."""
        timing, hints = self.timing, dict[int, tuple[Expression, int]]()
        for name, present in timing.present.items():
            pairs = [(present, int(name in schedule.spans))]
            window = schedule.windows[name] if name in schedule.spans else None
            pairs += [(literal, int(w == window)) for w, literal in timing.windows[name].items()]
            if name in schedule.spans and timing.windows[name]:
                pairs.append((timing.long[f"{name}.start"], schedule.spans[name][0] // timing.step))
            hints |= {variable.index: (variable, value) for variable, value in pairs}
        for store in self._catalog.stores:
            used = production_used(store, schedule.spans, store.producers) or {}
            for name, production in self._profiles.productions[store.name].items() if used else ():
                hints[production.index] = production, used.get(name, 0) // store.unit
        for variable, value in hints.values():
            self.model.add_hint(variable, value)

    def selection(self, value: Values) -> Selection | None:
        """What a solution stands for, or None if no orders can be made from it."""
        schedule = self.schedule(value)
        if flow := self._flow:
            return Selection(schedule, tuple(flow.orders(value)), tuple(flow.relies(value)))
        return to_partial_order(self._catalog, schedule)

    def schedule(self, value: Values) -> Schedule:
        """A solution's work, with its times, windows and productions."""
        timing, profiles = self.timing, self._profiles
        kept = [name for name, present in timing.present.items() if value(present)]
        return Schedule(
            {
                name: (
                    value(timing.long[f"{name}.start"]) * timing.step,
                    value(profiles.ends[name]) * timing.step,
                )
                for name in kept
            },
            {
                n: next(w for w, literal in timing.windows[n].items() if value(literal))
                for n in kept
            },
            {
                stock: {
                    name: value(production) * profiles.units[stock]
                    for name, production in productions.items()
                }
                for stock, productions in profiles.productions.items()
            },
        )
