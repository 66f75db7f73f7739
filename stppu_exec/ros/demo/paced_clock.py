"""Publishes a simulated /clock that cannot outrun the executive, at any speed or load.

It never passes the robot's next event or the executive's next wake. At either it stands still
until the executive says that it has seen that time, and both agree on what has happened.
An event goes out a nanosecond before the clock reaches it. So the executive hears all that happens
at one time before it decides, as it does offline.
"""

from __future__ import annotations

import time
from typing import Any, Protocol

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.runtime.clock import from_stamp, to_stamp
from stppu_exec.ros.runtime.loop import Loop
from stppu_exec.simulation.robot import Answer
from stppu_exec.srv import Pace

_TICK_SECONDS = 0.01
_RETRY_SECONDS = 0.001
_UNANSWERED_SECONDS = 1.0
# Zero would mean that there is no clock yet.
_FIRST_TIME = SECOND_NS


class World(Protocol):
    """The simulated robot, as its clock sees it: its run, and its count of messages in that run."""

    run: str
    exchanges: int

    @property
    def next_answer(self) -> Answer | None:
        """The robot's next event or failure, if it has one to send."""

    def send_answer(self, until: int) -> bool:
        """Send the next answer if it is due by `until`, and say whether one was sent."""


class PacedClock:
    """Advances /clock at up to `speed` times real time, in step with the service `pace`."""

    def __init__(self, node: Node, loop: Loop, speed: float, world: World) -> None:
        self._speed, self._world = speed, world
        self._publisher = node.create_publisher(Clock, "/clock", 1)
        self._pace: Any = node.create_client(Pace, "pace")
        self._now = _FIRST_TIME
        self._moved_at = time.monotonic()
        self._question: Any = None
        self._alarm = loop.alarm(self._ask)
        loop.post(self._ask)

    def go_to(self, time_ns: int) -> None:
        """Before a run: leap to a date, unless the clock is already past it."""
        self._now = max(self._now, time_ns)
        self._publisher.publish(Clock(clock=to_stamp(self._now)))

    def _ask(self) -> None:
        self._publisher.publish(Clock(clock=to_stamp(self._now)))
        if self._question is not None:
            self._pace.remove_pending_request(self._question)
            self._question = None
        if self._pace.service_is_ready():
            self._question = self._pace.call_async(Pace.Request())
            self._question.add_done_callback(self._on_answer)
        self._alarm.set_in(_UNANSWERED_SECONDS if self._question else 5 * _TICK_SECONDS)

    def _on_answer(self, question: Any) -> None:
        if question is not self._question:
            return
        self._question = None
        pace, world = question.result(), self._world
        wake_at = from_stamp(pace.wake_at) or None
        if not pace.run:
            self._moved_at = time.monotonic()
            self._alarm.set_in(5 * _TICK_SECONDS)
        elif (
            (pace.run, pace.happened, from_stamp(pace.now))
            != (world.run, world.exchanges, self._now)
            or pace.busy
            or (wake_at is not None and wake_at <= self._now)
        ):
            self._alarm.set_in(_RETRY_SECONDS)
        elif (answer := world.next_answer) and world.send_answer(
            self._now + (not answer.is_instant)
        ):
            self._ask()
        else:
            before = answer and answer.at - (not answer.is_instant)
            self._advance(min(filter(None, (wake_at, before)), default=None))

    def _advance(self, stop_at: int | None) -> None:
        """Move on by the wall time that has passed, and no further than `stop_at`."""
        wall = time.monotonic()
        # Time lost to a stall is not made up for with one great leap.
        elapsed = min(wall - self._moved_at, 10 * _TICK_SECONDS)
        step = int(elapsed * self._speed * SECOND_NS)
        if stop_at is not None and self._now + step >= stop_at:
            self._moved_at = wall - elapsed + (stop_at - self._now) / self._speed / SECOND_NS
            self._now = stop_at
            self._ask()
        else:
            self._now, self._moved_at = self._now + step, wall
            self._publisher.publish(Clock(clock=to_stamp(self._now)))
            left = (
                _TICK_SECONDS
                if stop_at is None
                else (stop_at - self._now) / self._speed / SECOND_NS
            )
            self._alarm.set_in(min(_TICK_SECONDS, left))
