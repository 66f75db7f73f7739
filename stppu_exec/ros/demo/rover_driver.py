"""`stppu_rover_driver`: drive-to-point as an action, for any base with `cmd_vel` and `odom`.

It steers on each odometry message and keeps time by the ROS clock, so a paused simulator changes
nothing. It sees no obstacles: it is the example's driver, not a navigation stack.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.duration import Duration
from rclpy.task import Future

from stppu_exec.action import DriveTo
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.runtime import parameters, qos
from stppu_exec.ros.runtime.clock import ros_now
from stppu_exec.ros.runtime.loop import Callback, Loop, LoopNode

_STEERING_GAIN = 2.0
_APPROACH_GAIN = 1.5
_TURN_ON_THE_SPOT_RADIANS = 0.5
_WATCH_SECONDS = 0.1


@dataclass
class _Drive:
    handle: Any
    outcome: Future[str]
    heard_at: int
    distance: float = math.inf


class RoverDriver(LoopNode):
    """The node that serves `drive_to`, by proportional steering towards the goal's point."""

    def __init__(self, loop: Loop) -> None:
        super().__init__("stppu_rover_driver")
        for name, default, description in (
            ("max_speed", 0.5, "metres a second"),
            ("max_turn_rate", 1.0, "radians a second"),
            ("arrival_distance", 0.1, "metres from the point at which a drive has succeeded"),
            (
                "odometry_timeout",
                1.0,
                "seconds without odometry after which the wheels are stopped",
            ),
        ):
            parameters.declare(self, name, default, description)
        self._max_speed = parameters.number(self, "max_speed")
        self._max_turn_rate = parameters.number(self, "max_turn_rate")
        self._arrival_distance = parameters.number(self, "arrival_distance")
        self._timeout = parameters.number(self, "odometry_timeout")
        self._loop = loop
        self._drive: _Drive | None = None
        self._wheels = self.create_publisher(Twist, "cmd_vel", 10)
        self._server: Any = None
        self.create_subscription(Odometry, "odom", self._on_odometry, qos.NEWEST_READING)
        self.create_timer(_WATCH_SECONDS, self._watch_odometry)

    def close(self, done: Callback) -> None:
        """Stop the wheels, and call `done` once that has had time to arrive."""
        self._stop("the driver was shut down")
        self._wheels.wait_for_all_acked(Duration(seconds=1))
        self._loop.alarm(done).set_in(_WATCH_SECONDS)

    def _on_odometry(self, odometry: Odometry) -> None:
        if self._server is None:
            # Offered only now, so that whoever finds the server finds a rover that can drive.
            self._server = ActionServer(
                self,
                DriveTo,
                "drive_to",
                self._execute,
                goal_callback=self._on_goal,
                cancel_callback=self._on_cancel,
            )
            self._loop.executor.wake()
        drive, pose = self._drive, odometry.pose.pose
        if drive is None:
            return
        east, north = (
            drive.handle.request.x - pose.position.x,
            drive.handle.request.y - pose.position.y,
        )
        q = pose.orientation
        heading = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
        if not math.isfinite(east + north + heading):
            return
        drive.heard_at, drive.distance = ros_now(self), math.hypot(east, north)
        if drive.distance <= self._arrival_distance:
            self._stop("")
        else:
            self._steer(drive.distance, math.remainder(math.atan2(north, east) - heading, math.tau))
            drive.handle.publish_feedback(DriveTo.Feedback(distance=drive.distance))

    def _steer(self, distance: float, bearing: float) -> None:
        twist = Twist()
        twist.angular.z = max(
            -self._max_turn_rate, min(self._max_turn_rate, _STEERING_GAIN * bearing)
        )
        if abs(bearing) < _TURN_ON_THE_SPOT_RADIANS:
            twist.linear.x = min(self._max_speed, _APPROACH_GAIN * distance) * math.cos(bearing)
        self._wheels.publish(twist)

    def _watch_odometry(self) -> None:
        if self._drive and abs(ros_now(self) - self._drive.heard_at) > self._timeout * SECOND_NS:
            self._stop(f"no odometry for {self._timeout:g} s")

    def _stop(self, reason: str) -> None:
        """Stop the wheels and end the drive: as an arrival if `reason` is empty."""
        self._wheels.publish(Twist())
        drive, self._drive = self._drive, None
        if drive:
            drive.outcome.set_result(reason)
            self._loop.executor.wake()

    def _on_goal(self, goal: DriveTo.Goal) -> GoalResponse:
        usable = math.isfinite(goal.x + goal.y) and not self._loop.interrupted.is_set()
        return GoalResponse.ACCEPT if usable else GoalResponse.REJECT

    def _on_cancel(self, handle: Any) -> CancelResponse:
        def stop() -> None:
            if self._drive and self._drive.handle is handle:
                self._stop("cancelled")

        # Posted, so that rclpy has marked the goal as cancelling before it ends.
        self._loop.post(stop)
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> DriveTo.Result:
        if self._drive:
            self._stop("another goal took its place")
        drive = self._drive = _Drive(handle, Future(executor=self._loop.executor), ros_now(self))
        if handle.is_cancel_requested:
            self._stop("cancelled")
        await drive.outcome
        reason = drive.outcome.result() or ""
        if handle.is_cancel_requested:
            handle.canceled()
        elif reason:
            handle.abort()
        else:
            handle.succeed()
        return DriveTo.Result(distance=drive.distance, reason=reason)
