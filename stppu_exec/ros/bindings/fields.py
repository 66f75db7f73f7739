"""Loads ROS types by name, and fills and tests their fields from a mission's text.

Nothing in that text is evaluated.
"""

from __future__ import annotations

import importlib
import math
import operator
import re
import struct
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol, cast

import numpy as np
from builtin_interfaces.msg import Time
from rosidl_parser import definition

from stppu_exec.formats.mission.tree import suggestion
from stppu_exec.formats.mission.values import FLAGS
from stppu_exec.model.bindings import FIELD_PATH, RESULT, Condition, Expectation
from stppu_exec.model.errors import MissionError

_COMPARISONS = {
    "equals": operator.eq,
    "not_equals": operator.ne,
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}
MessageTest = Callable[[Any], bool | None]
"""None means that the message says nothing of the matter, as when it lacks the field."""


def load_type(name: str) -> Any:
    """The class for `package/kind/Name`. Raises MissionError if it is not installed."""
    package, kind, short = name.split("/")
    try:
        module = importlib.import_module(f"{package}.{kind}")
    except ImportError as error:
        if error.name == package:
            why = f"there is no package {package}; install it, or source its workspace"
        elif error.name == f"{package}.{kind}":
            why = f"the package {package} has no {kind} types"
        else:
            why = f"importing it failed: {error}"
        raise MissionError(f"the type {name} is not installed: {why}") from None
    found = getattr(module, short, None)
    if not hasattr(type(found), "__import_type_support__"):
        raise MissionError(f"the type {name} is not installed{suggestion(short, dir(module))}")
    return found


class Sources(Protocol):
    """Where the values come from that only a run can give."""

    def now(self) -> Time:
        """The stamp that `now` stands for in a field."""

    def part_of_result(self, activity: str, path: str) -> tuple[Any, Any]:
        """The type and the value of a field of an activity's result. No value before a run."""


def filled(kind: Any, values: object, sources: Sources | None = None, path: str = "") -> Any:
    """A message with the given fields set, each checked against its type."""
    if not isinstance(values, Mapping):
        raise MissionError(f"{path} must be a mapping of the fields of {kind.__name__}")
    message = kind()
    for name, value in values.items():
        where = f"{path}.{name}".lstrip(".")
        field = _field_type(kind, name, path)
        if (read := _value(field, value, where, kind, sources)) is not None:
            setattr(message, name, read)
    return message


_Step = Callable[[Any, Any], Sequence[tuple[Any, Any]]]
"""From a message and one of its values to the next such pairs. It may raise LookupError."""


class Field:
    """A path into messages of one kind. `type` is that of its end, which lies in an `owner`."""

    def __init__(self, kind: Any, path: str) -> None:
        self.owner, self.type, self._is_many = kind, cast(Any, None), False
        self._steps: list[_Step] = []
        if not FIELD_PATH.fullmatch(path):
            raise MissionError(f"{kind.__name__} has no field {path}")
        for name, index in re.findall(r"(\w+)|\[(.+?)\]", path):
            is_list = isinstance(self.type, definition.AbstractNestedType)
            if index and is_list:
                self._steps.append(self._items(index, path))
                self.type = self.type.value_type
            elif name == "length" and is_list:
                self._steps.append(lambda parent, items: [(parent, len(items))])
                self.type = definition.BasicType("uint64")
            elif name and (self.type is None or is_message(self.type)):
                self.owner = kind if self.type is None else message_class(self.type)
                self.type = _field_type(self.owner, name)
                self._steps.append(partial(_attribute, name))
            else:
                raise MissionError(f"{kind.__name__} has no field {path}")

    @property
    def is_number(self) -> bool:
        """Whether the path leads to exactly one number."""
        is_basic = isinstance(self.type, definition.BasicType) and not self._is_many
        return is_basic and self.type.typename not in ("boolean", "octet", "char")

    @property
    def is_text(self) -> bool:
        """Whether the path leads to a string."""
        return isinstance(self.type, definition.AbstractGenericString)

    def each(self, message: Any) -> list[Any] | None:
        """The values at the path: one, or any number after `[*]`. None if a list lacks the item."""
        found = [(message, message)]
        try:
            for step in self._steps:
                found = [pair for parent, value in found for pair in step(parent, value)]
        except LookupError:
            return None
        # An item of an array is NumPy's, which no message takes.
        return [value.item() if isinstance(value, np.generic) else value for _, value in found]

    def of(self, message: Any) -> Any:
        """The value at the path, or a list of them after `[*]`. None if a list lacks the item."""
        values = self.each(message)
        return values if values is None or self._is_many else values[0]

    def _items(self, index: str, path: str) -> _Step:
        if index == "*":
            self._is_many = True
            return lambda parent, items: [(parent, item) for item in items]
        if index.isdigit():
            size = getattr(self.type, "size", None) or getattr(self.type, "maximum_size", math.inf)
            if int(index) >= size:
                raise MissionError(f"{path} is past the end of a list of {size}, counted from 0")
            return lambda parent, items: [(parent, items[int(index)])]
        key, _, text = index.partition("=")
        item = self.type.value_type
        if is_message(item) and key in field_types(message_class(item)):
            owner = message_class(item)
            wanted = _value(field_types(owner)[key], text, key, owner, None)
            return lambda parent, items: _pick(
                parent, items, [getattr(each, key) for each in items], wanted
            )
        keys = _field_type(self.owner, key)
        if not isinstance(keys, definition.AbstractNestedType):
            raise MissionError(f"{path} picks an item by {key}, which is not a list")
        wanted = _value(keys.value_type, text, key, self.owner, None)
        return lambda parent, items: _pick(parent, items, list(getattr(parent, key)), wanted)


def _attribute(name: str, _: Any, message: Any) -> list[tuple[Any, Any]]:
    return [(message, getattr(message, name))]


def _pick(parent: Any, items: Any, keys: list[Any], wanted: Any) -> list[tuple[Any, Any]]:
    if wanted not in keys:
        raise KeyError(wanted)
    return [(parent, items[keys.index(wanted)])]


def field_test(kind: Any, test: Expectation, *, if_empty: bool | None) -> MessageTest:
    """A test of one comparison on messages of a kind.

    `if_empty` is its answer for `[*]` on an empty list. Raises MissionError if the field or the
    value does not fit the kind.
    """
    field = Field(kind, test.field_path)
    if not isinstance(field.type, definition.BasicType | definition.AbstractGenericString):
        raise MissionError(f"{test.field_path} is not a single number, flag or text")
    wanted = _value(field.type, test.value, test.field_path, field.owner, None)
    compare = _COMPARISONS[test.comparison]

    def holds(message: Any) -> bool | None:
        if not (values := field.each(message)):
            return None if values is None else if_empty
        # A NaN is no reading at all, so it does not even differ from the value.
        return all(value == value and compare(value, wanted) for value in values)

    return holds


def message_test(kind: Any, condition: Condition) -> MessageTest:
    """A test of all of a condition's comparisons, which gives None if `where` is not met."""
    filters = [field_test(kind, test, if_empty=None) for test in condition.where]
    tests = [field_test(kind, test, if_empty=None) for test in condition.comparisons]

    def holds(message: Any) -> bool | None:
        if not all(test(message) for test in filters):
            return None
        answers = [test(message) for test in tests]
        return False if False in answers else None if None in answers else True

    return holds


def can_be_large(kind: Any) -> bool:
    """Whether messages of this kind hold a list of unbounded length."""
    return any(
        isinstance(field, definition.UnboundedSequence)
        or (is_message(field) and can_be_large(message_class(field)))
        for field in kind.SLOT_TYPES
    )


def _type_name(field: Any) -> str:
    if is_message(field):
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
            f"{path} has the type {target}, but {wanted['field']} of {wanted[RESULT]} has {source}"
        )
    return value


def field_types(kind: Any) -> dict[str, Any]:
    """The rosidl type of each of a message class's fields, by name."""
    return dict(zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True))


def constants(kind: Any) -> dict[str, int | float]:
    """A message class's numeric constants, by name. A field's default value is not one."""
    names = (name for name in dir(kind) if name.isupper() and not name.endswith("__DEFAULT"))
    values = {name: getattr(kind, name) for name in names}
    return {
        name: value[0] if isinstance(value, bytes) else value
        for name, value in values.items()
        if isinstance(value, int | float | bytes)
    }


def _field_type(kind: Any, name: str, within: str = "") -> Any:
    fields = field_types(kind)
    if name not in fields:
        hint = suggestion(name, fields) or f"; it has {', '.join(fields) or 'none'}"
        owner = f"{within} ({kind.__name__})" if within else kind.__name__
        raise MissionError(f"{owner} has no field {name}{hint}")
    return fields[name]


def is_message(field: Any) -> bool:
    """Whether a field's rosidl type is a nested message."""
    return isinstance(field, definition.NamespacedType)


def message_class(field: Any) -> Any:
    """The Python class of a nested message's rosidl type."""
    return load_type(_type_name(field))


def _value(field: Any, value: object, path: str, owner: Any, sources: Sources | None) -> Any:
    if sources and isinstance(value, Mapping) and RESULT in value:
        return _from_result(field, value, path, sources)
    if is_message(field):
        if sources and value == "now" and message_class(field) is Time:
            return sources.now()
        return filled(message_class(field), value, sources, path)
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
    named = constants(owner) if value.isupper() else {}
    try:
        return _basic(field.typename, str(named.get(value, value)).strip().lower())
    except (ValueError, KeyError, OverflowError):
        hint = "" if value in named else suggestion(value, constants(owner))
        raise MissionError(
            f"{path} must be {_allowed(field.typename)}, not {value!r}{hint}"
        ) from None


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
    least, greatest = _limits(typename)
    if not least <= whole <= greatest:
        raise OverflowError
    return bytes([whole]) if typename == "octet" else whole


def _limits(typename: str) -> tuple[int, int]:
    """The least and the greatest value of an integer type."""
    bits = int(re.sub(r"\D", "", typename) or 8)
    least = -(2 ** (bits - 1)) if typename.startswith("int") else 0
    return least, least + 2**bits - 1


def _allowed(typename: str) -> str:
    """The values that a basic type takes, in words."""
    if typename == "boolean":
        return "true or false"
    if typename in ("float", "double"):
        return "a number" + " that fits a float32" * (typename == "float")
    return "a whole number from {} to {}".format(*_limits(typename))
