"""Our nodes as real processes, forked from one that has already imported all that is not ROS.

Those imports are half of the processor time of most ROS tests. ROS starts threads as it loads, so
each node loads that itself. The tests of commands and launch files start their nodes as users do.
"""

import faulthandler
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time

from stppu_exec.ros import executables
from stppu_exec.ros.client.processes import Child, end_with_parent

_FORKING = multiprocessing.get_context("forkserver")
_FORKING.set_forkserver_preload(["stppu_exec.api", "stppu_exec.ros.executables"])


def _become(executable, words, environment, log):
    end_with_parent()
    os.environ.clear()
    os.environ.update(environment)
    with open(log, "ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    sys.argv = [executable, *words]
    os.setsid()
    faulthandler.enable()
    sys.exit(getattr(executables, executable)())


class _Process(_FORKING.Process):
    """With as much of `subprocess.Popen` as `Child` and the tests use."""

    returncode = _FORKING.Process.exitcode

    def poll(self):
        return self.exitcode

    def wait(self, timeout=None):
        self.join(timeout)
        if self.exitcode is None:
            raise subprocess.TimeoutExpired(self.name, timeout)
        return self.exitcode

    def send_signal(self, number):
        if self.exitcode is None:
            os.kill(self.pid, number)


class ForkedNode(Child):
    def __init__(self, executable, command):
        self.name, self._log = executable, tempfile.NamedTemporaryFile()  # noqa: SIM115
        words = command[command.index("--ros-args") :]
        self.process = _Process(
            target=_become, args=(executable, words, dict(os.environ), self._log.name)
        )
        self.process.start()
        # `interrupt` signals its group.
        while self.process.poll() is None and os.getpgid(self.process.pid) != self.process.pid:
            time.sleep(0.005)
