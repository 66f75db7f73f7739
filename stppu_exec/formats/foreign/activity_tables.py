"""Reads the table from which a mission makes activities, one copy of a template for each row."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from stppu_exec.formats.foreign.cells import Column, day_order, length_ns, moment_ns
from stppu_exec.formats.foreign.numbers import Numbers
from stppu_exec.formats.foreign.rows import (
    SAMPLED_LINES,
    SEPARATORS,
    SUMMARY,
    Row,
    find_table,
    read_table_text,
    rows_of,
)
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.dates import DayOrder
from stppu_exec.formats.mission.moments import MomentReader
from stppu_exec.formats.mission.reader import ACTIVITY_KEYS
from stppu_exec.formats.mission.templates.expansion import TableFile
from stppu_exec.formats.mission.templates.placeholders import TableRow, column_key
from stppu_exec.formats.mission.tree import Scalar, placed, refuse, suggestion
from stppu_exec.model.curves import Exact
from stppu_exec.model.errors import Problem
from stppu_exec.model.limits import MAX_POINTS
from stppu_exec.model.timescale import UNIT_NS

# Spreadsheets can save many empty rows, each of them a line of separators.
_FILLED_LINE = re.compile(r'^[ \t;,|"]*[^\s;,|"#]', re.MULTILINE)
_NUMERIC = re.compile(r"[-+\u2212]?[0-9][0-9.,' \u2019]*([eE][-+]?[0-9]+)? ?[a-zµμ]*")
_ALREADY_PLAIN = Numbers("")


@dataclass(frozen=True)
class _Column:
    """A `values.CellColumn`. With `may_be_minimum`, its heading's `min` need not mean minutes."""

    heading: str
    column: Column
    numbers: Numbers
    order: DayOrder | None
    is_numeric: bool
    is_boolean: bool
    may_be_minimum: bool

    def value(self, cell: Scalar) -> str:
        if self.is_numeric:
            return self.numbers.plain(cell.text, cell.line)
        return cell.text.lower() if self.is_boolean else cell.text

    def length_ns(self, cell: Scalar, unit_ns: int, what: str) -> Exact:
        self._refuse_unclear_unit(cell, unit_ns)
        return length_ns(cell, self.column, self._numbers, unit_ns, what)

    def moment_ns(self, cell: Scalar, moments: MomentReader, what: str) -> Exact:
        self._refuse_unclear_unit(cell, moments.unit_ns)
        return moment_ns(cell, self.column, self._numbers, replace(moments, order=self.order), what)

    @property
    def _numbers(self) -> Numbers:
        return _ALREADY_PLAIN if self.is_numeric else self.numbers

    def _refuse_unclear_unit(self, cell: Scalar, unit_ns: int) -> None:
        is_bare = re.fullmatch(r"[0-9.]+", cell.text)
        if self.may_be_minimum and is_bare and unit_ns != UNIT_NS["min"]:
            cause = f"in the heading {self.heading!r}, min may mean minutes or minimum"
            raise refuse(cell.line, f"{cause}; add the unit in brackets, as (min) or (s)")


def read_activity_table(folder: Path, file: TableFile, notices: list[Problem]) -> list[TableRow]:
    """The table's rows, each with its cells in the columns that the template uses.

    Notices are added to `notices`. Raises MissionError for a table that cannot be read.
    """
    path = find_table(folder, file.name, file.line, "activities")
    text, found = read_table_text(path)
    with placed(path):
        for count, match in enumerate(_FILLED_LINE.finditer(text), start=1):
            if count > MAX_POINTS:
                cause = f"it has too many rows; a mission holds {MAX_POINTS // 2 - 1:,} activities"
                raise refuse(text.count("\n", 0, match.start()) + 1, f"{cause} at most")
        lines = text.rstrip(" \t;,|\n").split("\n")
        separator, (header_line, header) = _find_header(lines[:SAMPLED_LINES], file)
        rows = list(_data_rows(lines, separator, (header_line, header), found))
        positions = _positions(header, header_line, file)
        columns = _columns(header, positions, rows, separator, file)
    used = {*file.columns}
    for heading in header:
        if _key(heading) in {*map(column_key, ACTIVITY_KEYS)} - used - {"description"}:
            cause = f"the column {heading} is not used; write ${_word(heading)} in the template"
            found.append(Problem(cause, line=header_line))
    if not rows:
        found.append(Problem("it has no rows, so it adds no activity", line=header_line))
    notices += [replace(notice, path=path) for notice in found]
    return [
        TableRow(path, n, {k: values.Cell(c.column.of(cells), n, c) for k, c in columns.items()})
        for n, cells in rows
    ]


def _word(heading: str) -> str:
    """Its placeholder: `max_el` for `Max El (deg)`."""
    return "_".join(re.findall(r"\w+", re.split(r"[(\[]", heading)[0].lower()))


def _key(heading: str) -> str:
    return column_key(_word(heading))


def _find_header(lines: list[str], file: TableFile) -> tuple[str, Row]:
    """The first row with the most of the template's columns, under the separator that suits it."""

    def rank(found: tuple[str, Row]) -> tuple[int, ...]:
        separator, (line, cells) = found
        named = len(file.columns.keys() & map(_key, cells))
        # Split at spaces, a title or a heading of several words can seem to name a column.
        is_prose = separator == " " and named < len(file.columns)
        return 0 if is_prose else named, separator != " ", len(cells) > 1, -line, len(cells)

    every = ((separator, row) for separator in SEPARATORS for row in rows_of(lines, separator))
    if (best := max(every, key=rank, default=None)) is None:
        raise refuse(1, "it is empty; begin with a header such as `name,value`")
    return best


def _positions(header: list[str], line: int, file: TableFile) -> dict[str, int]:
    keys = [*map(_key, header)]
    for key, word in file.columns.items():
        where = f", which line {word.line:d} of the mission asks for" * bool(int(word.line or 0))
        if keys.count(key) > 1:
            raise refuse(line, f"it has {keys.count(key)} columns called {word.text}{where}")
        if key not in keys:
            words = [*filter(None, map(_word, header))]
            hint = suggestion(word.text, words) or f"; its columns are {', '.join(words[:20])}"
            if key == "name":
                hint += "; to name copies by another, call an activity as in `visit_$site`"
            raise refuse(line, f"it has no column {word.text}{where}{hint}")
    return {key: keys.index(key) for key in file.columns}


def _data_rows(
    lines: list[str], separator: str, head: Row, notices: list[Problem]
) -> Iterator[Row]:
    header_line, header = head
    for line, cells in rows_of(lines, separator):
        first = next(cell for cell in cells if cell)
        is_rule = not "".join(cells).strip("-=: ")
        if line <= header_line or cells == header or is_rule or first.startswith("# "):
            continue
        if SUMMARY.fullmatch(first):
            notices.append(Problem("this row is taken for a summary, and passed over", line=line))
        elif any(cells[len(header) :]):
            raise refuse(line, "it has more cells than the header; is a comma unquoted?")
        elif separator.isspace() and separator != "\t" and len(cells) < len(header):
            raise refuse(line, "it has fewer cells than the header; save it with commas")
        else:
            yield line, cells


def _headed(position: int, heading: str) -> tuple[Column, bool]:
    """The column, and whether its heading ends in a `min` that is not taken for a unit.

    Headings are free here, so a unit is only read in brackets, or last as in `dwell_s`.
    """
    *words, last = _word(heading).split("_")
    if remark := re.search(r"[(\[].*", heading):
        return Column.headed(position, remark[0]), False
    ends_in_min = bool(words) and last == "min"
    return Column.headed(position, last if words and not ends_in_min else ""), ends_in_min


def _columns(
    header: list[str], positions: dict[str, int], rows: list[Row], separator: str, file: TableFile
) -> dict[str, _Column]:
    cells = {
        key: {cell for _, row in rows if (cell := Column(position).of(row))}
        for key, position in positions.items()
    }
    numeric = {key for key in cells if all(map(_NUMERIC.fullmatch, cells[key]))}
    numbers = Numbers.shown_by((cell for key in numeric for cell in cells[key]), separator)
    order = file.order or day_order(cell for column in cells.values() for cell in column)
    has_maximum = any("max" in _key(heading) for heading in header)
    columns = {}
    for key, position in positions.items():
        heading = header[position]
        column, ends_in_min = _headed(position, heading)
        is_boolean = {cell.lower() for cell in cells[key]} <= {"true", "false"}
        columns[key] = _Column(
            heading,
            column,
            numbers,
            order,
            key in numeric,
            is_boolean,
            ends_in_min and not has_maximum,
        )
    return columns
