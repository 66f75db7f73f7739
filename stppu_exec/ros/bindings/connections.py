"""A mission's bindings, checked against the installed types and connected to the ROS graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rclpy.action import ActionClient
from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from stppu_exec.model.bindings import Call, Condition, Publish
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.mission import Activity, Mission
from stppu_exec.ros.bindings.fields import filled, load_type, message_test
from stppu_exec.ros.runtime import qos


@dataclass(frozen=True)
class BoundAction:
    activity: Activity
    name: str
    client: Any
    goal: Any


@dataclass(frozen=True)
class BoundCommand:
    """`endpoint` is a service client if `is_call`, and else a publisher."""

    name: str
    endpoint: Any
    payload: Any
    is_call: bool


@dataclass(frozen=True)
class BoundCondition:
    topic: str
    kind: Any
    holds: Callable[[Any], bool]


class Endpoints:
    """Clients and publishers, kept for the node's life, so that a late answer finds its client."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self._made: dict[tuple[str, str], tuple[Any, Any]] = {}

    def get(self, role: str, name: str, kind: Any) -> Any:
        key = role, self.node.resolve_topic_name(name)
        if key not in self._made:
            self._made[key] = kind, self._make(role, name, kind)
        made_kind, endpoint = self._made[key]
        if made_kind is not kind:
            raise MissionError(f"the {role} {name} is already in use as {made_kind.__name__}")
        return endpoint

    def _make(self, role: str, name: str, kind: Any) -> Any:
        if role == "action":
            return ActionClient(self.node, kind, name)
        if role == "service":
            return self.node.create_client(kind, name)
        return self.node.create_publisher(kind, name, qos.STREAM)


class Bindings:
    """Raises MissionError, with every bad type, name and field of the mission, or is ready."""

    def __init__(self, endpoints: Endpoints, mission: Mission | None) -> None:
        self.actions: dict[str, BoundAction] = {}
        """By the point that sends the goal."""
        self.commands: dict[str, BoundCommand] = {}
        self.conditions: dict[str, BoundCondition] = {}
        self.safing: list[BoundCommand] = []
        self.on_condition: Callable[[str, Any], None] = lambda _point, _message: None
        self._endpoints, self._node = endpoints, endpoints.node
        self._subscriptions: dict[tuple[str, bool], Any] = {}
        self._problems: list[Problem] = []
        if mission:
            self._bind(mission)
        if self._problems:
            self.close()
            raise MissionError(*self._problems)

    def covers(self, mission: Mission) -> bool:
        """Whether the mission can run with nobody on `dispatch` and `events`."""
        heard = {*self.conditions, *(action.activity.end for action in self.actions.values())}
        return bool(self.actions or self.commands) and heard >= mission.links.keys()

    def servers(self) -> dict[str, bool]:
        """Whether each has been found, by its description."""
        node, found = self._node, {}
        for action in self.actions.values():
            name = node.resolve_topic_name(action.name)
            found[f"the action server {name}"] = action.client.server_is_ready()
        for command in (*self.commands.values(), *self.safing):
            if command.is_call:
                name = node.resolve_service_name(command.name)
                found[f"the service {name}"] = command.endpoint.service_is_ready()
        return found

    def published_topics(self) -> dict[str, bool]:
        """Whether each has a subscriber, by its name."""
        publishers = [c.endpoint for c in (*self.commands.values(), *self.safing) if not c.is_call]
        return {p.topic_name: p.get_subscription_count() > 0 for p in publishers}

    def unheard_topics(self) -> list[str]:
        return sorted(topic for topic, heard in self.published_topics().items() if not heard)

    def silent_topics(self) -> list[str]:
        """Topics of conditions that nobody publishes with the bound type."""
        return sorted({c.topic for c in self.conditions.values() if not self._publishers(c)})

    def listen_reliably_where_offered(self) -> None:
        """A one-off message should not be lost merely because sensors must be matched too."""
        for point, condition in self.conditions.items():
            offered = {info.qos_profile.reliability for info in self._publishers(condition)}
            if offered == {ReliabilityPolicy.RELIABLE}:
                self._subscribe(point, reliable=True)

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])

    def _publishers(self, condition: BoundCondition) -> list[Any]:
        found = self._node.get_publishers_info_by_topic(condition.topic)
        return [info for info in found if info.topic_type.endswith(f"/{condition.kind.__name__}")]

    def _bind(self, mission: Mission) -> None:
        for activity in mission.activities:
            if action := activity.action:
                with self._checking(mission, activity.name, action.line):
                    kind = load_type(action.type)
                    goal = filled(kind.Goal, action.goal)
                    client = self._endpoints.get("action", action.name, kind)
                    self.actions[activity.start] = BoundAction(activity, action.name, client, goal)
        for point, binding in mission.bindings.items():
            with self._checking(mission, point, binding.line):
                if isinstance(binding, Condition):
                    kind, topic = (
                        load_type(binding.type),
                        self._node.resolve_topic_name(binding.topic),
                    )
                    self.conditions[point] = BoundCondition(
                        topic, kind, message_test(kind, binding)
                    )
                    self._subscribe(point, reliable=False)
                else:
                    self.commands[point] = self._command(binding)
        for command in mission.safing:
            with self._checking(mission, "safing", command.line):
                self.safing.append(self._command(command))

    def _command(self, binding: Publish | Call) -> BoundCommand:
        kind = load_type(binding.type)
        if isinstance(binding, Call):
            request = filled(kind.Request, binding.request)
            client = self._endpoints.get("service", binding.service, kind)
            return BoundCommand(binding.service, client, request, is_call=True)
        message = filled(kind, binding.message)
        publisher = self._endpoints.get("topic", binding.topic, kind)
        return BoundCommand(binding.topic, publisher, message, is_call=False)

    def _subscribe(self, point: str, *, reliable: bool) -> None:
        condition = self.conditions[point]
        if (point, reliable) not in self._subscriptions:
            self._subscriptions[point, reliable] = self._node.create_subscription(
                condition.kind,
                condition.topic,
                lambda message: self.on_condition(point, message),
                qos.STREAM if reliable else qos.SENSOR,
            )

    @contextmanager
    def _checking(self, mission: Mission, what: str, line: int | None) -> Iterator[None]:
        try:
            yield
        except (MissionError, NameValidationException, RuntimeError, ValueError) as error:
            cause = str(error).splitlines()[0].partition(", at /")[0]
            self._problems.append(Problem(f"{what}: {cause}", mission.path, line))
