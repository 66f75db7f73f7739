"""Holds a plan that is ready to run on this node, and finds what still keeps it from starting."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rclpy.node import Node

from stppu_exec.execution.findings import Finding
from stppu_exec.planning.plan import Plan
from stppu_exec.ros.bindings.connections import Bindings
from stppu_exec.ros.bindings.survey import Survey
from stppu_exec.ros.executive.discovery import Discovery
from stppu_exec.ros.runtime.clock import ros_now, uses_sim_time

DISPATCH_SUBSCRIBER = "the robot that listens on the topic dispatch"
_NO_LISTENER = "waiting for a subscriber to dispatch: no robot listens on that topic yet"
_DISCOVERING = "discovering the robot's nodes"
NO_CLOCK = "waiting for a clock: use_sim_time is set, and nothing has come on /clock"


@dataclass(frozen=True)
class Obstacle:
    """Why a run cannot begin.

    If it is `final`, waiting will not help. `warnings` do not stop it.
    """

    reason: str
    final: bool = False
    warnings: tuple[str, ...] = ()
    is_epoch: bool = False


def has_no_clock(node: Node) -> bool:
    """Whether the node uses simulated time, and nothing has come on /clock yet."""
    return uses_sim_time(node) and ros_now(node) == 0


@dataclass
class Prepared:
    """A decoded plan with its bindings, and the latest findings about their peers."""

    plan: Plan
    encoded: bytes
    digest: str
    bindings: Bindings
    survey: Survey
    discovery: Discovery
    findings: Sequence[Finding] = ()

    def look_around(self) -> list[str]:
        """Survey the peers again, and give those that may not have found us yet."""
        self.findings = self.survey.look()
        ready = {finding.peer for finding in self.findings if finding.state == "ready"}
        return self.discovery.newcomers({f.peer: f.peer in ready for f in self.findings})

    @property
    def warnings(self) -> tuple[str, ...]:
        """The bindings' notices, and the findings that do not stop a start."""
        peers = (f.detail for f in self.findings if f.state in ("silent", "unmatched"))
        return *map(str, self.bindings.notices), *peers

    def obstacle(self, node: Node) -> Obstacle | None:
        """What stops any start: no clock, or a peer that is missing or wrong. None if nothing."""
        self.look_around()
        return self._need(node)

    def unattended_obstacle(self, node: Node, listeners: int | None) -> Obstacle | None:
        """As `obstacle`, and also waits for discovery, so that no first message is lost.

        `listeners` counts the subscribers to `dispatch`, or is None if they are not waited for.
        """
        newcomers, searching = self.look_around(), self.discovery.searching
        if listeners is not None:
            newcomers += self.discovery.newcomers({DISPATCH_SUBSCRIBER: listeners > 0})
        if obstacle := self._need(node):
            return obstacle
        if listeners == 0 and not self.bindings.are_enough:
            return Obstacle(_NO_LISTENER, warnings=self.warnings)
        if listeners == 0 and searching:
            return Obstacle(_DISCOVERING, warnings=self.warnings)
        topics = [f.peer for f in self.findings if f.state != "ready"]
        unmatched = {f"the other end of {f.peer}": f.state == "unmatched" for f in self.findings}
        newcomers += self.discovery.newcomers(unmatched)
        if searching and topics:
            return Obstacle(
                f"looking for the other end of {', '.join(topics)}", warnings=self.warnings
            )
        return (
            Obstacle(f"connecting to {', '.join(newcomers)}", warnings=self.warnings)
            if newcomers
            else None
        )

    def _need(self, node: Node) -> Obstacle | None:
        if has_no_clock(node):
            return Obstacle(NO_CLOCK)
        reasons = [finding.detail for finding in self.findings if finding.state == "wrong"]
        if missing := [finding.peer for finding in self.findings if finding.state == "missing"]:
            reasons.insert(0, f"cannot start without {', '.join(missing)}")
        # Not knowing a node's state yet is a part of every start, and no trouble to report.
        if reasons and self.discovery.searching and len(reasons) == self.survey.unknown_states:
            reasons = [_DISCOVERING]
        return Obstacle("; ".join(reasons), warnings=self.warnings) if reasons else None
