"""Holds each point until its time in the best schedule of the remainder.

That schedule takes every link to last as long as is expected, given how long it has run. It is
found afresh when there is news, and only the first of its decisions is acted on. In a risky
plan, a point is also held for as long as that makes success likelier.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from stppu_exec.execution.dispatch.advice import Question
from stppu_exec.execution.dispatch.steering.hindsight import is_worth_asking, safest_time
from stppu_exec.execution.dispatch.steering.horizon import REACH, Horizon
from stppu_exec.execution.dispatch.steering.outlook import Outlook, outlooks_of
from stppu_exec.execution.dispatch.steering.prices import prices_of
from stppu_exec.execution.dispatch.steering.rounding import best_times
from stppu_exec.model.interval import INF
from stppu_exec.model.timescale import UNIT_NS
from stppu_exec.planning.plan import Plan

_MOMENT_NS = UNIT_NS["ms"]


class _Answer(NamedTuple):
    """It stands until `valid_until`, or until one of `watched` happens."""

    target: int
    basis: Outlook | Plan
    watched: list[int]
    valid_until: float


class Steering:
    """Advice for one run's `Dispatcher`, so that it pursues every preference, not only the least.

    Give a new one to each run, as `Dispatcher(plan, advisor=Steering())`. It only delays points
    inside their windows, so the plan's promise still holds.

    On a real clock, `margin` keeps a held point that many nanoseconds clear of the end of its
    window. While `overdue()` is true nothing is worked out, and a point waits a moment instead.
    """

    def __init__(self, *, margin: int = 0, overdue: Callable[[], bool] | None = None) -> None:
        self._margin, self._overdue = margin, overdue
        self._answers: dict[int, _Answer] = {}
        self._prepared: Plan | None = None

    def prepare(self, plan: Plan) -> None:
        """Lay the plan out now, which would otherwise delay the first answers."""
        if plan is not self._prepared and plan.mission.wishes:
            self._prepared, outlooks = plan, outlooks_of(plan)
            for hope in outlooks.hopes:
                outlook = outlooks.hoping_for(plan, hope)
                if len(plan.mission.dispatched) > REACH:
                    prices_of(outlook)

    def target(self, question: Question, *, hurry: bool) -> int | None:
        """When the point in question had best go, in nanoseconds after `start`.

        The dispatcher calls this. In a `hurry`, it gives None if the answer would take work.
        """
        now, latest = question.now, question.latest - self._margin
        if latest <= now:
            return now
        outlook, risky = _outlook_if_it_matters(question), is_worth_asking(question.plan)
        if outlook is None and not risky:
            return now
        answer = self._answers.get(question.point)
        if (
            answer is None
            or answer.basis is not (outlook or question.plan)
            or answer.valid_until <= now
            or any(question.times[other] is not None for other in answer.watched)
        ):
            if hurry:
                return None
            if self._overdue and self._overdue():
                return now + _MOMENT_NS
            answer = (
                _liked_best(question, outlook) if outlook else _Answer(now, question.plan, [], INF)
            )
            if risky:
                safest, near = safest_time(question)
                answer = answer._replace(
                    target=max(answer.target, safest), watched=answer.watched + near
                )
            self._answers[question.point] = answer
        return int(min(answer.target, latest))


def _outlook_if_it_matters(question: Question) -> Outlook | None:
    """The outlook for the question, or None if no preference gains from a delay."""
    plan, point, now, _, times, _, hope = question
    if not plan.mission.wishes:
        return None
    outlook = outlooks_of(plan).hoping_for(plan, hope)
    needs = outlook.needs(point)
    is_content = needs is not None and all(
        (time := times[other]) is not None and time + gap <= now for other, gap in needs
    )
    return None if is_content else outlook


def _liked_best(question: Question, outlook: Outlook) -> _Answer:
    horizon = Horizon(question, outlook)
    times = best_times(len(horizon.nodes) + 1, horizon.arcs, horizon.steps)
    target = int(times[horizon.nodes[question.point]]) if times else question.now
    return _Answer(target, outlook, [*horizon.nodes, *horizon.running], horizon.valid_until)
