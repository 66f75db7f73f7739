"""A plan made ready to run on this node, and what still stands in the way of starting it."""

from __future__ import annotations

from dataclasses import dataclass

from rclpy.node import Node

from stppu_exec.planning.plan import Plan
from stppu_exec.ros.bindings.connections import Bindings
from stppu_exec.ros.executive.discovery import Discovery
from stppu_exec.ros.runtime.clock import ros_now, uses_sim_time


@dataclass(frozen=True)
class Obstacle:
    """Why a run cannot begin. If it is `final`, waiting will not help."""

    reason: str
    final: bool = False


@dataclass(frozen=True)
class Prepared:
    plan: Plan
    encoded: bytes
    digest: str
    bindings: Bindings
    discovery: Discovery

    def obstacle(self, node: Node) -> Obstacle | None:
        """What no run can start without."""
        if uses_sim_time(node) and ros_now(node) == 0:
            return Obstacle(
                "waiting for a clock: use_sim_time is set, and nothing has come on /clock"
            )
        if missing := [name for name, found in self.bindings.servers().items() if not found]:
            return Obstacle(f"cannot start without {', '.join(missing)}")
        return None

    def unattended_obstacle(self, node: Node, listeners: int | None) -> Obstacle | None:
        """Also whom to wait for, so that no first message is lost.

        `listeners` are those of dispatch, or None if they are not to be waited for.
        """
        bindings, searching = self.bindings, self.discovery.searching
        peers = bindings.servers() | bindings.published_topics()
        if listeners is not None:
            peers["the subscriber to dispatch"] = listeners > 0
        newcomers = self.discovery.newcomers(peers)
        if obstacle := self.obstacle(node):
            return obstacle
        if listeners == 0 and (searching or not bindings.covers(self.plan.mission)):
            return Obstacle("waiting for a subscriber to dispatch")
        if searching and (topics := bindings.unheard_topics() + bindings.silent_topics()):
            return Obstacle(f"looking for the other end of {', '.join(topics)}")
        return Obstacle(f"connecting to {', '.join(newcomers)}") if newcomers else None

    def doubts(self) -> list[str]:
        return [
            *(f"nobody subscribes to {topic}" for topic in self.bindings.unheard_topics()),
            *(f"nobody publishes the bound type on {t}" for t in self.bindings.silent_topics()),
        ]
