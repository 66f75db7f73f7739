"""A run as it happens: a live picture on a terminal, and plain lines anywhere else."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, ConsoleOptions, RenderResult
from rich.live import Live
from rich.table import Table
from rich.text import Text

from stppu_exec.cli.output import say, warn
from stppu_exec.cli.scorecards import scorecard_text
from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.model.dates import format_date
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import UNIT_NS

View = Callable[[Snapshot], None]
_STATE_STYLES = {"running": "cyan", "succeeded": "green", "waiting": "yellow"}
_NAME_WIDTH = 24
_SAFING = {
    "done": "\nThe safing was carried out.",
    "failed": "\nThe safing was NOT carried out in full.",
}


@contextmanager
def live_view(*, to_stderr: bool) -> Iterator[View]:
    """With `to_stderr`, standard output is left for JSON."""
    if not (sys.stderr if to_stderr else sys.stdout).isatty():
        yield _Lines(warn if to_stderr else say)
        return
    with Live(console=Console(stderr=to_stderr), auto_refresh=False) as live:
        yield lambda snapshot: live.update(Picture(snapshot), refresh=True)


def summary(snapshot: Snapshot) -> str:
    text = f"{snapshot.mission or 'The mission'} {snapshot.state}"
    if snapshot.happened:
        last = max(time for _, time, _ in snapshot.happened)
        ended = last if snapshot.state == "succeeded" else max(last, snapshot.now)
        text += (
            f" after {_time(ended)} {snapshot.unit}, with preference {snapshot.preference:g}; "
            f"no command was more than {snapshot.max_lateness * 1e3:.1f} ms late"
        )
    text += f". Reason: {snapshot.reason}" if snapshot.reason else "."
    if snapshot.dropped:
        text += f"\nSkipped or shed: {', '.join(snapshot.dropped)}."
    text += _SAFING.get(snapshot.safing, "")
    return text + scorecard_text(snapshot.scorecard)


def _moment(snapshot: Snapshot, time: float) -> str:
    if snapshot.epoch is None or math.isinf(time):
        return f"{time:10.3f} {snapshot.unit}"
    return f"{format_date(snapshot.epoch, round(round(time * UNIT_NS[snapshot.unit]), -6)):24}"


class _Lines:
    """Says each thing once, in the order of its time."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._shown = Snapshot()

    def __call__(self, snapshot: Snapshot) -> None:
        shown = self._shown if self._shown.run == snapshot.run else Snapshot()
        if snapshot.state == "waiting" and snapshot.reason != shown.reason:
            self._write(snapshot.reason)
        elif not snapshot.over and snapshot.held_until != shown.held_until:
            self._write("resumed" if snapshot.held_until is None else snapshot.reason)
        known = {*shown.happened, *shown.news}
        lines = [
            (time, f"{point:{_NAME_WIDTH}}  preference {score:g}")
            for point, time, score in snapshot.happened
            if (point, time, score) not in known
        ]
        lines += [
            (time, f"fault: {text}" if text in snapshot.faults else text)
            for time, text in snapshot.news
            if (time, text) not in known
        ]
        for time, line in sorted(lines, key=lambda entry: entry[0]):
            self._write(f"{_moment(snapshot, time)}  {line}")
        # An executive of release 0.1.0 gives its faults no times.
        for fault in () if snapshot.news else snapshot.faults[len(shown.faults) :]:
            self._write(f"fault: {fault}")
        scored = {entry.wish for entry in shown.scorecard.entries if entry.got is not None}
        for wish, got, possible in () if snapshot.over else snapshot.scorecard.entries:
            if got is not None and wish not in scored:
                self._write(f"{wish} got {got:g} of {possible:g}")
        has_begun = snapshot.caveat and shown.state != "running"
        if snapshot.state == "running" and (snapshot.guarantee != shown.guarantee or has_begun):
            self._write(f"guaranteed from here on: {snapshot.guarantee:g}{snapshot.caveat}")
        for warning in snapshot.warnings:
            if warning not in shown.warnings:
                self._write(f"warning: {warning}")
        self._shown = snapshot


class Picture:
    """A timeline of the latest activities, under the scores. Names are Text, never markup."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        shot = self._snapshot
        style = f"bold {_STATE_STYLES.get(shot.state, 'red')}"
        clock = f"  {_moment(shot, shot.now).strip()}" if shot.run else ""
        yield Text.assemble((printable(shot.mission), "bold"), "  ", (shot.state, style), clock)
        settled = [entry for entry in shot.scorecard.entries if entry.got is not None]
        short = [f"{wish} {got:g} of {most:g}" for wish, got, most in settled if got != most]
        if shot.run:
            yield Text(
                f"preference so far {shot.preference:g}   promised {shot.promise:g}   "
                f"guaranteed {shot.guarantee:g}"
                + (f"   average {shot.scorecard.average:.3g}" if settled else "")
            )
            if shot.caveat:
                yield Text(shot.caveat.removeprefix(", "), "dim")
            yield self._timeline(options.max_width - _NAME_WIDTH - 12, max(3, console.height - 14))
        for label, items, colour in (
            ("running", shot.running, ""),
            ("awaited", [_window(*window) for window in shot.awaited], ""),
            ("next", [_window(*window) for window in shot.next], ""),
            ("short", [] if shot.over else short, ""),
            ("dropped", shot.dropped, "yellow"),
            ("fault", shot.faults[-1:], "red"),
            ("warning", shot.warnings[-1:], "yellow"),
            ("note", [shot.reason] if shot.reason and not shot.over else [], "yellow"),
        ):
            if items:
                line = Text.assemble((f"{label:9}", "dim"), (printable(", ".join(items)), colour))
                line.truncate(2 * options.max_width - _NAME_WIDTH, overflow="ellipsis")
                yield line

    def _timeline(self, width: int, height: int) -> Table:
        shot, width = self._snapshot, max(10, width)
        spans: dict[str, tuple[float, float]] = {}
        for point, time, _ in shot.happened[1:]:
            name = point.removesuffix(".start").removesuffix(".end")
            spans[name] = (spans.get(name, (time,))[0], shot.now if name in shot.running else time)
        awaited = {
            name.removesuffix(".end"): (opens, closes) for name, opens, closes in shot.awaited
        }
        names = sorted([*spans], key=lambda name: name in shot.running)[-height:]
        names.sort(key=lambda name: spans[name])
        first = min((spans[name][0] for name in names), default=0.0)
        last = max([shot.now, *(awaited[name][1] for name in names if name in awaited)])

        def column(time: float) -> int:
            return min(width - 1, int((time - first) / ((last - first) or 1) * width))

        table = Table.grid(padding=(0, 1))
        table.add_column(width=_NAME_WIDTH, no_wrap=True)
        table.add_column(width=width, no_wrap=True)
        table.add_column(width=10, justify="right", no_wrap=True)
        for name in names:
            begin, end = spans[name]
            bar = Text(" " * column(begin))
            bar.append(
                "█" * (column(end) - column(begin) + 1), "cyan" if name in shot.running else "green"
            )
            if name in awaited:
                opens, closes = awaited[name]
                bar.append("·" * (column(opens) - len(bar)), "dim")
                bar.append("░" * (column(closes) + 1 - len(bar)), "cyan")
            length = _time(end - begin) if end > begin else f"at {_time(begin)}"
            table.add_row(Text(printable(name)), bar, Text(length))
        return table


def _window(point: str, opens: float, closes: float) -> str:
    until = "on" if math.isinf(closes) else f"to {_time(closes)}"
    return f"{point} from {_time(opens)} {until}"


def _time(time: float) -> str:
    return f"{time:.3f}".rstrip("0").rstrip(".")
