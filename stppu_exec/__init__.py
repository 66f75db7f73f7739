"""Plan and run missions with uncertain durations, hard timing constraints and preferences.

`api.py` lists the public names. None of them needs ROS.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

# In a checkout, this folder would hide the generated messages of the installed package.
__path__ = extend_path(__path__, __name__)

if TYPE_CHECKING:
    from stppu_exec.api import *  # noqa: F403
else:

    def __getattr__(name):
        """Loads NumPy and SciPy on first use: a robot that imports our messages needs neither."""
        if name == "__version__":
            return import_module("stppu_exec.formats.bundled").version()
        if name not in ("msg", "srv", "action"):
            api = import_module("stppu_exec.api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return import_module("stppu_exec.api").__all__
