"""A binding as plans store it."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, get_args

from stppu_exec.formats.stored.checks import checked, span
from stppu_exec.model.bindings import (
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
# What plan format 1 has no place for. Each is left out at its default.
_LATER = {"timeout_ns": None, "expect": None, "changes": False, "steady_ns": 0}


def binding_record(binding: Binding | Action) -> dict[str, Any]:
    fields = {
        k: v for k, v in asdict(binding).items() if k != "line" and (k, v) not in _LATER.items()
    }
    return {"kind": _BINDING_NAMES[type(binding)], **fields}


def fits_format_1(binding: Binding | Action) -> bool:
    return all(getattr(binding, key, default) == default for key, default in _LATER.items())


def binding_from_record(record: dict[str, Any], kinds: tuple[str, ...], line: int | None) -> Any:
    if record["kind"] not in kinds:
        raise ValueError("a binding is of the wrong kind")
    return _BINDINGS[record["kind"]](**_fields(record), line=line)


def _fields(record: dict[str, Any]) -> dict[str, Any]:
    fields = {key: value for key, value in record.items() if key != "kind"}
    for key, value in fields.items():
        if key == "expect":
            fields[key] = tuple(Expectation(**_fields(test)) for test in value)
        elif key.endswith("_ns"):
            span(value)
        elif key == "comparison" and value not in get_args(Comparison):
            raise ValueError("a comparison is unknown")
        elif not (key == "field_path" and value is None and "topic" in fields):
            checked(value, dict if key in _PAYLOADS else bool if key == "changes" else str)
    return fields
