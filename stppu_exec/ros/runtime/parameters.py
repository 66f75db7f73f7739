"""Parameters that take `1` for `1.0`, and say clearly what is wrong with anything else."""

from __future__ import annotations

import math
from collections.abc import Collection

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from stppu_exec.model.errors import StppuError


def declare(node: Node, name: str, default: bool | float | str, description: str) -> None:
    descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
    node.declare_parameter(name, default, descriptor)


def number(node: Node, name: str) -> float:
    value = node.get_parameter(name).value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise StppuError(f"the parameter {name} must be a number of 0 or more, not {value!r}")
    return float(value)


def whole(node: Node, name: str) -> int:
    try:
        return int(text(node, name).removesuffix(".0"))
    except ValueError:
        raise StppuError(f"the parameter {name} must be a whole number") from None


def flag(node: Node, name: str) -> bool:
    value = node.get_parameter(name).value
    if not isinstance(value, bool):
        raise StppuError(f"the parameter {name} must be true or false, not {value!r}")
    return value


def text(node: Node, name: str, choices: Collection[str] = ()) -> str:
    value = node.get_parameter(name).value
    word = "" if value is None else str(value)
    if choices and word not in choices:
        raise StppuError(f"the parameter {name} must be one of {', '.join(choices)}, not {word!r}")
    return word
