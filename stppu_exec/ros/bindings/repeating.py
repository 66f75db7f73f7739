"""Repeats a message at a rate, for a controller that stops when its commands do."""

from __future__ import annotations

import time
from collections.abc import Callable

from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.runtime.loop import Loop


class Repeater:
    """Calls `send` every `period` wall seconds, from one period on. A missed turn is lost."""

    def __init__(self, loop: Loop, period: float, send: Callable[[], object]) -> None:
        self._period, self._send = round(period * SECOND_NS), send
        self._alarm = loop.alarm(self._on_due)
        self._began = time.monotonic_ns()
        self._set_alarm()

    def close(self) -> None:
        """Stop repeating."""
        self._alarm.cancel()

    def _set_alarm(self) -> None:
        now = time.monotonic_ns()
        self._alarm.set_at(now + self._period - (now - self._began) % self._period)

    def _on_due(self) -> None:
        self._set_alarm()
        self._send()
