"""Listens to an executive's status. It leaves dispatch alone, or it would pass for a robot."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from stppu_exec.execution.scorecard import Entry, Scorecard
from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.model.errors import StppuError
from stppu_exec.msg import Details, Status
from stppu_exec.ros.executive.status import STATE_NAMES
from stppu_exec.ros.runtime import qos


class Observer:
    def __init__(self, namespace: str) -> None:
        self._node = rclpy.create_node(f"stppu_watch_{os.getpid()}", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._heard: deque[Details] = deque()
        latest = qos.LATEST
        deep = QoSProfile(depth=100, reliability=latest.reliability, durability=latest.durability)
        self._node.create_subscription(Status, "status", self._on_status, deep)
        self._node.create_subscription(Details, "details", self._on_details, deep)

    @property
    def executive_present(self) -> bool:
        return bool(self._node.count_publishers("status"))

    def next(self, timeout: float) -> Snapshot | None:
        self._executor.spin_once(timeout_sec=timeout)
        return _snapshot(self._heard.popleft()) if self._heard else None

    def _on_status(self, status: Status) -> None:
        # An executive of release 0.1.0 has no details. A newer one makes both publishers at once.
        if not self._node.count_publishers("details"):
            self._heard.append(Details(status=status))

    def _on_details(self, details: Details) -> None:
        self._heard.append(details)

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()


@contextmanager
def observing(namespace: str) -> Iterator[Observer]:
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
        news=[*zip(details.news_times, details.news, strict=False)],
        epoch=details.epoch if details.dated else None,
        awaits_epoch=details.awaits_epoch,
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
