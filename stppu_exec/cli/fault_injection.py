"""Declares and reads the options that inject faults, for `simulate` and `run --sim`."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterable

from stppu_exec.cli.output import warn
from stppu_exec.formats.amending import Change, read_amendment
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Scalar
from stppu_exec.formats.text import decode, read_bytes
from stppu_exec.model.errors import MissionError, StppuError
from stppu_exec.model.mission import Mission


def add_fault_injection(parser: argparse.ArgumentParser) -> None:
    """Declare the options that script trouble, such as `--fail` and `--late`."""
    parser.add_argument(
        "--fail",
        action="append",
        default=[],
        metavar="NAME[=COUNT]",
        help="let an activity's first attempt fail halfway, or that many; may be repeated",
    )
    parser.add_argument(
        "--outcome",
        action="append",
        default=[],
        metavar="NAME=OUTCOME",
        help="give an activity this outcome instead of a drawn one; may be repeated",
    )
    parser.add_argument(
        "--late", default="0", metavar="TIME", help="start this long after the epoch"
    )


def add_amendments(parser: argparse.ArgumentParser) -> None:
    """Declare `--amend`."""
    parser.add_argument(
        "--amend",
        action="append",
        default=[],
        metavar="TIME=FILE",
        help="amend the mission at that time, as `stppu amend` would; may be repeated",
    )


def read_amendments(mission: Mission, words: Iterable[str]) -> list[tuple[float, Change]]:
    """The changes that `--amend` names, each with its time in the mission's unit."""
    amendments = []
    for word in words:
        time, _, file = word.partition("=")
        if not file:
            raise StppuError(f"{word!r} is not of the form TIME=FILE")
        at = values.finite_time_ns(Scalar(time, None), mission.timescale.unit_ns, "--amend")
        change = read_amendment(read_change(file), file)
        amendments.append((mission.timescale.ns_to_units(max(0, int(at))), change))
    return amendments


def read_change(file: str) -> str:
    """The text of an amendment's file."""
    path = os.path.expanduser(file)
    text, notices = decode(read_bytes(path, MissionError), path)
    for notice in notices:
        warn(str(notice))
    return text
