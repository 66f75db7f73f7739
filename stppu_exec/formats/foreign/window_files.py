"""Reads windows from CSV as spreadsheets save it, and from reports of STK, GMAT and gpredict."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

from stppu_exec.formats.foreign.cells import Column, day_order, length_ns, moment_ns
from stppu_exec.formats.foreign.numbers import Numbers
from stppu_exec.formats.foreign.rows import (
    MOST_PROBLEMS,
    SAMPLED_LINES,
    find_table,
    read_table_text,
    rows_of,
)
from stppu_exec.formats.foreign.steps import Steps, counts_steps, read_steps, unused_step
from stppu_exec.formats.foreign.window_rows import Columns, WindowRow, find_separator, window_rows
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.dates import is_date
from stppu_exec.formats.mission.moments import MomentReader
from stppu_exec.formats.mission.tree import Scalar, collecting, refuse
from stppu_exec.formats.mission.window_reader import Span, WindowFile, read_span
from stppu_exec.model import limits
from stppu_exec.model.errors import MissionError, Problem

_NO_EVENTS = re.compile(r"no access found|there are no \w+ events|events : 0", re.IGNORECASE)
_ONE_PASS = re.compile(r"^AOS: (.+)\nLOS: (.+)$", re.MULTILINE)
_WHAT = "a window"


def read_window_file(folder: Path, file: WindowFile, moments: MomentReader) -> list[Span]:
    """The windows in a file. Problems and notices name that file, and their line in it."""
    path = find_table(folder, file.name, file.line, "windows")
    text, notices = read_table_text(path)
    problems: list[Problem] = []
    spans = []
    with collecting(problems, None):
        spans = _spans(text, file, replace(moments, notices=notices), problems)
    if problems:
        raise MissionError(*(replace(problem, path=path) for problem in problems))
    moments.notices += [replace(notice, path=path) for notice in notices]
    return spans


def _spans(text: str, file: WindowFile, moments: MomentReader, found: list[Problem]) -> list[Span]:
    lines = text.split("\n")
    if len(lines) > 2 * limits.MAX_WINDOWS:
        raise refuse(None, f"it has {len(lines):,} lines; the limit is {2 * limits.MAX_WINDOWS:,}")
    separator, every = _find_windows(text, lines, moments.notices)
    rows = [row for row in every if file.only is None or _names(file.only, row)]
    if file.only is not None and separator and not rows:
        raise refuse(None, f"none of its windows is of {file.only}")
    if len(rows) > limits.MAX_WINDOWS:
        cause = f"it has {len(rows):,} windows; the limit is {limits.MAX_WINDOWS:,}"
        raise refuse(rows[limits.MAX_WINDOWS].line, cause)
    moments.order = file.order or day_order(cell for row in every for cell in row.cells)
    times = (c.of(row.cells) for row in every for c in (row.columns.opens, row.columns.closes))
    stepped = (r for r in rows if counts_steps(r.columns.opens) or counts_steps(r.columns.closes))
    first = next(stepped, None)
    steps = read_steps(lines[: first.line - 1], first.line, moments) if first else None
    if rows and not steps and _is_bare(rows[0]):
        moments.notices += unused_step(lines[: rows[0].line - 1])
    reader, spans = _SpanReader(moments, Numbers.shown_by(times, separator), steps), []
    for row in rows:
        with collecting(found, row.line):
            if separator == "," and any(row.cells[row.columns.width or len(row.cells) :]):
                raise refuse(row.line, "it has more cells than the header; is a comma unquoted?")
            spans.append(reader.span(row))
        if len(found) >= MOST_PROBLEMS:
            break
    return spans


def _find_windows(
    text: str, lines: list[str], notices: list[Problem]
) -> tuple[str, list[WindowRow]]:
    """The separator and the windows' rows. Both are empty if a report says that it has none."""
    if text.startswith("Pass details") and (ends := _ONE_PASS.search(text)):
        line = text.count("\n", 0, ends.start()) + 1
        return " ", [WindowRow(line, [*ends.groups()], Columns(Column(0), Column(1)), "")]
    if separator := find_separator(lines[:SAMPLED_LINES]):
        return separator, list(window_rows(list(rows_of(lines, separator)), notices))
    if _NO_EVENTS.search(text):
        return "", []
    raise refuse(1, "no windows were found; begin with a header such as `start,end`")


def _is_bare(row: WindowRow) -> bool:
    """Whether its start is a number whose unit neither it nor its heading gives."""
    opens = row.columns.opens
    return opens.unit_ns is None and opens.of(row.cells).isdigit()


def _names(wanted: str, row: WindowRow) -> bool:
    """GMAT's titles are `Observer: NAME`, and STK's are `NAME-To-NAME`."""
    parts = re.split(r":|-to-", row.title.casefold())
    return wanted.casefold() in {
        word.strip().casefold() for word in (row.title, *parts, *row.cells)
    }


@dataclass(frozen=True)
class _SpanReader:
    moments: MomentReader
    numbers: Numbers
    steps: Steps | None

    def span(self, row: WindowRow) -> Span:
        line, cells, columns, _ = row
        first, second = columns.opens.of(cells), columns.closes.of(cells)
        if not first or not second:
            raise refuse(line, f"{_WHAT} needs both its start and its end")
        start = self._moment(Scalar(first, line), columns.opens)
        if columns.lasts:
            end = self._end_after(start, Scalar(second, line), columns)
        elif is_date(first) != is_date(second) and second != "inf":
            raise refuse(line, f"{first!r} and {second!r} must both be dates, or both be times")
        else:
            end = self._moment(Scalar(second, line), columns.closes)
        return read_span(start, end, self.moments, _WHAT)

    def _moment(self, cell: Scalar, column: Column) -> values.Moment:
        if self.steps and counts_steps(column):
            ns = self.steps.origin_ns + self.steps.length_ns(cell)
        else:
            ns = moment_ns(cell, column, self.numbers, self.moments, _WHAT)
        return values.Moment(cell.text, cell.line, ns)

    def _end_after(self, start: values.Moment, cell: Scalar, columns: Columns) -> values.Moment:
        column = columns.closes
        # Beside a start in steps, a duration that names no unit is in steps too.
        if self.steps and (
            counts_steps(column) or (counts_steps(columns.opens) and not column.unit_ns)
        ):
            length = self.steps.length_ns(cell)
        else:
            length = length_ns(cell, column, self.numbers, self.moments.unit_ns, "a duration")
        return values.Moment(cell.text, cell.line, start.ns + length)
