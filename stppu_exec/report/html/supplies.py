"""The chart of how much of each resource is in use, and how much of each stock is left."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stppu_exec.execution.state import RunState
from stppu_exec.execution.supplies import Steps, resource_use
from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Plan
from stppu_exec.report.html.figures import BLUE, INK, ORANGE, RED, WIDTH_INCHES, label, time_axis
from stppu_exec.simulation.trials import play, without_replanning

MOST_SUPPLIES = 12
_ROW_INCHES = 1.15


def _simulated(plan: Plan, *, longest: bool) -> RunState:
    situation = [link.within[longest] for link in plan.mission.links.values()]
    return play(without_replanning(plan), situation, steering=True).state


def _in_use(name: str, run: RunState) -> Steps:
    return resource_use(run.mission, name, run.attempts)


def _left(name: str, run: RunState) -> Steps:
    return run.levels(name)


def supply_chart(plan: Plan, run: RunState | None) -> Figure | None:
    """The longest durations as an area, under a line for the run or for the shortest."""
    mission = plan.mission
    supplies = [
        *((name, "in use", _in_use, capacity) for name, capacity in mission.resources.items()),
        *((name, "left", _left, stock.capacity) for name, stock in mission.stocks.items()),
    ][:MOST_SUPPLIES]
    if not supplies:
        return None
    area = _simulated(plan, longest=True)
    line = run or _simulated(plan, longest=False)
    ends = [
        time
        for a in (*area.attempts, *line.attempts)
        for time in (a.start, a.end)
        if time is not None
    ]
    until = 1.02 * mission.timescale.ns_to_units(max(ends, default=0)) or 1
    figure = Figure(figsize=(WIDTH_INCHES, 0.8 + _ROW_INCHES * len(supplies)), layout="constrained")
    rows: list[Axes] = list(figure.subplots(len(supplies), sharex=True, squeeze=False)[:, 0])
    for axes, (name, what, steps_of, capacity) in zip(rows, supplies, strict=True):
        axes.axhline(capacity, color=RED, linestyle=":", linewidth=1, label="capacity")
        times, amounts = _columns(mission, steps_of(name, area), until)
        flows = steps_of is _left and name in mission.timed_stocks
        axes.fill_between(
            times,
            amounts,
            step=None if flows else "post",
            fc=ORANGE,
            alpha=0.45,
            label="longest durations",
        )
        times, amounts = _columns(mission, steps_of(name, line), until)
        colour, text = (INK, "this run") if run else (BLUE, "shortest durations")
        axes.plot(
            times,
            amounts,
            drawstyle="default" if flows else "steps-post",
            color=colour,
            linewidth=1,
            label=text,
        )
        axes.set_title(f"{label(name)}, {what}", loc="left", fontsize=9)
        axes.set(xlim=(0, until), ylim=(0, max(axes.get_ylim()[1], 1.1 * capacity)))
        axes.grid(axis="x")
    time_axis(rows[-1], mission)
    rows[0].legend(ncol=3, frameon=False, loc="lower right", bbox_to_anchor=(1, 0.95))
    return figure


def _columns(mission: Mission, steps: Steps, until: float) -> tuple[list[float], list[float]]:
    times = [mission.timescale.ns_to_units(at) for at, _ in steps]
    return [*times, until], [*(amount for _, amount in steps), steps[-1][1]]
