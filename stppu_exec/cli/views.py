"""Shows a run as it happens: as a live picture on a terminal, and as plain lines elsewhere."""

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
from stppu_exec.execution import reasons, sentences
from stppu_exec.execution.advising import what_to_change
from stppu_exec.execution.snapshot import History, Snapshot
from stppu_exec.execution.state import RunState
from stppu_exec.model.dates import format_date
from stppu_exec.model.probability.chances import describe_success
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import UNIT_NS

View = Callable[[Snapshot], None]
_STATE_STYLES = {"running": "cyan", "succeeded": "green", "waiting": "yellow"}
_NOTABLE_CHANGE = 0.1
_NAME_WIDTH = 24


@contextmanager
def live_view(*, to_stderr: bool) -> Iterator[View]:
    """Gives a function that shows each status. With `to_stderr`, stdout is left for JSON."""
    if not (sys.stderr if to_stderr else sys.stdout).isatty():
        yield _Lines(warn if to_stderr else say)
        return
    with Live(console=Console(stderr=to_stderr), auto_refresh=False) as live:
        run = ""
        state: RunState | None = None

        def show(snapshot: Snapshot) -> None:
            nonlocal run, state
            earlier = state if snapshot.run == run else None
            run, state = (
                snapshot.run,
                snapshot.history.folded(earlier) if snapshot.history else None,
            )
            live.update(Picture(snapshot, state), refresh=True)

        yield show


def summary(snapshot: Snapshot) -> str:
    """The last words about a run: how it ended, why, and what it scored."""
    text = f"{snapshot.mission or 'The mission'} {snapshot.state}"
    if snapshot.happened:
        ended = max(snapshot.now, *(time for _, time, _ in snapshot.happened))
        text += (
            f" after {_time(ended)} {snapshot.unit}, with preference {snapshot.preference:g}; "
            f"no command was more than {snapshot.max_lateness * 1e3:.1f} ms late"
        )
    label = "Note" if snapshot.state == "succeeded" else "Reason"
    text += f". {label}: {snapshot.reason}" if snapshot.reason else "."
    if snapshot.dropped:
        text += f"\nSkipped or shed: {', '.join(snapshot.dropped)}."
    state = snapshot.history.folded() if snapshot.history else None
    zero = reasons.zero_score(state) if state else ""
    safing = sentences.safing(snapshot.safing, state.mission if state else None)
    for said in filter(None, [zero, safing]):
        text += f"\n{said[0].upper()}{said[1:]}."
    if zero and snapshot.scorecard.entries:
        text += " The average below is of the stated preferences alone."
    if state and (advice := what_to_change(state)):
        text += f"\n{advice}"
    return text + scorecard_text(snapshot.scorecard)


def _moment(snapshot: Snapshot, time: float) -> str:
    if snapshot.epoch is None or math.isinf(time):
        return f"{time:10.3f} {snapshot.unit}"
    return f"{format_date(snapshot.epoch, round(round(time * UNIT_NS[snapshot.unit]), -6)):24}"


class _Lines:
    """Says each thing once, in the order in which the executive learnt of it."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._shown = Snapshot()
        self._state: RunState | None = None
        self._run_told = ""
        self._chance = 1.0

    def __call__(self, snapshot: Snapshot) -> None:
        shown = self._shown if self._shown.run == snapshot.run else Snapshot()
        if snapshot.state == "waiting" and snapshot.reason != shown.reason:
            self._write(snapshot.reason)
        if snapshot.history:
            self._tell(snapshot, snapshot.history)
        if snapshot.held_until not in (None, shown.held_until) and not snapshot.over:
            self._write(snapshot.reason)
        scored = {entry.wish for entry in shown.scorecard.entries if entry.got is not None}
        for wish, got, possible in () if snapshot.over else snapshot.scorecard.entries:
            if got is not None and wish not in scored:
                self._write(f"the preference of {wish} got {got:g} of {possible:g}")
        is_scored = not snapshot.history or snapshot.history.mission.has_preferences
        has_begun = snapshot.caveat and shown.state != "running"
        is_changed = snapshot.guarantee != shown.guarantee or has_begun
        if snapshot.state == "running" and self._state and self._state.mission.sampled:
            self._tell_chance(self._state.chance or 0.0, is_first=bool(has_begun))
        elif snapshot.state == "running" and is_changed and (is_scored or snapshot.caveat):
            least = f"the score will be at least {snapshot.guarantee:g}"
            self._write(
                (least if snapshot.guarantee else "no score is guaranteed") + snapshot.caveat
            )
        for warning in snapshot.warnings:
            if warning not in shown.warnings:
                self._write(f"warning: {warning}")
        self._shown = snapshot

    def _tell_chance(self, chance: float, *, is_first: bool) -> None:
        if is_first or abs(chance - self._chance) >= _NOTABLE_CHANGE:
            self._chance = chance
            self._write(f"from here on, {describe_success(chance)}")

    def _tell(self, snapshot: Snapshot, history: History) -> None:
        # An executive that restarts has no run for a moment, and then the same one again.
        if self._state is None or self._run_told != snapshot.run:
            self._state, self._run_told = RunState(history.mission), snapshot.run
        state, mission = self._state, history.mission
        for event in history.events[len(state.events) :]:
            state.apply(event)
            for at, kind, _, text in sentences.lines(state.mission, [event]):
                line = f"fault: {text}" if kind == "fault" else text
                if kind in sentences.POINT_KINDS and mission.has_preferences:
                    line = f"{text:{_NAME_WIDTH}}  preference {state.preference:g}"
                self._write(f"{_moment(snapshot, mission.timescale.ns_to_units(at))}  {line}")


class Picture:
    """A timeline of the latest activities, under the scores. Names are Text, never markup."""

    def __init__(self, snapshot: Snapshot, state: RunState | None) -> None:
        self._snapshot, self._state = snapshot, state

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
            if self._state and self._state.chance is not None and not shot.over:
                yield Text(f"from here on, {describe_success(self._state.chance)}")
            if shot.caveat and not (self._state and self._state.mission.sampled):
                yield Text(shot.caveat.removeprefix(", "), "dim")
        if self._state:
            room = options.max_width - _NAME_WIDTH - 12, max(3, console.height - 14)
            yield self._timeline(self._state, *room)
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

    def _timeline(self, state: RunState, width: int, height: int) -> Table:
        shot, width = self._snapshot, max(10, width)
        owner, in_units = state.mission.owner, state.mission.timescale.ns_to_units
        spans = {
            name: (in_units(start), shot.now if end is None else in_units(end))
            for name, start, end, _ in state.attempts
        }
        lone = (point for point in [*state.times][1:] if point not in owner)
        spans |= {point: (in_units(state.times[point]),) * 2 for point in lone}
        awaited = {
            owner[p].name: (opens, closes) for p, opens, closes in shot.awaited if p in owner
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
