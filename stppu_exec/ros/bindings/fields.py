"""ROS types by name, and their fields from the text in a mission file. Nothing is evaluated."""

from __future__ import annotations

import importlib
import operator
import re
import struct
from collections.abc import Callable, Mapping
from typing import Any, Protocol, cast

import numpy as np
from builtin_interfaces.msg import Time
from rosidl_parser import definition

from stppu_exec.formats.mission.tree import suggestion
from stppu_exec.formats.mission.values import FLAGS
from stppu_exec.model.bindings import RESULT, Condition, Expectation
from stppu_exec.model.errors import MissionError

_COMPARISONS = {
    "equals": operator.eq,
    "not_equals": operator.ne,
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


def load_type(name: str) -> Any:
    """The class for `package/kind/Name`."""
    package, kind, short = name.split("/")
    try:
        module = importlib.import_module(f"{package}.{kind}")
    except ImportError:
        raise MissionError(f"the type {name} is not installed: there is no {package}") from None
    found = getattr(module, short, None)
    if not hasattr(type(found), "__import_type_support__"):
        raise MissionError(f"the type {name} is not installed{suggestion(short, dir(module))}")
    return found


class Sources(Protocol):
    """Where the values come from that only a run can give."""

    def now(self) -> Time: ...

    def part_of_result(self, activity: str, path: str) -> tuple[Any, Any]:
        """The field's type, and its value, which is None before the run."""


def filled(kind: Any, values: object, sources: Sources | None = None, path: str = "") -> Any:
    """A message with the given fields set, each checked against its type."""
    if not isinstance(values, Mapping):
        raise MissionError(f"{path} must be a mapping of the fields of {kind.__name__}")
    message = kind()
    for name, value in values.items():
        where = f"{path}.{name}".lstrip(".")
        if (read := _value(_field_type(kind, name), value, where, kind, sources)) is not None:
            setattr(message, name, read)
    return message


class Field:
    """A dotted path into messages of one kind."""

    def __init__(self, kind: Any, path: str) -> None:
        self._steps = [int(s) if s.isdigit() else s for s in re.findall(r"\w+", path)]
        self.owner, self.type = kind, cast(Any, None)
        for step in self._steps:
            if isinstance(step, int) and isinstance(self.type, definition.AbstractNestedType):
                self.type = self.type.value_type
            elif isinstance(step, str) and (self.type is None or _is_message(self.type)):
                self.owner = kind if self.type is None else _message_class(self.type)
                self.type = _field_type(self.owner, step)
            else:
                raise MissionError(f"{kind.__name__} has no field {path}")

    def of(self, message: Any) -> Any:
        """None if a list is too short."""
        try:
            for step in self._steps:
                message = message[step] if isinstance(step, int) else getattr(message, step)
        except IndexError:
            return None
        # An item of an array is NumPy's, which no message takes.
        return message.item() if isinstance(message, np.generic) else message


def message_test(kind: Any, test: Condition | Expectation) -> Callable[[Any], bool]:
    if test.field_path is None:
        return lambda _: True
    field = Field(kind, test.field_path)
    if not isinstance(field.type, definition.BasicType | definition.AbstractGenericString):
        raise MissionError(f"{test.field_path} is not a single number, flag or text")
    wanted = _value(field.type, test.value, test.field_path, field.owner, None)
    compare = _COMPARISONS[test.comparison]

    def holds(message: Any) -> bool:
        value = field.of(message)
        # A NaN is no reading at all, so it does not even differ from the value.
        return bool(value is not None and value == value and compare(value, wanted))

    return holds


def can_be_large(kind: Any) -> bool:
    """Whether its messages hold a list of any length."""
    return any(
        isinstance(field, definition.UnboundedSequence)
        or (_is_message(field) and can_be_large(_message_class(field)))
        for field in kind.SLOT_TYPES
    )


def _type_name(field: Any) -> str:
    if _is_message(field):
        return "/".join([*field.namespaces, field.name])
    if isinstance(field, definition.BasicType):
        return str(field.typename)
    size = getattr(field, "size", "") or (
        "<=" + str(field.maximum_size) if hasattr(field, "maximum_size") else ""
    )
    if isinstance(field, definition.AbstractNestedType):
        return f"{_type_name(field.value_type)}[{size}]"
    return f"string{size}"


def _from_result(field: Any, wanted: Mapping[str, str], path: str, sources: Sources) -> Any:
    found, value = sources.part_of_result(wanted[RESULT], wanted["field"])
    source, target = _type_name(found), _type_name(field)
    if source != target and (source, target) != ("float", "double"):
        raise MissionError(
            f"{path} is a {target}, but {wanted['field']} of {wanted[RESULT]} is a {source}"
        )
    return value


def _field_type(kind: Any, name: str) -> Any:
    fields = dict(zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True))
    if name not in fields:
        hint = suggestion(name, fields) or f"; it has {', '.join(fields) or 'none'}"
        raise MissionError(f"{kind.__name__} has no field {name}{hint}")
    return fields[name]


def _is_message(field: Any) -> bool:
    return isinstance(field, definition.NamespacedType)


def _message_class(field: Any) -> Any:
    return load_type(_type_name(field))


def _value(field: Any, value: object, path: str, owner: Any, sources: Sources | None) -> Any:
    if sources and isinstance(value, Mapping) and RESULT in value:
        return _from_result(field, value, path, sources)
    if _is_message(field):
        if sources and value == "now" and _message_class(field) is Time:
            return sources.now()
        return filled(_message_class(field), value, sources, path)
    if isinstance(field, definition.AbstractNestedType):
        return _sequence(field, value, path, owner, sources)
    if not isinstance(value, str):
        raise MissionError(f"{path} must be a single value")
    if isinstance(field, definition.AbstractGenericString):
        if (
            len(value.encode()) > getattr(field, "maximum_size", len(value.encode()))
            or "\0" in value
        ):
            raise MissionError(f"{path} is too long for its field, or holds a NUL")
        return value
    if value.isupper() and hasattr(owner, value):
        return getattr(owner, value)
    try:
        return _basic(field.typename, value.strip().lower())
    except (ValueError, KeyError, OverflowError):
        raise MissionError(f"{path} is a {field.typename}, which {value!r} is not") from None


def _sequence(
    field: Any, value: object, path: str, owner: Any, sources: Sources | None
) -> list[Any] | None:
    if not isinstance(value, list):
        raise MissionError(f"{path} must be a list")
    if len(value) != getattr(field, "size", len(value)):
        raise MissionError(f"{path} needs exactly {field.size} items")
    if len(value) > getattr(field, "maximum_size", len(value)):
        raise MissionError(f"{path} holds at most {field.maximum_size} items")
    items = [
        _value(field.value_type, item, f"{path}[{n}]", owner, sources)
        for n, item in enumerate(value)
    ]
    return None if any(item is None for item in items) else items


def _basic(typename: str, word: str) -> Any:
    if typename == "boolean":
        return (FLAGS | {"1": True, "0": False})[word]
    if typename in ("float", "double"):
        number = float(re.sub(r"\.(?=inf|nan)", "", word))
        # As it would arrive, so that 0.1 in the file equals 0.1 in a float32 field.
        return struct.unpack("<f", struct.pack("<f", number))[0] if typename == "float" else number
    whole = int(word, 16 if word.startswith("0x") else 10)
    if typename == "octet":
        return bytes([whole])
    bits = int(typename.removeprefix("u").removeprefix("int"))
    least = 0 if typename.startswith("u") else -(2 ** (bits - 1))
    if not least <= whole < least + 2**bits:
        raise OverflowError
    return whole
