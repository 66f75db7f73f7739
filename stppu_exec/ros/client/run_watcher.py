"""Lets a test follow a run, through a node that is spun only while the test waits."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.action import ActionClient, ActionServer
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from stppu_exec.execution.state import RunState
from stppu_exec.msg import History, Status
from stppu_exec.ros.client.histories import PublishedHistory
from stppu_exec.ros.runtime import qos

_POLL_SECONDS = 0.02


class RunWatcher:
    """A test's handle on a run: wait for it, read its state, and call the executive.

    It has an rclpy context of its own, in the domain that the environment names now. `node` is free
    for a test's own servers and topics. `diagnose` gives text to add to a timeout's error.
    """

    def __init__(self, namespace: str = "/", diagnose: Callable[[], str] = str) -> None:
        self._context, self._diagnose = Context(), diagnose
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        name = f"stppu_test_{os.getpid()}"
        self.node = rclpy.create_node(name, namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._status, self._history = Status(), PublishedHistory()
        self._state: RunState | None = None
        self.node.create_subscription(Status, "status", self._on_status, qos.LATEST)
        self.node.create_subscription(History, "history", self._history.hear, qos.HISTORY)

    @property
    def state(self) -> RunState | None:
        """The run's state as of the last wait, or None until a run has begun."""
        if history := self._history.of(self._status.run) if self._status.run else None:
            self._state = history.folded(self._state)
        return self._state

    @property
    def reason(self) -> str:
        """What the executive waits for, or why the run went wrong."""
        return str(self._status.reason)

    def wait(self, timeout: float = 60.0) -> RunState:
        """The final state, once the run and any safing are over, whatever the outcome.

        Raises AssertionError as `wait_until` does.
        """
        over = (Status.SUCCEEDED, Status.FAILED, Status.ABORTED)
        return self.wait_until(lambda s: s.ending and self._status.state in over, timeout)

    def wait_until(
        self, condition: Callable[[RunState], object], timeout: float = 60.0
    ) -> RunState:
        """Wait until `condition` is true of the run's state, and give that state.

        Raises AssertionError after `timeout` wall seconds, or once no run can begin.
        """

        def is_met() -> bool:
            if self._status.state == Status.FAILED and not self._status.run:
                raise AssertionError(f"the mission cannot start: {self.reason}")
            return (state := self.state) is not None and bool(condition(state))

        self._spin_until(is_met, timeout)
        assert self._state is not None
        return self._state

    def call(self, service: str, timeout: float = 60.0) -> None:
        """Call the executive's service `abort`, `hold` or `resume`.

        Raises AssertionError if it refuses, or is not there or silent for `timeout` wall seconds.
        """
        client: Any = self.node.create_client(Trigger, service)
        self._spin_until(client.service_is_ready, timeout)
        answer = client.call_async(Trigger.Request())
        self._spin_until(answer.done, timeout)
        self.node.destroy_client(client)
        if (reply := answer.result()) and not reply.success:
            raise AssertionError(f"{service} was refused: {reply.message}")

    def close(self) -> None:
        """Destroy the node and its context. The fixture and the launch helper do this for you."""
        # rclpy leaves these, and they would keep the participant alive in its domain.
        for waitable in list(self.node.waitables):
            if isinstance(waitable, ActionClient | ActionServer):
                waitable.destroy()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _spin_until(self, condition: Callable[[], bool], timeout: float) -> None:
        give_up_at = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > give_up_at:
                said = self.reason or ("it is running" if self._status.run else "nothing")
                text = f"still waiting after {timeout:g} s. The executive says: {said}"
                raise AssertionError(f"{text}\n{self._diagnose()}".strip())
            self._executor.spin_once(timeout_sec=_POLL_SECONDS)

    def _on_status(self, status: Status) -> None:
        self._status = status
