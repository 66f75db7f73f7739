"""One action goal, from sending it to its result, its cancelling or its loss."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable
from typing import Any, cast

from action_msgs.msg import GoalStatus
from rclpy.action.client import ClientGoalHandle
from unique_identifier_msgs.msg import UUID

from stppu_exec.ros.bindings.connections import BoundRequest
from stppu_exec.ros.bindings.verdicts import quote
from stppu_exec.ros.bindings.work import GRACE_SECONDS, WATCH_SECONDS, Ending, Setting, Work

# A request to a server that has only just been found can be lost, so it is made this often.
_REPEATS = 3
_LEAST_SILENT_SECONDS = 5


class Goal(Work):
    """Its id follows from `name`, so that a restarted executive can find the goal again."""

    def __init__(
        self, bound: BoundRequest, setting: Setting, ended: Callable[[Ending], None], name: str
    ) -> None:
        super().__init__(bound, setting, ended)
        self._id = uuid.uuid5(uuid.NAMESPACE_OID, name)
        self._handle: Any = None
        self._stopped_at: float | None = None
        self._refused = self._picked_up = self._long_over = False
        self._servers: set[bytes] = set()
        self._repeats = 0
        self._unanswered_pings: int | None = None
        self._ping: Any = None

    def send(self, payload: Any) -> None:
        sent = self._server.client.send_goal_async(payload, goal_uuid=UUID(uuid=[*self._id.bytes]))
        sent.add_done_callback(self._on_answer)
        self._timer.set_in(self._timeout)

    def pick_up(self, *, ended: bool) -> None:
        self._picked_up, self._long_over, self._repeats = True, ended, _REPEATS
        self._follow(self._handle_for(self._id))
        if ended:
            self.stop()

    def stop(self) -> None:
        """If the server has not answered yet, the goal is cancelled when it does."""
        if self._stopped_at is None and not self.settled:
            self._stopped_at = time.monotonic()
            self._timer.set_in(self._timeout)
            if self._handle is not None:
                self._cancel()

    def _handle_for(self, goal: uuid.UUID) -> Any:
        return ClientGoalHandle(self._server.client, UUID(uuid=[*goal.bytes]), cast(Any, None))

    def _on_answer(self, future: Any) -> None:
        if not future.result().accepted:
            self._settle(self._failure("rejected its goal"))
        elif self._stopped_at is None:
            self._timer.cancel()
            self._follow(future.result())
        else:
            # However late, and even if it has been given up: the robot is now acting on it.
            self._follow(future.result())
            self._cancel()

    def _follow(self, handle: Any) -> None:
        self._handle, self._servers = handle, self._server.action_servers()
        handle.get_result_async().add_done_callback(self._on_result)
        self._watch.set_in(WATCH_SECONDS)

    def _cancel(self) -> None:
        self._handle.cancel_goal_async().add_done_callback(self._on_cancel_answer)

    def _on_cancel_answer(self, future: Any) -> None:
        answer = future.result()
        # rclcpp refuses with a code. rclpy leaves the code at 0, and lists no goal.
        codes = (answer.ERROR_REJECTED, answer.ERROR_NONE)
        if answer.return_code in codes and not answer.goals_canceling and not self.settled:
            self._refused = True
            self._timer.set_in(GRACE_SECONDS)
        elif answer.return_code == answer.ERROR_UNKNOWN_GOAL_ID and not self.settled:
            self._handle.get_result_async().add_done_callback(self._on_result)

    def _on_timeout(self) -> None:
        if self._stopped_at is None:
            self.stop()
            self._report(
                self._failure(f"did not answer its goal within {self._timeout:g} s", stuck=True)
            )
        elif self._refused:
            self._settle(
                self._failure("refused to cancel its goal, which is still running", stuck=True)
            )
        elif self._handle is None:
            self._settle(self._failure("never answered its goal", stuck=True))
        else:
            self._settle(
                self._failure(f"did not confirm cancelling within {self._timeout:g} s", stuck=True)
            )

    def _on_result(self, future: Any) -> None:
        status, result = future.result().status, future.result().result
        late = 0.0 if self._stopped_at is None else time.monotonic() - self._stopped_at
        outlived = late > max(GRACE_SECONDS, self._setting.tolerance)
        if self._long_over:
            ending = Ending()
        elif status == GoalStatus.STATUS_SUCCEEDED and outlived:
            ending = self._failure(f"went on for {late:.2f} s after its goal was cancelled")
        elif status == GoalStatus.STATUS_SUCCEEDED:
            ending = self._judged(result)
        elif status == GoalStatus.STATUS_ABORTED:
            ending = self._failure(f"aborted its goal{quote(result)}")
        elif status == GoalStatus.STATUS_CANCELED and self._stopped_at is None:
            ending = self._failure(f"cancelled its goal, which we did not ask for{quote(result)}")
        elif status == GoalStatus.STATUS_CANCELED:
            ending = Ending(
                note=self._about_server(f"took {late:.2f} s to stop") if outlived else ""
            )
        elif self._picked_up:
            why = "it never arrived, or it ended so long ago that its result is no longer kept"
            ending = self._failure(f"does not know its goal: {why}", unknown=True)
        else:
            ending = self._failure("has lost its goal, as a server that was restarted does")
        self._settle(ending)

    def _is_there(self) -> bool:
        """A dead server stays on the graph for many seconds, so there are two more signs."""
        servers = self._server.action_servers()
        if servers - self._servers:
            self._repeats = _REPEATS
        self._servers = servers
        if self._repeats:
            self._repeats -= 1
            self._handle.get_result_async().add_done_callback(self._on_result)
        self._send_ping()
        return bool(servers) or self._server.ready

    def _send_ping(self) -> None:
        """To cancel a goal that does not exist changes nothing, and gets an answer.

        A server with one thread answers nothing while it works. So silence counts only against
        one that has answered during this goal.
        """
        if self._ping is not None and self._ping.done():
            self._unanswered_pings = 0
        elif self._unanswered_pings is not None:
            self._unanswered_pings += 1
        elif self._ping is not None:
            return
        silent = (self._unanswered_pings or 0) * WATCH_SECONDS
        if silent >= max(_LEAST_SILENT_SECONDS, self._timeout):
            self._cancel()
            self._settle(
                self._failure(
                    f"has not answered for {silent:g} s, and its goal is lost", stuck=True
                )
            )
        else:
            self._ping = self._handle_for(uuid.uuid4()).cancel_goal_async()
