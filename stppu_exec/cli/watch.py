"""`stppu watch`: show an executive that is already running, without touching it."""

from __future__ import annotations

import argparse

from stppu_exec.cli.output import FAILURE, SUCCESS, say, warn
from stppu_exec.cli.views import live_view, summary
from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.ros.runtime.availability import require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="/", help="the executive's ROS namespace")
    parser.add_argument(
        "--follow", action="store_true", help="go on after a run ends, until Ctrl-C"
    )


def run(arguments: argparse.Namespace) -> int:
    require_ros()
    from stppu_exec.ros.client.observer import observing  # noqa: PLC0415

    latest, found = Snapshot(reason=f"looking for an executive in {arguments.namespace}"), False
    with observing(arguments.namespace) as observer, live_view(to_stderr=False) as show:
        show(latest)
        while arguments.follow or not latest.over:
            if snapshot := observer.next(0.2):
                latest, found = snapshot, True
                show(latest)
            elif found and not observer.executive_present and not arguments.follow:
                warn("the executive is gone")
                return FAILURE
    say(summary(latest))
    return SUCCESS if latest.state == "succeeded" else FAILURE
