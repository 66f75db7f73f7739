"""Starts each node's process. Signals are caught before the slow imports, to leave no traceback."""

from __future__ import annotations

import os
import signal
import socket
import sys

from stppu_exec.planning.networks.collection import collect_everything, import_quickly
from stppu_exec.ros.runtime.availability import what_is_missing

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def planner() -> int:
    """Run `stppu_planner` until a signal comes, and give its exit status."""
    return _run("planner_node", "PlannerNode")


def executive() -> int:
    """Run `stppu_executive` until a signal comes, and give its exit status."""
    return _run("executive.node", "ExecutiveNode")


def sim_robot() -> int:
    """Run `stppu_sim_robot` until a signal comes, and give its exit status."""
    return _run("demo.sim_robot", "SimRobot")


def rover_driver() -> int:
    """Run `stppu_rover_driver` until a signal comes, and give its exit status."""
    return _run("demo.rover_driver", "RoverDriver")


def signal_socket() -> socket.socket:
    """A socket that becomes readable on SIGINT, SIGTERM or SIGHUP, which then do nothing else.

    A signal that raised could land between journalling a command and sending it.
    """
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)
    for number in _SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
    return reader


def _run(module: str, node: str) -> int:
    signals = signal_socket()
    # Nothing here multiplies matrices, and NumPy's idle threads would only compete with ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if missing := what_is_missing():
        print(missing, file=sys.stderr)
        return 2
    spin = import_quickly("stppu_exec.ros.runtime.loop").spin
    status = int(spin(getattr(import_quickly(f"stppu_exec.ros.{module}"), node), signals))
    # rclpy leaves the domain only once the node is freed, and a run hides it from the collector.
    # To exit before that is, to the node's peers, like being killed.
    collect_everything()
    # Python gives signals their defaults back as it exits, and a second one would then kill it.
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    return status
