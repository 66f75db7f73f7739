"""What happened in a run and why, in the sentences that open its page."""

from __future__ import annotations

from typing import NamedTuple

from stppu_exec.execution import sentences
from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.state import RunState
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.planning.planner import listed

_VERBS = {"aborted": "was aborted", "running": "is unfinished: its journal stops"}


class Story(NamedTuple):
    headline: str
    lines: list[str]
    news: list[tuple[str, sentences.Line]]


def story(run: RunState, until: int) -> Story:
    """`until` is the last time that is known of a run that has not concluded."""
    elapsed = _elapsed(run.conclusion.at if run.conclusion else until)
    headline = f"This run {_VERBS.get(run.outcome, run.outcome)} after {elapsed}"
    if run.outcome == "succeeded":
        headline += f", with preference {run.preference:g}"
    begun = {attempt.name for attempt in run.attempts}
    waiting = [n for n, phase in run.phases.items() if phase is Phase.WAITING and n not in begun]
    going = "Still running" if run.is_running else "Not known to have stopped"
    reason, safing = sentences.reason(run), sentences.safing(run.safing, run.mission)
    lines = [
        reason and f"{'Note' if run.outcome == 'succeeded' else 'Why'}: {reason}.",
        _held_down(run),
        safing and f"{safing[0].upper()}{safing[1:]}.",
        f"{going}: {listed([*run.under_way])}." if run.under_way else "",
        f"Never started: {listed(waiting)}." if waiting else "",
    ]
    news = [
        (_moment(run.mission, line.at), line) for line in sentences.news(run.mission, run.events)
    ]
    return Story(f"{headline}.", [*filter(None, lines)], news)


def outcome_of(run: RunState | None, constraint: Constraint) -> tuple[float, float | None] | None:
    """The real gap in the mission's unit, and its preference, which is None if it is broken."""
    if run is None or constraint.name not in run.scores:
        return None
    liked = None if constraint.name in run.broken else run.scores[constraint.name]
    return run.mission.timescale.ns_to_units(run.gaps[constraint.name]), liked


def _held_down(run: RunState) -> str:
    if run.outcome != "succeeded" or run.preference == 1:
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
