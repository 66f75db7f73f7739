"""Creates the client, publisher or subscription for each bound name, once for each node."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from rclpy.action import ActionClient
from rclpy.node import Node, NodeNameNonExistentError

from stppu_exec.model.errors import MissionError
from stppu_exec.ros.bindings.lifecycles import Lifecycle
from stppu_exec.ros.bindings.topics import Reader, Writer, type_name
from stppu_exec.ros.runtime.loop import Loop

Role = Literal["action server", "service", "topic", "watched topic"]
# A lifecycle node serves these in every state.
_ALWAYS_SERVED = ("lifecycle_msgs.", "rcl_interfaces.", "action_msgs.")


@dataclass(eq=False)
class Client:
    """Our client of one action server or service.

    `name` is as the mission has it. `services` are the server's names on the graph.

    `owners` are the nodes that were last seen to offer it, and `lifecycle` is theirs, if any.
    """

    role: Role
    name: str
    kind: Any
    client: Any
    services: tuple[str, ...]
    node: Node
    owners: set[str] = field(default_factory=set)
    lifecycle: Lifecycle | None = None

    @property
    def ready(self) -> bool:
        """Whether the server is on the graph."""
        ask = (
            self.client.service_is_ready if self.role == "service" else self.client.server_is_ready
        )
        return bool(ask())

    @property
    def is_inactive(self) -> bool:
        """Whether its lifecycle node has said that it is in a state other than active."""
        return self.lifecycle is not None and self.lifecycle.state not in ("active", "")

    def inactivity(self) -> str:
        """Why the server is not active, as a clause to follow its name, or else empty."""
        if self.lifecycle is None:
            return ""
        self.lifecycle.refresh()
        node, state = self.lifecycle.node, self.lifecycle.state
        if not state:
            return f"belongs to {node}, which has not said its state yet"
        return "" if state == "active" else f"is not active: its node {node} is {state}"

    @property
    def count(self) -> int:
        """How many servers have its name. One that was killed counts until DDS drops it."""
        return max(map(self.node.count_services, self.services))

    def instances(self) -> set[bytes]:
        """Ids that change when a server is started again.

        The graph gives none for a service, so those of its node's usual publishers stand in.
        """
        find = self.node.get_publishers_info_by_topic
        if self.role == "service":
            usual = (info for topic in ("/rosout", "/parameter_events") for info in find(topic))
            found = [i for i in usual if node_path(i.node_namespace, i.node_name) in self.owners]
        else:
            found = [i for name in self.services for i in find(f"{name.rpartition('/')[0]}/status")]
        return {bytes(info.endpoint_gid) for info in found}


def node_path(namespace: str, name: str) -> str:
    """A node's fully qualified name."""
    return f"{namespace.rstrip('/')}/{name}"


class Endpoints:
    """A node's clients, publishers and subscriptions for bindings, one for each role and name.

    They outlive a run, so that a late answer finds its client and no peer is discovered twice.
    """

    def __init__(self, node: Node, loop: Loop) -> None:
        self.node, self.loop = node, loop
        self._made: dict[tuple[str, str], Any] = {}
        self._lifecycles: dict[str, Lifecycle] = {}

    def __len__(self) -> int:
        return len(self._made)

    def get(self, role: Role, name: str, kind: Any) -> Any:
        """The Client, Writer or Reader for a role and a name, which is made on first use.

        Raises MissionError if the name is already in use with another type.
        """
        key = role, self.node.resolve_topic_name(name, only_expand=True)
        if key not in self._made:
            self._made[key] = self._make(role, name, kind)
        if (made := self._made[key].kind) is not kind:
            raise MissionError(
                f"the {role} {name} is already bound with the type {type_name(made)}; if that "
                "was in an earlier mission, restart the executive to change the type"
            )
        return self._made[key]

    def find_owners(self, servers: Sequence[Client]) -> None:
        """Note the node behind each server. This only reads the graph, and sends no request."""
        offers = {}
        for name, namespace in self.node.get_node_names_and_namespaces() if servers else ():
            with suppress(NodeNameNonExistentError, RuntimeError):
                offered = self.node.get_service_names_and_types_by_node(name, namespace)
                offers[node_path(namespace, name)] = {service for service, _ in offered}
        for server in servers:
            owners = {node for node, offered in offers.items() if offered & {*server.services}}
            if not owners:
                continue
            managed = sorted(node for node in owners if f"{node}/get_state" in offers[node])
            server.owners, server.lifecycle = owners, None
            if managed and not server.kind.__module__.startswith(_ALWAYS_SERVED):
                if managed[0] not in self._lifecycles:
                    self._lifecycles[managed[0]] = Lifecycle(self.node, managed[0])
                server.lifecycle = self._lifecycles[managed[0]]

    def _make(self, role: Role, name: str, kind: Any) -> Client | Writer | Reader:
        node = self.node
        if role == "topic":
            return Writer(node, name, kind)
        if role == "watched topic":
            return Reader(node, self.loop, name, kind)
        if role == "service":
            services = (node.resolve_service_name(name),)
            return Client(role, name, kind, node.create_client(kind, name), services, node)
        # Releases differ in whether an action's own name is remapped, or only those of its parts.
        bases = (name, node.resolve_topic_name(name))
        goals = dict.fromkeys(node.resolve_service_name(f"{b}/_action/send_goal") for b in bases)
        return Client(role, name, kind, ActionClient(node, kind, name), tuple(goals), node)
