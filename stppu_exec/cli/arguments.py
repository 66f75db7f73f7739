"""Declares and reads the arguments that several commands share."""

from __future__ import annotations

import argparse
import os
from dataclasses import replace

from stppu_exec.cli.output import warn
from stppu_exec.formats.loading import load_mission, refuse_empty
from stppu_exec.formats.mission.values import parse_time
from stppu_exec.formats.stored.plan_file import is_plan_file, load_plan
from stppu_exec.model.choices import DEFAULT_CHOOSING_SECONDS
from stppu_exec.model.errors import Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.model.timescale import SECOND_NS


def add_mission(parser: argparse.ArgumentParser) -> None:
    """Declare the argument that names the mission."""
    parser.add_argument(
        "mission", help="a mission or plan file, or a bundled example such as rover"
    )


def add_json(parser: argparse._ActionsContainer) -> None:
    """Declare `--json`."""
    parser.add_argument("--json", action="store_true", help="print one JSON object and no more")


def add_strategy(parser: argparse.ArgumentParser) -> None:
    """Declare `--strategy`."""
    parser.add_argument(
        "--strategy",
        choices=("dynamic", "strong"),
        default="dynamic",
        help="dynamic reacts to events (the default); strong keeps one fixed schedule",
    )


def add_seconds(parser: argparse.ArgumentParser) -> None:
    """Declare `--seconds`, the time for choosing."""
    parser.add_argument(
        "--seconds",
        type=_seconds,
        default=DEFAULT_CHOOSING_SECONDS,
        metavar="S",
        help="the most time to spend on choosing work and orders, as in 2min (default %(default)g)",
    )


def _seconds(text: str) -> float:
    seconds = parse_time(text.strip(), SECOND_NS)
    if seconds is None or seconds <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time above 0, such as 30 or 5min")
    return float(seconds / SECOND_NS)


def add_steering(parser: argparse.ArgumentParser) -> None:
    """Declare `--no-steering`."""
    parser.add_argument(
        "--no-steering",
        dest="steering",
        action="store_false",
        help="pursue only the least liked preference, as the paper's ODC-Execute does",
    )


def positive(text: str) -> int:
    """Read a whole number above 0, as an argparse type."""
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a positive whole number")
    return int(text)


def add_output(parser: argparse.ArgumentParser, what: str) -> None:
    """Declare `-o`, for a file of this kind."""
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help=f"the {what} to write"
    )


def refuse_to_overwrite(source: str | None, output: str) -> None:
    """Raise StppuError if the output is the input file itself."""
    if source and all(map(os.path.exists, (source, output))) and os.path.samefile(source, output):
        raise StppuError(Problem("this is the input, and writing it would lose it", output))


def read_mission(arguments: argparse.Namespace) -> Mission:
    """The mission on the command line, or that of a plan. Its notices go to standard error."""
    if is_plan_file(path := os.path.expanduser(arguments.mission)):
        return replace(load_plan(path).mission, path=path)
    mission = load_mission(arguments.mission)
    refuse_empty(mission)
    for notice in mission.notices:
        warn(str(notice))
    return mission


def add_durations(parser: argparse.ArgumentParser) -> None:
    """Declare the options that draw or fix contingent durations."""
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="for drawing durations (default 0); `run --sim` gets the same as a first offline run",
    )
    parser.add_argument(
        "--draw",
        choices=("random", "extreme", "shortest", "longest"),
        default="random",
        help="how durations are drawn: from their distributions or evenly between their bounds "
        "(the default), either bound at random, or always one bound",
    )
    parser.add_argument(
        "--duration",
        action="append",
        default=[],
        metavar="NAME=TIME",
        help="fix one contingent duration, as in drill=2min, outside its bounds to try a fault; "
        "may be repeated",
    )
