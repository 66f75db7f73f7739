"""A mission's bindings, checked against the installed types and connected to the ROS graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rclpy.exceptions import NameValidationException

from stppu_exec.model.activity import Activity
from stppu_exec.model.bindings import Action, Call, Command, Condition, Publish, payload_of
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.mission import Mission
from stppu_exec.ros.bindings.endpoints import Client, Endpoints
from stppu_exec.ros.bindings.fields import load_type, message_test
from stppu_exec.ros.bindings.payloads import Payload
from stppu_exec.ros.bindings.topics import Reader, Writer
from stppu_exec.ros.bindings.verdicts import Verdict


@dataclass(frozen=True)
class BoundMessage:
    writer: Writer
    payload: Payload


@dataclass(frozen=True)
class BoundRequest:
    """A goal or a call. `timeout` is in seconds, if the binding has its own."""

    server: Client
    payload: Payload
    verdict: Verdict
    timeout: float | None


@dataclass(frozen=True)
class BoundCondition:
    condition: Condition
    reader: Reader
    holds: Callable[[Any], bool]


BoundCommand = BoundMessage | BoundRequest


class Bindings:
    """Raises MissionError, with every bad type, name and field of the mission, or is ready.

    Without a mission, nothing is bound.
    """

    def __init__(self, endpoints: Endpoints, mission: Mission | None) -> None:
        self.work: dict[str, tuple[Activity, BoundRequest]] = {}
        """By the point that begins it."""
        self.commands: dict[str, BoundCommand] = {}
        self.conditions: dict[str, BoundCondition] = {}
        self.safing: list[BoundCommand] = []
        self.result_kinds: dict[str, Any] = {}
        self._endpoints, self._problems = endpoints, list[Problem]()
        if mission:
            self._bind(mission)
        if self._problems:
            raise MissionError(*dict.fromkeys(self._problems))
        heard = {*self.conditions, *(activity.end for activity, _ in self.work.values())}
        self.are_enough = mission is not None and heard >= mission.links.keys()
        """Whether the mission can run with nobody on `dispatch` and `events`."""
        every = [*(bound for _, bound in self.work.values()), *self.commands.values(), *self.safing]
        self.servers = [*{b.server: None for b in every if isinstance(b, BoundRequest)}]
        self.writers = [*{b.writer: None for b in every if isinstance(b, BoundMessage)}]
        self.readers = [*{bound.reader: None for bound in self.conditions.values()}]

    def _bind(self, mission: Mission) -> None:
        working = [(activity, activity.work) for activity in mission.activities if activity.work]
        for activity, work in working:
            with self._checking(mission, activity.name, work.line):
                self.result_kinds[activity.name] = _result_kind(work)
        for activity, work in working:
            with self._checking(mission, activity.name, work.line):
                self.work[activity.start] = activity, self._request(work)
        for point, binding in mission.bindings.items():
            with self._checking(mission, point, binding.line):
                if isinstance(binding, Condition):
                    kind = load_type(binding.type)
                    holds = message_test(kind, binding)
                    reader = self._endpoints.get("watched topic", binding.topic, kind)
                    self.conditions[point] = BoundCondition(binding, reader, holds)
                else:
                    self.commands[point] = self._command(binding)
        for command in mission.safing:
            with self._checking(mission, "safing", command.line):
                self.safing.append(self._command(command))

    def _command(self, command: Command) -> BoundCommand:
        if not isinstance(command, Publish):
            return self._request(command)
        kind = load_type(command.type)
        payload = Payload(kind, command.message, self.result_kinds)
        return BoundMessage(self._endpoints.get("topic", command.topic, kind), payload)

    def _request(self, request: Action | Call) -> BoundRequest:
        kind = load_type(request.type)
        sent = kind.Goal if isinstance(request, Action) else kind.Request
        payload = Payload(sent, payload_of(request), self.result_kinds)
        verdict = Verdict(_result_kind(request), request.expect)
        if isinstance(request, Action):
            server = self._endpoints.get("action server", request.name, kind)
        else:
            server = self._endpoints.get("service", request.service, kind)
        return BoundRequest(
            server, payload, verdict, request.timeout_ns and request.timeout_ns / 1e9
        )

    @contextmanager
    def _checking(self, mission: Mission, what: str, line: int | None) -> Iterator[None]:
        try:
            yield
        except (MissionError, NameValidationException, RuntimeError, ValueError) as error:
            cause = str(error).splitlines()[0].partition(", at /")[0]
            self._problems.append(Problem(f"{what}: {cause}", mission.path, line))


def _result_kind(request: Action | Call) -> Any:
    kind = load_type(request.type)
    return kind.Result if isinstance(request, Action) else kind.Response
