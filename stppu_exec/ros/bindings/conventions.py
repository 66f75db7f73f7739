"""Finds, from a ROS reply's type, the fields in which it may report a failure.

The rule goes by the names of fields and constants. It was checked against the replies of
nav2_msgs, moveit_msgs, control_msgs, controller_manager_msgs, rcl_interfaces and lifecycle_msgs.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from rosidl_parser import definition

from stppu_exec.ros.bindings.fields import Field, constants, field_types, is_message, message_class

_FLAG = re.compile("success|successful|succeeded|ok|accepted|result")
_CODE = re.compile(r"(\w+_)?(code|result|status|outcome|error)")
_SUCCESS = re.compile(
    r"((RESULT|ERROR|STATUS|CODE)_)?(SUCCESS|SUCCESSFUL|SUCCEEDED|OK|NONE|NO_ERROR)"
)
_WRAPPER = re.compile(r"results?|(\w+_)?response|error_code|return_code|status|\w+_statuses")
_LEFT_UNDONE = re.compile(r"(missed|failed)_\w+")
_ERROR_TEXT = re.compile(r"error(_\w+)?")
# Kilted's navigators fill the code in from their blackboard, where an earlier goal's can linger.
_STALE_CODES = ("NavigateToPose_Result", "NavigateThroughPoses_Result")
# These say no with an ordinary-looking value, such as a partial path or a cost of -1.
_HIDDEN_VERDICTS = {
    "GetCartesianPath_Response": "fraction",
    "GetCost_Response": "cost",
    "GetRobotStateFromWarehouse_Response": "state",
    "GetParameters_Response": "values",
    "GetParameterTypes_Response": "types",
    "DescribeParameters_Response": "descriptors",
}


class FailureField(NamedTuple):
    """A field that reports a failure if any of its values `is_bad`.

    `verb` follows the server's name in the message, as in "the service heater refused".
    """

    field: Field
    is_bad: Callable[[Any], bool]
    verb: str


class Conventions:
    """The fields in which one reply type reports a failure.

    `failure_fields` are those whose meaning is known. `unread` are the paths of fields that may
    report a failure too, but whose meaning the rule cannot tell.
    """

    def __init__(self, kind: Any) -> None:
        self._kind = kind
        self.failure_fields: list[FailureField] = []
        self.unread: list[str] = []
        self._look_into(kind, "")
        if hidden := _HIDDEN_VERDICTS.get(kind.__name__):
            self.unread.append(hidden)

    def _look_into(self, kind: Any, prefix: str) -> None:
        fields, known = field_types(kind), len(self.failure_fields)
        has_flag = any(_FLAG.fullmatch(n) and _is_flag(t) for n, t in fields.items())
        texts = []
        for name, field in fields.items():
            path, is_list = prefix + name, isinstance(field, definition.AbstractNestedType)
            item, each = (field.value_type, f"{path}[*]") if is_list else (field, path)
            if is_list and _LEFT_UNDONE.fullmatch(name):
                self._add(f"{path}.length", bool, "left work undone")
            elif is_message(item):
                if _WRAPPER.fullmatch(name):
                    self._look_into(message_class(item), f"{each}.")
            elif _is_flag(item) and _FLAG.fullmatch(name):
                self._add(each, lambda flag: not flag, "refused")
            elif _is_flag(field):
                self.unread += [] if has_flag else [path]
            elif _is_whole(item) and (_CODE.fullmatch(name) or path.endswith("code.val")):
                if not self._add_code(kind, name, each) and not has_flag:
                    self.unread.append(each)
            elif isinstance(field, definition.AbstractGenericString) and (
                _CODE.fullmatch(name) or _ERROR_TEXT.fullmatch(name)
            ):
                texts.append(path)
        # Beside a flag or a code, a text is only the reason.
        if len(self.failure_fields) == known and kind.__name__ not in _STALE_CODES:
            self.unread += texts

    def _add_code(self, kind: Any, name: str, path: str) -> bool:
        """Add a numeric code as a failure field. False if its meaning is unknown."""
        if name == "error_code" and kind.__name__ in _STALE_CODES:
            return True
        named = constants(kind)
        success = {value for word, value in named.items() if _SUCCESS.fullmatch(word)}
        if name == "error_code" and (0 not in named.values() or not success):
            success.add(0)
        bad = {named[word] for word in ("FAILED", "SKIPPED") if word in named}
        if name.endswith("status") and bad and not success:
            self._add(path, bad.__contains__, "left work undone")
        elif success:
            self._add(path, lambda code: code not in success, "reported an error")
        else:
            return False
        return True

    def _add(self, path: str, is_bad: Callable[[Any], bool], verb: str) -> None:
        self.failure_fields.append(FailureField(Field(self._kind, path), is_bad, verb))


def _is_flag(field: Any) -> bool:
    return isinstance(field, definition.BasicType) and field.typename == "boolean"


def _is_whole(field: Any) -> bool:
    return isinstance(field, definition.BasicType) and "int" in field.typename
