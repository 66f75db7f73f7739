"""`stppu fit`: the mission again, with its contingent durations learnt from past runs."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from stppu_exec.cli import arguments as shared
from stppu_exec.cli.output import SUCCESS, say, say_json, say_table, warn
from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.mission import syntax
from stppu_exec.formats.mission.editing import Place, with_durations
from stppu_exec.formats.mission.tree import placed, to_python
from stppu_exec.formats.mission.writer import distribution_document
from stppu_exec.formats.text import decode, encode_like, read_bytes
from stppu_exec.learning.fitting import Family
from stppu_exec.learning.link_fits import LinkFit, Pooling, learn
from stppu_exec.learning.samples import gather
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import describe_distribution


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", help="a mission file, or a bundled example such as rover")
    parser.add_argument(
        "runs", nargs="+", metavar="RUNS", help="journals, folders of journals, or CSV tables"
    )
    shared.add_output(parser, "mission file")
    parser.add_argument(
        "--family",
        choices=get_args(Family),
        help="by default a duration keeps the family that it has, or else gets samples",
    )
    parser.add_argument(
        "--pool", action="store_true", help="let repeats of one action share their evidence"
    )
    parser.add_argument(
        "--pool-names",
        action="append",
        default=[],
        metavar="PATTERN",
        help="let activities whose names match, as in 'drive_*', share theirs; may be repeated",
    )
    shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    mission, output = shared.read_mission(arguments), arguments.output
    assert mission.path is not None
    for source in (mission.path, *arguments.runs):
        shared.refuse_to_overwrite(source, output)
    content = read_bytes(mission.path, MissionError)
    text, document = _source(content, mission.path)
    samples, notices = gather(mission, arguments.runs)
    for source in {sample.path for sample in samples}:
        shared.refuse_to_overwrite(source, output)
    pooling = Pooling(arguments.pool, arguments.pool_names)
    link_fits, warnings = learn(mission, samples, arguments.family, pooling)
    warnings = notices + warnings + _moved_window_files(document, mission.path, output)
    for warning in warnings:
        warn(f"{warning}")
    learnt = [
        (link, distribution_document(link_fit.distribution, mission.timescale))
        for link_fit in link_fits
        if link_fit.distribution
        for link in link_fit.links
    ]
    if not learnt:
        raise StppuError(
            Problem("no duration could be learnt, so nothing is written", mission.path)
        )
    with placed(mission.path):
        text = with_durations(text, {_place(mission, document, link): new for link, new in learnt})
    write_atomically(output, encode_like(text, content))
    if arguments.json:
        durations = {link.name: new for link, new in learnt}
        say_json({"durations": durations, "warnings": [*map(str, warnings)]})
    else:
        say_table(_rows(mission, link_fits))
        say(f"Wrote {output}. `stppu check` says what can be promised now.")
    return SUCCESS


def _source(content: bytes, path: str) -> tuple[str, dict[str, object]]:
    try:
        text = decode(content, path)[0]
        document = to_python(syntax.parse(text, []))
    except MissionError:
        document = None
    if not isinstance(document, dict) or "stppu" not in document:
        raise MissionError(
            Problem("only a mission file is edited; `stppu convert` writes one", path)
        )
    return text, document


def _place(mission: Mission, document: dict[str, object], link: Constraint) -> Place:
    if link.name in mission.activity_named:
        return "activities", link.name
    # The file's list of constraints is the end of the mission's.
    written = document["constraints"]
    assert isinstance(written, list)
    return "constraints", mission.constraints[-len(written) :].index(link)


def _moved_window_files(document: dict[str, object], path: str, output: str) -> list[Problem]:
    windows = document.get("windows")
    entries = windows.values() if isinstance(windows, dict) else ()
    files = [entry["file"] for entry in entries if isinstance(entry, dict) and "file" in entry]
    beside = [(Path(path).parent / f, Path(output).parent / f) for f in files if f[:1] != "~"]
    return [
        Problem(f"it will look for its windows in {new}; copy {old} there", output)
        for old, new in beside
        if old.resolve() != new.resolve()
    ]


def _rows(mission: Mission, link_fits: Sequence[LinkFit]) -> list[list[str]]:
    rows = [["duration", "whole", "cut off", "now takes"]]
    for link_fit in link_fits:
        counts = (f"{len(link_fit.times(cut_off=cut_off)):,}" for cut_off in (False, True))
        new = link_fit.distribution and describe_distribution(
            link_fit.distribution, mission.timescale
        )
        rows.append([link_fit.subject, *counts, new or "as before"])
    return rows
