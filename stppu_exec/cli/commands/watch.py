"""`stppu watch`: show an executive that is already running, without touching it."""

from __future__ import annotations

import argparse
import importlib.util
import os
import time
from dataclasses import replace

from stppu_exec.cli.output import FAILURE, SUCCESS, say, warn
from stppu_exec.cli.views import live_view, summary
from stppu_exec.cli.web import add_web, check_web, listener, web_server
from stppu_exec.execution.snapshot import Snapshot
from stppu_exec.ros.client.domain import join_private_domain
from stppu_exec.ros.runtime.availability import require_ros

_HINT_AFTER_SECONDS = 3.0
_HINT = (
    "no executive yet in {namespace} of domain {domain}. To see a `run --sim`, "
    "use the `stppu watch --sim DOMAIN` that it prints"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu watch`."""
    parser.add_argument("--namespace", default="/", help="the executive's ROS namespace")
    parser.add_argument(
        "--follow", action="store_true", help="go on after a run ends, until Ctrl-C; so does --web"
    )
    parser.add_argument(
        "--sim", type=int, metavar="DOMAIN", help="the private domain that `run --sim` printed"
    )
    add_web(parser)


def run(arguments: argparse.Namespace) -> int:
    """Show an executive that is already running. Gives the exit status."""
    check_web(arguments)
    # Before ROS is loaded, which settles the middleware.
    if arguments.sim is not None and importlib.util.find_spec("rclpy"):
        join_private_domain(os.environ, arguments.sim)
    require_ros()
    from stppu_exec.ros.client.observer import observing  # noqa: PLC0415

    latest, found = Snapshot(reason=f"looking for an executive in {arguments.namespace}"), False
    follow, hint_at = arguments.follow or arguments.web, time.monotonic() + _HINT_AFTER_SECONDS
    hint = _HINT.format(namespace=arguments.namespace, domain=os.environ.get("ROS_DOMAIN_ID") or 0)
    with (
        observing(arguments.namespace) as observer,
        web_server(arguments) as server,
        live_view(to_stderr=False) as show,
    ):
        listen = listener(observer, server)
        show(latest)
        while follow or not latest.over:
            if snapshot := listen(0.2):
                latest, found = snapshot, True
                show(latest)
            elif found and not observer.executive_present and not follow:
                warn("the executive is gone")
                return FAILURE
            elif not found and arguments.sim is None and time.monotonic() > hint_at:
                show(replace(latest, reason=hint))
    say(summary(latest))
    return SUCCESS if latest.state == "succeeded" else FAILURE
