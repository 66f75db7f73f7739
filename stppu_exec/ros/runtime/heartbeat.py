"""Keeps up our half of the bond that Nav2's lifecycle manager expects from each node.

The manager needs only heartbeats on `bond` under the node's name, and a last one that says
goodbye. They come from a thread of their own, as planning can keep a node's callbacks waiting.
"""

from __future__ import annotations

import threading
import uuid
from typing import Any

from rclpy.node import Node

# Nav2's own nodes use these.
_PERIOD_SECONDS, _TIMEOUT_SECONDS = 0.1, 4.0


class Heartbeat:
    """Publishes a node's heartbeats on `bond`. Without the `bond` package it sends nothing."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher: Any = None
        self._beating: tuple[threading.Thread, threading.Event] | None = None

    def start(self) -> None:
        """Begin a new bond, and beat until `stop`."""
        try:
            from bond.msg import Status  # noqa: PLC0415
        except ImportError:
            self._node.get_logger().info(
                "the package bond is not installed, so no bond is made; "
                "Nav2's lifecycle manager then needs bond_timeout: 0.0"
            )
            return
        self._publisher = self._publisher or self._node.create_publisher(Status, "bond", 10)
        status = Status(
            id=self._node.get_name(),
            instance_id=str(uuid.uuid4()),
            active=True,
            heartbeat_timeout=_TIMEOUT_SECONDS,
            heartbeat_period=_PERIOD_SECONDS,
        )
        stopped = threading.Event()
        self._beating = threading.Thread(target=self._beat, args=(status, stopped)), stopped
        self._beating[0].daemon = True
        self._beating[0].start()

    def stop(self) -> None:
        """Send the last heartbeat, which ends the bond, if one was begun."""
        if self._beating:
            thread, stopped = self._beating
            self._beating = None
            stopped.set()
            thread.join()

    def _beat(self, status: Any, stopped: threading.Event) -> None:
        while status.active:
            status.active = not stopped.wait(_PERIOD_SECONDS)
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(status)
