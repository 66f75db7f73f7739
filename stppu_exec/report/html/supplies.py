"""How much of each resource is in use, and how much of each stock is left, as a run goes on."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Plan
from stppu_exec.report.html.figures import BLUE, INK, ORANGE, RED, WIDTH_INCHES, label, time_axis
from stppu_exec.report.recorded import Attempt, RecordedRun
from stppu_exec.simulation.nominal import simulate

MOST_SUPPLIES = 12
_ROW_INCHES = 1.15
Steps = list[tuple[float, float]]  # each time, with the amount from then on


def in_use(mission: Mission, resource: str, attempts: Sequence[Attempt]) -> Steps:
    changes = defaultdict(float, {0.0: 0.0})
    for name, start, end, _ in attempts:
        amount = mission.activity_named[name].uses.get(resource, 0)
        changes[start] += amount
        changes[end] -= amount
    return _summed(changes, 0.0, math.inf)


def level(mission: Mission, name: str, attempts: Sequence[Attempt]) -> Steps:
    """Each attempt takes, and one that fails gives nothing."""
    changes, stock = defaultdict[float, float](float), mission.stocks[name]
    for attempt in attempts:
        activity = mission.activity_named[attempt.activity]
        changes[attempt.start] -= activity.takes.get(name, 0)
        changes[attempt.end] += 0 if attempt.failed else activity.gives.get(name, 0)
    return [(0.0, stock.initial), *_summed(changes, stock.initial, stock.capacity)]


def _summed(changes: Mapping[float, float], amount: float, most: float) -> Steps:
    steps = []
    for time in sorted(filter(math.isfinite, changes)):
        amount = min(most, amount + changes[time])
        steps.append((time, amount))
    return steps


def _simulated(plan: Plan, *, longest: bool) -> list[Attempt]:
    mission, to_units = plan.mission, plan.mission.timescale.to_units
    times = simulate(plan, {e: to_units(c.within[longest]) for e, c in mission.links.items()}).times
    return [Attempt(a.name, times[a.start], times[a.end]) for a in mission.activities]


def supply_chart(plan: Plan, run: RecordedRun | None) -> Figure | None:
    """The longest durations as an area, under a line for the run or for the shortest."""
    mission = plan.mission
    supplies = [
        *((name, "in use", in_use, capacity) for name, capacity in mission.resources.items()),
        *((name, "left", level, stock.capacity) for name, stock in mission.stocks.items()),
    ][:MOST_SUPPLIES]
    if not supplies:
        return None
    area = _simulated(plan, longest=True)
    line = run.attempts if run else _simulated(plan, longest=False)
    ends = [time for a in (*area, *line) for time in (a.start, a.end) if math.isfinite(time)]
    until = 1.02 * max(ends, default=0) or 1
    figure = Figure(figsize=(WIDTH_INCHES, 0.8 + _ROW_INCHES * len(supplies)), layout="constrained")
    rows: list[Axes] = list(figure.subplots(len(supplies), sharex=True, squeeze=False)[:, 0])
    for axes, (name, what, steps_of, capacity) in zip(rows, supplies, strict=True):
        axes.axhline(capacity, color=RED, linestyle=":", linewidth=1, label="capacity")
        times, amounts = _columns(steps_of(mission, name, area), until)
        axes.fill_between(
            times, amounts, step="post", fc=ORANGE, alpha=0.45, label="longest durations"
        )
        times, amounts = _columns(steps_of(mission, name, line), until)
        colour, text = (INK, "this run") if run else (BLUE, "shortest durations")
        axes.step(times, amounts, where="post", color=colour, linewidth=1, label=text)
        axes.set_title(f"{label(name)}, {what}", loc="left", fontsize=9)
        axes.set(xlim=(0, until), ylim=(0, max(axes.get_ylim()[1], 1.1 * capacity)))
        axes.grid(axis="x")
    time_axis(rows[-1], mission)
    rows[0].legend(ncol=3, frameon=False, loc="lower right", bbox_to_anchor=(1, 0.95))
    return figure


def _columns(steps: Steps, until: float) -> tuple[list[float], list[float]]:
    return [*(time for time, _ in steps), until], [*(amount for _, amount in steps), steps[-1][1]]
