"""`stppu run`: the planner, the executive and perhaps a simulated robot, as ROS processes."""

from __future__ import annotations

import argparse
import importlib.util
import math
import os
import select
import shlex
import socket
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

from stppu_exec.cli import arguments as shared
from stppu_exec.cli.dry_run import dry_run
from stppu_exec.cli.fault_injection import add_fault_injection
from stppu_exec.cli.output import FAILURE, SUCCESS, say, say_json, stdout_kept_clean, warn
from stppu_exec.cli.scorecards import scorecard_document
from stppu_exec.cli.views import View, live_view, summary
from stppu_exec.cli.web import Listen, add_web, check_web, keep_in_reach, listener, web_server
from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.formats.mission.durations import read_durations
from stppu_exec.formats.mission.fault_injection import read_failures, read_lateness, read_outcomes
from stppu_exec.formats.stored.plan_file import is_plan_file, load_plan
from stppu_exec.model.errors import StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.ros.client.domain import private_domain
from stppu_exec.ros.client.processes import Child, end_all, node_command
from stppu_exec.ros.executables import signal_socket
from stppu_exec.ros.runtime.availability import require_ros

if TYPE_CHECKING:
    from stppu_exec.report.live.server import Server

_POLL_SECONDS = 0.1
_NO_ROBOT = (
    ". Is the robot running, in this namespace and ROS domain? "
    "--dry-run shows what is amiss, and --sim runs without a robot"
)
_WAIT_SECONDS, _DRY_WAIT_SECONDS = 30.0, 6.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu run`."""
    shared.add_mission(parser)
    parser.add_argument(
        "--sim", action="store_true", help="with a simulated robot, in a private domain"
    )
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="check the robot against the mission, and command nothing",
    )
    parser.add_argument(
        "--speed", type=float, metavar="X", help="of the simulated clock (default 1)"
    )
    shared.add_durations(parser)
    shared.add_strategy(parser)
    parser.add_argument(
        "--journal", default="", metavar="FOLDER", help="keep a journal, and resume from it"
    )
    parser.add_argument("--namespace", default="/", help="the robot's ROS namespace")
    parser.add_argument("--use-sim-time", action="store_true", help="follow a simulator's /clock")
    parser.add_argument(
        "--wait",
        type=float,
        default=_WAIT_SECONDS,
        metavar="SECONDS",
        help="for the robot, once planned (default 30, and 6 for a dry run)",
    )
    shared.add_json(parser)
    shared.add_steering(parser)
    add_fault_injection(parser)
    shared.add_seconds(parser)
    add_web(parser)


def run(arguments: argparse.Namespace) -> int:
    """Start the nodes, and show the run until it ends. Gives the exit status."""
    plan = load_plan(arguments.mission) if is_plan_file(arguments.mission) else None
    mission = plan.mission if plan else shared.read_mission(arguments)
    path = arguments.mission if plan else mission.path or arguments.mission
    _check_options(arguments, mission)
    if arguments.dry_run:
        require_ros()
        seconds = _DRY_WAIT_SECONDS if arguments.wait is _WAIT_SECONDS else arguments.wait
        return dry_run(arguments, mission, plan, seconds)
    with web_server(arguments) as server:
        last, signals = _run_nodes(arguments, path, server)
        last = replace(last, mission=mission.name, unit=mission.timescale.unit)
        _say_result(arguments, last)
        if server:
            keep_in_reach(server, last, signals)
    return SUCCESS if last.state == "succeeded" else FAILURE


def _run_nodes(
    arguments: argparse.Namespace, path: str, server: Server | None
) -> tuple[Snapshot, socket.socket]:
    """The last status, and the socket on which signals now arrive."""
    with ExitStack() as stack:
        if arguments.json:
            stack.enter_context(stdout_kept_clean())
        # Before ROS is loaded, which settles the middleware.
        if arguments.sim and importlib.util.find_spec("rclpy"):
            warn(
                _how_to_watch(stack.enter_context(private_domain(os.environ)), arguments.namespace)
            )
        require_ros()
        from stppu_exec.ros.client.observer import observing  # noqa: PLC0415

        signals = signal_socket()
        observer = stack.enter_context(observing(arguments.namespace))
        listen = listener(observer, server)
        children: list[Child] = []
        stack.callback(end_all, children)
        for name, command in _commands(arguments, os.path.abspath(path)).items():
            children.append(Child(name, command))
        with live_view(to_stderr=arguments.json) as show:
            last = _follow(
                listen,
                children,
                signals,
                show,
                arguments.wait,
                "" if arguments.sim else _NO_ROBOT,
            )
    return last, signals


def _say_result(arguments: argparse.Namespace, last: Snapshot) -> None:
    if arguments.json:
        names = (
            "state",
            "preference",
            "reason",
            "unit",
            "faults",
            "warnings",
            "max_lateness",
            "safing",
            "dropped",
        )
        times = {point: time for point, time, _ in last.happened}
        say_json(
            {name: getattr(last, name) for name in names}
            | {"times": times}
            | scorecard_document(last.scorecard)
        )
    (warn if arguments.json else say)(summary(last))


def _how_to_watch(domain: int, namespace: str) -> str:
    option = f" --namespace {shlex.quote(namespace)}" * bool(namespace.strip("/"))
    return f"To watch from another terminal: stppu watch --sim {domain}{option}"


def _check_options(arguments: argparse.Namespace, mission: Mission) -> None:
    check_web(arguments)
    if arguments.web and arguments.dry_run:
        raise StppuError("--dry-run starts no run, so --web has nothing to show")
    scripted = arguments.duration or arguments.fail or arguments.outcome or arguments.late != "0"
    if not arguments.sim and (arguments.speed is not None or scripted):
        raise StppuError(
            "--speed and --duration are for the simulated robot, like --fail and --late; "
            "so is --outcome; add --sim"
        )
    if arguments.sim and arguments.dry_run:
        raise StppuError("--dry-run checks a real robot, so it does not go with --sim")
    if not arguments.wait >= 0:
        raise StppuError("--wait must be a number of seconds, 0 or more")
    if arguments.speed is not None and not 0 < arguments.speed < math.inf:
        raise StppuError("--speed must be a number above 0")
    read_durations(mission, arguments.duration)
    read_failures(mission, arguments.fail)
    read_outcomes(mission, arguments.outcome)
    read_lateness(mission, arguments.late)


def _commands(arguments: argparse.Namespace, path: str) -> dict[str, list[str]]:
    remaps = [f"__ns:=/{arguments.namespace.strip('/')}"]
    journal = arguments.journal and os.path.abspath(arguments.journal)
    parameters: dict[str, dict[str, object]] = {
        "executive": {
            "autostart": True,
            "rerun": True,
            "journal": journal,
            "use_sim_time": arguments.sim or arguments.use_sim_time,
            "use_bindings": not arguments.sim,
            "steering": arguments.steering,
        },
        "planner": {
            "mission": path,
            "strategy": arguments.strategy,
            "choosing_time": min(arguments.seconds, 1e9),
        },
    }
    if arguments.sim:
        parameters["sim_robot"] = {
            "speed": arguments.speed or 1.0,
            "seed": str(arguments.seed),
            "draw": arguments.draw,
            "durations": "\n".join(arguments.duration),
            "failures": "\n".join(arguments.fail),
            "outcomes": "\n".join(arguments.outcome),
            "late": arguments.late,
        }
    return {name: node_command(name, values, remaps) for name, values in parameters.items()}


def _follow(
    listen: Listen,
    children: list[Child],
    signals: socket.socket,
    show: View,
    patience: float,
    hint: str,
) -> Snapshot:
    """The last status. The executive is the first child."""
    latest, give_up_at, interrupted = Snapshot(), math.inf, False
    while not latest.over:
        if snapshot := listen(_POLL_SECONDS):
            latest = snapshot
            show(latest)
            if latest.awaits_epoch:
                give_up_at = math.inf
            elif latest.state == "waiting" and latest.mission:
                give_up_at = min(give_up_at, time.monotonic() + patience)
        if not interrupted and select.select([signals], [], [], 0)[0]:
            interrupted = True
            children[0].interrupt()
        needed = [c for c in children if c.name != "planner" or latest.state == "waiting"]
        dead = next((child for child in needed if child.process.poll() is not None), None)
        if dead and not snapshot:
            if interrupted:
                return replace(latest, state="aborted", reason="interrupted", preference=0.0)
            reason = f"the {dead.name} ended with status {dead.process.returncode}:\n{dead.output}"
            return replace(latest, state="failed", reason=reason.strip(), preference=0.0)
        if latest.state == "waiting" and time.monotonic() > give_up_at:
            return replace(latest, state="failed", reason=latest.reason + hint)
    return latest
