"""Declares and reads parameters, taking `1` for `1.0` and saying what is wrong with a bad value."""

from __future__ import annotations

import math
from collections.abc import Collection
from enum import Enum
from typing import Any, NamedTuple

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from stppu_exec.model.errors import StppuError


class Changes(Enum):
    """When a parameter can be set. The values finish a sentence that refuses it."""

    ALWAYS = ""
    IDLE = "while no run is under way"
    UNCONFIGURED = "while the node is unconfigured; deactivate it and clean it up first"


class Declaration(NamedTuple):
    """One parameter of a node. Its default gives it its kind."""

    default: bool | float | str
    description: str
    changes: Changes
    choices: Collection[str] = ()

    def read(self, name: str, value: object) -> Any:
        """The value as this parameter's kind. Raises StppuError if it does not fit."""
        if isinstance(self.default, bool):
            return _flag(name, value)
        if isinstance(self.default, float):
            return _number(name, value)
        return _text(name, value, self.choices)


def declare(
    node: Node, name: str, default: bool | float | str, description: str, *, read_only: bool = True
) -> None:
    """Declare a parameter of any type, so that our own checks can judge its value.

    Read-only by default, since to set one that was read at the start would do nothing.
    """
    descriptor = ParameterDescriptor(
        description=description, dynamic_typing=True, read_only=read_only
    )
    node.declare_parameter(name, default, descriptor)


def number(node: Node, name: str) -> float:
    """A parameter as a finite number of 0 or more. Raises StppuError for anything else."""
    return _number(name, node.get_parameter(name).value)


def whole(node: Node, name: str) -> int:
    """A parameter as a whole number, also from text. Raises StppuError for anything else."""
    try:
        return int(text(node, name).removesuffix(".0"))
    except ValueError:
        raise StppuError(f"the parameter {name} must be a whole number") from None


def flag(node: Node, name: str) -> bool:
    """A parameter that is true or false. Raises StppuError for anything else."""
    return _flag(name, node.get_parameter(name).value)


def text(node: Node, name: str, choices: Collection[str] = ()) -> str:
    """A parameter as text. Raises StppuError if there are `choices` and it is none of them."""
    return _text(name, node.get_parameter(name).value, choices)


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise StppuError(f"the parameter {name} must be a number of 0 or more, not {value!r}")
    return float(value)


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise StppuError(f"the parameter {name} must be true or false, not {value!r}")
    return value


def _text(name: str, value: object, choices: Collection[str]) -> str:
    word = "" if value is None else str(value)
    if choices and word not in choices:
        raise StppuError(f"the parameter {name} must be one of {', '.join(choices)}, not {word!r}")
    return word
