"""The lifecycle state of the nodes behind a mission's servers."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from lifecycle_msgs.srv import GetState
from rclpy.node import NodeNameNonExistentError

from stppu_exec.ros.bindings.endpoints import Client, Endpoints

_ASK_SECONDS = 0.2
_FRESH_SECONDS = 2.0
# A node offers these in every state.
_ALWAYS_SERVED = ("lifecycle_msgs.", "rcl_interfaces.")


class Lifecycles:
    """Nav2's servers exist from `configure` on, but reject every goal until they are active."""

    def __init__(self, endpoints: Endpoints, servers: Sequence[Client]) -> None:
        self._endpoints = endpoints
        self._servers = [s for s in servers if not s.kind.__module__.startswith(_ALWAYS_SERVED)]
        self._called = {name for server in servers for name in server.services}
        self._owners: dict[Client, str] = {}
        self._states: dict[str, tuple[str, float]] = {}
        self._questions: dict[str, Any] = {}
        self._asked_at, self._found = 0.0, set[Client]()

    def state_behind(self, server: Client) -> tuple[str, str] | None:
        """The server's node and its state, or None if it has no lifecycle to wait for."""
        if server not in self._found or time.monotonic() > self._asked_at + _ASK_SECONDS:
            self._found.add(server)
            self._ask()
        if (node := self._owners.get(server)) is None:
            return None
        state, at = self._states.get(node, ("", 0.0))
        return node, state if time.monotonic() < at + _FRESH_SECONDS else "not saying its state"

    def _ask(self) -> None:
        self._asked_at, self._owners = time.monotonic(), {}
        graph = self._endpoints.node
        for name, namespace in graph.get_node_names_and_namespaces() if self._servers else ():
            try:
                offered = dict(graph.get_service_names_and_types_by_node(name, namespace))
            except (NodeNameNonExistentError, RuntimeError):
                continue
            node = f"{namespace.rstrip('/')}/{name}"
            # A mission that changes the node's state itself cannot wait for that.
            if f"{node}/get_state" in offered and f"{node}/change_state" not in self._called:
                self._owners |= {s: node for s in self._servers if offered.keys() & {*s.services}}
        for node in set(self._owners.values()):
            client = self._endpoints.get("service", f"{node}/get_state", GetState).client
            if unanswered := self._questions.pop(node, None):
                if time.monotonic() < unanswered[1] + _FRESH_SECONDS / 2:
                    self._questions[node] = unanswered
                    continue
                client.remove_pending_request(unanswered[0])
            if client.service_is_ready():
                question = client.call_async(GetState.Request())
                question.add_done_callback(partial(self._on_answer, node))
                self._questions[node] = question, time.monotonic()

    def _on_answer(self, node: str, question: Any) -> None:
        self._questions.pop(node, None)
        self._states[node] = question.result().current_state.label, time.monotonic()
