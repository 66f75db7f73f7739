"""Listens to an executive's status. It leaves dispatch alone, or it would pass for a robot."""

from __future__ import annotations

import math
import os
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.topic_endpoint_info import TopicEndpointInfo
from rosgraph_msgs.msg import Clock

from stppu_exec.execution.events import Ended
from stppu_exec.execution.scorecard import Entry, Scorecard
from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.formats.stored.plan_file import decode_plan
from stppu_exec.model.errors import StppuError
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.msg import Details, History, Status
from stppu_exec.msg import Plan as PlanMessage
from stppu_exec.planning.plan import Plan
from stppu_exec.ros.client.histories import InferredHistory, PublishedHistory
from stppu_exec.ros.executive.status import STATE_NAMES
from stppu_exec.ros.runtime import qos
from stppu_exec.ros.runtime.clock import from_stamp

# A status waits this long for the history that goes with it, which comes on another topic.
_HISTORY_SECONDS = 3.0


class Observer:
    """A node that turns what one executive publishes into snapshots."""

    def __init__(self, namespace: str) -> None:
        self._node = rclpy.create_node(f"stppu_watch_{os.getpid()}", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._heard: deque[Details] = deque()
        latest = qos.LATEST
        deep = QoSProfile(depth=100, reliability=latest.reliability, durability=latest.durability)
        self._node.create_subscription(Status, "status", self._on_status, deep)
        self._node.create_subscription(Details, "details", self._on_details, deep)
        self._node.create_subscription(History, "history", self._on_history, qos.HISTORY)
        self._node.create_subscription(PlanMessage, "plan", self._on_plan, qos.LATEST)
        self._published, self._inferred = PublishedHistory(), InferredHistory()
        self._shown: Details | None = None
        self._offer: bytes | None = None
        self._offered: Plan | None = None
        self._alive_at = time.monotonic()
        self._waits_until = math.inf
        self._stamp = self._simulated_now = 0
        self._sent_at: float | None = None

    @property
    def plan(self) -> Plan | None:
        """The planner's latest plan that could be read, if any."""
        offer, self._offer = self._offer, None
        with suppress(StppuError):
            self._offered = self._offered if offer is None else decode_plan(offer)
        return self._offered

    def follow_closely(self) -> None:
        """Subscribe to /clock and /diagnostics, which `age` and `silence` need."""
        self._node.create_subscription(Clock, "/clock", self._on_clock, qos.NEWEST_READING)
        self._node.create_subscription(DiagnosticArray, "/diagnostics", self._on_health, 100)

    @property
    def silence(self) -> float:
        """Wall seconds since the executive last gave a status or reported its health.

        DDS takes 20 s to miss a process that was killed, and never misses one that hangs.
        """
        if not self._executive_is_among(self._node.get_publishers_info_by_topic("/diagnostics")):
            self._alive_at = time.monotonic()
        return time.monotonic() - self._alive_at

    @property
    def age(self) -> float:
        """Seconds since the latest status, by the executive's clock."""
        if self._executive_is_among(self._node.get_subscriptions_info_by_topic("/clock")):
            return max(0, self._simulated_now - self._stamp) / SECOND_NS
        return 0.0 if self._sent_at is None else time.monotonic() - self._sent_at

    @property
    def executive_present(self) -> bool:
        """Whether anybody publishes `status` in the namespace."""
        return bool(self._node.count_publishers("status"))

    def next(self, timeout: float) -> Snapshot | None:
        """The next snapshot, or None if none comes within `timeout` seconds."""
        give_up_at = time.monotonic() + timeout
        if not self._heard:
            self._executor.spin_once(timeout_sec=timeout)
        while (snapshot := self._complete()) is None:
            if time.monotonic() >= give_up_at:
                return None
            self._executor.spin_once(timeout_sec=max(0.0, give_up_at - time.monotonic()))
        details, self._waits_until = self._heard.popleft(), math.inf
        if details is not self._shown:
            self._shown, self._stamp = details, from_stamp(details.status.stamp)
            # Only the first can be old. For the others, the two machines' clocks need not agree.
            waited = max(0, time.time_ns() - self._stamp) if self._sent_at is None else 0
            self._sent_at = time.monotonic() - waited / SECOND_NS
        return snapshot

    def _complete(self) -> Snapshot | None:
        """The next status with its run's history, once that is there."""
        if not self._heard:
            return None
        details, snapshot = self._heard[0], _snapshot(self._heard[0])
        if not snapshot.run:
            return snapshot
        history = self._published.of(snapshot.run)
        if history and (not snapshot.over or isinstance(history.events[-1], Ended)):
            return replace(snapshot, history=history)
        self._waits_until = min(self._waits_until, time.monotonic() + _HISTORY_SECONDS)
        if self._node.count_publishers("history") and time.monotonic() < self._waits_until:
            return None
        news = [*zip(details.news_times, details.news, strict=False)]
        offered = plan.mission if (plan := self.plan) else None
        return replace(snapshot, history=history or self._inferred.of(snapshot, news, offered))

    def _executive_is_among(self, ends: Iterable[TopicEndpointInfo]) -> bool:
        executives = self._node.get_publishers_info_by_topic("status")
        names = {(end.node_namespace, end.node_name) for end in executives}
        return any((end.node_namespace, end.node_name) in names for end in ends)

    def _on_health(self, health: DiagnosticArray) -> None:
        here = self._node.get_namespace()
        if any(
            item.hardware_id == here and item.name.endswith(": mission") for item in health.status
        ):
            self._alive_at = time.monotonic()

    def _on_plan(self, plan: PlanMessage) -> None:
        self._offer = plan.data.tobytes()

    def _on_history(self, history: History) -> None:
        self._published.hear(history)
        if not self._heard and self._shown and self._shown.status.run == history.run:
            self._heard.append(self._shown)

    def _on_clock(self, clock: Clock) -> None:
        self._simulated_now = from_stamp(clock.clock)

    def _on_status(self, status: Status) -> None:
        # An executive of release 0.1.0 has no details. A newer one makes both publishers at once.
        if not self._node.count_publishers("details"):
            self._on_details(Details(status=status))

    def _on_details(self, details: Details) -> None:
        self._heard.append(details)
        self._alive_at = time.monotonic()

    def close(self) -> None:
        """Destroy the node and its executor."""
        self._executor.shutdown()
        self._node.destroy_node()


@contextmanager
def observing(namespace: str) -> Iterator[Observer]:
    """Start rclpy and an `Observer` for a block. Raises StppuError for a bad namespace."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        try:
            observer = Observer(namespace)
        except NameValidationException as error:
            raise StppuError(f"{namespace!r} is not a ROS namespace") from error
        try:
            yield observer
        finally:
            observer.close()
    finally:
        rclpy.try_shutdown()


def _snapshot(details: Details) -> Snapshot:
    status = details.status
    entries = [
        Entry(wish, None if math.isnan(got) else got, possible)
        for wish, got, possible in zip(
            details.wishes, details.scores, details.possible, strict=False
        )
    ]
    return Snapshot(
        held_until=details.held_until if details.held else None,
        safing=details.safing,
        dropped=details.dropped,
        epoch=details.epoch if details.dated else None,
        awaits_epoch=details.awaits_epoch,
        confidence=details.confidence if details.estimated else None,
        scorecard=Scorecard(entries, details.average if entries else 1.0),
        state=STATE_NAMES[status.state],
        happened=list(zip(status.happened, status.times, status.preferences, strict=False)),
        awaited=[(window.name, window.opens, window.closes) for window in status.awaited],
        next=[(window.name, window.opens, window.closes) for window in status.next],
        **{
            name: getattr(status, name)
            for name in (
                *("reason", "mission", "run", "unit", "now", "preference", "promise", "guarantee"),
                *("running", "faults", "warnings", "max_lateness"),
            )
        },
    )
