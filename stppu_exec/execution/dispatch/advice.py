"""Defines how a dispatcher takes advice. An advisor can only delay a point, inside its window."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from stppu_exec.execution.dispatch.windows import Windows
from stppu_exec.model.interval import INF
from stppu_exec.planning.plan import Plan


class Question(NamedTuple):
    """What an advisor is asked: when should `point` go, from `now` until `latest`?

    Times are nanoseconds after `start`.

    `times` has each point that has been acted on, and nothing about any other. `windows` are
    those of the live rung, and `hope` is the highest score that is still tried for.
    """

    plan: Plan
    point: int
    now: int
    latest: float
    times: Sequence[float | None]
    windows: Windows
    hope: float


class Advisor(Protocol):
    """Something that advises a dispatcher on when to send each point, as `Steering` does."""

    def target(self, question: Question, *, hurry: bool) -> int | None:
        """When the point had best go. It is asked again then, and whenever there is news.

        In a `hurry`, None says that an answer takes work. Other commands then go out first.
        """

    def prepare(self, plan: Plan) -> None:
        """Do work now that would otherwise delay an answer."""


class AdviceWarning(RuntimeWarning):
    """An advisor raised an exception. The point went as it would have without advice."""


class Consultation:
    """Asks an advisor, and keeps its answers within the window, whatever it says or raises.

    It is heard once for each point in a step, so that a step can be repeated from a journal.
    """

    def __init__(self, advisor: Advisor) -> None:
        self._advisor = advisor
        self._heard: dict[int, int | None] = {}

    def begin_step(self) -> None:
        """Forget the last step's answers."""
        self._heard.clear()

    def prepare(self, plan: Plan) -> None:
        """Let the advisor get ready for a plan. If it raises, that is only a warning."""
        try:
            self._advisor.prepare(plan)
        except Exception as error:
            _warn(error)

    def ask(self, question: Question, *, hurry: bool) -> float | None:
        """When the point should go: a time from now to the latest, or in a `hurry` perhaps None."""
        point, now, heard = question.point, question.now, self._heard
        if question.latest <= now:
            return now
        if point not in heard or (heard[point] is None and not hurry):
            try:
                target = self._advisor.target(question, hurry=hurry)
                if target is not None and now < target < INF:
                    heard[point] = int(target)
                else:
                    heard[point] = None if target is None and hurry else now
            except Exception as error:
                heard[point] = now
                _warn(error)
        target = heard[point]
        return None if target is None else min(target, question.latest)


def _warn(error: Exception) -> None:
    warnings.warn(f"steering failed: {error!r}", AdviceWarning, stacklevel=2)
