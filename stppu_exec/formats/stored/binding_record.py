"""Turns a binding into the JSON that plans store, and back."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any, get_args

from stppu_exec.formats.stored.checks import checked, span
from stppu_exec.model.bindings import (
    RESULT,
    Action,
    Binding,
    Call,
    Comparison,
    Condition,
    Expectation,
    Publish,
)

_BINDINGS = {"action": Action, "publish": Publish, "call": Call, "when": Condition}
_BINDING_NAMES = {kind: name for name, kind in _BINDINGS.items()}
_PAYLOADS = ("goal", "message", "request")
_FLAGS = ("changes", "wait_for_active")
# What plan format 1 has no place for. Each is left out at its default.
_LATER = {"timeout_ns": None, "expect": None, "changes": False, "steady_ns": 0}
# Likewise for format 2.
_FORMAT_3 = {"wait_for_active": True, "stop": None, "every_ns": None, "also": (), "where": ()}
_DEFAULTS = _LATER | _FORMAT_3
_FORMAT_3_PATH = re.compile(r"\[\D")


def binding_record(binding: Binding | Action) -> dict[str, Any]:
    """A binding as JSON, without the later formats' fields that are at their defaults."""
    fields = {
        k: v for k, v in asdict(binding).items() if k != "line" and (k, v) not in _DEFAULTS.items()
    }
    if isinstance(binding, Action | Call) and binding.stop:
        fields["stop"] = binding_record(binding.stop)
    return {"kind": _BINDING_NAMES[type(binding)], **fields}


def fits_format_1(binding: Binding | Action) -> bool:
    """Whether a binding uses none of the fields that plan format 2 added."""
    return all(getattr(binding, key, default) == default for key, default in _LATER.items())


def fits_format_2(binding: Binding | Action) -> bool:
    """Whether a binding uses none of the fields and paths that plan format 3 added."""
    record = binding_record(binding)
    return not (record.keys() & _FORMAT_3 or any(map(_FORMAT_3_PATH.search, _paths(record))))


def _paths(record: object) -> Iterator[str]:
    if isinstance(record, Mapping):
        if isinstance(path := record.get("field" if RESULT in record else "field_path"), str):
            yield path
        record = list(record.values())
    for part in record if isinstance(record, list | tuple) else ():
        yield from _paths(part)


def binding_from_record(record: dict[str, Any], kinds: tuple[str, ...], line: int | None) -> Any:
    """The binding in a record. Raises one of MALFORMED unless it is of one of these `kinds`."""
    if record["kind"] not in kinds:
        raise ValueError("a binding is of the wrong kind")
    return _BINDINGS[record["kind"]](**_fields(record, line), line=line)


def expectations_from_record(tests: list[dict[str, Any]]) -> tuple[Expectation, ...]:
    """The comparisons in a stored `expect`, `also` or `where`."""
    return tuple(Expectation(**_fields(test, None)) for test in tests)


def _fields(record: dict[str, Any], line: int | None) -> dict[str, Any]:
    fields = {key: value for key, value in record.items() if key != "kind"}
    for key, value in fields.items():
        if key in ("expect", "also", "where"):
            fields[key] = expectations_from_record(value)
        elif key == "stop":
            fields[key] = binding_from_record(value, ("publish", "call"), line)
        elif key.endswith("_ns"):
            span(value)
        elif key == "comparison" and value not in get_args(Comparison):
            raise ValueError("a comparison is unknown")
        elif not (key == "field_path" and value is None and "topic" in fields):
            checked(value, dict if key in _PAYLOADS else bool if key in _FLAGS else str)
    return fields
