"""Whether this installation can run nodes. It is the one question that needs no ROS to ask."""

from __future__ import annotations

import importlib

from stppu_exec.model.errors import StppuError

_ADVICE = (
    'On Linux x86-64 with a C++ compiler, run pip install ".[ros]" in a virtual environment. '
    "Elsewhere, build the package with colcon in a ROS 2 workspace."
)


def what_is_missing() -> str | None:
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
    return None


def require_ros() -> None:
    if missing := what_is_missing():
        raise StppuError(missing)
