"""Checks a live robot against a mission, as the executive does before a start. It sends nothing."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from stppu_exec.execution.findings import Finding
from stppu_exec.model.errors import Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.model.revision import scope_of
from stppu_exec.ros.bindings.connections import Bindings
from stppu_exec.ros.bindings.endpoints import Endpoints
from stppu_exec.ros.bindings.survey import Survey
from stppu_exec.ros.executive.discovery import Discovery
from stppu_exec.ros.runtime.loop import Loop, LoopNode

_POLL_SECONDS = 0.1


class _Rehearsal(LoopNode):
    def __init__(self, loop: Loop, mission: Mission, namespace: str, *, sim_time: bool) -> None:
        super().__init__(f"stppu_dry_run_{os.getpid()}", namespace=namespace)
        self._sim_time = sim_time
        endpoints = Endpoints(self, loop)
        self._bindings = Bindings(endpoints, scope_of(mission))
        self._survey, self._discovery = Survey(endpoints, self._bindings), Discovery()
        self.notices = self._bindings.notices
        self.findings: list[Finding] = []
        self.done = threading.Event()
        self._poll = loop.alarm(self._look)
        self._poll.set_in(0)

    def _look(self) -> None:
        self.findings = [*self._survey.look(), *self._unbound_peers()]
        # A peer that clashes may be the last to be found, so the search is seen through.
        if not self._discovery.searching and all(f.state == "ready" for f in self.findings):
            self.done.set()
        else:
            self._poll.set_in(_POLL_SECONDS)

    def _unbound_peers(self) -> Iterator[Finding]:
        subscribers, publishers = (
            self.get_subscriptions_info_by_topic,
            self.get_publishers_info_by_topic,
        )
        if not self._bindings.are_enough:
            yield self._topic("dispatch", "stppu_exec/msg/Dispatch", subscribers, "subscribes to")
            # A robot may make its publisher only when it has something to say.
            events = self._topic("events", "stppu_exec/msg/Event", publishers, "publishes")
            yield events._replace(state="silent") if events.state == "missing" else events
        if self._sim_time:
            yield self._topic("/clock", "rosgraph_msgs/msg/Clock", publishers, "publishes")

    def _topic(self, name: str, kind: str, find: Callable[[str], list[Any]], verb: str) -> Finding:
        topic, peers = self.resolve_topic_name(name), find(name)
        if not peers:
            return Finding(topic, kind, "missing", f"nobody {verb} {topic}")
        for peer in peers:
            profile, wrong = peer.qos_profile, ""
            if peer.topic_type != kind:
                wrong = f"as {peer.topic_type}"
            elif name == "dispatch" and profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                wrong = "as transient local, and it is volatile"
            elif name == "events" and profile.reliability == ReliabilityPolicy.BEST_EFFORT:
                wrong = "as best effort, and it is reliable"
            if wrong:
                return Finding(topic, kind, "wrong", f"{peer.node_name} {verb} {topic} {wrong}")
        return Finding(topic, kind, "ready")


def rehearse(
    mission: Mission, namespace: str, seconds: float, *, sim_time: bool
) -> tuple[list[Finding], list[Problem]]:
    """A finding for each peer once all are ready, or after `seconds`, and the bindings' notices.

    Raises StppuError for a bad binding or namespace.
    """
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    loop = Loop()
    try:
        node = loop.start(lambda loop: _Rehearsal(loop, mission, namespace, sim_time=sim_time))
        assert isinstance(node, _Rehearsal)
        node.done.wait(min(max(seconds, 2 * _POLL_SECONDS), threading.TIMEOUT_MAX))
    except NameValidationException as error:
        raise StppuError(f"{namespace!r} is not a ROS namespace") from error
    finally:
        loop.stop()
        rclpy.try_shutdown()
    return node.findings, node.notices
