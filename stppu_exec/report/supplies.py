"""How much of each resource is in use, and how much of each stock is left, as a run goes on."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stppu_exec.execution.offline.simulation import simulate
from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Plan
from stppu_exec.report.figures import BLUE, INK, ORANGE, RED, WIDTH_INCHES, label, time_axis
from stppu_exec.report.recorded import RecordedRun

MOST_SUPPLIES = 12
_ROW_INCHES = 1.15
Times = Mapping[str, float]
Steps = list[tuple[float, float]]  # each time, with the amount from then on


def in_use(mission: Mission, resource: str, times: Times) -> Steps:
    changes: dict[float, float] = {0.0: 0.0}
    for activity in mission.activities:
        for point, sign in ((activity.start, 1), (activity.end, -1)):
            if resource in activity.uses and point in times and activity.start in times:
                changes[times[point]] = (
                    changes.get(times[point], 0) + sign * activity.uses[resource]
                )
    return _summed(changes, 0.0, float("inf"))


def level(mission: Mission, stock: str, times: Times, failed: Collection[str] = ()) -> Steps:
    """Work that `failed` gave nothing."""
    changes: dict[float, float] = {0.0: 0.0}
    for activity in mission.activities:
        gift = 0 if activity.name in failed else activity.gives.get(stock, 0)
        for point, change in (
            (activity.start, -activity.takes.get(stock, 0)),
            (activity.end, gift),
        ):
            if change and point in times:
                changes[times[point]] = changes.get(times[point], 0) + change
    initial = mission.stocks[stock].initial
    return [(0.0, initial), *_summed(changes, initial, mission.stocks[stock].capacity)]


def _summed(changes: Mapping[float, float], amount: float, most: float) -> Steps:
    steps = []
    for time in sorted(changes):
        amount = min(most, amount + changes[time])
        steps.append((time, amount))
    return steps


def supply_chart(plan: Plan, run: RecordedRun | None) -> Figure | None:
    mission, scale = plan.mission, plan.mission.timescale
    supplies = [
        *((name, False) for name in mission.resources),
        *((n, True) for n in mission.stocks),
    ]
    if not supplies:
        return None
    runs: list[tuple[str, str, Times, Collection[str]]] = []
    for text, colour, side in (("longest durations", ORANGE, 1), ("shortest durations", BLUE, 0)):
        durations = {end: scale.to_units(link.within[side]) for end, link in mission.links.items()}
        runs.append((text, colour, simulate(plan, durations).times, ()))
    if run:
        real = {point: scale.ns_to_units(time) for point, time in run.times.items()}
        runs = [runs[0], ("this run", INK, real, run.failed)]
    supplies = supplies[:MOST_SUPPLIES]
    figure = Figure(figsize=(WIDTH_INCHES, 0.8 + _ROW_INCHES * len(supplies)), layout="constrained")
    rows: list[Axes] = list(figure.subplots(len(supplies), sharex=True, squeeze=False)[:, 0])
    until = 1.02 * max(max(times.values(), default=0) for _, _, times, _ in runs) or 1
    for axes, (name, is_stock) in zip(rows, supplies, strict=True):
        capacity = mission.stocks[name].capacity if is_stock else mission.resources[name]
        axes.axhline(capacity, color=RED, linestyle=":", linewidth=1, label="capacity")
        for number, (text, colour, times, failed) in enumerate(runs):
            steps = (
                level(mission, name, times, failed) if is_stock else in_use(mission, name, times)
            )
            moments, amounts = zip(*steps, (until, steps[-1][1]), strict=True)
            if number:
                axes.step(moments, amounts, where="post", color=colour, linewidth=1, label=text)
            else:
                axes.fill_between(
                    moments, amounts, step="post", color=colour, alpha=0.45, lw=0, label=text
                )
        axes.set_title(f"{label(name)}, {'left' if is_stock else 'in use'}", loc="left", fontsize=9)
        axes.set(xlim=(0, until), ylim=(0, max(axes.get_ylim()[1], 1.1 * capacity)))
        axes.grid(axis="x")
    time_axis(rows[-1], mission)
    rows[0].legend(ncol=3, frameon=False, loc="lower right", bbox_to_anchor=(1, 0.95))
    return figure
