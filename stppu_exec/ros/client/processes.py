"""Runs our nodes as child processes that cannot outlive their parent."""

from __future__ import annotations

import ctypes
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence

_PR_SET_PDEATHSIG = 1
_GRACE_SECONDS = 10.0
# A process that is killed may hold the lock of a peer's port in shared memory. Fast DDS gets over
# that within 1.4 s, but a peer that shuts down before then can crash, or hang for ever.
RECOVERY_SECONDS = 2.0


def node_command(
    executable: str, parameters: Mapping[str, object], remaps: Sequence[str] = ()
) -> list[str]:
    """The command that runs one of our nodes under this interpreter.

    `executable` is the name of a function in executables.py.
    """
    # Through -c, Python would look for modules in the working folder first.
    script = (
        "import sys; sys.path[:] = filter(None, sys.path); "
        f"from stppu_exec.ros.executables import {executable}; sys.exit({executable}())"
    )
    command = [sys.executable, "-c", script, "--ros-args"]
    for name, value in parameters.items():
        # As JSON, a path such as `010` or `a: b` is still text when ROS has read it as YAML.
        command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    for remap in remaps:
        command += ["-r", remap]
    return command


class Child:
    """A child process whose output is kept.

    Detached from the terminal, so that Ctrl-C reaches only the parent, which ends it in turn.
    """

    def __init__(
        self, name: str, command: Sequence[str], env: Mapping[str, str] | None = None
    ) -> None:
        self.name = name
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            command,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            preexec_fn=end_with_parent if sys.platform == "linux" else None,  # noqa: PLW1509
        )

    @property
    def output(self) -> str:
        """All that it has written so far, to either stream."""
        size = os.fstat(self._log.fileno()).st_size
        return os.pread(self._log.fileno(), size, 0).decode(errors="replace")

    def interrupt(self) -> None:
        """Send SIGINT to its whole group, as Ctrl-C would: `ros2 run` passes no signal on."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGINT)

    def wait(self) -> int:
        """Its exit status. It is killed if it has not ended after ten seconds."""
        try:
            return self.process.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()


def end_all(children: Sequence[Child]) -> None:
    """Interrupt all the children at once, and wait until each has ended.

    If one was killed, the middleware first gets time to recover, in the others and in this process.
    """
    if any((child.process.poll() or 0) < 0 for child in children):
        time.sleep(RECOVERY_SECONDS)
    for child in children:
        child.interrupt()
    for child in children:
        child.wait()


_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def end_with_parent() -> None:
    """Have Linux send this process SIGTERM when its parent dies."""
    if _PRCTL:
        _PRCTL(_PR_SET_PDEATHSIG, signal.SIGTERM)
