"""Builds the timeline's rows: one for each activity, kept or left out, and each lone point."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from stppu_exec.execution.attempts import Phase
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import format_amount
from stppu_exec.model.constraint import ANY_DURATION, Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import FAILED, SUCCEEDED, Guard
from stppu_exec.report.timeline.changes import Fact
from stppu_exec.report.timeline.moment import Bar, Document, Moment, seconds

_LONGEST_DESCRIPTION = 1000
_COPY = re.compile(r"(.+)_[0-9]+", re.DOTALL)
_FEWEST_COPIES = 3
_STATUSES = {
    Phase.CANCELLING: "being cancelled",
    Phase.ABANDONED: "given up, and perhaps still running",
    Phase.STOPPED: "given up",
}


def row_documents(moment: Moment, first: Moment) -> list[Document]:
    """All rows, in the order of their times. `first` is the first plan, before it began."""
    rows = _Rows(moment, first)
    documents = [*map(rows.of_activity, rows.activities.values()), *rows.of_points()]
    return sorted(documents, key=_begins)


def _begins(row: Document) -> float:
    times = [bar["start"] for bar in row["bars"][:1]] or row["first"] or [math.inf]
    return float(times[0])


class _Rows:
    def __init__(self, moment: Moment, first: Moment) -> None:
        self._moment, self._first, self._run = moment, first, moment.run
        self._mission, self._problem = moment.run.mission, moment.run.mission.as_written
        self._opening = first.run.mission
        missions = (self._opening, self._problem, self._mission)
        self.activities = {a.name: a for mission in missions for a in mission.activities}
        self._durations = {c.name: c for mission in missions for c in mission.constraints}
        self._left_out = {entry.name: entry for entry in self._opening.left_out}
        self._untaken = self._mission.branches.ruled_out(self._run.outcomes)
        self._repeats = _repeats(self._opening.as_written)
        self._bars: dict[str, list[Bar]] = defaultdict(list)
        for bar in moment.bars:
            self._bars[bar.name].append(bar)

    def of_activity(self, activity: Activity) -> Document:
        name = activity.name
        # An executive before 0.2.0 tells of its activities, and not of their durations.
        duration = self._durations.get(name) or Constraint(name, *activity.points, ANY_DURATION)
        tick_ns, status = self._mission.timescale.tick_ns, self._status(activity.name)
        bounds = max(duration.within.lo, activity.shortest_success), duration.within.hi
        was_planned = name in self._opening.activity_named
        is_cut = len(activity.description) > _LONGEST_DESCRIPTION
        return {
            "name": name,
            "description": activity.description[:_LONGEST_DESCRIPTION] + "…" * is_cut,
            "status": status,
            "isOut": status in ("left out", "dropped", "not taken"),
            "wasEverPlanned": was_planned or name in self._run.phases,
            "mover": activity.move and activity.move.mover,
            "repeat": self._repeats.get(name),
            "bars": [_bar_document(bar) for bar in self._bars[name]],
            "first": [seconds(self._first.times[p]) for p in activity.points if was_planned],
            "duration": [seconds(end * tick_ns) if end < math.inf else None for end in bounds],
            "uncertain": duration.contingent,
            "during": activity.during,
            "branch": self._branch(name),
            "takenOutAt": seconds(self._run.taken_out[name])
            if status == "left out" and name in self._run.taken_out
            else None,
            "facts": [fact for fact in self._facts(activity, status) if fact[1]],
        }

    def of_points(self) -> Iterator[Document]:
        times, first = self._moment.times, self._first.times
        for point in self._mission.points[1:]:
            if point not in self._mission.owner:
                kind = "done" if point in self._run.times else "planned"
                bars = [Bar(point, kind, times[point], times[point])] if point in times else []
                yield {
                    "name": point,
                    "description": "",
                    "status": kind if bars else "never happened",
                    "isPoint": True,
                    "wasEverPlanned": True,
                    "bars": [*map(_bar_document, bars)],
                    "first": [seconds(first[point])] * 2 if point in first else [],
                    "facts": [*self._scores(point)],
                }

    def _status(self, name: str) -> str:
        phase, bars = self._run.phases.get(name), self._bars[name]
        if name in self._untaken and not bars:
            return "not taken"
        if phase is None:
            return "left out"
        if phase is Phase.WAITING and self._moment.is_over:
            return "failed" if bars else "never started"
        if phase is Phase.WAITING:
            return "to be tried again" if self._run.retries[name] else "planned"
        if phase is Phase.RUNNING and self._moment.is_over:
            return "stopped" if bars[-1].kind == "stopped" else "not known to have stopped"
        return _STATUSES.get(phase, phase.value)

    def _branch(self, name: str) -> Document | None:
        branches = self._mission.branches
        if name not in branches.conditional:
            return None
        state = "open" if self._moment.awaits_outcome(name) else "taken"
        if state == "open" and (self._moment.is_over or name in self._run.dropped):
            state = "never decided"
        guards = sorted(branches.guards(name))
        return {
            "condition": " and ".join(map(_describe_guard, guards)),
            "state": "not taken" if name in self._untaken else state,
        }

    def _facts(self, activity: Activity, status: str) -> Iterator[Fact]:
        name, written = activity.name, self._problem.activity_named.get(activity.name)
        if status == "left out" and name in self._left_out and name not in self._run.taken_out:
            yield "why", self._left_out[name].reason
            yield "to let it in", "; or ".join(self._left_out[name].remedies)
        # As it was written, since the plan makes optional work mandatory if others rely on it.
        yield "value", format_amount(written.value) if written and written.optional else ""
        yield "at", ", ".join(activity.at.values())
        for label, sign in (("uses", 0), ("takes", -1), ("gives", 1)):
            amounts = [f"{key} {format_amount(n)}" for key, n in getattr(activity, label).items()]
            rates = ((key, rate * sign) for key, rate in activity.rates.items())
            amounts += [f"{key} {format_amount(rate)} an hour" for key, rate in rates if rate > 0]
            yield label, ", ".join(amounts)
        yield "outcomes", ", ".join(activity.outcome_names)
        if activity.retries:
            yield "retries", f"{self._run.retries[name]} of {activity.retries} used"
        for point in activity.points:
            yield from self._scores(point)

    def _scores(self, point: str) -> Iterator[Fact]:
        for c in self._mission.constraints_at.get(point, ()):
            score = self._run.scores.get(c.name)
            if c.target == point and score is not None and (c.preference or not score):
                yield "score", f"{score:.3g} for {c.name}"


def _describe_guard(guard: Guard) -> str:
    verb = {SUCCEEDED: "succeeds", FAILED: "fails"}.get(guard.outcome, f"reports {guard.outcome}")
    return f"{guard.decider} {verb}"


def _bar_document(bar: Bar) -> Document:
    return {"kind": bar.kind, "start": seconds(bar.start), "end": seconds(bar.end)}


def _repeats(mission: Mission) -> dict[str, str]:
    """The template's name for each lap's copy of it.

    A plan does not store its repeats. Their copies are numbered, and come from one line.
    """
    copies = {
        a.name: (copy[1], mission.constraint_named[a.name].line)
        for a in mission.activities
        if a.name in mission.constraint_named and (copy := _COPY.fullmatch(a.name))
    }
    counts = Counter(copies.values())
    return {name: key[0] for name, key in copies.items() if counts[key] >= _FEWEST_COPIES}
