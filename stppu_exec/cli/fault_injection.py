"""The options that make trouble on purpose, for `simulate` and `run --sim`."""

from __future__ import annotations

import argparse


def add_fault_injection(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fail",
        action="append",
        default=[],
        metavar="NAME[=COUNT]",
        help="let an activity's first attempt fail halfway, or that many; may be repeated",
    )
    parser.add_argument(
        "--late", default="0", metavar="TIME", help="start this long after the epoch"
    )
