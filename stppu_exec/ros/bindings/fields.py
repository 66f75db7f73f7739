"""ROS types by name, and their fields from the text in a mission file. Nothing is evaluated."""

from __future__ import annotations

import importlib
import operator
import re
import struct
from collections.abc import Callable, Mapping
from typing import Any

from rosidl_parser import definition

from stppu_exec.formats.mission.tree import suggestion
from stppu_exec.formats.mission.values import FLAGS
from stppu_exec.model.bindings import Condition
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


def filled(kind: Any, values: object, path: str = "") -> Any:
    """A message with the given fields set, each checked against its type."""
    if not isinstance(values, Mapping):
        raise MissionError(f"{path} must be a mapping of the fields of {kind.__name__}")
    message = kind()
    for name, value in values.items():
        where = f"{path}.{name}".lstrip(".")
        setattr(message, name, _value(_field_type(kind, name), value, where, kind))
    return message


def message_test(kind: Any, condition: Condition) -> Callable[[Any], bool]:
    if condition.field_path is None:
        return lambda _: True
    steps: list[str | int] = [
        int(step) if step.isdigit() else step for step in re.findall(r"\w+", condition.field_path)
    ]
    owner, field = kind, None
    for step in steps:
        if isinstance(step, int) and isinstance(field, definition.AbstractNestedType):
            field = field.value_type
        elif isinstance(step, str) and (field is None or _is_message(field)):
            owner = kind if field is None else _message_class(field)
            field = _field_type(owner, step)
        else:
            raise MissionError(f"{kind.__name__} has no field {condition.field_path}")
    if not isinstance(field, definition.BasicType | definition.AbstractGenericString):
        raise MissionError(f"{condition.field_path} is not a single number, flag or text")
    wanted = _value(field, condition.value, condition.field_path, owner)
    compare = _COMPARISONS[condition.comparison]

    def holds(message: Any) -> bool:
        try:
            for step in steps:
                message = message[step] if isinstance(step, int) else getattr(message, step)
        except IndexError:
            return False
        # A NaN is no reading at all, so it does not even differ from the value.
        return bool(message == message and compare(message, wanted))

    return holds


def _field_type(kind: Any, name: str) -> Any:
    fields = dict(zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True))
    if name not in fields:
        hint = suggestion(name, fields) or f"; it has {', '.join(fields) or 'none'}"
        raise MissionError(f"{kind.__name__} has no field {name}{hint}")
    return fields[name]


def _is_message(field: Any) -> bool:
    return isinstance(field, definition.NamespacedType)


def _message_class(field: Any) -> Any:
    return load_type("/".join([*field.namespaces, field.name]))


def _value(field: Any, value: object, path: str, owner: Any) -> Any:
    if _is_message(field):
        return filled(_message_class(field), value, path)
    if isinstance(field, definition.AbstractNestedType):
        return _sequence(field, value, path, owner)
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


def _sequence(field: Any, value: object, path: str, owner: Any) -> list[Any]:
    if not isinstance(value, list):
        raise MissionError(f"{path} must be a list")
    if len(value) != getattr(field, "size", len(value)):
        raise MissionError(f"{path} needs exactly {field.size} items")
    if len(value) > getattr(field, "maximum_size", len(value)):
        raise MissionError(f"{path} holds at most {field.maximum_size} items")
    return [_value(field.value_type, item, f"{path}[{n}]", owner) for n, item in enumerate(value)]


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
