"""The parts of a mission file that tie its points to a robot's actions, topics and services."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any, get_args

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Items, Node, Table, refuse, to_python
from stppu_exec.model.bindings import (
    RESULT,
    Action,
    Binding,
    Call,
    Command,
    Comparison,
    Condition,
    Expectation,
    Publish,
)
from stppu_exec.model.limits import MAX_SPAN_NS

COMPARISONS: tuple[Comparison, ...] = get_args(Comparison)
_TYPE = r"([a-z][a-z0-9_]*)/(?:{kind}/)?([A-Z][A-Za-z0-9]*)"
_FIELD_PATH = re.compile(r"[a-z]\w*(\[[0-9]{1,9}\])?(\.[a-z]\w*(\[[0-9]{1,9}\])?)*", re.ASCII)


@dataclass(frozen=True)
class BindingReader:
    """`unit_ns` is the unit of bare numbers."""

    unit_ns: int

    def action(self, node: Node) -> Action:
        fields = values.strict_table(node, ("name", "type", "goal", "timeout", "expect"), "action")
        name, kind = _name(fields, "name", "action"), _type(fields, "action", "action")
        timeout = self._span(fields, "timeout")
        return Action(name, kind, _payload(fields, "goal"), node.line, timeout, _expect(fields))

    def call(self, node: Node) -> Call:
        keys = ("service", "type", "request", "timeout", "expect")
        fields = values.strict_table(node, keys, "call")
        name, kind = _name(fields, "service", "call"), _type(fields, "srv", "call")
        timeout = self._span(fields, "timeout")
        return Call(name, kind, _payload(fields, "request"), node.line, timeout, _expect(fields))

    def binding(self, node: Node) -> Binding:
        kind, body = _only(node, ("publish", "call", "when"), "a binding")
        if kind == "when":
            return self._condition(body)
        return self.call(body) if kind == "call" else _publish(body)

    def safing_step(self, node: Node) -> Command:
        if isinstance(node, Table) and "when" in node.values:
            raise refuse(node.line, "a safing command is a publish or a call, or an action")
        kind, body = _only(node, ("publish", "call", "action"), "a safing command")
        if kind == "action":
            return self.action(body)
        return self.call(body) if kind == "call" else _publish(body)

    def safing(self, node: Node | None) -> tuple[list[Node], int | None]:
        """The steps, still to be read, and the time limit if they are a sequence."""
        if not isinstance(node, Table):
            return values.items(node, "safing"), None
        if node.values.keys() & {"publish", "call", "action"}:
            raise refuse(node.line, "safing must be a list, or {within: TIME, steps: [...]}")
        fields = values.strict_table(node, ("within", "steps"), "safing")
        values.required(fields, "within", "safing")
        steps = values.items(values.required(fields, "steps", "safing"), "steps")
        return steps, self._span(fields, "within")

    def _condition(self, node: Node) -> Condition:
        keys = ("topic", "type", "field", *COMPARISONS, "changes", "for")
        fields = values.strict_table(node, keys, "when")
        topic, message_type = _name(fields, "topic", "when"), _type(fields, "msg", "when")
        if len(fields.values) == 2:
            return Condition(topic, message_type, line=node.line)
        test = _comparison(fields, "when")
        changes = "changes" in fields.values and values.flag(fields.values["changes"], "changes")
        return Condition(
            topic,
            message_type,
            test.field_path,
            test.comparison,
            test.value,
            node.line,
            changes,
            self._span(fields, "for") or 0,
        )

    def _span(self, fields: Table, key: str) -> int | None:
        if (node := fields.values.get(key)) is None:
            return None
        span = values.finite_time_ns(node, self.unit_ns, key)
        if not 0 < span <= MAX_SPAN_NS:
            raise refuse(node.line, f"{key} must be above 0, and no longer than a century")
        return math.ceil(span)


def _only(node: Node, kinds: tuple[str, ...], what: str) -> tuple[str, Node]:
    fields = values.strict_table(node, kinds, what)
    if len(fields.values) != 1:
        raise refuse(node.line, f"{what} has exactly one of {kinds[0]}, {kinds[1]} and {kinds[2]}")
    return next(iter(fields.values.items()))


def _publish(node: Node) -> Publish:
    fields = values.strict_table(node, ("topic", "type", "message"), "publish")
    topic, payload = _name(fields, "topic", "publish"), _payload(fields, "message")
    return Publish(topic, _type(fields, "msg", "publish"), payload, node.line)


def _expect(fields: Table) -> tuple[Expectation, ...] | None:
    if (node := fields.values.get("expect")) is None:
        return None
    keys = ("field", *COMPARISONS)
    tests = node.items if isinstance(node, Items) else [node]
    return tuple(_comparison(values.strict_table(t, keys, "expect"), "expect") for t in tests)


def _comparison(fields: Table, what: str) -> Expectation:
    given = [comparison for comparison in COMPARISONS if comparison in fields.values]
    if len(given) != 1:
        raise refuse(fields.line, f"a field needs exactly one of {', '.join(COMPARISONS)}")
    path = _field_path(fields, what)
    return Expectation(path, given[0], values.text(fields.values[given[0]], given[0]))


def _field_path(fields: Table, what: str) -> str:
    path = _name(fields, "field", what)
    if not _FIELD_PATH.fullmatch(path):
        raise refuse(fields.line, f"{path} is not a field; write pose.position.x or ranges[3]")
    return path


def _name(fields: Table, key: str, what: str) -> str:
    return values.name(values.required(fields, key, what), key)


def _type(fields: Table, kind: str, what: str) -> str:
    written = _name(fields, "type", what)
    parts = re.fullmatch(_TYPE.format(kind=kind), written)
    if parts is None:
        cause = f"{written} is not a type for {what}; write package/{kind}/Name"
        raise refuse(fields.values["type"].line, cause)
    return f"{parts[1]}/{kind}/{parts[2]}"


def _payload(fields: Table, key: str) -> dict[str, Any]:
    if key not in fields.values:
        return {}
    payload = values.table(fields.values[key], key)
    _check_results(payload)
    return dict(to_python(payload))


def _check_results(node: Node) -> None:
    if isinstance(node, Table) and RESULT in node.values:
        values.strict_table(node, (RESULT, "field"), "a value from a result")
        values.name(node.values[RESULT], RESULT)
        _field_path(node, "a value from a result")
    elif isinstance(node, Table | Items):
        for part in node.values.values() if isinstance(node, Table) else node.items:
            _check_results(part)
