"""`stppu amend`: change the mission of a run that is under way."""

from __future__ import annotations

import argparse
import importlib.util
import os

from stppu_exec.cli.arguments import add_json
from stppu_exec.cli.fault_injection import read_change
from stppu_exec.cli.output import (
    BAD_INPUT,
    FAILURE,
    SUCCESS,
    say,
    say_json,
    stdout_kept_clean,
    warn,
)
from stppu_exec.model.errors import StppuError
from stppu_exec.ros.client.domain import join_private_domain
from stppu_exec.ros.runtime.availability import require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu amend`."""
    parser.add_argument(
        "file", nargs="?", help="the change, in keys of a mission file such as activities"
    )
    parser.add_argument(
        "--cancel",
        action="append",
        default=[],
        metavar="NAME",
        help="drop this activity and all that needs it; may be repeated",
    )
    parser.add_argument("--dry-run", action="store_true", help="only ask what would happen")
    parser.add_argument(
        "--id", default="", help="the same change counts once, unless it is given another id"
    )
    parser.add_argument("--namespace", default="/", help="the executive's ROS namespace")
    parser.add_argument(
        "--sim", type=int, metavar="DOMAIN", help="the private domain that `run --sim` printed"
    )
    parser.add_argument(
        "--wait",
        type=float,
        default=30.0,
        metavar="SECONDS",
        help="how long to wait for an answer (default 30)",
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Send the amendment, and say what became of it. Gives the exit status."""
    if not arguments.file and not arguments.cancel:
        raise StppuError("say what to change: give a file, or --cancel NAME")
    text = read_change(arguments.file) if arguments.file else ""
    # Before ROS is loaded, which settles the middleware.
    if arguments.sim is not None and importlib.util.find_spec("rclpy"):
        join_private_domain(os.environ, arguments.sim)
    require_ros()
    from stppu_exec.ros.client.amending import send_amendment  # noqa: PLC0415

    change = text, arguments.file or "", arguments.cancel, arguments.id
    with stdout_kept_clean():
        answer = send_amendment(
            arguments.namespace, arguments.wait, *change, dry_run=arguments.dry_run
        )
    if answer is None:
        warn(
            f"no executive in the namespace {arguments.namespace} answered within "
            f"{arguments.wait:g} s. Is one running in this ROS domain? For `stppu run --sim`, give "
            "the --sim that it printed. It is safe to send the same change again."
        )
        return FAILURE
    if answer.result == answer.BAD_INPUT:
        warn(answer.message)
        return BAD_INPUT
    is_adopted = answer.result == answer.ADOPTED
    if arguments.json:
        keys = ("message", "added", "displaced", "value", "promise", "guarantee")
        say_json({"adopted": is_adopted} | {key: getattr(answer, key) for key in keys})
    elif is_adopted:
        say(f"{'It would be adopted.' if arguments.dry_run else 'Adopted.'} {answer.message}")
    else:
        say(f"Refused, and nothing has changed: {answer.message}.")
    return SUCCESS if is_adopted else FAILURE
