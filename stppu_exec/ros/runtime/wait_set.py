"""Waits for a few subscriptions without an executor, so that their messages are handled sooner.

Between a message's arrival and its callback, rclpy's executor goes through all that it waits for,
and makes a task and two coroutines. That takes about as long as deciding what to dispatch.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

_FOR_EVER = -1


class SubscriptionWaitSet:
    """An rcl wait set of subscriptions and their QoS events, for one thread to wait on.

    No executor may wait for them too, and they must not be destroyed before `close`.
    """

    def __init__(self, node: Node, subscriptions: Sequence[Any]) -> None:
        self._subscriptions = subscriptions
        self._qos_events = [event for heard in subscriptions for event in heard.event_handlers]
        self._guard = GuardCondition(None, None, context=node.context)
        context: Any = node.context.handle
        self._wait_set = rclpy_implementation.WaitSet(
            len(subscriptions), 1, 0, 0, 0, len(self._qos_events), context
        )

    def wait(self) -> Iterator[Callable[[], object]]:
        """Block until something has come, or until `wake`. Yields the callbacks to run, in order.

        Like an executor, it takes one message from each subscription that has any.
        """
        wait_set = self._wait_set
        wait_set.clear_entities()
        wait_set.add_guard_condition(self._guard.handle)
        for subscription in self._subscriptions:
            wait_set.add_subscription(subscription.handle)
        for event in self._qos_events:
            event.add_to_wait_set(wait_set)
        wait_set.wait(_FOR_EVER)
        for index, heard in enumerate(self._subscriptions):
            is_ready = wait_set.is_ready("subscription", index)
            if is_ready and (taken := heard.handle.take_message(heard.msg_type, heard.raw)):
                yield partial(heard.callback, taken[0])
        for event in self._qos_events:
            if event.is_ready(wait_set) and (news := event.take_data()):
                yield partial(event.callback, news)

    def wake(self) -> None:
        """From any thread: make the present or the next `wait` return."""
        self._guard.trigger()

    def close(self) -> None:
        """Free the wait set, once nothing waits on it."""
        self._wait_set.destroy_when_not_in_use()
        self._guard.destroy()
