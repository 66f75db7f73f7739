"""Checks whether this installation can run nodes, and works without ROS."""

from __future__ import annotations

import importlib
import os

from stppu_exec.model.errors import StppuError

_ADVICE = (
    'On Linux x86-64 with a C++ compiler, run pip install ".[ros]" in a virtual environment. '
    "Elsewhere, build the package with colcon in a ROS 2 workspace."
)
_TOO_OLD = ("foxy", "galactic", "humble", "iron")
_NEEDS_JAZZY = (
    "This needs ROS 2 Jazzy or later, and {} is older. "
    "Commands that start no nodes, such as check, plan and simulate, work without ROS."
)


def what_is_missing() -> str | None:
    """A message that says what nodes need and how to install it, or None if all is there."""
    if (distribution := os.environ.get("ROS_DISTRO", "")) in _TOO_OLD:
        return _NEEDS_JAZZY.format(f"the sourced {distribution.capitalize()}")
    for module, what in (
        ("rclpy.node", "ROS 2 (rclpy)"),
        ("stppu_exec.msg", "the generated stppu_exec messages"),
        ("diagnostic_msgs.msg", "diagnostic_msgs"),
        ("std_srvs.srv", "std_srvs"),
    ):
        try:
            importlib.import_module(module)
        except ImportError as error:
            return f"This needs {what}, which cannot be loaded: {error}. {_ADVICE}"
    # Jazzy added this, and without it two servers of one name cannot be told from one.
    if not hasattr(importlib.import_module("rclpy.node").Node, "count_services"):
        return _NEEDS_JAZZY.format("the installed rclpy")
    return None


def require_ros() -> None:
    """Raises StppuError, with advice, unless this installation can run nodes."""
    if missing := what_is_missing():
        raise StppuError(missing)
