"""The Gantt chart: when things may happen, how long they may take, and when they did."""

from __future__ import annotations

import math
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.planning.blocks import dynamic_network, minimal_network
from stppu_exec.report.figures import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    WIDTH_INCHES,
    label,
    time_axis,
)
from stppu_exec.report.recorded import Attempt, RecordedRun

_ROW_INCHES = 0.27
# A long chart is cut into panels, each with a time axis that fits its own rows.
_ROWS_PER_PANEL = 40
MOST_ROWS = 1000


@dataclass(frozen=True)
class _Row:
    name: str
    first: str
    last: str
    duration: Constraint | None


def gantt_panels(mission: Mission, run: RecordedRun | None) -> list[Figure]:
    """None at all for a mission that has no schedule."""
    network = dynamic_network(mission) or minimal_network(mission)
    if network is None:
        return []
    earliest, latest = network.earliest(), network.latest()
    real = {p: mission.timescale.ns_to_units(t) for p, t in run.times.items()} if run else {}
    rows = sorted(_rows(mission), key=lambda row: (earliest[row.first], earliest[row.last]))
    rows = rows[:MOST_ROWS]
    return [
        _Panel(mission, earliest, latest, real, run).draw(rows[first : first + _ROWS_PER_PANEL])
        for first in range(0, len(rows), _ROWS_PER_PANEL)
    ]


def _rows(mission: Mission) -> list[_Row]:
    by_name = {constraint.name: constraint for constraint in mission.constraints}
    rows = [_Row(a.name, a.start, a.end, by_name.get(a.name)) for a in mission.activities]
    owned = {point for row in rows for point in (row.first, row.last)}
    return rows + [
        _Row(point, point, point, None) for point in mission.points[1:] if point not in owned
    ]


@dataclass(frozen=True)
class _Panel:
    mission: Mission
    earliest: dict[str, float]
    latest: dict[str, float]
    real: dict[str, float]
    run: RecordedRun | None

    def draw(self, rows: list[_Row]) -> Figure:
        figure = Figure(figsize=(WIDTH_INCHES, 1.1 + _ROW_INCHES * len(rows)), layout="constrained")
        axes = figure.subplots()
        left = min(min(self.earliest[r.first], self.real.get(r.first, math.inf)) for r in rows)
        ends = [t for r in rows for t in (self._longest(r), self.real.get(r.last, left))]
        # A far-off latest time would squeeze everything else into a corner.
        horizon = max(ends) + (max(ends) - left) / 2
        right = max(ends + [self.latest[r.last] for r in rows if self.latest[r.last] <= horizon])
        margin = (right - left) / 50 or 1
        for place, row in enumerate(rows):
            self._draw_row(axes, place, row, right + margin)
        axes.set(xlim=(left - margin, right + margin), ylim=(len(rows) - 0.4, -0.6))
        axes.set_yticks(range(len(rows)), [self._label(row) for row in rows])
        time_axis(axes, self.mission)
        axes.grid(axis="x")
        keys = [
            (GREY, "window"),
            (BLUE, "shortest"),
            (SKY, "the executive's choice"),
            (ORANGE, "uncertain"),
        ]
        keys += [(INK, "this run")] * bool(self.real)
        keys += [(RED, "failed")] * any(a.failed for a in (self.run.attempts if self.run else ()))
        handles = [Patch(color=colour, label=text) for colour, text in keys]
        axes.legend(handles=handles, ncol=6, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
        return figure

    def _label(self, row: _Row) -> str:
        return label(row.name) + " (dropped)" * bool(self.run and row.name in self.run.dropped)

    def _attempts(self, row: _Row) -> list[Attempt]:
        if row.duration is None and row.first in self.real:
            return [Attempt(row.name, self.real[row.first], self.real[row.first])]
        return [a for a in (self.run.attempts if self.run else ()) if a.activity == row.name]

    def _longest(self, row: _Row) -> float:
        """When the row ends if it starts as early as it can and takes as long as it may."""
        if row.duration is None:
            return self.latest[row.last] if self._is_bracketed(row) else self.earliest[row.last]
        lo, hi = map(self.mission.timescale.to_units, row.duration.within)
        return min(self.earliest[row.first] + (hi if hi < math.inf else lo), self.latest[row.last])

    def _is_bracketed(self, row: _Row) -> bool:
        return row.last in self.mission.links and self.latest[row.last] < math.inf

    def _draw_row(self, axes: Axes, place: int, row: _Row, edge: float) -> None:
        def bar(begin: float, end: float, colour: str, offset: float, height: float) -> None:
            axes.barh(
                place + offset, min(end, edge) - begin, height, begin, color=colour, linewidth=0
            )

        begin, observed = self.earliest[row.first], row.last in self.mission.links
        offset, height = (-0.15, 0.3) if self.real else (0.0, 0.45)
        bar(begin, self.latest[row.last], GREY, 0, 0.78)
        if row.duration:
            shortest = begin + self.mission.timescale.to_units(row.duration.within.lo)
            bar(begin, shortest, BLUE, offset, height)
            bar(shortest, self._longest(row), ORANGE if observed else SKY, offset, height)
        else:
            bar(begin, self._longest(row), ORANGE, offset, height)
            axes.plot(begin, place + offset, "D", color=ORANGE if observed else BLUE, markersize=4)
        for _, started, ended, failed in self._attempts(row):
            colour = RED if failed else INK
            bar(started, ended if ended < math.inf else max(self.real.values()), colour, 0.2, 0.26)
            axes.plot(started, place + 0.2, "|", color=colour, markersize=7)
