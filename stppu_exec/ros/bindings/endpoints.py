"""Our end of each bound action, service and topic. They last as long as the node."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from rclpy.action import ActionClient
from rclpy.node import Node

from stppu_exec.model.errors import MissionError
from stppu_exec.ros.bindings.topics import Reader, Writer
from stppu_exec.ros.runtime.loop import Loop

Role = Literal["action server", "service", "topic", "watched topic"]


@dataclass(frozen=True, eq=False)
class Client:
    """`name` is as the mission has it. `services` are the server's names on the graph."""

    role: Role
    name: str
    kind: Any
    client: Any
    services: tuple[str, ...]
    node: Node

    @property
    def ready(self) -> bool:
        ask = (
            self.client.service_is_ready if self.role == "service" else self.client.server_is_ready
        )
        return bool(ask())

    def action_servers(self) -> set[bytes]:
        """One id for each. A server that has been started again has another."""
        topics = {f"{name.rpartition('/')[0]}/status" for name in self.services}
        found = (info for t in topics for info in self.node.get_publishers_info_by_topic(t))
        return {bytes(info.endpoint_gid) for info in found}


class Endpoints:
    """Kept, so that a late answer finds its client, and a known peer need not be found again."""

    def __init__(self, node: Node, loop: Loop) -> None:
        self.node, self.loop = node, loop
        self._made: dict[tuple[str, str], Any] = {}

    def __len__(self) -> int:
        return len(self._made)

    def get(self, role: Role, name: str, kind: Any) -> Any:
        """A Client, a Writer or a Reader."""
        key = role, self.node.resolve_topic_name(name, only_expand=True)
        if key not in self._made:
            self._made[key] = self._make(role, name, kind)
        if (made := self._made[key].kind) is not kind:
            raise MissionError(f"the {role} {name} is already in use as {made.__name__}")
        return self._made[key]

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
