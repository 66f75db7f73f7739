"""Logs steering's advice as it is given, so that a journal can be checked without steering."""

from __future__ import annotations

from collections.abc import Callable

from stppu_exec.execution.dispatch.advice import Advisor, Question
from stppu_exec.execution.events import Advised
from stppu_exec.planning.plan import Plan


class AdviceLog:
    """An advisor that passes on another's advice and notes it, or without one repeats notes.

    An `advisor` that raises is dismissed for the run, and `failure` then says why.
    """

    def __init__(
        self, plan: Plan, advisor: Advisor | None, is_start: Callable[[str], bool]
    ) -> None:
        self._plan, self.advisor, self._is_start = plan, advisor, is_start
        self.failure = ""
        self.starts_wait: tuple[int, int] | None = None
        """Until when starts wait for a better plan, and the latest time that they need for that."""
        self.moves_wait: dict[str, tuple[int, int]] = {}
        """From when and until when each move's start waits for a repair that may do without it."""
        self._targets: dict[str, int] = {}
        self._changed: dict[str, int] = {}
        self._slow: dict[str, None] = {}

    def retell(self, advice: Advised) -> None:
        """Give this advice in the next step."""
        self._changed = dict(zip(advice.points, advice.targets, strict=False))
        self._targets.update(self._changed)
        self._slow = dict.fromkeys(advice.slow)

    def take_notes(self, now: int) -> Advised | None:
        """What was new in the last step, if anything."""
        if not self._changed and not self._slow:
            return None
        advice = Advised(now, (*self._changed,), (*self._changed.values(),), (*self._slow,))
        self._changed, self._slow = {}, {}
        return advice

    def prepare(self, plan: Plan) -> None:
        """Let the advisor get ready for a plan, and dismiss it if it raises."""
        try:
            if self.advisor:
                self.advisor.prepare(self._stand_in(plan))
        except Exception as error:
            self._dismiss(error)

    def target(self, question: Question, *, hurry: bool) -> int | None:
        """When a point had best go: after any wait for a better plan, and then as advised."""
        name, now = question.plan.mission.points[question.point], question.now
        if self.starts_wait and self._is_start(name):
            until, spare_until = self.starts_wait
            if now < until and question.latest >= spare_until:
                return until
        if name in self.moves_wait:
            since, until = self.moves_wait[name]
            if now < (until := int(min(until, (since + question.latest) / 2))):
                return until
        if hurry and name in self._slow:
            return None
        standing = max(now, self._targets.get(name, now))
        if self.advisor is None:
            return standing
        try:
            question = question._replace(plan=self._stand_in(question.plan))
            answer = self.advisor.target(question, hurry=hurry)
            if answer is None and hurry:
                self._slow[name] = None
                return None
            target = now if answer is None else max(now, int(answer))
        except Exception as error:
            self._dismiss(error)
            return standing
        if target != standing:
            self._targets[name] = self._changed[name] = target
        return target

    def _stand_in(self, plan: Plan) -> Plan:
        """The plan to show the advisor: for a bridge, the run's own, which it is ready for."""
        return self._plan if plan.mission is self._plan.mission else plan

    def _dismiss(self, error: Exception) -> None:
        self.advisor, self.failure = None, f"steering failed, and is off for this run: {error!r}"
