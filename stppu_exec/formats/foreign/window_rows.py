"""Finds the windows among the titles, statistics and other tables of a report."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from stppu_exec.formats.foreign.cells import CLOSES, OPENS, TIME_WORDS, Column, looks_like_time
from stppu_exec.formats.foreign.rows import SEPARATORS, Row, rows_of
from stppu_exec.formats.mission.dates import is_date
from stppu_exec.formats.mission.tree import refuse
from stppu_exec.model.errors import Problem

STEP_WORDS = {"index", "indices", "idx", "step", "steps", "timestep"}
_PASS_WORDS = {"window", "pass", "access", "contact"}
_FILLERS = {*TIME_WORDS, *_PASS_WORDS, *STEP_WORDS, "earliest", "latest", "offset"}
_POINTING = {"az", "azimuth", "el", "elevation", "range"}
_STATISTIC = re.compile(r"((min|max|mean) duration|(grand )?totals?|sum|average)\b", re.IGNORECASE)
# Most rows are no header, and these tell so far sooner than their columns would.
_MAY_BE_HEADER = re.compile("|".join([*OPENS, "began", r"\bt0\b"]))
_MAY_BE_TRACK = re.compile("time|date")


@dataclass(frozen=True)
class Columns:
    """Where a table has each window's start and end.

    `closes` is a duration if `lasts`. `width` is the header's, if there is one.
    """

    opens: Column
    closes: Column
    lasts: bool = False
    width: int | None = None


class WindowRow(NamedTuple):
    """A window's cells, with the title of its section."""

    line: int
    cells: list[str]
    columns: Columns
    title: str


@dataclass(frozen=True)
class _Track:
    """A table with a row for each moment. `keys` are the columns that tell its passes apart."""

    time: Column
    keys: tuple[Column, ...]


def find_separator(lines: list[str]) -> str | None:
    """The first separator that shows a header in these lines, or else a window, or None."""
    for shows in (_names_windows, _headless):
        for separator in SEPARATORS:
            rows = [cells for _, cells in rows_of(lines, separator)]
            # A title in plain words must not pass for a header.
            worded = separator == " " and not any(map(_headless, rows))
            if not worded and any(map(shows, rows)):
                return separator
    return None


def window_rows(rows: list[Row], notices: list[Problem]) -> Iterator[WindowRow]:
    """The rows that are windows, found by their headers if there are any.

    Rows that are passed over are added to `notices`.
    """
    rows = [row for row in rows if _is_content(row[1])]
    if any(_names_windows(cells) for _, cells in rows):
        return _under_headers(rows, notices)
    return _without_header(rows, notices)


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell.strip("-=: ")]


def _is_content(cells: list[str]) -> bool:
    filled = _filled(cells)
    return bool(filled) and not _STATISTIC.match(filled[0])


def _is_comment(cells: list[str]) -> bool:
    return "".join(cells).startswith("# ")


def _passed_over(line: int) -> Problem:
    return Problem("this row has no start and end, and is passed over", line=line)


def _under_headers(rows: list[Row], notices: list[Problem]) -> Iterator[WindowRow]:
    table: Columns | _Track | None = None
    title, passes, last_key = "", list[WindowRow](), None
    for line, cells in rows:
        if header := _header(cells) or _track(cells):
            table, last_key = header, None
        elif _is_comment(cells):
            continue
        elif isinstance(table, Columns) and (
            looks_like_time(table.opens.of(cells)) or looks_like_time(table.closes.of(cells))
        ):
            yield WindowRow(line, cells, table, title)
        elif isinstance(table, _Track) and looks_like_time(time := table.time.of(cells)):
            # A pass lasts from its first row to its last. With no passes, it is a pointing table.
            key = [column.of(cells) for column in table.keys]
            if key and key == last_key:
                passes[-1].cells[-1] = time
            elif key:
                closes = Column(len(cells), utc=table.time.utc, unit_ns=table.time.unit_ns)
                passes.append(WindowRow(line, [*cells, time], Columns(table.time, closes), title))
            last_key = key
        elif len(filled := _filled(cells)) == 1 and not is_date(filled[0]):
            title = filled[0]
        elif table:
            notices.append(_passed_over(line))
    yield from passes


def _without_header(rows: list[Row], notices: list[Problem]) -> Iterator[WindowRow]:
    title, heading = "", None
    for line, cells in rows:
        if not _is_comment(cells) and (columns := _headless(cells)):
            if heading:
                _refuse_unknown_heading(heading, columns, cells)
            yield WindowRow(line, cells, columns, title)
            continue
        filled = _filled(cells)
        if len(filled) > 1 and not any(map(looks_like_time, filled)):
            heading = line, cells
        elif _is_comment(cells):
            continue
        elif len(filled) == 1 and not is_date(filled[0]):
            title = filled[0]
        else:
            notices.append(_passed_over(line))


def _refuse_unknown_heading(heading: Row, columns: Columns, cells: list[str]) -> None:
    """Dates speak for themselves. Numbers could be steps, angles, or a start and a length."""
    line, words = heading
    first, second = columns.opens.of(words), columns.closes.of(words)
    if first and second and not is_date(columns.opens.of(cells)):
        cause = (
            f"the headings {first!r} and {second!r} are not known to be times; head the columns "
            "`start` and `end`, or `start` and `duration`, with any unit as in `start (min)`"
        )
        raise refuse(line, cause)


def _names_windows(cells: list[str]) -> bool:
    return bool(_header(cells) or ((track := _track(cells)) and track.keys))


def _header(cells: list[str]) -> Columns | None:
    if not _MAY_BE_HEADER.search(" ".join(cells).lower()):
        return None
    columns = [Column.headed(position, cell) for position, cell in enumerate(cells)]

    def rank(column: Column) -> tuple[bool, ...]:
        # Of `From` and `Start Time`, a step and a time, or a local time and UTC, the last is meant.
        return column.utc, not column.words & {"from", "to"}, not column.words & STEP_WORDS

    def named(names: set[str]) -> Column | None:
        fitting = [c for c in columns if c.words & names and c.words <= names | _FILLERS]
        return max(fitting, key=rank, default=None)

    opens, closes, lasts = named(OPENS), named(CLOSES), named({"duration", "length"})
    if opens and (end := closes or lasts):
        return Columns(opens, end, closes is None, len(cells))
    return None


def _track(cells: list[str]) -> _Track | None:
    if not _MAY_BE_TRACK.search(" ".join(cells).lower()) or any(map(looks_like_time, cells)):
        return None
    columns = [Column.headed(position, cell) for position, cell in enumerate(cells)]
    times = [c for c in columns if c.words & {"time", "datetime"} and c.words <= TIME_WORDS]
    if not times or not any(c.words & _POINTING for c in columns):
        return None
    passes = [
        c for c in columns if c.words & _PASS_WORDS and c.words <= _PASS_WORDS | {"number", "id"}
    ]
    observers = [c for c in columns if c.words & {"observer", "station"}]
    return _Track(times[0], (*passes, *observers) if passes else ())


def _headless(cells: list[str]) -> Columns | None:
    """Without a header that we know, a window is a row's only two dates, or its only two times."""
    times = [position for position, cell in enumerate(cells) if looks_like_time(cell)]
    if len(times) > 2:
        times = [position for position in times if is_date(cells[position])]
    return Columns(Column(times[0]), Column(times[1])) if len(times) == 2 else None
