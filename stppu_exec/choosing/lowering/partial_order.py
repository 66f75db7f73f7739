"""Turns one schedule into a partial-order schedule that is safe under any durations.

The method is known as chaining, and its orders are those of a resource flow.

Each unit of a resource is handed from user to user, and each such step is an order. Users that no
order separates then hold different units, so together they cannot exceed the capacity.

A stock is a rack of as many places as its capacity. A consumer empties full places, and a producer
fills empty ones. Each place is handed on likewise: a producer ends before the consumer of its
production starts, and after the consumer that made room for it has started. If the world decides
that end, it is the producer's start that waits. Whenever things happen, the real level is then at
least the number of full places. Dropping a consumer only leaves more. Dropping a producer is safe
if the consumers of its production go too, which is why they come to need it.

One case rests on more than orders. Where nothing else reaches the same value and floor, room for a
production may be made while a contingent producer runs, or in the very tick of the production. That
holds for all durations within their bounds. A producer that ends before its lower bound breaks the
order, and a repair then sheds the consumer or aborts.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from stppu_exec.choosing.lowering.boxes import boxes_for
from stppu_exec.choosing.lowering.catalog import Catalog, Store
from stppu_exec.choosing.lowering.itinerary import legs_of
from stppu_exec.choosing.lowering.selection import Order, Schedule, Selection, Spans

_ARRIVE, _INSTANT, _TAKE, _FILL = range(4)


@dataclass
class _Lot:
    """Units that `holder` had last, or gave. `emptier` made room for them. None is the outset."""

    amount: int
    holder: str | None = None
    emptier: str | None = None


def to_partial_order(catalog: Catalog, schedule: Schedule) -> Selection | None:
    """The selection whose orders, moves and boxes keep a schedule safe under any durations.

    None if the schedule runs short of something, or its orders would wait in a circle.
    """
    chains = _Chains(catalog, schedule)
    if not (chains.order_for_resources() and all(map(chains.order_for_stock, catalog.stores))):
        return None
    legs = legs_of(catalog, schedule.spans)
    if legs is None or (boxed := boxes_for(catalog, schedule, legs)) is None:
        return None
    relies = (*chains.relies, *boxed.relies)
    return Selection(schedule, tuple(chains.orders), relies, legs, boxed.boxes, boxed.vital)


def production_used(store: Store, spans: Spans, most: Mapping[str, int]) -> dict[str, int] | None:
    """How much of each production, up to `most`, finds room. None if the stock runs out."""
    full, empty, used = store.initial, store.capacity - store.initial, {}
    for kind, name in _events(store, spans):
        if kind == _TAKE:
            full, empty = full - store.consumers[name], empty + store.consumers[name]
            if full < 0:
                return None
        elif kind == _FILL:
            used[name] = min(most[name], empty)
            empty -= used[name]
        else:
            full += used[name]
    return used


def _events(store: Store, spans: Spans) -> Iterator[tuple[int, str]]:
    events = [(spans[name][0], _TAKE, name) for name in store.consumers if name in spans]
    for name in store.producers:
        if name in spans:
            start, end = spans[name]
            if start < end and name in store.observed:
                events += [(start, _FILL, name), (end, _ARRIVE, name)]
            else:
                events.append((end, _INSTANT, name))
    for _, kind, name in sorted(events):
        yield from ((_FILL, name), (_ARRIVE, name)) if kind == _INSTANT else ((kind, name),)


class _Chains:
    def __init__(self, catalog: Catalog, schedule: Schedule) -> None:
        self._catalog, self._schedule, self._spans = catalog, schedule, schedule.spans
        self._precedence = catalog.precedence.under()
        self.orders: list[Order] = []
        self.relies: dict[tuple[str, str], None] = {}

    def _order(self, first: str, second: str, supply: str) -> bool:
        if not self._precedence.holds(first, second):
            if self._precedence.holds(second, first):
                return False
            self._precedence.add(first, second)
            self.orders.append(Order(first, second, supply))
        return True

    def order_for_resources(self) -> bool:
        depth, resources = self._precedence.depth, self._catalog.resources
        pools = {id(resource): [_Lot(resource.capacity)] for resource in resources}
        for name in sorted(self._spans, key=lambda n: (self._spans[n], depth(f"{n}.start"), n)):
            # The tightest resource first, as its orders often serve the others too.
            asked = [r for r in resources if name in r.users]
            for resource in sorted(asked, key=lambda r: r.capacity / r.users[name]):
                if not self._acquire(
                    name, resource.users[name], pools[id(resource)], resource.name
                ):
                    return False
        return True

    def _acquire(self, name: str, amount: int, pool: list[_Lot], supply: str) -> bool:
        start, wanted = f"{name}.start", amount
        free = [lot for lot in pool if self._freed(lot) <= self._spans[name][0]]

        def cost(lot: _Lot) -> tuple[bool, int]:
            # Units that take no new order, the freshest first; else those that leave most slack.
            ordered = lot.holder is None or self._precedence.holds(f"{lot.holder}.end", start)
            return not ordered, self._freed(lot) * (-1 if ordered else 1)

        while wanted and free:
            lot = free.pop(min(range(len(free)), key=lambda position: cost(free[position])))
            if lot.holder is None or self._order(f"{lot.holder}.end", start, supply):
                taken = min(wanted, lot.amount)
                lot.amount, wanted = lot.amount - taken, wanted - taken
        pool[:] = [*(lot for lot in pool if lot.amount), _Lot(amount, name)]
        return not wanted

    def _freed(self, lot: _Lot) -> int:
        return -1 if lot.holder is None else self._spans[lot.holder][1]

    def order_for_stock(self, store: Store) -> bool:
        # Filling all that can be filled makes consumers wait least, but can starve a later
        # producer.
        productions = production_used(store, self._spans, store.producers)
        if productions is None and store.name in self._schedule.productions:
            productions = production_used(
                store, self._spans, self._schedule.productions[store.name]
            )
        if productions is None:
            return False
        full, empty = deque([_Lot(store.initial)]), deque([_Lot(store.capacity - store.initial)])
        filling: dict[str, list[_Lot]] = {}
        for kind, name in _events(store, self._spans):
            if kind == _FILL:
                filling[name] = [
                    _Lot(p.amount, name, p.emptier) for p in _draw(empty, productions[name])
                ]
            elif kind == _ARRIVE:
                full += filling[name]
            else:
                lots = _draw(full, store.consumers[name])
                if not all(self._take(name, lot, store) for lot in lots):
                    return False
                empty.append(_Lot(store.consumers[name], emptier=name))
        return True

    def _take(self, consumer: str, lot: _Lot, store: Store) -> bool:
        if lot.holder is None:
            return True
        self.relies[consumer, lot.holder] = None
        return self._order(f"{lot.holder}.end", f"{consumer}.start", store.name) and (
            lot.emptier is None
            or self._order(f"{lot.emptier}.start", store.claim(lot.holder), store.name)
        )


def _draw(lots: deque[_Lot], amount: int) -> list[_Lot]:
    """The oldest units, which ask for the fewest orders."""
    drawn = []
    while amount:
        lot = lots[0]
        if taken := min(amount, lot.amount):
            drawn.append(_Lot(taken, lot.holder, lot.emptier))
        lot.amount, amount = lot.amount - taken, amount - taken
        if not lot.amount:
            lots.popleft()
    return drawn
