"""One action goal, from sending it to its result or its cancelling."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from typing import Any, cast

from action_msgs.msg import GoalStatus
from rclpy.action.client import ClientGoalHandle
from unique_identifier_msgs.msg import UUID

from stppu_exec.ros.bindings.connections import BoundAction
from stppu_exec.ros.runtime.loop import Callback, Loop

_FAILURES = {
    GoalStatus.STATUS_ABORTED: "aborted its goal",
    GoalStatus.STATUS_CANCELED: "cancelled its goal, which we did not ask for",
    GoalStatus.STATUS_UNKNOWN: "does not know its goal: it never arrived, or was forgotten",
}


class Goal:
    """`ended` is called at most once, with None for success or else the cause of failure.

    It is not called once the goal is being cancelled. `changed` follows every answer.
    """

    def __init__(
        self,
        action: BoundAction,
        run: str,
        loop: Loop,
        timeout: float,
        ended: Callable[[str | None], None],
        changed: Callback,
    ) -> None:
        self.action = action
        # The id follows from the run, so that a restarted executive can name the goal again.
        self._id = UUID(
            uuid=list(uuid.uuid5(uuid.NAMESPACE_OID, f"{run}/{action.activity.name}").bytes)
        )
        self._timeout, self._ended, self._changed = timeout, ended, changed
        self._silence = loop.alarm(self._on_silence)
        self._handle: Any = None
        self._cancelling = self._over = False
        self.refused_cancel = False

    @property
    def unanswered(self) -> bool:
        return self._handle is None and not self._over

    @property
    def settled(self) -> bool:
        return self._over

    def send(self) -> None:
        future = self.action.client.send_goal_async(self.action.goal, goal_uuid=self._id)
        future.add_done_callback(self._on_answer)
        self._silence.set_in(self._timeout)

    def pick_up(self) -> None:
        """Follow the goal that an earlier process sent."""
        self._follow(ClientGoalHandle(self.action.client, self._id, cast(Any, None)))

    def cancel(self) -> None:
        """If the server has not answered yet, the goal is cancelled when it does."""
        if not self._cancelling and not self._over:
            self._cancelling = True
            self._silence.cancel()
            if self._handle is not None:
                self._send_cancel()

    def _on_answer(self, future: Any) -> None:
        self._silence.cancel()
        if future.result().accepted:
            self._follow(future.result())
        else:
            self._end("rejected its goal")

    def _follow(self, handle: Any) -> None:
        self._handle = handle
        handle.get_result_async().add_done_callback(self._on_result)
        if self._cancelling:
            self._send_cancel()

    def _send_cancel(self) -> None:
        self._handle.cancel_goal_async().add_done_callback(self._on_cancel_answer)

    def _on_cancel_answer(self, future: Any) -> None:
        answer = future.result()
        self.refused_cancel = answer.return_code == answer.ERROR_REJECTED
        self._changed()

    def _on_result(self, future: Any) -> None:
        self._end(_FAILURES.get(future.result().status))

    def _on_silence(self) -> None:
        self.cancel()
        self._ended(self._cause(f"did not answer its goal within {self._timeout:g} s"))

    def _end(self, failure: str | None) -> None:
        self._over = True
        if not self._cancelling:
            self._ended(failure and self._cause(failure))
        self._changed()

    def _cause(self, failure: str) -> str:
        return f"{self.action.activity.name} failed: the action server {self.action.name} {failure}"
