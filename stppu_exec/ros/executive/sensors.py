"""Listens to the topics of a run's measured stocks."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

from stppu_exec.execution.gauges import Gauge
from stppu_exec.execution.inputs import Reading
from stppu_exec.ros.bindings.connections import Bindings
from stppu_exec.ros.bindings.effects import Listener
from stppu_exec.ros.runtime import qos
from stppu_exec.ros.runtime.loop import Loop

_SILENT_SECONDS = 10.0
# Readings come as fast as a driver likes, and a level is worth knowing only this often.
_LEAST_GAP_SECONDS = 0.1


class Sensors:
    """Subscribes to a run's measured stocks.

    `tell` gets the readings that matter. Without any, a stock's level goes on being reckoned.
    """

    def __init__(
        self,
        node: Node,
        loop: Loop,
        bindings: Bindings,
        listener: Listener,
        tell: Callable[[Reading], None],
    ) -> None:
        self._node, self._listener, self._tell = node, listener, tell
        stocks = listener.state.mission.stocks
        self._gauges = {name: Gauge(name, stocks[name]) for name in bindings.measured}
        self._heard_at = dict.fromkeys(self._gauges, 0.0)
        self._reckoned = {name: listener.state.level(name) for name in self._gauges}
        self._silences = {
            name: loop.alarm(partial(self._on_silence, name)) for name in self._gauges
        }
        self._subscriptions = [
            node.create_subscription(
                kind, topic, partial(self._hear, name, field.of), qos.NEWEST_READING
            )
            for name, (topic, kind, field) in bindings.measured.items()
        ]
        for silence in self._silences.values():
            silence.set_in(_SILENT_SECONDS)

    def close(self) -> None:
        """Destroy the subscriptions, and stop warning of silence."""
        while self._silences:
            self._silences.popitem()[1].cancel()
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _hear(self, name: str, read: Callable[[Any], Any], message: Any) -> None:
        state, gauge, now = self._listener.state, self._gauges[name], time.monotonic()
        if not state.is_running or now < self._heard_at[name] + _LEAST_GAP_SECONDS:
            return
        if (reading := read(message)) is None:
            return
        self._heard_at[name] = now
        self._silences[name].set_in(_SILENT_SECONDS)
        if complaint := gauge.complaint(reading):
            self._listener.warn(complaint)
            return
        if (reckoned := state.level(name)) != self._reckoned[name]:
            self._reckoned[name] = reckoned
            gauge.forget()
        reckoned = state.level(name, self._listener.now())
        level = gauge.level(reading, reckoned)
        if level is not None and (level < reckoned or not state.is_consuming(name)):
            self._tell(Reading(self._listener.now(), name, level))

    def _on_silence(self, name: str) -> None:
        self._listener.warn(
            f"no reading of {name} has come for {_SILENT_SECONDS:g} s; its level is estimated"
        )
