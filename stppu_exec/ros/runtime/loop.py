"""Runs a node's callbacks and alarms one at a time, so that none of its state needs guarding.

rclpy's executor looks at every entity for every message, and a lifecycle node with an action
server has dozens. So one executor waits only for topics and replies, and another for services.
Urgent subscriptions and alarms each have a thread too, and one lock keeps the four in turn.
rclpy's events executor would be simpler, but in 9.1.2 it deadlocks when another thread gives it
a task.
"""

from __future__ import annotations

import inspect
import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rclpy.action import ActionClient
from rclpy.callback_groups import CallbackGroup, ReentrantCallbackGroup
from rclpy.event_handler import EventHandler
from rclpy.exceptions import InvalidHandle
from rclpy.executors import (
    ConditionReachedException,
    ExternalShutdownException,
    SingleThreadedExecutor,
)
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from stppu_exec.model.errors import StppuError
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.runtime.wait_set import SubscriptionWaitSet

Callback = Callable[[], object]
# A thread that plans holds the interpreter this long before a waiting dispatch gets it.
_SWITCH_INTERVAL_SECONDS = 0.0005
_CLOSING_SECONDS = 30.0
_LAST_JOBS_SECONDS = 2.0
# About the longest that publishing a status or adopting a plan keeps other callbacks waiting.
_GIVE_WAY_NS = 6_000_000


class Alarm:
    """Calls back once, on the steady clock. Setting it again replaces the earlier setting."""

    def __init__(self, loop: Loop, callback: Callback, *, is_urgent: bool) -> None:
        self._loop, self.callback, self.is_urgent = loop, callback, is_urgent
        self.at: int | None = None

    def set_at(self, steady_ns: int | None) -> None:
        """Ring at this time of the steady clock, or never if it is None."""
        if steady_ns != self.at:
            self._loop.reschedule(self, steady_ns)

    def set_in(self, seconds: float) -> None:
        """Ring after this many wall seconds."""
        self.set_at(time.monotonic_ns() + int(seconds * SECOND_NS))

    def cancel(self) -> None:
        """Take back the present setting, if there is one."""
        self.set_at(None)


class LoopNode(Node):
    """A node that a `Loop` runs. Its callback group is reentrant, as two executors serve it."""

    _any_order = ReentrantCallbackGroup()
    urgent: Sequence[Any] = ()
    """Subscriptions that are served without an executor. They are made with the node, for good."""

    @property
    def default_callback_group(self) -> CallbackGroup:
        """A reentrant group, since the loop's lock already keeps callbacks in turn."""
        return self._any_order

    @property
    def safing_seconds(self) -> float:
        """How much longer than usual closing may take."""
        return 0.0

    def close(self, done: Callback) -> None:
        """Leave the robot safe, and then call `done`."""
        done()


class _Part:
    """Some of a node's entities, under the names that an executor asks a node for them by."""

    def __init__(self, node: LoopNode, turn: threading.Lock, *, prompt: bool) -> None:
        self._node, self._turn, self._prompt = node, turn, prompt

    def __getattr__(self, name: str) -> Any:
        if name == "waitables":
            # Between callbacks only, as rclpy lists an action client before it has made it whole.
            with self._turn:
                subscriptions, every = list(self._node.subscriptions), list(self._node.waitables)
            # A subscription's QoS events must be waited for with it, or each message wakes both.
            qos_events = [event for heard in subscriptions for event in heard.event_handlers]
            clients = [w for w in every if isinstance(w, ActionClient)]
            if not self._prompt:
                return [w for w in every if w not in qos_events and w not in clients]
            urgent = [event for heard in self._node.urgent for event in heard.event_handlers]
            return [event for event in qos_events if event not in urgent] + clients
        if name in ("subscriptions", "clients"):
            entities = getattr(self._node, name) if self._prompt else ()
            return (entity for entity in entities if entity not in self._node.urgent)
        if name in ("services", "timers", "guards"):
            return () if self._prompt else getattr(self._node, name)
        return getattr(self._node, name)


class _NodeExecutor(SingleThreadedExecutor):
    """The one that the node knows. It passes on the word that the node's entities have changed."""

    def __init__(self) -> None:
        self.prompt = SingleThreadedExecutor()
        super().__init__()

    def wake(self) -> None:
        super().wake()
        self.prompt.wake()


class Loop:
    """The threads that run one node's callbacks and alarms, in turn under one lock.

    `interrupted` is set once a signal has come, and `crashed` once a callback has raised.
    """

    def __init__(self) -> None:
        self.executor = _NodeExecutor()
        self.interrupted = threading.Event()
        self.crashed = False
        self._turn = threading.Lock()
        self._changed = threading.Condition(self._turn)
        self._alarms: dict[Alarm, int] = {}
        self._posted: deque[Callback] = deque()
        self._sleeping_until: int | None = None
        self._stopped = False
        self._threads: list[threading.Thread] = []
        self._jobs: list[threading.Thread] = []
        self._urgent: SubscriptionWaitSet | None = None

    def alarm(self, callback: Callback, *, is_urgent: bool = False) -> Alarm:
        """A new alarm for a callback, which is not set yet. `give_way` heeds the urgent ones."""
        return Alarm(self, callback, is_urgent=is_urgent)

    def give_way(self, callback: Callback) -> None:
        """From a callback: run another now, or just after an urgent alarm that is about to ring."""
        soon = time.monotonic_ns() + _GIVE_WAY_NS
        if due := [at for alarm, at in self._alarms.items() if alarm.is_urgent and at < soon]:
            self.alarm(callback).set_at(max(due) + 1)
        else:
            callback()

    def post(self, callback: Callback) -> None:
        """From a callback: run another once this one is over."""
        self._posted.append(callback)

    def in_background(self, job: Callback) -> None:
        """From a callback: run a long job on a thread of its own, which reports back by `call`."""
        self._jobs = [*filter(threading.Thread.is_alive, self._jobs), _started(job)]

    def call(self, callback: Callback) -> None:
        """From any other thread: run a callback in its turn."""
        with self._turn:
            self._run(callback)

    def reschedule(self, alarm: Alarm, at: int | None) -> None:
        """Move an alarm to a time of the steady clock, or remove it with None."""
        alarm.at = at
        if at is None:
            self._alarms.pop(alarm, None)
            return
        self._alarms[alarm] = at
        if self._sleeping_until is None or at < self._sleeping_until:
            self._changed.notify()

    def start(self, make_node: Callable[[Loop], LoopNode]) -> LoopNode:
        """Make the node, start the threads that serve it, and give it."""
        with self._turn:
            node = make_node(self)
            self.executor.add_node(node)
        self._threads = [
            _started(self._serve, self.executor.prompt, _Part(node, self._turn, prompt=True)),
            _started(self._serve, self.executor, _Part(node, self._turn, prompt=False)),
            _started(self._keep_time),
        ]
        if node.urgent:
            self._urgent = SubscriptionWaitSet(node, node.urgent)
            self._threads.append(_started(self._serve_urgent, self._urgent))
        return node

    def stop(self) -> None:
        """Run no more callbacks, and wait for the threads to end."""
        with self._turn:
            self._stopped = True
            self._changed.notify()
        # Shutting down comes last. It takes away what wakes a thread that is just about to wait.
        self.executor.wake()
        if self._urgent:
            self._urgent.wake()
        for thread in self._threads:
            thread.join(_CLOSING_SECONDS)
        # Their results are of no use now, but a job that still runs keeps the node in its domain.
        give_up_at = time.monotonic() + _LAST_JOBS_SECONDS
        for job in self._jobs:
            job.join(give_up_at - time.monotonic())
        if self._urgent:
            self._urgent.close()
        self.executor.prompt.shutdown()
        self.executor.shutdown()

    def _run(self, callback: Callback) -> None:
        self._posted.append(callback)
        while self._posted and not self._stopped:
            try:
                self._posted.popleft()()
            except Exception:
                self._crash()

    def _crash(self) -> None:
        """A bug ends the node as a signal would, so that the robot is still left safe."""
        traceback.print_exc()
        self.crashed = True
        os.kill(os.getpid(), signal.SIGTERM)

    def _serve(self, executor: SingleThreadedExecutor, part: Any) -> None:
        nodes = [part]

        def stopped() -> bool:
            return self._stopped

        def run_task() -> None:
            task()
            error = task.exception()
            # The news of a publisher or subscription that was replaced since is of no use.
            if error and not (
                isinstance(error, InvalidHandle) and isinstance(entity, EventHandler)
            ):
                raise error

        while not self._stopped:
            try:
                task, entity, _ = executor.wait_for_ready_callbacks(nodes=nodes, condition=stopped)
            except (ConditionReachedException, ExternalShutdownException):
                return
            except InvalidHandle:
                # A callback destroyed something that had just been gathered, so gather again.
                continue
            except Exception:
                self._crash()
                return
            self.call(run_task)
            # Once stopped, a task is not run, and Python would warn of its coroutine.
            if self._stopped and inspect.iscoroutine(task._handler):
                task._handler.close()

    def _serve_urgent(self, wait_set: SubscriptionWaitSet) -> None:
        try:
            while not self._stopped:
                for callback in wait_set.wait():
                    self.call(callback)
        except Exception:
            self._crash()

    def _keep_time(self) -> None:
        with self._turn:
            self._run(lambda: None)
            while not self._stopped:
                alarm = min(self._alarms, key=self._alarms.__getitem__, default=None)
                self._sleeping_until = alarm.at if alarm else None
                if alarm is None:
                    self._changed.wait()
                elif (left := self._alarms[alarm] - time.monotonic_ns()) > 0:
                    self._changed.wait(min(left / SECOND_NS, threading.TIMEOUT_MAX))
                else:
                    alarm.cancel()
                    self._run(alarm.callback)


def _started(target: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread


def spin(make_node: Callable[[Loop], LoopNode], signals: socket.socket) -> int:
    """Run a node until a signal comes, and give the exit status.

    That is 0, or 1 after a crash, or 2 if the node could not be made.
    """
    sys.setswitchinterval(_SWITCH_INTERVAL_SECONDS)
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        loop = Loop()
        node = loop.start(make_node)
    except (StppuError, RuntimeError) as error:
        print(printable(str(error)), file=sys.stderr)
        return 2
    signals.recv(1)
    loop.interrupted.set()
    closed = threading.Event()
    loop.call(lambda: node.close(closed.set))
    closed.wait(min(_CLOSING_SECONDS + node.safing_seconds, threading.TIMEOUT_MAX))
    loop.stop()
    node.destroy_node()
    rclpy.try_shutdown()
    return int(loop.crashed)
