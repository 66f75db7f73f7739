"""Reads past durations from a table with a row for each, or a column for each activity.

Headings are matched against the lists of words below. A column such as `status`, `success` or `cut
off` says whether an attempt ran to its end, and so does a duration such as `>90` or `90+`.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from stppu_exec.formats.foreign.cells import (
    CLOSES,
    OPENS,
    TIME_WORDS,
    Column,
    length_ns,
    looks_like_time,
)
from stppu_exec.formats.foreign.numbers import Numbers
from stppu_exec.formats.foreign.rows import (
    MOST_PROBLEMS,
    SAMPLED_LINES,
    SEPARATORS,
    SUMMARY,
    Row,
    read_table_text,
    rows_of,
)
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.dates import is_date, order_shown_by
from stppu_exec.formats.mission.moments import MomentReader
from stppu_exec.formats.mission.tree import Scalar, collecting, refuse
from stppu_exec.model.curves import Exact
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.limits import MAX_SPAN_NS
from stppu_exec.model.probability.sample import DurationSample
from stppu_exec.model.timescale import UNIT_NS

# Each in order of preference, as a table can have both `activity` and `action`.
_NAMES = ("activity", "link", "constraint", "name", "task", "action", "step", "job")
_LENGTHS = ("duration", "elapsed", "took", "length", "runtime")
_FILLERS = {*TIME_WORDS, "name", "actual", "real", "measured", "in", "is", "was"}
_CUT_OFF_HEADINGS = ({"cut", "off"}, {"cutoff"}, {"censored"}, {"least"}, {"aborted"}, {"failed"})
_WHOLE_HEADINGS = ("status", "result", "outcome", "state")
_WHOLE = {"ok", "done", "success", "succeeded", "complete", "completed", "finished"}
_CUT_OFF = {
    *("cut off", "cut_off", "cutoff", "censored", "aborted", "cancelled", "canceled", "failed"),
    *("failure", "timeout", "timed out", "preempted", "interrupted", "stopped", "unfinished"),
}
_BLANKS = {"", "-", "na", "n/a", "nan", "null", "none", "#n/a"}
# Both from about the year 2000 to 2100.
_SPREADSHEET_DATES, _UNIX_TIMES = range(36_500, 73_000), range(950_000_000, 4_100_000_000)
_AT_LEAST = re.compile(r"(?:>=?|≥) ?(.+)|(.+?) ?\+")


@dataclass(frozen=True)
class _Columns:
    """Either `name` and one of `lengths` or `ends`, or `lengths` by their activities' names.

    `says_cut_off` is whether a true in `outcome` means so, or the opposite.
    """

    lengths: dict[str, Column]
    name: Column | None = None
    ends: tuple[Column, Column] | None = None
    outcome: Column | None = None
    says_cut_off: bool = False

    @property
    def used(self) -> set[int]:
        columns = (*self.lengths.values(), self.name, self.outcome, *(self.ends or ()))
        return {column.position for column in columns if column}


def read_duration_table(
    path: str, names: Collection[str], unit_ns: int
) -> tuple[list[DurationSample], list[Problem]]:
    """The durations in a table, and notices about it. Raises MissionError for bad rows.

    `names` are those that a column may be headed by, and `unit_ns` is the unit of bare numbers.
    """
    text, notices = read_table_text(path)
    problems: list[Problem] = []
    samples: list[DurationSample] = []
    with collecting(problems, None):
        lines = text.split("\n")
        separator, (header_line, header), columns = _find_header(lines[:SAMPLED_LINES], names)
        rows = [
            row for row in rows_of(lines, separator) if row[0] > header_line and row[1] != header
        ]
        order = next(filter(None, (order_shown_by(c) for _, cells in rows for c in cells)), None)
        timed = (*columns.lengths.values(), *(columns.ends or ()))
        numbers = Numbers.shown_by((c.of(cells) for _, cells in rows for c in timed), separator)
        reader = _RowReader(path, columns, numbers, MomentReader(unit_ns, notices, 0, order, True))
        for line, cells in rows:
            with collecting(problems, line):
                if any(cells[len(header) :]) and not cells[0].startswith("#"):
                    raise refuse(line, "it has more cells than the header; is a comma unquoted?")
                samples += reader.read(line, cells)
            if len(problems) >= MOST_PROBLEMS:
                break
    if problems:
        raise MissionError(*(replace(problem, path=path) for problem in problems))
    known = {name.casefold(): name for name in names} | {name: name for name in names}
    named = (known.get(s.name) or known.get(s.name.casefold(), s.name) for s in samples)
    samples = [replace(s, name=name) for s, name in zip(samples, named, strict=True)]
    if unused := [
        cell for position, cell in enumerate(header) if cell and position not in columns.used
    ]:
        notices.insert(
            0, Problem(f"these columns are not used: {', '.join(unused)}", line=header_line)
        )
    return samples, [replace(notice, path=path) for notice in notices]


def _refuse_other_unit(word: str, unit_ns: int, line: int) -> None:
    """A date that was saved as a number counts days or seconds, whatever the mission's unit."""
    whole, point, _ = word.partition(".")
    if not whole.isdecimal():
        return
    if point and int(whole) in _SPREADSHEET_DATES:
        guess, unit = "a spreadsheet's number for a date", "d"
    elif int(whole) in _UNIX_TIMES:
        guess, unit = "a Unix time", "s"
    else:
        return
    if UNIT_NS[unit] != unit_ns:
        fix = f"give the unit in the headings, as in `start ({unit})` and `end ({unit})`"
        raise refuse(line, f"{word} may be {guess}; {fix}")


def _find_header(lines: list[str], names: Collection[str]) -> tuple[str, Row, _Columns]:
    """Of the separators that show a header, the one that gives it the most cells."""
    found = []
    for separator in SEPARATORS:
        for line, cells in rows_of(lines, separator):
            if len(cells) == 2 and cells[0] in names and looks_like_time(cells[1]):
                found.append(
                    (separator, (line - 1, ["", ""]), _Columns({"": Column(1)}, Column(0)))
                )
                break
            if columns := _by_rows(cells) or _by_columns(cells, names, separator):
                found.append((separator, (line, cells), columns))
                break
    if not found:
        cause = (
            "neither a journal nor a table of durations; begin with a header such as "
            "`activity,duration`, or with the names of the mission's contingent activities"
        )
        raise refuse(1, cause)
    return max(found, key=lambda entry: (entry[0].strip(" ") != "", len(entry[1][1])))


def _by_rows(cells: list[str]) -> _Columns | None:
    columns = [Column.headed(position, cell) for position, cell in enumerate(cells)]

    def headed(*wanted: str | set[str]) -> Column | None:
        sets = [{words} if isinstance(words, str) else words for words in wanted]
        return next((c for s in sets for c in columns if s <= c.words <= s | _FILLERS), None)

    name, opens, closes = headed(*_NAMES), headed(*sorted(OPENS)), headed(*sorted(CLOSES))
    length, ends = headed(*_LENGTHS), (opens, closes) if opens and closes else None
    if not length and not ends:
        length = next((c for c in columns if c.unit_ns and c.words <= {"time", "t"}), None)
    if name is None or not (length or ends):
        return None
    cut_off = headed(*_CUT_OFF_HEADINGS)
    outcome = cut_off or headed(*_WHOLE_HEADINGS, *sorted(_WHOLE))
    return _Columns({"": length} if length else {}, name, ends, outcome, cut_off is not None)


def _by_columns(cells: list[str], names: Collection[str], separator: str) -> _Columns | None:
    lengths, known = {}, {name.casefold(): name for name in names}
    for position, cell in enumerate(cells):
        bare, *remark = re.split(r" ?(?=[(\[])", cell, maxsplit=1)
        if name := (cell if cell in names else known.get(bare.casefold())):
            lengths[name] = Column.headed(position, "".join(remark) if cell != name else "")
    # A title or a row of data may name an activity too.
    is_prose = separator == " " and len(lengths) < len(cells) - 1
    return (
        _Columns(lengths)
        if lengths and not is_prose and not any(map(looks_like_time, {*cells} - {*lengths}))
        else None
    )


@dataclass(frozen=True)
class _RowReader:
    path: str
    columns: _Columns
    numbers: Numbers
    moments: MomentReader

    def read(self, line: int, cells: list[str]) -> Iterator[DurationSample]:
        columns = self.columns
        if cells[0].startswith("#") or not "".join(cells).strip("-=: "):
            return
        if columns.name is None:
            if SUMMARY.fullmatch(next(filter(None, cells))):
                return
            for name, column in columns.lengths.items():
                if column.of(cells).lower() not in _BLANKS:
                    yield self._sample(name, *self._length(column, cells, line), line)
            return
        name, length = columns.name.of(cells), columns.lengths.get("")
        needed = [length] if length else columns.ends or ()
        if not name or any(column.of(cells).lower() in _BLANKS for column in needed):
            self.moments.notices.append(
                Problem("this row lacks a name or a time, and is passed over", line=line)
            )
        elif length:
            nanoseconds, cut_off = self._length(length, cells, line)
            yield self._sample(name, nanoseconds, cut_off or self._is_cut_off(cells, line), line)
        else:
            began, ended = (self._moment(column, cells, line) for column in needed)
            if len({is_date(column.of(cells)) for column in needed}) > 1:
                raise refuse(line, "its start and its end must both be dates, or both be times")
            yield self._sample(name, ended - began, self._is_cut_off(cells, line), line)

    def _sample(self, name: str, nanoseconds: Exact, cut_off: bool, line: int) -> DurationSample:
        if not 0 <= nanoseconds <= MAX_SPAN_NS:
            raise refuse(line, f"{name}: a duration cannot be negative, or longer than a century")
        return DurationSample(name, round(nanoseconds), cut_off, self.path, line)

    def _length(self, column: Column, cells: list[str], line: int) -> tuple[Exact, bool]:
        at_least = _AT_LEAST.fullmatch(cell := column.of(cells))
        word = Scalar(at_least[1] or at_least[2] if at_least else cell, line)
        length = length_ns(word, column, self.numbers, self.moments.unit_ns, "a duration")
        return length, bool(at_least)

    def _moment(self, column: Column, cells: list[str], line: int) -> Exact:
        cell = Scalar(column.of(cells), line)
        if is_date(cell.text):
            return self.moments.time_ns(cell, "a time")
        time = length_ns(cell, column, self.numbers, self.moments.unit_ns, "a time")
        if column.unit_ns is None:
            _refuse_other_unit(self.numbers.plain(cell.text, line), self.moments.unit_ns, line)
        return time

    def _is_cut_off(self, cells: list[str], line: int) -> bool:
        word = self.columns.outcome.of(cells).lower() if self.columns.outcome else ""
        if word in values.CELL_FLAGS:
            return values.CELL_FLAGS[word] == self.columns.says_cut_off
        if word and word not in _WHOLE | _CUT_OFF:
            raise refuse(line, f"{word!r} does not say whether it ended; write `done` or `cut off`")
        return word in _CUT_OFF
