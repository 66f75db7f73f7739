"""Publishes a run's events on `history`, so that a watcher who comes late gets all of them."""

from __future__ import annotations

import array

from rclpy.duration import Duration
from rclpy.node import Node

from stppu_exec.execution.state import RunState
from stppu_exec.formats.stored.event_record import published_text
from stppu_exec.msg import History
from stppu_exec.ros.runtime import qos


class HistoryPublisher:
    """The publisher of the topic `history`.

    A message has what is new. Before the topic would forget the beginning, one has it all.
    """

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(History, "history", qos.HISTORY)
        self._state: RunState | None = None
        self._texts: list[str] = []
        self._since_whole = 0

    def publish(self, run: str, encoded_plan: bytes, state: RunState) -> None:
        """Publish the run's events that have not been published yet, if there are any."""
        if state is not self._state:
            self._state, self._texts = state, []
        first = len(self._texts)
        if first == len(state.events):
            return
        self._texts += [published_text(event, state.mission) for event in state.events[first:]]
        self._since_whole += 1
        message = History(run=run, first=first)
        if not first or self._since_whole >= qos.HISTORY.depth:
            message.first, message.plan, self._since_whole = 0, array.array("B", encoded_plan), 0
        message.events = self._texts[message.first :]
        self._publisher.publish(message)

    def wait_until_heard(self, patience: Duration) -> None:
        """Wait up to `patience` for all subscribers to acknowledge what was published."""
        self._publisher.wait_for_all_acked(patience)
