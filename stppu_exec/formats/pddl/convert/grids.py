"""Chooses the tick, and the separation between happenings, that a plan fits in."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Node, refuse
from stppu_exec.formats.pddl.deorder.orders import needed_orders, through_events
from stppu_exec.formats.pddl.deorder.reordering import can_be_kept
from stppu_exec.formats.pddl.deorder.translation import Grid, Translation, activity_names
from stppu_exec.formats.pddl.validate.durations import EPSILON
from stppu_exec.formats.pddl.validate.replay import Replay
from stppu_exec.model.activity import Activity
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import Interval
from stppu_exec.model.timescale import UNIT_NS, Timescale

_STEPS = [EPSILON / 10**power for power in range(4)]


def fitting_grid(
    planned: Replay, unit: str, tick_ns: int | None, separation: Node | None
) -> tuple[Grid, bool]:
    """The coarsest grid on which the plan's own durations keep its orders, and whether one does.

    The tick and the separation are chosen only where the side file does not state them.
    """
    grids = list(dict.fromkeys(_grids(planned, unit, tick_ns, separation)))
    fitting = next(
        (grid for grid in grids if _is_roomy(planned, grid) or _fits(planned, grid)), None
    )
    return fitting or grids[0], fitting is not None


def _grids(
    planned: Replay, unit: str, tick_ns: int | None, separation: Node | None
) -> Iterator[Grid]:
    unit_ns = UNIT_NS[unit]
    times = [
        *(span.lo for span in planned.durations.values()),
        *(h.time for h in planned.task.timed),
    ]
    exact = next((step for step in _STEPS if not any(time % step for time in times)), _STEPS[-1])
    gaps = [step * unit_ns for step in _STEPS]
    if separation:
        gaps = [values.finite_time_ns(separation, unit_ns, "separation")]
        if gaps[0] <= 0:
            raise refuse(separation.line, "the separation must be above 0")
    for gap in gaps:
        tick = tick_ns or math.gcd(Timescale().tick_ns, math.ceil(exact * unit_ns), math.ceil(gap))
        yield Grid(Timescale(unit, tick), math.ceil(gap / tick))


def _is_roomy(planned: Replay, grid: Grid) -> bool:
    """Whether the plan's own times are a schedule on the grid. That is quicker to see."""
    happenings = [happening for moment in planned.moments for happening in moment]
    starts = {h.step: h.time for h in happenings if not h.is_end}
    ticks = [grid.ticks(moment[0].time) for moment in planned.moments]
    return (
        all(tick.denominator == 1 for tick in ticks)
        and all(later - earlier >= grid.separation for earlier, later in pairwise(ticks))
        and all(h.time == moment[0].time for moment in planned.moments for h in moment)
        and all(
            h.time - starts[h.step] == planned.durations[h.step].lo
            for h in happenings
            if h.step and h.is_end
        )
    )


def _fits(planned: Replay, grid: Grid) -> bool:
    durations = {}
    for step, name in activity_names(planned.task.steps).items():
        ticks = round(grid.ticks(planned.durations[step].lo))
        durations[step] = Constraint(name, *Activity(name).points, Interval(ticks, ticks))
    translation = Translation(grid, durations)
    orders = through_events(needed_orders(planned, translation.is_long))
    return can_be_kept([*durations.values(), *translation.constraints(orders)])
