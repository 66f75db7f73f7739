"""Tracks where each part of a copy came from, so that messages and edits reach the template.

The readers pass line numbers on to every activity, constraint and problem. A template's lines
are numbers that also know their origin, so no reader needs to know of templates.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from stppu_exec.formats.mission.tree import Items, Node, Place, Scalar, Table
from stppu_exec.model.errors import Problem

_MOST_ROWS_NAMED = 10


class TemplateLine(int):
    """The line of one node of the activity or constraint at `place`. It is 0 without a file."""

    place: Place = ()

    def __bool__(self) -> bool:
        """Even as 0, or `line or other` would lose the origin."""
        return True


class RowLine(TemplateLine):
    """The line of a `template` node that a table's row has filled in."""

    template: TemplateLine
    path: str
    row: int


def with_origins(node: Node, place: Place) -> Node:
    """A copy of a template's entry, in which each node has a `TemplateLine` of its own."""
    line = template_line(node.line, place)
    if isinstance(node, Table):
        return Table(
            line,
            {key: with_origins(value, place) for key, value in node.values.items()},
            {key: template_line(number, place) for key, number in node.key_lines.items()},
        )
    if isinstance(node, Items):
        return Items(line, [with_origins(item, place) for item in node.items])
    return Scalar(node.text, line)


def template_line(number: int | None, place: Place) -> TemplateLine:
    """A line number that knows the place of its template."""
    line = TemplateLine(number or 0)
    line.place = place
    return line


def row_line(template: int | None, path: str, row: int) -> RowLine:
    """A template's line that also knows the table and the row that filled it in."""
    assert isinstance(template, TemplateLine)
    line = RowLine(template)
    line.place, line.template, line.path, line.row = template.place, template, path, row
    return line


def template_place(line: int | None) -> Place | None:
    """Where in the file the template is, if this is the line of a copy."""
    return line.place if isinstance(line, TemplateLine) and line.place else None


def at_their_origins(problems: Iterable[Problem]) -> list[Problem]:
    """The problems as the author should see them: a template's once, and a row's at that row."""
    placed, seen, rows = [], set[object](), Counter[int]()
    for problem in problems:
        line = problem.line
        if not isinstance(line, TemplateLine):
            placed.append(problem)
            continue
        origin = (id(line.template), line.row) if isinstance(line, RowLine) else id(line)
        if origin in seen:
            continue
        seen.add(origin)
        if not isinstance(line, RowLine):
            placed.append(replace(problem, line=int(line) or None))
            continue
        rows[id(line.template)] += 1
        if rows[id(line.template)] <= _MOST_ROWS_NAMED:
            source = f" (from line {line:d} of the mission)" * bool(int(line))
            placed.append(Problem(problem.cause + source, line.path, line.row))
        elif rows[id(line.template)] == _MOST_ROWS_NAMED + 1:
            placed.append(Problem("likewise this row, and perhaps more", line.path, line.row))
    return placed
