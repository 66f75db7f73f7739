"""Carries out a mission's safing: all at once, or as a sequence within its time limit."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence

from stppu_exec.ros.bindings.connections import BoundCommand, BoundRequest
from stppu_exec.ros.bindings.sending import Sender
from stppu_exec.ros.bindings.work import Ending, Setting


class Safing:
    """`within` is the limit of a sequence in seconds. Call `go_on` whenever anything has settled.

    `attempt` counts the processes that may have begun it before.
    """

    def __init__(
        self,
        steps: Sequence[BoundCommand],
        within: float | None,
        sender: Sender,
        setting: Setting,
        attempt: int,
    ) -> None:
        self.troubles: list[str] = []
        self._steps, self._within = deque(enumerate(steps)), within
        self._sender, self._changed, self._attempt = sender, setting.changed, attempt
        self._in_turn = within is not None
        self._limit = setting.loop.alarm(self._on_limit)
        if within is not None:
            self._limit.set_in(within)
        for number, step in self._steps:
            if isinstance(step, BoundRequest) and _is_action(step):
                for earlier in range(attempt):
                    goal = sender.work_for(step, _name(number, earlier), lambda _: None, long=True)
                    goal.pick_up(ended=True)

    @property
    def finished(self) -> bool:
        return not self._steps and self._sender.settled

    def go_on(self, has_stopped: Callable[[], bool]) -> None:
        """`has_stopped` says whether the run's own goals have."""
        while self._steps:
            number, step = self._steps[0]
            waits = _is_action(step) or number > 0
            if self._in_turn and (
                (waits and not self._sender.settled) or (_is_action(step) and not has_stopped())
            ):
                return
            self._steps.popleft()
            if _is_action(step) and not self._in_turn:
                continue
            self._sender.send(step, _name(number, self._attempt), self._on_step_ended)
        if self.finished:
            self._limit.cancel()

    def _on_step_ended(self, ending: Ending) -> None:
        if trouble := ending.failure or ending.note:
            self.troubles.append(f"safing failed: {trouble}")

    def _on_limit(self) -> None:
        self.troubles.append(f"safing failed: it was not done within {self._within:g} s")
        self._in_turn = False
        self._sender.stop_all()
        self._changed()


def _is_action(step: BoundCommand) -> bool:
    return isinstance(step, BoundRequest) and step.server.role == "action server"


def _name(number: int, attempt: int) -> str:
    """No activity's name holds a control character."""
    return f"\0safing/{number}/{attempt}"
