"""Reads Hunsberger's plain-text networks, as in `.stnu`, `.plainStnu` and `.stn` files.

Sections begin with a heading such as `# Ordinary Edges`. The edge `U w V` says V - U <= w, and the
link `A x y C` that C comes x to y after A. Waits are skipped, since planning derives them again.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from stppu_exec.formats.foreign.graphml_reader import point_names, whole_number
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Scalar, collecting, refuse, suggestion
from stppu_exec.model import limits
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import Mission
from stppu_exec.model.text import unique_name
from stppu_exec.model.timescale import SECOND_NS, Timescale

_KIND, _NAMES = "Kind of Network", "Time-Point Names"
_EDGES, _LINKS, _WAITS = "Ordinary Edges", "Contingent Links", "Waits"
_COUNTS = {
    _NAMES: "Num Time-Points",
    _EDGES: "Num Ordinary Edges",
    _LINKS: "Num Contingent Links",
    _WAITS: "Num Waits",
}
_BEGINNING = re.compile(r"(?im)^[ \t]*#[ \t]*kind\s+of\s+network\s*?\n\s*\w+[ \t]*$")
_NO_BOUND = ("∞", "+∞", "inf")


class _Row(NamedTuple):
    line: int
    words: list[str]


def is_hunsberger(text: str) -> bool:
    """Whether a text has the heading `# Kind of Network` near its top."""
    return _BEGINNING.search(text, 0, 10_000) is not None


def read_hunsberger(text: str, name: str) -> Mission:
    """The mission in such a text, called `name`. Raises MissionError for a bad one."""
    sections = _sections(text)
    for line, words in sections[_KIND]:
        if " ".join(words).upper() not in ("STN", "STNU"):
            raise refuse(line, f"a {' '.join(words)} is not read; only STN and STNU are")
    listed = [_Row(line, [word]) for line, words in sections[_NAMES] for word in words]
    sections[_NAMES] = listed
    if cause := limits.exceeded(points=len(listed), constraints=len(sections[_EDGES])):
        raise refuse(1, cause)
    points = point_names([values.name(Scalar(w, line), "a time-point") for line, [w] in listed])
    problems = list(_miscounts(sections))
    constraints, names = [], set[str]()
    for heading in (_EDGES, _LINKS):
        for line, words in sections[heading]:
            with collecting(problems, line):
                within = _edge(words) if heading == _EDGES else _link(words)
                source, target = (_point(words[end], points, len(problems)) for end in (0, -1))
                if within.hi < (0 if source == target else INF) or heading == _LINKS:
                    label = unique_name(f"{source} -> {target}", names)
                    constraints.append(
                        Constraint(label, source, target, within, heading == _LINKS, line=line)
                    )
    if problems:
        raise MissionError(*problems)
    timescale = Timescale("s", SECOND_NS)
    return Mission(name, tuple(points.values()), tuple(constraints), timescale=timescale)


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def _sections(text: str) -> dict[str, list[_Row]]:
    sections: dict[str, list[_Row]] = {h: [] for h in (_KIND, *_COUNTS, *_COUNTS.values())}
    headings = {_letters(heading): heading for heading in sections}
    rows = None
    for line, written in enumerate(map(str.strip, text.split("\n")), 1):
        if written.startswith("#"):
            if heading := headings.get(_letters(written)):
                rows = sections[heading]
        elif written and not written.startswith(";"):
            if rows is None:
                raise refuse(line, "this line stands under no heading; a comment begins with #")
            rows.append(_Row(line, [word.strip("'\"") for word in written.split()]))
    return sections


def _miscounts(sections: dict[str, list[_Row]]) -> Iterator[Problem]:
    """Where a section's length differs from its stated count.

    A file that was cut short would otherwise read as an easier network.
    """
    for heading, count in _COUNTS.items():
        for line, words in sections[count]:
            if words != [str(found := len(sections[heading]))]:
                cause = f"# {count} says {' '.join(words)}, but # {heading} has {found}"
                yield Problem(cause, line=line)
                break


def _point(word: str, points: dict[str, str], problems_so_far: int) -> str:
    if word not in points:
        hint = suggestion(word, points) if problems_so_far < values.MAX_SUGGESTIONS else ""
        raise MissionError(f"{word!r} is not among the time-point names{hint}")
    return points[word]


def _edge(words: list[str]) -> Interval:
    if len(words) != 3:
        raise MissionError("an ordinary edge is FROM WEIGHT TO")
    return Interval(-INF, INF if words[1].lower() in _NO_BOUND else whole_number(words[1]))


def _link(words: list[str]) -> Interval:
    if len(words) != 4:
        raise MissionError("a contingent link is FROM LOWER UPPER TO")
    return Interval(whole_number(words[1]), whole_number(words[2]))
