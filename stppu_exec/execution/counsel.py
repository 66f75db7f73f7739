"""Advice as an input of a run: noted as it is given, and given again from the notes in a replay."""

from __future__ import annotations

from dataclasses import dataclass

from stppu_exec.execution.dispatch.advice import Advisor, Question
from stppu_exec.planning.plan import Plan


@dataclass(frozen=True)
class Advised:
    """For the step that follows: the targets that changed, and the points that took thought."""

    points: list[str]
    targets: list[int]
    slow: list[str]


class Counsel:
    """Without an `advisor`, the notes alone answer. One that fails is dismissed, with `failure`."""

    def __init__(self, plan: Plan, advisor: Advisor | None) -> None:
        self._plan, self.advisor = plan, advisor
        self.failure = ""
        self._targets: dict[str, int] = {}
        self._changed: dict[str, int] = {}
        self._slow: dict[str, None] = {}

    def retell(self, advice: Advised) -> None:
        self._targets.update(zip(advice.points, advice.targets, strict=False))
        self._slow = dict.fromkeys(advice.slow)

    def take_notes(self) -> Advised | None:
        """What was new in the last step, if anything."""
        if not self._changed and not self._slow:
            return None
        advice = Advised([*self._changed], [*self._changed.values()], [*self._slow])
        self._changed, self._slow = {}, {}
        return advice

    def prepare(self, plan: Plan) -> None:
        try:
            if self.advisor:
                self.advisor.prepare(self._stand_in(plan))
        except Exception as error:
            self._dismiss(error)

    def target(self, question: Question, *, hurry: bool) -> int | None:
        name, now = question.plan.mission.points[question.point], question.now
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
        """A repair's bridge is of the run's own mission, whose plan the advisor is ready for."""
        return self._plan if plan.mission is self._plan.mission else plan

    def _dismiss(self, error: Exception) -> None:
        self.advisor, self.failure = None, f"steering failed, and is off for this run: {error!r}"
