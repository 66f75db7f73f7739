"""The search that needs no solver: simulated annealing over a list of activities.

A list is decoded by a serial schedule generation scheme. Each activity goes to its first free time
after those before it, at the longest durations, and one that does not fit is passed over. A step
inserts, removes, moves or exchanges activities. Among equal values, early ends are preferred, which
keeps room for later.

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
    listed = _first_list(catalog, packing, starts or {})
    state = np.zeros(1 + 2 * count, dtype=np.int64)
    state[: 1 + len(listed)] = [len(listed), *listed]
    best = np.full(3 + count + len(packing.productions), NEVER, dtype=np.int64)
    steps = int(min(work / packing.size, _MOST_STEPS_PER_PAIR * count**2))
    rounds = max(1, steps * packing.size // _WORK_BETWEEN_CHECKS)
    heats = np.geomspace(heat, _COLD, rounds + 1)
    for done in range(rounds):
        kernel.compiled.anneal(
            problem, state, best, steps // rounds, *heats[done : done + 2], seed * rounds + done
        )
        if not goes_on():
            break
    return None if best[0] else _schedule(catalog, packing, best[3:].tolist())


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
    starts = {name: at for name, at in zip(packing.names, numbers, strict=False) if at != _ABSENT}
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
