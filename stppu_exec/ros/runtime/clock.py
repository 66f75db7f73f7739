"""Keeps mission time, real or simulated: nanoseconds after `start`, which never go back."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable
from pathlib import Path

from builtin_interfaces.msg import Time
from rclpy.clock import JumpThreshold, TimeJump
from rclpy.duration import Duration
from rclpy.node import Node

from stppu_exec.formats.stored.journal import Origin
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.runtime.loop import Callback, Loop

# Two publishers of one clock disagree by less than this; a simulator that was reset, by more.
_MOST_SETBACK_NS = SECOND_NS
LATEST_STAMP_NS = 2**31 * SECOND_NS - 1


def to_stamp(nanoseconds: int) -> Time:
    """Nanoseconds as a ROS stamp, and no later than the last that a stamp can hold."""
    seconds, rest = divmod(min(nanoseconds, LATEST_STAMP_NS), SECOND_NS)
    return Time(sec=seconds, nanosec=rest)


def from_stamp(stamp: Time) -> int:
    """A ROS stamp in nanoseconds."""
    return int(stamp.sec * SECOND_NS + stamp.nanosec)


def ros_now(node: Node) -> int:
    """The node's ROS time in nanoseconds, which follows /clock under `use_sim_time`."""
    return int(node.get_clock().now().nanoseconds)


def uses_sim_time(node: Node) -> bool:
    """Whether the node's parameter `use_sim_time` is set."""
    return bool(node.get_parameter("use_sim_time").value)


def new_origin(node: Node, epoch_ns: int | None) -> Origin:
    """A new run's id, and its `start` on each clock: now, unless the mission has an epoch."""
    now, steady = ros_now(node), time.monotonic_ns()
    zero = now if epoch_ns is None else epoch_ns
    return Origin(uuid.uuid4().hex, zero, steady + zero - now, _boot(), uses_sim_time(node))


def _boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


class SteadyClock:
    """Counts on the steady clock, so that a step of the wall clock moves nothing."""

    def __init__(
        self, node: Node, loop: Loop, origin: Origin, reached: int, wake: Callback
    ) -> None:
        self._zero = origin.steady
        if reached and not (origin.boot and origin.boot == _boot()):
            # After a reboot, only the wall clock knows how long the executive was away.
            self._zero = time.monotonic_ns() - max(reached, ros_now(node) - origin.stamp)
        self._alarm = loop.alarm(wake, is_urgent=True)

    def now(self) -> int:
        """The nanoseconds since `start`, which are negative before an epoch."""
        return time.monotonic_ns() - self._zero

    def stamp_age(self, stamp: int) -> int:
        """How many nanoseconds ago a stamp was, by the wall clock."""
        return time.time_ns() - stamp

    def stamp(self) -> int:
        """The wall clock's time in nanoseconds, to stamp a message with."""
        return time.time_ns()

    def wake_at(self, at: int | None) -> None:
        """Call `wake` at this mission time instead of any earlier setting. None is never."""
        self._alarm.set_at(None if at is None else self._zero + at)

    def close(self) -> None:
        """Cancel the next wake."""
        self._alarm.cancel()


class SimulatedClock:
    """Follows /clock. It stands still through small setbacks, and gives up on a large one."""

    def __init__(
        self,
        node: Node,
        loop: Loop,
        origin: Origin,
        reached: int,
        wake: Callback,
        warn: Callable[[str], None],
        lost: Callable[[str], object],
    ) -> None:
        self._loop, self._wake, self._warn, self._lost = loop, wake, warn, lost
        self._zero = origin.stamp
        self._reading = ros_now(node) - origin.stamp
        self._latest = reached or min(0, self._reading)
        self._wake_at: int | None = None
        self._warned = False
        every_change = JumpThreshold(
            min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
        )
        self._handle = node.get_clock().create_jump_callback(
            every_change, post_callback=self._on_jump
        )
        self._follow()

    def now(self) -> int:
        """The most nanoseconds since `start` that /clock has shown."""
        return self._latest

    def stamp_age(self, stamp: int) -> int:
        """How many nanoseconds ago a stamp was, in simulated time."""
        return self.stamp() - stamp

    def stamp(self) -> int:
        """The simulated time in nanoseconds, to stamp a message with."""
        return self._zero + self._latest

    def wake_at(self, at: int | None) -> None:
        """Call `wake` at this mission time instead of any earlier setting. None is never."""
        self._wake_at = at
        self._ring_if_due()

    def close(self) -> None:
        """Cancel the next wake, and stop following /clock."""
        self._wake_at = None
        self._handle.unregister()

    def _on_jump(self, jump: TimeJump) -> None:
        """Runs inside rcl for every clock message, so real work is posted for later."""
        if delta := jump.delta.nanoseconds:
            self._reading += delta
            self._follow()
        else:
            self._loop.post(lambda: self._lost("use_sim_time was changed during the run"))

    def _follow(self) -> None:
        setback = self._latest - self._reading
        if setback <= 0:
            self._latest = self._reading
            self._ring_if_due()
        elif setback > _MOST_SETBACK_NS:
            self._loop.post(lambda: self._lost(f"the clock jumped back {setback / SECOND_NS:g} s"))
        elif not self._warned:
            self._warned = True
            text = f"the clock went back {setback / 1e6:g} ms; does /clock have two publishers?"
            self._loop.post(lambda: self._warn(text))

    def _ring_if_due(self) -> None:
        if self._wake_at is not None and self._wake_at <= self._latest:
            self._wake_at = None
            self._loop.post(self._wake)


MissionClock = SteadyClock | SimulatedClock
