"""The parts of a mission file that tie its points to a robot's actions, topics and services."""

from __future__ import annotations

import re
from typing import Any, get_args

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Node, Table, refuse, to_python
from stppu_exec.model.bindings import Action, Binding, Call, Comparison, Condition, Publish

COMPARISONS: tuple[Comparison, ...] = get_args(Comparison)
_TYPE = r"([a-z][a-z0-9_]*)/(?:{kind}/)?([A-Z][A-Za-z0-9]*)"
_FIELD_PATH = re.compile(r"[a-z]\w*(\[[0-9]{1,9}\])?(\.[a-z]\w*(\[[0-9]{1,9}\])?)*", re.ASCII)


def read_action(node: Node) -> Action:
    fields = values.strict_table(node, ("name", "type", "goal"), "action")
    return Action(
        _name(fields, "name", "action"),
        _type(fields, "action", "action"),
        _payload(fields, "goal"),
        node.line,
    )


def read_binding(node: Node) -> Binding:
    fields = values.strict_table(node, ("publish", "call", "when"), "a binding")
    if len(fields.values) != 1:
        raise refuse(node.line, "a binding has exactly one of publish, call and when")
    ((kind, body),) = fields.values.items()
    if kind == "publish":
        fields = values.strict_table(body, ("topic", "type", "message"), kind)
        topic, payload = _name(fields, "topic", kind), _payload(fields, "message")
        return Publish(topic, _type(fields, "msg", kind), payload, body.line)
    if kind == "call":
        fields = values.strict_table(body, ("service", "type", "request"), kind)
        service, payload = _name(fields, "service", kind), _payload(fields, "request")
        return Call(service, _type(fields, "srv", kind), payload, body.line)
    return _condition(body)


def read_safing(node: Node) -> Publish | Call:
    command = read_binding(node)
    if isinstance(command, Condition):
        raise refuse(node.line, "a safing command is a publish or a call")
    return command


def _condition(node: Node) -> Condition:
    fields = values.strict_table(node, ("topic", "type", "field", *COMPARISONS), "when")
    topic, message_type = _name(fields, "topic", "when"), _type(fields, "msg", "when")
    given = [comparison for comparison in COMPARISONS if comparison in fields.values]
    if not given and "field" not in fields.values:
        return Condition(topic, message_type, line=node.line)
    if len(given) != 1:
        raise refuse(node.line, f"a field needs exactly one of {', '.join(COMPARISONS)}")
    path = _name(fields, "field", "when")
    if not _FIELD_PATH.fullmatch(path):
        raise refuse(node.line, f"{path} is not a field; write pose.position.x or ranges[3]")
    value = values.text(fields.values[given[0]], given[0])
    return Condition(topic, message_type, path, given[0], value, node.line)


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
    return dict(to_python(values.table(fields.values[key], key)))
