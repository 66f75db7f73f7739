"""`stppu fit`: write the mission again, with its contingent durations learnt from past runs."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from stppu_exec.cli import arguments as shared
from stppu_exec.cli.output import SUCCESS, say, say_json, say_table, warn
from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.loading import parse_mission
from stppu_exec.formats.mission import syntax
from stppu_exec.formats.mission.editing import bodies_of, duration_key, entries_of, with_durations
from stppu_exec.formats.mission.templates.expansion import TEMPLATE_KEYS
from stppu_exec.formats.mission.templates.origins import template_place
from stppu_exec.formats.mission.templates.placeholders import has_placeholder
from stppu_exec.formats.mission.tree import Place, placed, to_python
from stppu_exec.formats.mission.writer import distribution_document
from stppu_exec.formats.text import decode, encode_like, read_bytes
from stppu_exec.learning.fitting import Family
from stppu_exec.learning.link_fits import Copies, LinkFit, Pooling, learn
from stppu_exec.learning.samples import gather
from stppu_exec.learning.speeds import SpeedFit, learn_speeds
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import describe_distribution
from stppu_exec.planning.planner import listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu fit`."""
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
        "--pool",
        action="store_true",
        help="share samples among steps of one PDDL action, activities with one ROS server, "
        "and names that differ by a trailing number",
    )
    parser.add_argument(
        "--pool-names",
        action="append",
        default=[],
        metavar="PATTERN",
        help="let activities whose names match, as in 'drive_*', share samples; may be repeated",
    )
    shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Write the mission again with durations learnt from past runs. Gives the exit status."""
    mission, output = shared.read_mission(arguments), arguments.output
    assert mission.path is not None
    for source in (mission.path, *arguments.runs):
        shared.refuse_to_overwrite(source, output)
    content = read_bytes(mission.path, MissionError)
    text, document = _source(content, mission.path)
    samples, notices = gather(mission, arguments.runs)
    for source in {sample.path for sample in samples}:
        shared.refuse_to_overwrite(source, output)
    places = _places(mission, document)
    pooling = Pooling(arguments.pool, arguments.pool_names, _copies(places))
    link_fits, warnings = learn(
        mission, [s for s in samples if not s.move], arguments.family, pooling
    )
    speeds, of_speeds = learn_speeds(mission, samples)
    warnings = notices + warnings + of_speeds + _keep_cells(link_fits, places, text, mission.path)
    warnings += _keep_handled(link_fits, mission)
    warnings += _moved_files(document, mission.path, output)
    for warning in warnings:
        warn(f"{warning}")
    learnt = [
        (link, distribution_document(link_fit.distribution, mission.timescale))
        for link_fit in link_fits
        if link_fit.distribution
        for link in link_fit.links
    ]
    if not learnt and not speeds:
        raise StppuError(
            Problem("no duration could be learnt, so nothing is written", mission.path)
        )
    with placed(mission.path):
        edits: dict[Place, object] = {
            ("movers", name): [*fit.speed] for name, fit in speeds.items()
        }
        text = with_durations(text, edits | {places[link.name]: new for link, new in learnt})
        if pooling.copies:
            # Samples are copied with their template, which can take it past a limit.
            parse_mission(text, Path(mission.path))
    write_atomically(output, encode_like(text, content))
    if arguments.json:
        durations = {link.name: new for link, new in learnt}
        moving = {"speeds": {name: fit.speed for name, fit in speeds.items()}} if speeds else {}
        say_json({"durations": durations, **moving, "warnings": [*map(str, warnings)]})
    else:
        say_table([*_rows(mission, link_fits), *map(_speed_row, speeds, speeds.values())])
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


def _places(mission: Mission, document: dict[str, object]) -> dict[str, Place]:
    """Where in the file each link is written, by name."""
    written = document.get("constraints")
    # The file's list of constraints is the end of the mission's.
    first = len(mission.constraints) - (len(written) if isinstance(written, list) else 0)
    return {
        c.name: template_place(c.line)
        or (("constraints", number - first) if number >= first else ("activities", c.name))
        for number, c in enumerate(mission.constraints)
        if c.contingent
    }


def _copies(places: dict[str, Place]) -> list[Copies]:
    links: dict[Place, list[str]] = {}
    for name, place in places.items():
        if place[0] in TEMPLATE_KEYS:
            links.setdefault(place, []).append(name)
    return [
        Copies(place[-1] if isinstance(place[-1], str) else names[0], names)
        for place, names in links.items()
    ]


def _keep_handled(link_fits: Sequence[LinkFit], mission: Mission) -> list[Problem]:
    """Takes out of the fits each activity that has a fallback, and says so."""
    handled, kept = mission.branches.handled, list[Constraint]()
    for link_fit in (link_fit for link_fit in link_fits if link_fit.distribution):
        for link in [link for link in link_fit.links if link.name in handled]:
            kept.append(link)
            link_fit.links.remove(link)
    if not kept:
        return []
    names = listed([link.name for link in kept])
    cause = f"{names}: left as before, as work with a fallback cannot have a distribution"
    return [Problem(cause, mission.path, kept[0].line)]


def _keep_cells(
    link_fits: Sequence[LinkFit], places: dict[str, Place], text: str, path: str
) -> list[Problem]:
    """Takes out of the fits each link whose duration differs from copy to copy, and says so."""
    entries, kept = entries_of(text), dict[Place, list[Constraint]]()
    for link_fit in link_fits:
        for link in [*link_fit.links] if link_fit.distribution else ():
            place = places[link.name]
            written = [entries[place].get(key) for key in (duration_key(place), "contingent")]
            if place[0] in TEMPLATE_KEYS and has_placeholder(str(written)):
                kept.setdefault(place, []).append(link)
                link_fit.links.remove(link)
    return [
        Problem(
            f"{listed([link.name for link in links])}: left as before, as the duration is filled "
            "in for each copy, and tables are not edited; to fit each copy by itself, first "
            "write the mission out with `stppu convert`",
            path,
            links[0].line,
        )
        for links in kept.values()
    ]


def _moved_files(document: dict[str, object], path: str, output: str) -> list[Problem]:
    windows = document.get("windows")
    named = [("windows", entry) for entry in windows.values()] if isinstance(windows, dict) else []
    named += [("table", body) for _, body in bodies_of(document)]
    if isinstance(movers := document.get("movers"), dict):
        named += [("times", mover.get("times")) for mover in movers.values()]
    files = [
        (what, e["file"])
        for what, e in named
        if isinstance(e, dict) and isinstance(e.get("file"), str)
    ]
    beside = [
        (what, Path(path).parent / f, Path(output).parent / f) for what, f in files if f[:1] != "~"
    ]
    return [
        Problem(f"it will look for its {what} in {new}; copy {old} there", output)
        for what, old, new in beside
        if old.resolve() != new.resolve()
    ]


def _speed_row(mover: str, fit: SpeedFit) -> list[str]:
    speed = "a speed of {:g} to {:g}".format(*fit.speed)
    return [f"{mover}'s moves", f"{fit.whole:,}", f"{fit.cut_off:,}", speed]


def _rows(mission: Mission, link_fits: Sequence[LinkFit]) -> list[list[str]]:
    rows = [["duration", "whole", "cut off", "now takes"]]
    for link_fit in (link_fit for link_fit in link_fits if link_fit.links):
        counts = (f"{len(link_fit.times(cut_off=cut_off)):,}" for cut_off in (False, True))
        new = link_fit.distribution and describe_distribution(
            link_fit.distribution, mission.timescale
        )
        rows.append([link_fit.subject, *counts, new or "as before"])
    return rows
