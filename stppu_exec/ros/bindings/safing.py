"""Carries out a mission's safing: all at once, or as a sequence within its time limit."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence

from stppu_exec.ros.bindings.conditions import Wait
from stppu_exec.ros.bindings.connections import BoundCommand, BoundCondition, BoundRequest
from stppu_exec.ros.bindings.sending import Sender
from stppu_exec.ros.bindings.work import Ending, WorkContext

Step = BoundCommand | BoundCondition


class Safing:
    """The safing of one run. Call `go_on` whenever a goal or a call has ended.

    `within` is a sequence's time limit in seconds, or None to send all steps at once.
    `attempt` counts the executive's restarts. Goals that an earlier attempt sent are cancelled.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        within: float | None,
        sender: Sender,
        context: WorkContext,
        attempt: int,
    ) -> None:
        self.troubles: list[str] = []
        self._steps, self._within = deque(enumerate(steps)), within
        self._sender, self._context, self._attempt = sender, context, attempt
        self._in_turn = within is not None
        self._limit = context.loop.alarm(self._on_limit)
        self._wait: tuple[Wait, BoundCondition] | None = None
        self._confirmation = context.loop.alarm(self._on_confirmed)
        if within is not None:
            self._limit.set_in(within)
        for number, step in self._steps:
            if isinstance(step, BoundRequest) and _is_action(step):
                for earlier in range(attempt):
                    goal = sender.work_for(step, _name(number, earlier), lambda _: None, long=True)
                    goal.pick_up(ended=True)

    @property
    def finished(self) -> bool:
        """Whether no step is left to send or to wait for."""
        return not self._steps and self._is_idle

    @property
    def _is_idle(self) -> bool:
        return self._sender.settled and self._wait is None

    def go_on(self, has_stopped: Callable[[], bool]) -> None:
        """Send the steps whose turn has come.

        `has_stopped` says whether the run's own goals have stopped, which an action or a `when`
        waits for.
        """
        while self._steps:
            number, step = self._steps[0]
            is_long = _is_action(step) or isinstance(step, BoundCondition)
            if self._in_turn and (
                ((is_long or number > 0) and not self._is_idle) or (is_long and not has_stopped())
            ):
                return
            self._steps.popleft()
            if is_long and not self._in_turn:
                continue
            if isinstance(step, BoundCondition):
                self._wait = (
                    Wait(step, time.monotonic_ns, self._confirmation.set_at, self._context),
                    step,
                )
            else:
                name = _name(number, self._attempt)
                self._sender.send(step, name, self._on_step_ended, max_wait=self._max_wait(step))
        if self.finished:
            self._limit.cancel()

    def _max_wait(self, step: BoundCommand) -> float:
        """The seconds that a step waits for its server.

        In a sequence, its limit ends the wait for a server, or else a call's own timeout.
        """
        if not isinstance(step, BoundRequest):
            return 0.0
        if not self._in_turn:
            return step.timeout or self._context.timeout()
        return math.inf if _is_action(step) else step.timeout or math.inf

    def _on_step_ended(self, ending: Ending) -> None:
        if trouble := ending.failure or ending.note:
            self.troubles.append(f"safing failed: {trouble}")

    def _on_confirmed(self) -> None:
        self._stop_watching()
        self._context.changed()

    def _stop_watching(self) -> None:
        self._confirmation.cancel()
        if self._wait:
            self._wait[0].close()
            self._wait = None

    def _on_limit(self) -> None:
        unmet = f", as {self._wait[1].reader.topic} has not confirmed it" if self._wait else ""
        self.troubles.append(f"safing failed: it was not done within {self._within:g} s{unmet}")
        self._in_turn = False
        self._stop_watching()
        self._sender.stop_all()
        self._context.changed()


def _is_action(step: Step) -> bool:
    return isinstance(step, BoundRequest) and step.server.role == "action server"


def _name(number: int, attempt: int) -> str:
    """The name of a step's goal. It has a control character, so that no activity shares it."""
    return f"\0safing/{number}/{attempt}"
