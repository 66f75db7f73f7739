"""Keeps resources and stocks as resource flows along orders that the solver picks.

Orders are safe exactly if such flows exist (see partial_order.py), so this misses no choice. It
grows with the square of the mission, and is used only once orders made from a schedule have led to
a conflict.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping

from stppu_exec.choosing.cpsat.timing import Expression, Literal, Timing
from stppu_exec.choosing.lowering.catalog import Resource, Store
from stppu_exec.choosing.lowering.selection import Order

_Flows = dict[tuple[str, str], Expression]


class ResourceFlow:
    """Adds to a model the flows, and a literal for each order that one may follow.

    Unless `firm`, room for a production need only be made by the tick in which it comes.
    """

    def __init__(self, timing: Timing, *, firm: bool) -> None:
        self._firm = firm
        self._timing, self._model, self._catalog = timing, timing.model, timing.catalog
        self.literals: dict[tuple[str, str], Literal] = {}
        self._flows: list[tuple[Order, Expression]] = []
        self._fed: list[tuple[tuple[str, str], Expression]] = []
        # Work of no length could be ordered in a circle, which times alone do not rule out.
        points = self._catalog.mission.points
        self._turn = {point: self._model.new_int_var(0, len(points), "") for point in points}
        for c in self._catalog.mission.constraints:
            if c.order or c.name in self._catalog.activities:
                self._model.add(self._turn[c.source] <= self._turn[c.target])
        for resource in self._catalog.resources:
            self._add_resource_flow(resource)
        for store in self._catalog.stores:
            self._add_stock_flow(store)

    def orders(self, value: Callable[[Expression], int]) -> Iterator[Order]:
        """A solution's orders: those that something flows along, unless the others imply them."""
        precedence = self._catalog.precedence.under()
        flowing = [order for order, flow in self._flows if value(flow)]
        turn = {point: value(variable) for point, variable in self._turn.items()}
        for order in sorted(flowing, key=lambda o: turn[o.second] - turn[o.first]):
            if not precedence.holds(order.first, order.second):
                precedence.add(order.first, order.second)
                yield order

    def relies(self, value: Callable[[Expression], int]) -> Iterator[tuple[str, str]]:
        """Each pair of a consumer and a producer that feeds it in a solution."""
        return ((consumer, producer) for (producer, consumer), flow in self._fed if value(flow))

    def _order(self, first: str, second: str) -> Literal:
        holds = self._catalog.precedence.holds
        may_tie = not self._firm and first.endswith(".start")
        if holds(second, first) and first != second and not may_tie:
            return False
        if holds(first, second):
            return True
        if (first, second) not in self.literals:
            literal = self.literals[first, second] = self._model.new_bool_var("")
            for times in self._timing.schedules:
                self._model.add(times[first] <= times[second]).only_enforce_if(literal)
            if not may_tie:
                self._model.add(self._turn[first] < self._turn[second]).only_enforce_if(literal)
        return self.literals[first, second]

    def _flow(self, supply: str, sources: Mapping[str, int], sinks: Mapping[str, int]) -> _Flows:
        """A flow variable for each pair of a source and a sink that can be ordered, by activity."""
        flows, owner = {}, self._catalog.owner
        for source, offered in sources.items():
            for sink, asked in sinks.items():
                if (literal := self._order(source, sink)) is not False:
                    flow = self._model.new_int_var(0, min(offered, asked), "")
                    self._model.add(flow <= min(offered, asked) * literal)
                    self._flows.append((Order(source, sink, supply), flow))
                    flows[owner[source], owner[sink]] = flow
        return flows

    def _from_the_outset(self, names: Mapping[str, int], total: int) -> dict[str, Expression]:
        shares = {name: self._model.new_int_var(0, most, "") for name, most in names.items()}
        self._model.add(sum(shares.values()) <= total)
        return shares

    def _add_resource_flow(self, resource: Resource) -> None:
        unit, present = math.gcd(*resource.users.values()), self._timing.present
        users = {name: amount // unit for name, amount in resource.users.items()}
        flows = self._flow(resource.name, _at("end", users), _at("start", users))
        fresh = self._from_the_outset(users, resource.capacity // unit)
        for name, amount in users.items():
            self._model.add(fresh[name] + _into(flows, name) == amount * present[name])
            self._model.add(_out_of(flows, name) <= amount * present[name])
        for first, second in flows:
            if first < second and self._catalog.exclusive(first, second):
                either = [
                    self._order(f"{a}.end", f"{b}.start")
                    for a, b in ((first, second), (second, first))
                ]
                self._model.add_bool_or([*either, ~present[first], ~present[second]])

    def _add_stock_flow(self, store: Store) -> None:
        unit = store.unit
        consumers = {name: amount // unit for name, amount in store.consumers.items()}
        producers = {name: amount // unit for name, amount in store.producers.items()}
        model, present = self._model, self._timing.present
        full = self._flow(store.name, _at("end", producers), _at("start", consumers))
        claims = {store.claim(name, firm=self._firm): amount for name, amount in producers.items()}
        empty = self._flow(store.name, _at("start", consumers), claims)
        at_hand = self._from_the_outset(consumers, store.initial // unit)
        room = self._from_the_outset(producers, (store.capacity - store.initial) // unit)
        self._fed += full.items()
        for name, amount in consumers.items():
            model.add(at_hand[name] + _into(full, name) == amount * present[name])
            model.add(_out_of(empty, name) <= amount * present[name])
        for name, amount in producers.items():
            model.add(room[name] + _into(empty, name) == _out_of(full, name))
            model.add(_out_of(full, name) <= amount * present[name])


def _at(point: str, amounts: Mapping[str, int]) -> dict[str, int]:
    return {f"{name}.{point}": amount for name, amount in amounts.items()}


def _into(flows: _Flows, name: str) -> Expression:
    return sum(flow for (_, sink), flow in flows.items() if sink == name)


def _out_of(flows: _Flows, name: str) -> Expression:
    return sum(flow for (source, _), flow in flows.items() if source == name)
