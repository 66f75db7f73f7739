"""Searches for a good schedule with no solver, by simulated annealing over a list of activities.

A list is decoded by a serial schedule generation scheme. Each activity goes to its first free time
after those before it, at the longest durations, and one that does not fit is passed over. A step
inserts, removes, moves or exchanges activities. Among equal values, early ends are preferred, which
keeps room for later. `lateness` says how they are weighed.

Its budget is a number of steps, so the same input always gives the same schedule. The inner loop
is in the kernel. Where that was not built, the best greedy schedule stands in.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from stppu_exec.choosing.budget import Budget
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.selection import Schedule
from stppu_exec.choosing.search.packing import NEVER, Packing
from stppu_exec.choosing.search.timetable import greedy_schedules
from stppu_exec.model.interval import INF
from stppu_exec.planning.networks import kernel

WORK_PER_SECOND = 40_000_000
"""About how many activities the kernel decodes in a second."""
# As shares of a usual activity's value.
_HOT, _COLD = 0.25, 0.02
_WORK_BETWEEN_CHECKS = WORK_PER_SECOND // 20
# More steps than this for each pair of activities find nothing more.
_MOST_STEPS_PER_PAIR = 600
_ABSENT = -1


def anneal(
    catalog: Catalog,
    work: float,
    starts: Mapping[str, int] | None = None,
    *,
    seed: int = 0,
    heat: float = _HOT,
    goes_on: Callable[[], bool] = lambda: True,
) -> Schedule | None:
    """The best schedule that is found with this much `work`, or None if none was whole.

    It begins from the activities in `starts`, in that order of time, and ends once `goes_on` is
    false.
    """
    if kernel.compiled is None or not catalog.activities:
        schedules = greedy_schedules(catalog, Budget(INF))
        return max(schedules, key=lambda found: catalog.value_of(found.spans), default=None)
    packing = Packing(catalog)
    problem, count = packing.numbers(), len(packing.names)
    best = np.full(3 + count + len(packing.productions), NEVER, dtype=np.int64)
    all_steps = min(work / packing.size, _MOST_STEPS_PER_PAIR * count**2)
    travel = packing.travel.numbers
    for share, hot, cold, toll in _phases(catalog, packing, heat):
        travel[0] = toll
        known = (starts or {}) if best[0] else _starts(packing, best[3:].tolist())
        listed, state = _first_list(catalog, packing, known), np.zeros(1 + 2 * count, np.int64)
        state[: 1 + len(listed)] = [len(listed), *listed]
        steps = int(share * all_steps)
        rounds = max(1, steps * packing.size // _WORK_BETWEEN_CHECKS)
        heats = np.geomspace(hot, cold, rounds + 1)
        for done in range(rounds):
            cooling = (steps // rounds, *heats[done : done + 2], seed * rounds + done)
            kernel.compiled.anneal(problem, travel, state, best, *cooling)
            if not goes_on():
                break
    return None if best[0] else _schedule(catalog, packing, best[3:].tolist())


def _phases(catalog: Catalog, packing: Packing, heat: float) -> list[tuple[float, ...]]:
    """Each phase's share of the steps, its first and last heat, and its toll for a tick of travel.

    A toll keeps tours short, which makes room for more work. It also keeps far work out, so the
    second phase has none. The last is cold enough for a small toll to straighten the tour.
    """
    hop = packing.travel.hop
    if not hop:
        return [(1, heat, _COLD, 0)]
    # A toll is for the time that a usual activity takes, with the way to it.
    length = sum(map(catalog.length, packing.names)) / len(packing.names)
    usual = hop + length if catalog.values else hop / 3
    return [
        (0.6, 2.5 * heat, 3.5 * _COLD, 0.5 / usual),
        (0.15, heat, _COLD, 0),
        (0.25, 0.6 * heat, 0.1 * _COLD, 0.05 / usual),
    ]


def _starts(packing: Packing, numbers: list[int]) -> dict[str, int]:
    return {name: at for name, at in zip(packing.names, numbers, strict=False) if at != _ABSENT}


def _first_list(catalog: Catalog, packing: Packing, starts: Mapping[str, int]) -> list[int]:
    def place(name: str) -> tuple[float, int, float]:
        slot = packing.slots[name][0][0] if packing.slots[name] else (0, 0)
        depth = catalog.precedence.depth(catalog.activities[name].start)
        return (
            (starts[name], depth, 0)
            if name in starts
            else (0 if depth > 1 else slot[0], depth, slot[1])
        )

    names = catalog.in_order({*starts, *catalog.mandatory})
    return [packing.place[name] for name in sorted(names, key=place)]


def _schedule(catalog: Catalog, packing: Packing, numbers: list[int]) -> Schedule:
    starts = _starts(packing, numbers)
    productions: dict[str, dict[str, int]] = {store.name: {} for store in catalog.stores}
    for (name, stock), amount in zip(
        packing.productions, numbers[len(packing.names) :], strict=True
    ):
        if name in starts:
            productions[stock][name] = amount
    return Schedule(
        {name: (at, at + max(1, catalog.length(name))) for name, at in starts.items()},
        {
            name: next(window for slot, window in packing.slots[name] if slot.lo <= at <= slot.hi)
            for name, at in starts.items()
        },
        productions,
    )
