"""Checks a mission's bindings against the installed types, and connects them to the ROS graph."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rclpy.exceptions import NameValidationException

from stppu_exec.model.activity import Activity
from stppu_exec.model.bindings import (
    Action,
    Call,
    Command,
    Condition,
    Expectation,
    Publish,
    payload_of,
)
from stppu_exec.model.choices import Measurement
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.mission import Mission
from stppu_exec.model.moves import Move
from stppu_exec.model.outcomes import Outcome
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.bindings.endpoints import Client, Endpoints, Role
from stppu_exec.ros.bindings.fields import Field, MessageTest, load_type, message_test
from stppu_exec.ros.bindings.payloads import Payload
from stppu_exec.ros.bindings.topics import Reader, Writer
from stppu_exec.ros.bindings.verdicts import Verdict

_IDENTIFIER = re.compile(r"(.*[._])?(name|id)")


@dataclass(frozen=True)
class BoundMessage:
    """A message with its publisher. `every` is its period in seconds, if it is repeated."""

    writer: Writer
    payload: Payload
    every: float | None


@dataclass(frozen=True)
class BoundRequest:
    """A goal or a call with its server. `timeout` is in seconds, if the binding has its own."""

    server: Client
    payload: Payload
    verdict: Verdict
    timeout: float | None
    stop: BoundCommand | None


@dataclass(frozen=True)
class BoundCondition:
    """A `when` binding with its subscription, and the test that a message must pass."""

    condition: Condition
    reader: Reader
    holds: MessageTest


BoundCommand = BoundMessage | BoundRequest


class Bindings:
    """All of a mission's bindings, checked and connected. Without a mission, nothing is bound.

    Raises MissionError with every bad type, name and field of the mission.
    """

    def __init__(self, endpoints: Endpoints, mission: Mission | None) -> None:
        self.work: dict[str, tuple[Activity, BoundRequest]] = {}
        """Each activity that is a goal or a call, by its start point."""
        self.commands: dict[str, BoundCommand] = {}
        self.conditions: dict[str, BoundCondition] = {}
        self.watched_outcomes: dict[str, dict[str, BoundCondition]] = {}
        self.result_outcomes: dict[str, dict[str, Verdict]] = {}
        """Both by the end of an activity, and then by its outcome."""
        self.safing: list[BoundCommand | BoundCondition] = []
        self.notices: list[Problem] = []
        """Warnings about bindings that are valid, but may not do what their author meant."""
        self.not_awaited: set[Client] = set()
        """The servers that a binding says not to wait for."""
        self.servers: list[Client] = []
        self.writers: list[Writer] = []
        self.readers: list[Reader] = []
        self.result_kinds: dict[str, Any] = {}
        self.measured: dict[str, tuple[str, Any, Field]] = {}
        """For each measured stock: its topic, the message type, and the field."""
        self.is_amended = False
        self.endpoints, self._problems = endpoints, list[Problem]()
        self._ambiguities: list[str] = []
        if mission:
            self._bind(mission)
        if self._problems:
            raise MissionError(*dict.fromkeys(self._problems))
        heard = {
            *self.conditions,
            *self.watched_outcomes,
            *(activity.end for activity, _ in self.work.values()),
        }
        movers = mission.as_written.movers.values() if mission else ()
        self.are_enough = (
            mission is not None
            and heard >= mission.links.keys()
            and all(mover.work for mover in movers)
        )
        """Whether the mission can run with nobody on `dispatch` and `events`."""

    def take_over(self, other: Bindings) -> None:
        """Replace these bindings in place with an amended mission's, so that all users see them."""
        self.result_kinds.update(other.result_kinds)
        vars(self).update(vars(other), result_kinds=self.result_kinds, is_amended=True)

    def bind_moves(self, mission: Mission) -> None:
        """Bind the moves of a plan or its revision. Each place's goal was checked already."""
        for activity in mission.moves:
            if activity.work and self.work.get(activity.start, (None,))[0] != activity:
                self.work[activity.start] = activity, self._request(activity.work)

    def _bind(self, mission: Mission) -> None:
        for name, mover in mission.as_written.movers.items():
            for place in mover.places if mover.work else ():
                work = mover.activity(name, Move(name, place, place)).work
                assert work
                with self._checking(mission, name, work.line):
                    self._request(work)
        for name, stock in mission.stocks.items():
            if read := stock.measured:
                with self._checking(mission, name, read.line):
                    self.measured[name] = self._measurement(read)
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
                    self.conditions[point] = self._condition(binding)
                else:
                    self.commands[point] = self._command(binding)
        for activity in mission.activities:
            for outcome in activity.outcomes:
                with self._checking(mission, f"{activity.name}.{outcome.name}", outcome.line):
                    self._bind_outcome(activity, outcome)
        for step in mission.safing:
            with self._checking(mission, "safing", step.line):
                self.safing.append(
                    self._condition(step) if isinstance(step, Condition) else self._command(step)
                )

    def _bind_outcome(self, activity: Activity, outcome: Outcome) -> None:
        if outcome.when:
            watched = self.watched_outcomes.setdefault(activity.end, {})
            watched[outcome.name] = self._condition(outcome.when)
        elif outcome.expect and activity.work:
            verdicts = self.result_outcomes.setdefault(activity.end, {})
            verdicts[outcome.name] = self._verdict(activity.work, outcome.expect)

    def _verdict(self, request: Action | Call, expect: Sequence[Expectation] | None) -> Verdict:
        kind = _result_kind(request)
        verdict = Verdict(kind, expect)
        self._note_ordered_text(kind, expect or ())
        if verdict.unread:
            self._ambiguities.append(
                f"{request.type} may say no in {' or '.join(verdict.unread)}, which is not read; "
                "test that with `expect`, or write `expect: []` to accept any reply"
            )
        return verdict

    def _note_ordered_text(self, kind: Any, tests: Sequence[Expectation]) -> None:
        self._ambiguities += [
            f"{test.field_path} is text, so `{test.comparison}` compares it letter by letter, "
            "and '10' comes before '9'"
            for test in tests
            if not test.comparison.endswith("equals") and Field(kind, test.field_path).is_text
        ]

    def _condition(self, condition: Condition) -> BoundCondition:
        kind = load_type(condition.type)
        holds = message_test(kind, condition)
        self._note_ordered_text(kind, (*condition.comparisons, *condition.where))
        if condition.also and not condition.where and (condition.changes or condition.steady_ns):
            self._ambiguities += [
                f"a message with another {test.field_path} counts as the condition being false; "
                "to ignore such messages, move this comparison to `where`"
                for test in condition.comparisons
                if test.comparison == "equals" and _IDENTIFIER.fullmatch(test.field_path)
            ]
        reader = self._endpoint(self.readers, "watched topic", condition.topic, kind)
        return BoundCondition(condition, reader, holds)

    def _command(self, command: Command) -> BoundCommand:
        if not isinstance(command, Publish):
            return self._request(command)
        kind = load_type(command.type)
        payload = Payload(kind, command.message, self.result_kinds)
        writer = self._endpoint(self.writers, "topic", command.topic, kind)
        return BoundMessage(writer, payload, _seconds(command.every_ns))

    def _request(self, request: Action | Call) -> BoundRequest:
        kind = load_type(request.type)
        sent = kind.Goal if isinstance(request, Action) else kind.Request
        payload = Payload(sent, payload_of(request), self.result_kinds)
        verdict = self._verdict(request, request.expect)
        if isinstance(request, Action):
            server = self._endpoint(self.servers, "action server", request.name, kind)
        else:
            server = self._endpoint(self.servers, "service", request.service, kind)
        if not request.wait_for_active:
            self.not_awaited.add(server)
        stop = self._command(request.stop) if request.stop else None
        return BoundRequest(server, payload, verdict, _seconds(request.timeout_ns), stop)

    def _measurement(self, read: Measurement) -> tuple[str, Any, Field]:
        kind = load_type(read.type)
        field = Field(kind, read.field_path)
        self.endpoints.node.resolve_topic_name(read.topic)
        if not field.is_number:
            raise MissionError(f"{read.field_path} is not one number")
        return read.topic, kind, field

    def _endpoint(self, used: list[Any], role: Role, name: str, kind: Any) -> Any:
        if (endpoint := self.endpoints.get(role, name, kind)) not in used:
            used.append(endpoint)
        return endpoint

    @contextmanager
    def _checking(self, mission: Mission, what: str, line: int | None) -> Iterator[None]:
        try:
            yield
        except (MissionError, NameValidationException, RuntimeError, ValueError) as error:
            cause = str(error).splitlines()[0].partition(", at /")[0]
            self._problems.append(Problem(f"{what}: {cause}", mission.path, line))
        self.notices += [
            Problem(f"{what}: {text}", mission.path, line) for text in self._ambiguities
        ]
        self._ambiguities.clear()


def _seconds(span_ns: int | None) -> float | None:
    return span_ns and span_ns / SECOND_NS


def _result_kind(request: Action | Call) -> Any:
    kind = load_type(request.type)
    return kind.Result if isinstance(request, Action) else kind.Response
