"""Follows one action goal, from sending it to its result, its cancelling or its loss."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable
from typing import Any, cast
from weakref import WeakMethod

from action_msgs.msg import GoalStatus
from rclpy.action.client import ClientGoalHandle
from unique_identifier_msgs.msg import UUID

from stppu_exec.ros.bindings.connections import BoundRequest
from stppu_exec.ros.bindings.verdicts import quote
from stppu_exec.ros.bindings.work import GRACE_SECONDS, WATCH_SECONDS, Ending, Work, WorkContext

# A request to a server that has only just been found can be lost, so it is made this often.
_REPEATS = 3
_LEAST_SILENT_SECONDS = 5
# How long a goal that has had no answer is still followed once it is to stop. It is short of the
# 10 s after Ctrl-C at which launch kills a node, so that the run can still report its end.
_LEAST_UNANSWERED_SECONDS = 8.0
# A rejection can arrive before the event that says that the server's node is no longer active.
_STATE_EVENT_SECONDS = 0.1
_UNKNOWN_STATE_SECONDS = 3.0


class Goal(Work):
    """One goal of an action server.

    Its id follows from `name`, so that a restarted executive can find the goal again.
    """

    def __init__(
        self, bound: BoundRequest, context: WorkContext, ended: Callable[[Ending], None], name: str
    ) -> None:
        super().__init__(bound, context, ended)
        self._id = uuid.uuid5(uuid.NAMESPACE_OID, name)
        self._handle: Any = None
        self._rejected_at = 0.0
        self._explain = context.loop.alarm(self._explain_rejection)
        self._refused = self._picked_up = self._long_over = self._was_inactive = False
        self._servers: set[bytes] = set()
        self._repeats = 0
        self._unanswered_pings: int | None = None
        self._ping: Any = None

    def pick_up(self, *, ended: bool) -> None:
        """Follow the goal that an earlier process sent, and cancel it if it has `ended`."""
        self._is_sent = self._picked_up = True
        self._long_over, self._repeats = ended, _REPEATS
        self._follow(self._handle_for(self._id))
        if ended:
            self.stop()

    def _send(self, payload: Any) -> None:
        self._was_inactive = self._server.is_inactive
        sent = self._server.client.send_goal_async(payload, goal_uuid=UUID(uuid=[*self._id.bytes]))
        sent.add_done_callback(self._on_answer)
        self._timer.set_in(self._timeout)

    def _stop(self) -> None:
        if self._handle is None:
            self._timer.set_in(max(self._timeout, _LEAST_UNANSWERED_SECONDS))
            self._cancel_unanswered()
        else:
            self._timer.set_in(self._timeout)
            self._cancel()

    def _cancel_unanswered(self) -> None:
        """Keep cancelling a goal that has had no answer.

        A busy server reads these requests after the goal, even if this process has ended by then.
        """
        if self._handle is None and self._is_sent and not self.settled:
            self._handle_for(self._id).cancel_goal_async()
            self._context.loop.alarm(self._cancel_unanswered).set_in(WATCH_SECONDS)

    @property
    def _absence(self) -> str:
        if not self._server.ready:
            return "is not there"
        if self._was_gone or not self._server.owners:
            self._context.find_owner(self._server)
        return self._server.inactivity()

    def _handle_for(self, goal: uuid.UUID) -> Any:
        return ClientGoalHandle(self._server.client, UUID(uuid=[*goal.bytes]), cast(Any, None))

    def _on_answer(self, future: Any) -> None:
        if not future.result().accepted:
            self._timer.cancel()
            self._is_sent, self._rejected_at = False, time.monotonic()
            self._explain_rejection()
        elif self._stopped_at is None:
            self._timer.cancel()
            self._follow(future.result())
        else:
            # The robot now acts on the goal, so it is cancelled even if the run has given it up.
            self._follow(future.result())
            self._timer.set_in(self._timeout)
            self._cancel()

    def _explain_rejection(self) -> None:
        """Fail a rejected goal, or wait for its server if that is inactive.

        Nav2's servers reject every goal while they are inactive, so that is no fault of the goal.
        """
        if self.settled:
            return
        now = time.monotonic()
        can_wait = self._stopped_at is None and now < self._waits_until
        absence, lifecycle = self._absence, self._server.lifecycle
        if can_wait and lifecycle:
            if self._was_inactive or self._server.is_inactive:
                self._wait_for_server()
                return
            if now < self._rejected_at + (
                _UNKNOWN_STATE_SECONDS if absence else _STATE_EVENT_SECONDS
            ):
                self._explain.set_in(_STATE_EVENT_SECONDS)
                return
        why = f", and {absence}" if self._server.is_inactive else ""
        self._settle(self._failure(f"rejected its goal{why}")._replace(began=False))

    def _follow(self, handle: Any) -> None:
        self._handle, self._servers = handle, self._server.instances()
        if len(self._servers) > 1:
            self._warn_of_duplicates()
        self._ask_for_result()
        self._watch.set_in(WATCH_SECONDS)

    def _ask_for_result(self) -> None:
        self._handle.get_result_async().add_done_callback(_weakly(self._on_result))

    def _cancel(self) -> None:
        self._send_stop()
        self._handle.cancel_goal_async().add_done_callback(_weakly(self._on_cancel_answer))

    def _on_cancel_answer(self, future: Any) -> None:
        answer = future.result()
        # rclcpp refuses with a code. rclpy leaves the code at 0, and lists no goal.
        codes = (answer.ERROR_REJECTED, answer.ERROR_NONE)
        if answer.return_code in codes and not answer.goals_canceling and not self.settled:
            if not self._bound.stop:
                self._refused = True
                self._timer.set_in(GRACE_SECONDS)
        elif answer.return_code == answer.ERROR_UNKNOWN_GOAL_ID and not self.settled:
            self._ask_for_result()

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
        late, is_stopping = self._lateness, self._stopped_at is not None
        if self._long_over:
            ending = Ending()
        elif status == GoalStatus.STATUS_SUCCEEDED and late:
            ending = self._failure(f"went on for {late:.2f} s after its goal was cancelled")
        elif status == GoalStatus.STATUS_SUCCEEDED:
            ending = self._judged(result)
        elif status == GoalStatus.STATUS_ABORTED and is_stopping and self._bound.stop:
            ending = self._stopped()
        elif status == GoalStatus.STATUS_ABORTED:
            ending = self._failure(f"aborted its goal{quote(result)}")
        elif status == GoalStatus.STATUS_CANCELED and not is_stopping:
            ending = self._failure(f"cancelled its goal, which we did not ask for{quote(result)}")
        elif status == GoalStatus.STATUS_CANCELED:
            ending = self._stopped()
        elif self._picked_up:
            why = "it never arrived, or it ended so long ago that its result is no longer kept"
            ending = self._failure(f"does not know its goal: {why}", unknown=True)
        else:
            self._lose("has lost its goal, as a server that was restarted does")
            return
        self._settle(ending)

    def _is_there(self) -> bool:
        """Whether the server is on the graph. It also asks again for the result, and pings.

        A dead server stays on the graph for many seconds. Before that, its successor answers that
        the goal is unknown, or the pings go unanswered.
        """
        servers = self._server.instances()
        if servers - self._servers:
            self._repeats = _REPEATS
        self._servers = servers
        if self._repeats:
            self._repeats -= 1
            self._ask_for_result()
        self._send_ping()
        return bool(servers) or self._server.ready

    def _send_ping(self) -> None:
        """Ping the server by cancelling a goal that does not exist, which changes nothing.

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


def _weakly(method: Callable[[Any], None]) -> Callable[[Any], None]:
    """A callback that does not keep its goal alive, and with that the goal's whole run.

    rclpy keeps a request until it is answered, which a server that has died never does.
    """
    reference = WeakMethod(method)

    def call(future: Any) -> None:
        if alive := reference():
            alive(future)

    return call
