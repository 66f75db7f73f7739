"""Reads the keys that tie a mission's points to a robot's actions, topics and services."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any, get_args

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Items, Node, Table, refuse, to_python
from stppu_exec.model.bindings import (
    FIELD_PATH,
    RESULT,
    Action,
    Binding,
    Call,
    Comparison,
    Condition,
    Expectation,
    Publish,
    SafingStep,
    results_in,
)
from stppu_exec.model.choices import Measurement
from stppu_exec.model.limits import MAX_AMOUNT, MAX_SPAN_NS

COMPARISONS: tuple[Comparison, ...] = get_args(Comparison)
_TYPE = r"([a-z][a-z0-9_]*)/(?:{kind}/)?([A-Z][A-Za-z0-9]*)"
_SERVER_KEYS = ("timeout", "expect", "wait_for_active")
_SHORTEST_PERIOD_NS = 1_000_000


@dataclass(frozen=True)
class BindingReader:
    """Reads bindings, with bare numbers in `unit_ns`. Each method raises MissionError."""

    unit_ns: int

    def action(self, node: Node) -> Action:
        """The action under a key `action`."""
        fields = values.strict_table(
            node, ("name", "type", "goal", *_SERVER_KEYS, "stop"), "action"
        )
        name, kind = _name(fields, "name", "action"), _type(fields, "action", "action")
        return Action(name, kind, _payload(fields, "goal"), node.line, **self._server(fields))

    def call(self, node: Node, *, is_activity: bool = True) -> Call:
        """The service call under a key `call`. Only one that `is_activity` may have a `stop`."""
        keys = ("service", "type", "request", *_SERVER_KEYS, "stop")
        fields = values.strict_table(node, keys, "call")
        if "stop" in fields.values and not is_activity:
            cause = "only an action, or a call that is an activity, can have a stop"
            raise refuse(fields.key_lines["stop"], cause)
        name, kind = _name(fields, "service", "call"), _type(fields, "srv", "call")
        return Call(name, kind, _payload(fields, "request"), node.line, **self._server(fields))

    def binding(self, node: Node) -> Binding:
        """A point's binding, which is exactly one of `publish`, `call` and `when`."""
        kind, body = _only(node, ("publish", "call", "when"), "a binding")
        return self.condition(body) if kind == "when" else self._command(kind, body, repeats=True)

    def safing_step(self, node: Node) -> SafingStep:
        """One step of the safing: a `publish`, a `call`, an `action` or a `when`."""
        kind, body = _only(node, ("publish", "call", "action", "when"), "a safing step")
        if kind == "action":
            return self.action(body)
        return self.condition(body) if kind == "when" else self._command(kind, body)

    def safing(self, node: Node | None) -> tuple[list[Node], int | None]:
        """The safing's steps, still to be read, and its time limit if they are a sequence."""
        if not isinstance(node, Table):
            return values.items(node, "safing"), None
        if node.values.keys() & {"publish", "call", "action", "when"}:
            raise refuse(node.line, "safing must be a list, or {within: TIME, steps: [...]}")
        fields = values.strict_table(node, ("within", "steps"), "safing")
        values.required(fields, "within", "safing")
        steps = values.items(values.required(fields, "steps", "safing"), "steps")
        return steps, self.span(fields, "within")

    def _server(self, fields: Table) -> dict[str, Any]:
        """What an action and a call have in common."""
        stop = fields.values.get("stop")
        if stop and any(results_in(to_python(stop))):
            raise refuse(
                stop.line, "a stop cannot use a result, as there may be none when it is sent"
            )
        return {
            "timeout_ns": self.span(fields, "timeout"),
            "expect": read_comparisons(fields, "expect"),
            "wait_for_active": _flag(fields, "wait_for_active", default=True),
            "stop": stop and self._command(*_only(stop, ("publish", "call"), "a stop")),
        }

    def _command(self, kind: str, node: Node, *, repeats: bool = False) -> Publish | Call:
        if kind == "call":
            return self.call(node, is_activity=False)
        fields = values.strict_table(node, ("topic", "type", "message", "every"), "publish")
        if "every" in fields.values and not repeats:
            cause = "only a message that is bound to an activity's start can be repeated"
            raise refuse(fields.key_lines["every"], cause)
        if (every := self.span(fields, "every")) and every < _SHORTEST_PERIOD_NS:
            raise refuse(fields.key_lines["every"], "every must be at least 1ms")
        topic, payload = _name(fields, "topic", "publish"), _payload(fields, "message")
        return Publish(topic, _type(fields, "msg", "publish"), payload, node.line, every)

    def condition(self, node: Node) -> Condition:
        """The condition on a topic under a key `when`."""
        keys = ("topic", "type", "field", *COMPARISONS, "expect", "where", "changes", "for")
        fields = values.strict_table(node, keys, "when")
        topic, message_type = _name(fields, "topic", "when"), _type(fields, "msg", "when")
        where = read_comparisons(fields, "where") or ()
        any_message = Condition(topic, message_type, line=node.line, where=where)
        if fields.values.keys() <= {"topic", "type", "where"}:
            return any_message
        tests = read_comparisons(fields, "expect")
        if tests is None or fields.values.keys() & {"field", *COMPARISONS}:
            tests = (_comparison(fields, "when"), *(tests or ()))
        if not tests:
            cause = "expect has no comparison; leave it out to wait for any message"
            raise refuse(fields.key_lines["expect"], cause)
        return replace(
            any_message,
            field_path=tests[0].field_path,
            comparison=tests[0].comparison,
            value=tests[0].value,
            also=tests[1:],
            changes=_flag(fields, "changes", default=False),
            steady_ns=self.span(fields, "for") or 0,
        )

    def span(self, fields: Table, key: str, *, may_be_zero: bool = False) -> int | None:
        """The time under a key in nanoseconds, or None if the key is not there."""
        if (node := fields.values.get(key)) is None:
            return None
        span = values.finite_time_ns(node, self.unit_ns, key)
        if not (0 < span <= MAX_SPAN_NS or (may_be_zero and span == 0)):
            least = "0 or more" if may_be_zero else "above 0"
            raise refuse(node.line, f"{key} must be {least}, and no longer than a century")
        return math.ceil(span)


def _only(node: Node, kinds: tuple[str, ...], what: str) -> tuple[str, Node]:
    fields = values.strict_table(node, kinds, what)
    if len(fields.values) != 1:
        listed = f"{', '.join(kinds[:-1])} and {kinds[-1]}"
        raise refuse(node.line, f"{what} has exactly one of {listed}")
    return next(iter(fields.values.items()))


def _flag(fields: Table, key: str, *, default: bool) -> bool:
    return values.flag(fields.values[key], key) if key in fields.values else default


def read_comparisons(fields: Table, key: str) -> tuple[Expectation, ...] | None:
    """The comparisons under a key such as `expect`, or None if the key is not there."""
    if (node := fields.values.get(key)) is None:
        return None
    keys = ("field", *COMPARISONS)
    tests = node.items if isinstance(node, Items) else [node]
    return tuple(_comparison(values.strict_table(test, keys, key), key) for test in tests)


def _comparison(fields: Table, what: str) -> Expectation:
    given = [comparison for comparison in COMPARISONS if comparison in fields.values]
    if len(given) != 1:
        raise refuse(fields.line, f"a field needs exactly one of {', '.join(COMPARISONS)}")
    path = _field_path(fields, what)
    return Expectation(path, given[0], values.text(fields.values[given[0]], given[0]))


def read_measurement(node: Node) -> Measurement:
    """A stock's `measured`: the topic and the field that give its level."""
    fields = values.strict_table(node, ("topic", "type", "field", "scale"), "measured")
    written = fields.values.get("scale")
    scale = float(values.number(written, "scale", MAX_AMOUNT)) if written else 1.0
    if written and not scale:
        raise refuse(written.line, "with a scale of 0, every reading would be 0")
    topic, kind = _name(fields, "topic", "measured"), _type(fields, "msg", "measured")
    return Measurement(topic, kind, _field_path(fields, "measured"), scale, node.line)


def _field_path(fields: Table, what: str) -> str:
    path = _name(fields, "field", what)
    if not FIELD_PATH.fullmatch(path):
        examples = "pose.position.x, ranges[3], ranges[*], ranges.length or position[name=knee]"
        raise refuse(fields.values["field"].line, f"{path} is not a field; write {examples}")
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
        if "[*]" in _field_path(node, "a value from a result"):
            raise refuse(node.line, "a value from a result is one value, so it cannot use [*]")
    elif isinstance(node, Table | Items):
        for part in node.values.values() if isinstance(node, Table) else node.items:
            _check_results(part)
