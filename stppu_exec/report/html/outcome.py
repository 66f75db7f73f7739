"""What happened in a run and why, in the sentences that open its page."""

from __future__ import annotations

from typing import NamedTuple

from stppu_exec.model.mission import Mission
from stppu_exec.planning.planner import listed
from stppu_exec.report.marks import Mark
from stppu_exec.report.recorded import RecordedRun

_VERBS = {"aborted": "was aborted", "unfinished": "is unfinished: its journal stops"}


class Story(NamedTuple):
    headline: str
    lines: list[str]
    news: list[tuple[str, Mark]]


def story(run: RecordedRun) -> Story:
    headline = f"This run {_VERBS.get(run.state, run.state)} after {_elapsed(run.until)}"
    if run.state == "succeeded":
        headline += f", with preference {run.preference:g}"
    begun = {attempt.activity for attempt in run.attempts} | {*run.dropped}
    waiting = [a.name for a in run.mission.activities if a.name not in begun]
    unfinished = [attempt.activity for attempt in run.unfinished]
    lines = [
        run.reason and f"{'Note' if run.state == 'succeeded' else 'Why'}: {run.reason}.",
        _held_down(run),
        f"Still running: {listed(unfinished)}." if unfinished else "",
        f"Never started: {listed(waiting)}." if waiting else "",
    ]
    news = [(_moment(run.mission, mark.at), mark) for mark in run.marks]
    return Story(f"{headline}.", [*filter(None, lines)], news)


def _held_down(run: RecordedRun) -> str:
    if run.state != "succeeded" or run.preference is None or run.preference == 1:
        return ""
    lowest = [name for name, score in run.scores.items() if score == run.preference]
    return f"A run scores its least liked constraint, here {listed(lowest)}." if lowest else ""


def _elapsed(nanoseconds: int) -> str:
    milliseconds = round(nanoseconds / 1e6)
    minutes, rest = divmod(milliseconds, 60_000)
    parts = ((minutes // 60, "h"), (minutes % 60, "min"), (rest / 1000, "s"))
    return " ".join(f"{amount:g} {unit}" for amount, unit in parts if amount) or "0 s"


def _moment(mission: Mission, at: int) -> str:
    """As the timeline's axis has it."""
    if mission.epoch_ns is not None:
        return mission.format_moment(round(at, -6))
    minutes, rest = divmod(round(at / 1e6), 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{rest / 1000:06.3f}"
