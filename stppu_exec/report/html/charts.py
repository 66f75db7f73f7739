"""Draws the charts of preferences, of distributions, and of how simulated runs score."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from stppu_exec.execution.state import RunState
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.distributions import Samples
from stppu_exec.report.html.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, WIDTH_INCHES, label
from stppu_exec.report.tables import executives
from stppu_exec.simulation.monte_carlo import Comparison

_COLUMNS = 4
MOST_CURVES = 24
_MOST_ESTIMATES = 12


def outcome_of(run: RunState | None, constraint: Constraint) -> tuple[float, float | None] | None:
    """The real gap in the mission's unit, and its preference, which is None if it is broken."""
    if run is None or constraint.name not in run.scores:
        return None
    liked = None if constraint.name in run.broken else run.scores[constraint.name]
    return run.mission.timescale.ns_to_units(run.gaps[constraint.name]), liked


def preference_curves(mission: Mission, shown: list[Constraint], run: RunState | None) -> Figure:
    """A panel for each of these constraints' preferences, with a dot where the run fell."""
    return _panels(mission, shown, run, _draw_curve)


def estimate_curves(mission: Mission, run: RunState | None) -> Figure:
    """A panel for each of the riskiest distributions, shaded within its chosen bounds."""
    return _panels(mission, [*mission.riskiest[:_MOST_ESTIMATES]], run, _draw_estimate)


def _panels(
    mission: Mission,
    shown: list[Constraint],
    run: RunState | None,
    draw: Callable[[Axes, Mission, Constraint, tuple[float, float | None] | None], None],
) -> Figure:
    rows = math.ceil(len(shown) / _COLUMNS)
    figure = Figure(figsize=(WIDTH_INCHES, 0.3 + 1.55 * rows), layout="constrained")
    grid = figure.add_gridspec(rows, _COLUMNS)
    for place, constraint in enumerate(shown):
        axes = figure.add_subplot(grid[divmod(place, _COLUMNS)])
        draw(axes, mission, constraint, outcome_of(run, constraint))
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.set_title(label(constraint.name), fontsize=9, loc="left")
    figure.supxlabel(f"duration ({mission.timescale.unit})", fontsize=9)
    return figure


def _draw_estimate(
    axes: Axes, mission: Mission, link: Constraint, outcome: tuple[float, float | None] | None
) -> None:
    distribution, scale = mission.estimates[link.target], mission.timescale
    ends = distribution.quantile(0.001), distribution.quantile(0.998)
    edges = np.linspace(*ends, 17 if isinstance(distribution, Samples) else 121)
    times = np.repeat(edges / scale.unit_ns, 2)[1:-1]
    heights = np.repeat([math.exp(distribution.log_chance(*bar)) for bar in pairwise(edges)], 2)
    inside = times.clip(scale.to_units(link.within.lo), scale.to_units(link.within.hi))
    axes.fill_between(inside, heights, facecolor=ORANGE + "60", linewidth=0)
    axes.plot(times, heights, color=ORANGE, linewidth=1)
    if outcome:
        axes.axvline(outcome[0], color=INK, linestyle="--", linewidth=1)
    axes.set(yticks=(), ylim=(0, None))


def _draw_curve(
    axes: Axes, mission: Mission, constraint: Constraint, outcome: tuple[float, float | None] | None
) -> None:
    to_units = mission.timescale.to_units
    cuts = [(level, to_units(lo), to_units(hi)) for level, (lo, hi) in constraint.scoring]
    finite = [end for _, *ends in cuts for end in ends if math.isfinite(end)] or [0.0]
    finite += [outcome[0]] if outcome else []
    margin = (max(finite) - min(finite)) / 6 or 1
    left, right = min(finite) - margin, max(finite) + margin
    rising = [(max(lo, left), level) for level, lo, _ in cuts]
    falling = [(min(hi, right), level) for level, _, hi in reversed(cuts)]
    outline = [(rising[0][0], 0.0)]
    for time, level in rising:
        outline += [(time, outline[-1][1]), (time, level)]
    for time, level in falling:
        outline += [(outline[-1][0], level), (time, level)]
    outline.append((outline[-1][0], 0.0))
    colour = ORANGE if constraint.contingent else BLUE
    axes.fill(*zip(*outline, strict=True), facecolor=colour + "40", edgecolor=colour)
    if outcome:
        gap, liked = outcome
        axes.plot(
            gap,
            liked or 0,
            "X" if liked is None else "o",
            color=RED if liked is None else INK,
            clip_on=False,
        )
    axes.set(xlim=(left, right), ylim=(0, 1.08), yticks=(0, 0.5, 1))


def score_distribution(comparison: Comparison) -> Figure:
    """Bars for how often each executive reached each score in the simulated runs."""
    series = {name: record.distribution for name, record in executives(comparison).items()}
    colours = [*(BLUE, ORANGE, GREEN)[: len(series)], GREY]
    series["knowing all durations"] = comparison.clairvoyant
    levels = sorted({level for counts in series.values() for level in counts})
    figure = Figure(figsize=(WIDTH_INCHES, 2.8), layout="constrained")
    axes, width = figure.subplots(), 0.8 / len(series)
    for number, ((name, counts), colour) in enumerate(zip(series.items(), colours, strict=True)):
        places = [place - 0.4 + (number + 0.5) * width for place in range(len(levels))]
        shares = [counts[level] / comparison.planned.runs for level in levels]
        axes.bar(places, shares, width, label=name, color=colour)
    every = math.ceil(len(levels) / 20)
    axes.set_xticks(range(0, len(levels), every), [f"{level:g}" for level in levels[::every]])
    axes.set(xlabel="score", ylabel="share of runs")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y")
    axes.legend(ncol=4, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
    return figure
