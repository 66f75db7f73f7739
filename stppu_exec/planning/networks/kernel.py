"""Loads the C kernel as `compiled`, or None. Without it, planning proves the same more slowly.

Its source is in kernel_source/. It also releases the interpreter's lock, so that a repair under
way does not compete with dispatch.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_INTERFACE = 4


def _load() -> Any:
    try:
        kernel = import_module("stppu_exec._kernel")
    except ImportError:
        return None
    # In a checkout it is the installed package's, which may be of another commit.
    return kernel if kernel.INTERFACE == _INTERFACE else None


compiled = _load()
