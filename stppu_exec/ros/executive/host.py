"""Defines what a run needs of the node that hosts it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher

from stppu_exec.msg import Dispatch
from stppu_exec.ros.bindings.stop_requests import StopTopics
from stppu_exec.ros.executive.settings import Settings
from stppu_exec.ros.runtime.loop import Callback, Loop


@dataclass(frozen=True)
class Host:
    """What a run uses of its node. `changed` is told whether the news is urgent."""

    node: Node
    loop: Loop
    dispatch: Publisher[Dispatch]
    stop_topics: StopTopics
    planner: Any
    """A client of the service `replan`."""
    settings: Settings
    changed: Callable[[bool], None]
    ended: Callback
