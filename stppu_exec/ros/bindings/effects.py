"""What one run does to the robot through its bindings, and what it hears back."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Protocol

from stppu_exec.ros.bindings.connections import Bindings, BoundAction, BoundCommand
from stppu_exec.ros.bindings.goals import Goal
from stppu_exec.ros.runtime.loop import Alarm, Callback, Loop


class Listener(Protocol):
    def is_awaited(self, point: str) -> bool: ...

    def observe_now(self, point: str) -> None: ...

    def fail(self, point: str, cause: str) -> None: ...

    def warn(self, text: str) -> None: ...


class Effects:
    def __init__(
        self, bindings: Bindings, listener: Listener, run: str, loop: Loop, timeout: float
    ) -> None:
        self._bindings, self._listener = bindings, listener
        self._run, self._loop, self._timeout = run, loop, timeout
        self._goals: dict[str, Goal] = {}
        self._calls: dict[Any, Alarm] = {}
        self._troubles: list[str] = []
        self._settled: Callback | None = None
        self._patience = loop.alarm(self._finish)
        bindings.on_condition = self._on_message

    def dispatch(self, point: str) -> None:
        self.end(point)
        if action := self._bindings.actions.get(point):
            self._goal(action).send()
        if command := self._bindings.commands.get(point):
            self._send(
                command, lambda cause: self._listener.fail(point, f"{point} failed: {cause}")
            )

    def end(self, point: str) -> None:
        """An activity is over, so its goal should be too."""
        if goal := self._goals.get(point):
            goal.cancel()

    def pick_up(self, happened: Collection[str]) -> None:
        """Follow the goals of an earlier process. Those of ended activities may need cancelling."""
        for point, action in self._bindings.actions.items():
            if point in happened:
                self._goal(action).pick_up()
                if action.activity.end in happened:
                    self.end(action.activity.end)

    def wind_up(self, done: Callable[[list[str]], None], *, safing: bool) -> None:
        """Cancel every goal and send the safing. `done` hears of whatever did not answer."""
        self._settled = lambda: done(self._troubles)
        for goal in self._goals.values():
            goal.cancel()
        for command in self._bindings.safing if safing else ():
            self._send(command, lambda cause: self._troubles.append(f"safing failed: {cause}"))
        # A little longer than a call's own timeout, so that each can name itself first.
        self._patience.set_in(self._timeout * 1.05)
        self._check_settled()

    def _goal(self, action: BoundAction) -> Goal:
        end = action.activity.end
        ended = partial(self._on_goal_end, end)
        goal = Goal(action, self._run, self._loop, self._timeout, ended, self._check_settled)
        self._goals[end] = goal
        return goal

    def _on_goal_end(self, end: str, failure: str | None) -> None:
        if failure:
            self._listener.fail(end, failure)
        elif self._listener.is_awaited(end):
            self._listener.observe_now(end)
        else:
            self._listener.warn(f"the action for {end} succeeded before that point was dispatched")

    def _on_message(self, point: str, message: Any) -> None:
        if self._listener.is_awaited(point) and self._bindings.conditions[point].holds(message):
            self._listener.observe_now(point)

    def _send(self, command: BoundCommand, failed: Callable[[str], None]) -> None:
        if not command.is_call:
            command.endpoint.publish(command.payload)
            return
        future = command.endpoint.call_async(command.payload)

        def conclude(_: object = None) -> None:
            if alarm := self._calls.pop(future, None):
                alarm.cancel()
                if not future.done():
                    command.endpoint.remove_pending_request(future)
                    failed(f"the service {command.name} did not answer within {self._timeout:g} s")
                elif getattr(future.result(), "success", True) is False:
                    said = getattr(future.result(), "message", "")
                    failed(f"the service {command.name} refused" + (f": {said}" if said else ""))
                self._check_settled()

        self._calls[future] = self._loop.alarm(conclude)
        self._calls[future].set_in(self._timeout)
        future.add_done_callback(conclude)

    def _check_settled(self) -> None:
        waiting = self._settled is None or self._calls
        if not waiting and all(g.settled or g.refused_cancel for g in self._goals.values()):
            self._finish()

    def _finish(self) -> None:
        settled, self._settled = self._settled, None
        if settled is None:
            return
        self._patience.cancel()
        for goal in self._goals.values():
            if not goal.settled:
                how = "never answered" if goal.unanswered else "did not confirm cancelling"
                name = goal.action.activity.name
                self._troubles.append(
                    f"the action server {goal.action.name} {how} the goal of {name}"
                )
        settled()
