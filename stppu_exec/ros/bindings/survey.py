"""Looks up a mission's servers and topics on the ROS graph, and says what is wrong with each."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from stppu_exec.execution.findings import Finding
from stppu_exec.ros.bindings.connections import Bindings, BoundMessage
from stppu_exec.ros.bindings.endpoints import Client, Endpoints, node_path
from stppu_exec.ros.bindings.topics import Reader, Writer, type_name

_OWNERS_SECONDS = 0.5


class Survey:
    """Checks that the peers of a mission's bindings are there and fit. It commands nothing."""

    def __init__(
        self, endpoints: Endpoints, bindings: Bindings, *, lifecycles: bool = True
    ) -> None:
        self._node, self._bindings = endpoints.node, bindings
        self._endpoints, self._lifecycles, self._owners_due = endpoints, lifecycles, 0.0
        self._called = {name for server in bindings.servers for name in server.services}
        self._for_safing = {b.writer for b in bindings.safing if isinstance(b, BoundMessage)}

    def waits_for_active(self, server: Client) -> bool:
        """Whether a run waits for this server's lifecycle node to be active.

        A mission that changes a node's state itself cannot wait for that.
        """
        return (
            self._lifecycles
            and server not in self._bindings.not_awaited
            and server.lifecycle is not None
            and f"{server.lifecycle.node}/change_state" not in self._called
        )

    @property
    def unknown_states(self) -> int:
        """How many servers are held up only until their nodes have said their state."""
        awaited = filter(self.waits_for_active, self._bindings.servers)
        return sum(
            s.ready and s.count == 1 and not (s.lifecycle and s.lifecycle.state) for s in awaited
        )

    def look(self) -> list[Finding]:
        """A finding for each bound server and topic. It also matches our QoS to the peers'."""
        servers = self._bindings.servers
        if time.monotonic() > self._owners_due or any(s.ready and not s.owners for s in servers):
            self._endpoints.find_owners(servers)
            self._owners_due = time.monotonic() + _OWNERS_SECONDS
        return [
            *map(self._server, self._bindings.servers),
            *map(self._writer, self._bindings.writers),
            *map(self._reader, self._bindings.readers),
        ]

    def _server(self, server: Client) -> Finding:
        name = server.services[-1].removesuffix("/_action/send_goal")
        peer, kind = f"the {server.role} {name}", type_name(server.kind)
        if not server.ready:
            offered = dict(self._node.get_service_names_and_types())
            kinds = {
                k.removesuffix("_SendGoal") for s in server.services for k in offered.get(s, ())
            }
            if others := sorted(kinds - {kind}):
                return Finding(peer, kind, "wrong", f"{peer} is a {others[0]}, not a {kind}")
            if server in self._bindings.not_awaited:
                return Finding(peer, kind, "silent", f"{peer} is not there yet")
            return Finding(peer, kind, "missing", f"{peer} is not there")
        if (count := server.count) > 1:
            detail = (
                f"{peer} is offered {count} times, by {' and '.join(sorted(server.owners))}, and "
                "each would act on a command; one that was killed is listed for about 20 s more"
            )
            return Finding(peer, kind, "wrong", detail)
        if not (lifecycle := server.lifecycle) or not self.waits_for_active(server):
            return Finding(peer, kind, "ready")
        if inactivity := server.inactivity():
            remedy = " (if the mission activates it, give its binding `wait_for_active: false`)"
            return Finding(peer, kind, "wrong", f"{peer} {inactivity}{remedy * server.is_inactive}")
        return Finding(peer, kind, "ready", f"its node {lifecycle.node} is active")

    def _writer(self, writer: Writer) -> Finding:
        writer.match_peers()
        topic, kind, peers = writer.publisher.topic_name, type_name(writer.kind), writer.peers()
        if strangers := [peer for peer in peers if peer.topic_type != kind]:
            return Finding(topic, kind, "wrong", _clash(strangers[0], "takes", topic, kind))
        if (matched := writer.publisher.get_subscription_count()) and matched >= len(peers):
            return Finding(topic, kind, "ready", _describe(peers, "subscriber"))
        if peers:
            return Finding(
                topic, kind, "unmatched", f"not every subscriber to {topic} is connected"
            )
        lost = ", so the safing would reach nobody" * (writer in self._for_safing)
        return Finding(topic, kind, "silent", f"nobody subscribes to {topic}{lost}")

    def _reader(self, reader: Reader) -> Finding:
        reader.match_peers()
        topic, kind, peers = reader.topic, type_name(reader.kind), reader.peers()
        fitting = [peer for peer in peers if peer.topic_type == kind]
        if peers and not fitting:
            return Finding(topic, kind, "wrong", _clash(peers[0], "sends", topic, kind))
        if fitting and reader.matched:
            return Finding(topic, kind, "ready", _describe(fitting, "publisher"))
        if fitting:
            return Finding(topic, kind, "unmatched", f"no publisher of {topic} is connected")
        return Finding(topic, kind, "silent", f"nobody publishes the bound type on {topic}")


def _clash(peer: Any, verb: str, topic: str, kind: str) -> str:
    node = node_path(peer.node_namespace, peer.node_name)
    return f"{node} {verb} {peer.topic_type} on {topic}, and the mission has {kind}"


def _describe(peers: Sequence[Any], role: str) -> str:
    profiles = (peer.qos_profile for peer in peers)
    words = {
        p.name.lower().replace("_", " ") for q in profiles for p in (q.reliability, q.durability)
    }
    return f"{len(peers)} {role}{'s' * (len(peers) != 1)}: {', '.join(sorted(words))}"
