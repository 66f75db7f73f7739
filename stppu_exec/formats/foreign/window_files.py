"""Windows from a table: CSV as spreadsheets save it, STK access reports, GMAT contact reports.

All three are rows under a header that names a start and a stop, among titles and statistics.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from stppu_exec.formats.foreign.rows import (
    MOST_PROBLEMS,
    SAMPLED_LINES,
    SEPARATORS,
    Row,
    read_table_text,
    rows_of,
)
from stppu_exec.formats.foreign.window_cells import CellReader, Column, looks_like_time
from stppu_exec.formats.mission.dates import is_date, order_shown_by
from stppu_exec.formats.mission.moments import MomentReader
from stppu_exec.formats.mission.tree import collecting, refuse
from stppu_exec.formats.mission.window_reader import Span, WindowFile
from stppu_exec.model import limits
from stppu_exec.model.errors import MissionError, Problem

OPENS = {"start", "starts", "begin", "begins", "open", "opens", "from", "aos", "rise"}
CLOSES = {"stop", "stops", "end", "ends", "close", "closes", "to", "until", "los", "set", "finish"}
_FILLERS = {"time", "date", "datetime", "at", "window", "pass", "access", "contact"}
_STATISTIC = re.compile(r"((min|max|mean) duration|(grand )?totals?|sum|average)\b", re.IGNORECASE)
_NO_EVENTS = re.compile(r"no access found|there are no \w+ events|events : 0", re.IGNORECASE)


@dataclass(frozen=True)
class _Columns:
    """`closes` is a duration if `lasts`. `width` is the header's, if there is one."""

    opens: Column
    closes: Column
    lasts: bool = False
    width: int | None = None


def read_window_file(folder: Path, file: WindowFile, moments: MomentReader) -> list[Span]:
    """Problems and notices name the file, and their line in it."""
    path = str(folder / os.path.expanduser(file.name.replace("\0", " ")))
    if not os.path.isfile(path):
        raise refuse(file.line, f"there is no file {path} to read windows from")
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
    separator = _separator(lines[:SAMPLED_LINES])
    if separator is None and _NO_EVENTS.search(text):
        return []
    if separator is None:
        raise refuse(1, "no windows were found; begin with a header such as `start,end`")
    rows = list(rows_of(lines, separator))
    orders = {order_shown_by(cell) for _, cells in rows for cell in cells} - {None}
    if len(orders) > 1 and not file.order:
        raise refuse(None, "some of its dates have the day first, and others the month")
    moments.order = file.order or next(iter(orders), None)
    reader, spans = CellReader(moments, separator), []
    for (line, cells), columns, title in _windows(rows, moments.notices):
        if file.only is None or _names(file.only, title, cells):
            with collecting(found, line):
                if separator == "," and any(cells[columns.width or len(cells) :]):
                    raise refuse(line, "it has more cells than the header; is a comma unquoted?")
                spans.append(reader.span(line, cells, columns.opens, columns.closes, columns.lasts))
        if len(found) >= MOST_PROBLEMS:
            break
    if file.only is not None and not spans and not found:
        raise refuse(None, f"none of its windows is of {file.only}")
    return spans


def _separator(lines: list[str]) -> str | None:
    """The first that shows a header, or else the first that shows a window."""
    for shows in (_header, _headless):
        for separator in SEPARATORS:
            rows = [cells for _, cells in rows_of(lines, separator)]
            # A title in plain words must not pass for a header.
            worded = separator == " " and not any(map(_headless, rows))
            if not worded and any(map(shows, rows)):
                return separator
    return None


def _windows(rows: list[Row], notices: list[Problem]) -> Iterator[tuple[Row, _Columns, str]]:
    """Each row that is a window, with its columns and the title of its section."""
    headed = any(_header(cells) for _, cells in rows)
    columns, title = None, ""
    for line, cells in rows:
        filled = [cell for cell in cells if cell.strip("-=: ")]
        if not filled or (filled[0].startswith("# ") and not _header(cells)):
            continue
        if _STATISTIC.match(filled[0]):
            continue
        if header := _header(cells):
            columns = header
        elif not headed and (own := _headless(cells)):
            yield (line, cells), own, title
        elif columns and any(looks_like_time(c.of(cells)) for c in (columns.opens, columns.closes)):
            yield (line, cells), columns, title
        elif len(filled) == 1 and not is_date(filled[0]):
            title = filled[0]
        elif columns or (not headed and any(map(looks_like_time, filled))):
            notices.append(Problem("this row has no start and end, and is passed over", line=line))


def _header(cells: list[str]) -> _Columns | None:
    columns = [Column.headed(position, cell) for position, cell in enumerate(cells)]

    def named(names: set[str]) -> Column | None:
        fitting = [c for c in columns if c.words & names and c.words <= names | _FILLERS]
        # With `From` and `Start Time`, or a local time and a UTC one, the latter is meant.
        return max(fitting, key=lambda c: (c.utc, not c.words & {"from", "to"}), default=None)

    opens, closes, lasts = named(OPENS), named(CLOSES), named({"duration", "length"})
    if opens and (end := closes or lasts):
        return _Columns(opens, end, closes is None, len(cells))
    return None


def _headless(cells: list[str]) -> _Columns | None:
    """Without a header that we know, a window is a row's only two dates, or its only two times."""
    for fits in (is_date, looks_like_time):
        found = [Column(position) for position, cell in enumerate(cells) if fits(cell)]
        if len(found) == 2:
            return _Columns(found[0], found[1])
    return None


def _names(wanted: str, title: str, cells: list[str]) -> bool:
    """GMAT's titles are `Observer: NAME`, and STK's are `NAME-To-NAME`."""
    parts = re.split(r":|-to-", title.casefold())
    return wanted.casefold() in {word.strip().casefold() for word in (title, *parts, *cells)}
