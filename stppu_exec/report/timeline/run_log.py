"""Extends a run's state with what only the pages need: its news, with each change of plan."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from stppu_exec.execution import events, sentences
from stppu_exec.execution.attempts import Attempt, Phase
from stppu_exec.execution.state import RunState
from stppu_exec.execution.supplies import Steps, stock_levels
from stppu_exec.model.mission import Mission
from stppu_exec.report.timeline import changes
from stppu_exec.report.timeline.changes import Fact
from stppu_exec.report.timeline.projection import project


class News(NamedTuple):
    """An event's `line` as the terminal has it, and the `facts` that a page adds."""

    line: sentences.Line
    facts: list[Fact]


class _Cause(NamedTuple):
    at: int
    rank: int
    text: str


class _NewPlan(NamedTuple):
    news: News
    starts_before: Mapping[str, int]


class RunLog(RunState):
    """A `RunState` that takes notes as events come, since a plan is gone once it is replaced.

    `advice` has the times until which the steering holds points back. `stopped_at` says when each
    activity's goal or call was last heard to stop. `taken_out` says when a new plan left work out.
    """

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self.advice: dict[str, int] = {}
        self.stopped_at: dict[str, int] = {}
        self.taken_out: dict[str, int] = {}
        self._faults_planned_for: set[events.Event] = set()
        self._news: list[News] = []
        self._cause: _Cause | None = None
        self._new_plan: _NewPlan | None = None

    @property
    def news(self) -> list[News]:
        """All that people are told of, other than the points that happened."""
        self._describe_new_plan()
        return self._news

    @property
    def has_open_fault(self) -> bool:
        """Whether there has been a fault since the rest was last planned."""
        return not self._faults_planned_for.issuperset(self.faults)

    def apply(self, event: events.Event) -> None:
        """Add an event to the history, as `RunState` does, and take notes of it."""
        # The work that a new plan sheds is dropped just after it, and is part of the change.
        if not isinstance(event, events.Dropped):
            self._describe_new_plan()
        starts = self._starts(event.at) if isinstance(event, events.Revised) else {}
        problem = self.mission.as_written
        super().apply(event)
        self._news += (News(line, []) for line in sentences.news(self.mission, [event]))
        if isinstance(event, events.Revised | events.Replanned):
            self._note_plan(event, starts)
        elif isinstance(event, events.Amended):
            self._news[-1].facts.extend(changes.amendment_facts(event.amendment, problem))
        elif isinstance(event, events.Advised):
            self.advice.update(zip(event.points, event.targets, strict=False))
        elif isinstance(event, events.WorkStopped):
            self.stopped_at[event.activity] = event.at
        if cause := changes.cause_of_planning(event, self):
            self._note_cause(_Cause(event.at, *cause))

    def levels_under(self, stock: str, attempts: Iterable[Attempt], until: int) -> Steps:
        """Like `levels`, with these attempts in place of the run's own."""
        return stock_levels(self.mission, stock, attempts, self._corrections.get(stock, ()), until)

    def _note_cause(self, cause: _Cause) -> None:
        last = self._cause
        if last is None or cause.rank > last.rank or cause.at > last.at + self.tolerance:
            self._cause = cause

    def _note_plan(self, event: events.Event, starts_before: Mapping[str, int]) -> None:
        self.advice, self._faults_planned_for = {}, {*self.faults}
        if self._cause:
            self._news[-1].facts.append(("why", self._cause.text))
        if isinstance(event, events.Revised):
            self._new_plan = _NewPlan(self._news[-1], starts_before)
            self.taken_out |= dict.fromkeys(event.revision.removed, event.at)

    def _describe_new_plan(self) -> None:
        if self._new_plan:
            (news, before), self._new_plan = self._new_plan, None
            news.facts.extend(changes.plan_facts(before, self._starts(news.line.at), self))

    def _starts(self, now: int) -> dict[str, int]:
        """When each activity that is still to come would start, the earliest first."""
        times, named = project(self, now, {}), self.mission.activity_named
        waiting = (name for name, phase in self.phases.items() if phase is Phase.WAITING)
        return dict(sorted(((n, times[named[n].start]) for n in waiting), key=lambda pair: pair[1]))
