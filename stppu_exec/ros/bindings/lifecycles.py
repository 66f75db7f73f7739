"""Follows the state of another lifecycle node, without disturbing it.

Replies to `get_state` reach every client of that service, and Nav2's lifecycle manager can lose
its own among them. So the state is taken from `transition_event`, and asked for only when it is
unknown and the node is at rest.
"""

from __future__ import annotations

import time
from typing import Any

from lifecycle_msgs.msg import TransitionEvent
from lifecycle_msgs.srv import GetState
from rclpy.node import Node

_QUIET_SECONDS = 0.5
# An unanswered question is repeated, at intervals that double.
_ASK_AGAIN_SECONDS = 2.0
# An inactive node is asked again after this long, in case its events do not reach us.
_INACTIVE_SECONDS = 20.0
_LONGEST_INTERVAL_SECONDS = 60.0


class Lifecycle:
    """The last known state of one lifecycle node.

    `state` is a label such as `active`, or empty while unknown. Call `refresh` to learn it.
    """

    def __init__(self, graph: Node, node: str) -> None:
        self._graph, self.node, self.state = graph, node, ""
        self._events = graph.create_subscription(
            TransitionEvent, f"{node}/transition_event", self._on_event, 10
        )
        self._client: Any = graph.create_client(GetState, f"{node}/get_state")
        self._question: Any = None
        self._instances: set[bytes] = set()
        self._ask_at: float | None = None
        self._interval = _ASK_AGAIN_SECONDS
        self._forget()

    def refresh(self) -> None:
        """Forget the state if the node was restarted, and ask for it if a question is due."""
        publishers = self._graph.get_publishers_info_by_topic(f"{self.node}/transition_event")
        instances = {bytes(info.endpoint_gid) for info in publishers}
        if self._instances and instances - self._instances:
            self._forget()
        self._instances = instances or self._instances
        is_due = self._ask_at is not None and time.monotonic() >= self._ask_at
        if is_due and self._client.service_is_ready():
            self._drop_question()
            self._question = self._client.call_async(GetState.Request())
            self._question.add_done_callback(self._on_answer)
            self._ask_at = time.monotonic() + self._interval
            self._interval = min(2 * self._interval, _LONGEST_INTERVAL_SECONDS)

    def _forget(self) -> None:
        """Mark the state as unknown, since the node is new to us or has been restarted."""
        self._drop_question()
        self.state, self._interval = "", _ASK_AGAIN_SECONDS
        self._ask_at = time.monotonic() + _QUIET_SECONDS

    def _drop_question(self) -> None:
        if self._question is not None and not self._question.done():
            self._client.remove_pending_request(self._question)
        self._question = None

    def _on_event(self, event: TransitionEvent) -> None:
        """Events are reliable, so after this one none will be missed."""
        self._drop_question()
        self.state, self._ask_at = event.goal_state.label, None

    def _on_answer(self, question: Any) -> None:
        if question is self._question:
            self.state = question.result().current_state.label
            if self.state == "active":
                self._ask_at = None
            else:
                self._ask_at = time.monotonic() + max(self._interval, _INACTIVE_SECONDS)
