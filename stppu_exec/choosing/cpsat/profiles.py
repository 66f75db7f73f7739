"""Keeps resources and stocks by cumulative and reservoir constraints, at the longest durations.

This is compact, and every safe choice passes it. The orders come afterwards, from partial_order.py.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from ortools.sat.python import cp_model

from stppu_exec.choosing.cpsat.timing import Expression, Literal, Timing
from stppu_exec.choosing.lowering.catalog import Resource, Store

_SUM = cp_model.LinearExpr.sum
_Moment = tuple[str, int]  # a point, and steps after it


class Profiles:
    """Adds to a model that no resource or stock runs short at any moment of the schedule.

    With `padded`, work of no length lasts a step, so that it never shares a turn.

    With `firm`, room for a production is made before the point that `Store.claim` names. With
    `compact`, stocks take far less room, which suits a bound and hinders finding a schedule.
    """

    def __init__(self, timing: Timing, *, padded: bool, firm: bool, compact: bool) -> None:
        self._timing, self._model = timing, timing.model
        self._padded, self._firm, self._compact = padded, firm, compact
        self._interval, self._literal = cache(self._new_interval), cache(self._new_literal)
        self.ends = {name: self._new_end(name) for name in timing.catalog.activities}
        self.productions: dict[str, dict[str, Expression]] = {}
        self.units: dict[str, int] = {}
        for resource in timing.catalog.resources:
            self._keep_resource(resource)
        for store in timing.catalog.stores:
            self._keep_stock(store)

    def _start(self, name: str) -> Expression:
        return self._timing.long[f"{name}.start"]

    def _new_end(self, name: str) -> Expression:
        end = self._timing.long[f"{name}.end"]
        if not self._padded or self._timing.catalog.length(name):
            return end
        later = self._model.new_int_var(0, 2 * self._timing.horizon + 2, "")
        self._model.add_max_equality(later, [end, self._start(name) + 1])
        return later

    def _new_interval(self, name: str) -> cp_model.IntervalVar:
        timing = self._timing
        lo, hi = timing.catalog.duration[name].within
        least = max(timing.steps(timing.catalog.length(name)), self._padded)
        fixed = lo == hi or timing.catalog.duration[name].contingent
        size = least if fixed else self._model.new_int_var(least, max(least, timing.steps(hi)), "")
        return self._model.new_optional_interval_var(
            self._start(name), size, self.ends[name], timing.present[name], ""
        )

    def _keep_resource(self, resource: Resource) -> None:
        unit, users = math.gcd(*resource.users.values()), resource.users
        for name, amount in users.items():
            if amount > resource.capacity:
                self._model.add(self._timing.present[name] == 0)
        large = [name for name, amount in users.items() if 2 * amount > resource.capacity]
        self._model.add_no_overlap(map(self._interval, large))
        if len(large) < len(users):
            demands = [amount // unit for amount in users.values()]
            self._model.add_cumulative(
                map(self._interval, users), demands, resource.capacity // unit
            )

    def _keep_stock(self, store: Store) -> None:
        model, present = self._model, self._timing.present
        unit = self.units[store.name] = store.unit
        productions = self.productions[store.name] = {}
        for name, amount in store.producers.items():
            productions[name] = model.new_int_var(0, amount // unit, "")
            model.add(productions[name] <= amount // unit * present[name])
        for name, amount in store.consumers.items():
            if amount > store.capacity:
                model.add(present[name] == 0)
        taken = sum(amount // unit * present[name] for name, amount in store.consumers.items())
        model.add(taken <= store.initial // unit + sum(productions.values()))
        if not self._compact:
            self._check_at_each_producer(store, unit)
        else:
            self._check_throughout(store, unit, taken)

    def _check_at_each_producer(self, store: Store, unit: int) -> None:
        """The level is lowest just before a production, and room is least when that claims it."""
        model, present, productions = (
            self._model,
            self._timing.present,
            self.productions[store.name],
        )
        consumers = [
            ((f"{name}.start", 0), self._timing.share(name, amount // unit), amount // unit)
            for name, amount in store.consumers.items()
        ]
        producers = [
            (name, (f"{name}.end", 0), self._claim(store, name), amount // unit)
            for name, amount in store.producers.items()
        ]
        for producer, end, claim, _ in producers:
            gone = [
                self._part(takes, most, _not(self._by(end, at))) for at, takes, most in consumers
            ]
            come = [
                self._part(productions[n], most, _not(self._by(end, at)))
                for n, at, _, most in producers
            ]
            freed = [self._part(takes, most, self._by(at, claim)) for at, takes, most in consumers]
            claimed = [
                self._part(productions[n], most, self._by(at, claim))
                for n, _, at, most in producers
            ]
            for outset, gained, spent in (
                (store.initial, come, gone),
                (store.capacity - store.initial, freed, claimed),
            ):
                enough = outset // unit + _SUM(gained) >= _SUM(spent)
                model.add(enough).only_enforce_if(present[producer])

    def _claim(self, store: Store, producer: str) -> _Moment:
        """Consumption in the tick of a production makes room for it only if the two are tied."""
        point = store.claim(producer, firm=self._firm)
        return point, -1 if self._firm and producer not in store.observed else 0

    def _by(self, first: _Moment, second: _Moment) -> Literal:
        """Whether the first is no later than the second."""
        (early, late), ranges = (first[0], second[0]), self._timing.ranges
        gap = first[1] - second[1]
        if first == second or ranges[early].hi + self._padded + gap <= ranges[late].lo:
            return True
        if ranges[early].lo + gap > ranges[late].hi + self._padded:
            return False
        # The opposite is often asked too, and the two then share a literal.
        if early > late:
            return ~self._literal(late, early, 1 - gap)
        return self._literal(early, late, gap)

    def _new_literal(self, early: str, late: str, gap: int) -> Literal:
        literal, slack = self._model.new_bool_var(""), self._time(late) - self._time(early)
        self._model.add(slack >= gap).only_enforce_if(literal)
        self._model.add(slack < gap).only_enforce_if(~literal)
        return literal

    def _time(self, point: str) -> Expression:
        name = point.removesuffix(".end")
        return self._timing.long[point] if name == point else self.ends[name]

    def _part(self, amount: Expression, most: int, counts: Literal) -> Any:
        """`amount` if it `counts`, and else 0."""
        if isinstance(counts, bool):
            return amount if counts else 0
        if isinstance(amount, int):
            return amount * counts
        part = self._model.new_int_var(0, most, "")
        self._model.add(part <= amount)
        self._model.add(part <= most * counts)
        self._model.add(part >= amount - most * (1 - counts))
        return part

    def _check_throughout(self, store: Store, unit: int, taken: Expression) -> None:
        """What is yet to come is held until then, and what is gone is held from then on."""
        model, productions = self._model, self.productions[store.name]
        claims = {name: self._claim(store, name) for name in productions}
        never = 2 * self._timing.horizon + 3

        def held(name: str, start: Expression, end: Expression) -> cp_model.IntervalVar:
            size = model.new_int_var(0, never + 1, "")
            return model.new_optional_interval_var(start, size, end, self._timing.present[name], "")

        def keep(intervals: list[cp_model.IntervalVar], capacity: Expression, most: int) -> None:
            limit = model.new_int_var(0, most // unit, "")
            model.add(limit == capacity)
            demands = [
                *(amount // unit for amount in store.consumers.values()),
                *productions.values(),
            ]
            model.add_cumulative(intervals, demands, limit)

        keep(
            [held(name, self._start(name), never) for name in store.consumers]
            + [held(name, 0, self.ends[name]) for name in productions],
            store.initial // unit + sum(productions.values()),
            store.initial + sum(store.producers.values()),
        )
        keep(
            [held(name, 0, self._start(name)) for name in store.consumers]
            + [
                held(name, self._time(point) + offset, never)
                for name, (point, offset) in claims.items()
            ],
            (store.capacity - store.initial) // unit + taken,
            store.capacity + sum(store.consumers.values()),
        )


def _not(literal: Literal) -> Literal:
    return not literal if isinstance(literal, bool) else ~literal
