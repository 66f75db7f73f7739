"""One thread runs all of a node's callbacks, so that none of its state needs a lock."""

from __future__ import annotations

import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import Protocol, cast

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from stppu_exec.model.errors import StppuError
from stppu_exec.model.timescale import SECOND_NS

Callback = Callable[[], object]
# A thread that plans holds the interpreter this long before a waiting dispatch gets it.
_SWITCH_INTERVAL_SECONDS = 0.0002


def new_executor() -> Executor:
    """The events executor where rclpy has one: its cost per message does not grow with the node."""
    if os.environ.get("STPPU_EXECUTOR") != "single_threaded":
        try:
            from rclpy.experimental import EventsExecutor  # noqa: PLC0415
        except ImportError:
            return SingleThreadedExecutor()
        return EventsExecutor()
    return SingleThreadedExecutor()


class Alarm:
    """Calls back once, on the steady clock. Setting it again replaces the earlier setting."""

    def __init__(self, loop: Loop, callback: Callback) -> None:
        self._loop, self.callback = loop, callback
        self.at: int | None = None

    def set_at(self, steady_ns: int | None) -> None:
        if steady_ns != self.at:
            self._loop.reschedule(self, steady_ns)

    def set_in(self, seconds: float) -> None:
        self.set_at(time.monotonic_ns() + int(seconds * SECOND_NS))

    def cancel(self) -> None:
        self.set_at(None)


class Loop:
    """An executor, with alarms that do not depend on rcl timers being reset at the right moment."""

    def __init__(self) -> None:
        self.executor = new_executor()
        self.interrupted = threading.Event()
        self._changed = threading.Condition()
        self._alarms: dict[Alarm, int] = {}
        self._sleeping_until: int | None = None
        threading.Thread(target=self._keep_time, daemon=True).start()

    def post(self, callback: Callback) -> None:
        """Run `callback` on the loop. Any thread may call this."""
        self.executor.create_task(callback)

    def alarm(self, callback: Callback) -> Alarm:
        return Alarm(self, callback)

    def reschedule(self, alarm: Alarm, at: int | None) -> None:
        with self._changed:
            alarm.at = at
            if at is None:
                self._alarms.pop(alarm, None)
                return
            self._alarms[alarm] = at
            if self._sleeping_until is None or at < self._sleeping_until:
                self._changed.notify()

    def _keep_time(self) -> None:
        with self._changed:
            while True:
                now = time.monotonic_ns()
                for alarm in [alarm for alarm, at in self._alarms.items() if at <= now]:
                    self._ring(alarm, self._alarms.pop(alarm))
                until = self._sleeping_until = min(self._alarms.values(), default=None)
                seconds = None if until is None else (until - time.monotonic_ns()) / SECOND_NS
                self._changed.wait(seconds and min(seconds, threading.TIMEOUT_MAX))

    def _ring(self, alarm: Alarm, at: int) -> None:
        def ring() -> None:
            if alarm.at == at:
                alarm.cancel()
                alarm.callback()

        self.post(ring)


class Closable(Protocol):
    def close(self, done: Callback) -> None:
        """Leave the robot safe, and then call `done`."""


def spin(make_node: Callable[[Loop], Node], signals: socket.socket) -> int:
    """Run a node until a signal comes and the node has closed."""
    sys.setswitchinterval(_SWITCH_INTERVAL_SECONDS)
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        loop = Loop()
        node = make_node(loop)
    except (StppuError, RuntimeError) as error:
        print(error, file=sys.stderr)
        return 2
    loop.executor.add_node(node)

    def await_signal() -> None:
        signals.recv(1)
        loop.interrupted.set()
        loop.post(lambda: cast(Closable, node).close(lambda: leave(node)))

    threading.Thread(target=await_signal, daemon=True).start()
    loop.executor.spin()
    return 0


def leave(node: Node) -> None:
    """End the process once DDS has said goodbye for it."""
    node.destroy_node()
    rclpy.try_shutdown()
