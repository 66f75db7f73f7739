"""Arguments that several commands share."""

from __future__ import annotations

import argparse

from stppu_exec.cli.output import warn
from stppu_exec.formats.loading import load_mission
from stppu_exec.model.mission import Mission


def add_mission(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", help="a mission file, or a bundled example such as rover")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and no more")


def add_strategy(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--strategy",
        choices=("dynamic", "strong"),
        default="dynamic",
        help="react to events (the default), or keep one fixed schedule whatever happens",
    )


def read_mission(arguments: argparse.Namespace) -> Mission:
    """The mission named on the command line. Its notices go to standard error."""
    mission = load_mission(arguments.mission)
    for notice in mission.notices:
        warn(str(notice))
    return mission
