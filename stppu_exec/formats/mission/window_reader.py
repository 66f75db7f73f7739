"""Reads windows from a list in the mission or from another tool's file, rounded inward to ticks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.bounds import coarse_rounding
from stppu_exec.formats.mission.dates import DayOrder
from stppu_exec.formats.mission.moments import MomentReader, read_day_order
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table, refuse
from stppu_exec.model import limits
from stppu_exec.model.curves import Exact
from stppu_exec.model.errors import Problem
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.timescale import Timescale

WINDOW_FILE_KEYS = ("file", "dates", "only")
Span = tuple[Exact, Exact]  # in nanoseconds after start


@dataclass(frozen=True)
class WindowFile:
    """A file that a mission names on `line`. `only` picks the windows of one station or target."""

    name: str
    line: int | None
    order: DayOrder | None = None
    only: str | None = None


OpenWindows = Callable[[WindowFile, MomentReader], list[Span]]


def read_span(opens: Node, closes: Node, moments: MomentReader, what: str) -> Span:
    """One window in nanoseconds. Raises MissionError if it closes first, or is a century away."""
    span = moments.time_ns(opens, what), moments.time_ns(closes, what)
    if span[0] > span[1] or span[0] == INF:
        first, second = values.text(opens, what), values.text(closes, what)
        raise refuse(opens.line, f"{what}: it closes at {second}, before it opens at {first}")
    if any(limits.MAX_SPAN_NS < end < INF for end in span):
        raise refuse(opens.line, f"{what}: it lies more than a century after start")
    return span


@dataclass(frozen=True)
class WindowReader:
    """Reads sets of windows. `open_file` gives those of a file that the mission names."""

    timescale: Timescale
    moments: MomentReader
    open_file: OpenWindows

    def read(self, name: str, node: Node) -> tuple[Interval, ...]:
        """The windows called `name`, in order of time, without those over by `start`."""
        spans = self._file(name, node) if isinstance(node, Table) else self._list(name, node)
        tick_ns = self.timescale.tick_ns
        rounded = {
            (opens, closes): Interval(
                math.ceil(opens / tick_ns) if opens > 0 else 0,
                INF if closes == INF else closes // tick_ns,
            )
            for opens, closes in spans
            if closes >= 0
        }
        self._notice_coarse(name, rounded, node.line)
        windows = tuple(sorted({w for w in rounded.values() if w.lo <= w.hi}))
        if not windows:
            cause = f"{name} has no window after start" + "; is the epoch right?" * bool(spans)
            self.moments.notices.append(Problem(cause, line=node.line))
        return windows

    def _notice_coarse(self, name: str, rounded: dict[Span, Interval], line: int | None) -> None:
        """Warn of the first window that loses much of its length to rounding."""
        for (opens, closes), window in rounded.items():
            # A window of over two ticks cannot.
            if opens >= 0 and window.hi - window.lo <= 2:
                span, what = (opens, closes), f"a window of {name}"
                if cause := coarse_rounding(what, span, window, self.timescale, closes - opens):
                    self.moments.notices.append(Problem(cause, line=line))
                    return

    def _list(self, name: str, node: Node) -> list[Span]:
        if isinstance(node, Scalar) and not values.is_blank(node):
            raise refuse(node.line, f"{name} must be [[opens, closes], ...] or {{file: NAME}}")
        items = values.items(node, name)
        if isinstance(node, Items) and items and all(isinstance(item, Scalar) for item in items):
            items = [node]
        if len(items) > limits.MAX_WINDOWS:
            cause = f"{name} has {len(items):,} windows; the limit is {limits.MAX_WINDOWS:,}"
            raise refuse(node.line, cause)
        what = f"a window of {name}"
        pairs = [values.pair(item, what, "[opens, closes]") for item in items]
        return [read_span(opens, closes, self.moments, what) for opens, closes in pairs]

    def _file(self, name: str, node: Table) -> list[Span]:
        what = f"the windows {name}"
        fields = values.strict_table(node, WINDOW_FILE_KEYS, what).values
        dates, only = fields.get("dates"), fields.get("only")
        file = WindowFile(
            values.text(values.required(node, "file", what), "file"),
            node.line,
            read_day_order(dates),
            values.name(only, "only") if only else None,
        )
        return self.open_file(file, self.moments)
