"""Reads travel times from a table with a row for each pair of places, or from a matrix."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

from stppu_exec.formats.foreign.numbers import Numbers
from stppu_exec.formats.foreign.rows import (
    SEPARATORS,
    SUMMARY,
    Row,
    find_table,
    read_table_text,
    rows_of,
)
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.travel_times import Pair, TimesFile, is_no_way
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table, placed, refuse
from stppu_exec.model import limits
from stppu_exec.model.errors import Problem

_HEADINGS = {
    "from": ("from", "origin", "source", "start"),
    "to": ("to", "destination", "target", "end"),
    "lo": ("min", "minimum", "lo", "low", "lower", "shortest", "least"),
    "hi": ("max", "maximum", "hi", "high", "upper", "longest", "most"),
    "mean": ("mean", "average"),
    "deviation": ("deviation", "sd", "std", "stdev"),
    "time": ("time", "duration", "travel", "takes"),
}
_FORMS = (("lo", "hi"), ("mean", "deviation"), ("time",))
_UNIT = re.compile(r"[(\[] ?(\w+) ?[)\]]$|[_ ]([a-z]+)$")
_RANGE = re.compile(r"\[?(\S.*?) ?(?:\u2013|\.\.|(?<=[0-9a-df-z ])-| to ) ?([0-9].*?)\]?")
_LEAST_LINES, _HEADER_LINES, _HEADER_SIZE = 8, 30, 20_000


def read_travel_table(
    folder: Path, name: str, line: int | None, notices: list[Problem]
) -> TimesFile:
    """The travel times in the file that a mission names on `line`.

    Its cells are read only as its pairs are asked for.
    """
    path = find_table(folder, name, line, "times")
    text, guesses = read_table_text(path)
    notices += guesses
    lines = text.split("\n")
    with placed(path):
        if sum(map(bool, lines)) > limits.MAX_PLACES**2 + _HEADER_LINES:
            raise refuse(None, f"it has more lines than {limits.MAX_PLACES:,} places could need")
        # A header and a row or two show what it is, and a large matrix has long lines.
        sizes = accumulate(map(len, lines[:_HEADER_LINES]))
        count = max(_LEAST_LINES, sum(size < _HEADER_SIZE for size in sizes))
        separator, header, columns = _find_header(lines[:count])
        headed = 0 if columns else sum(map(bool, header[1][1:]))
        if cause := limits.too_many_places("this table", headed):
            raise refuse(header[0], cause)
        rows = [
            (number, cells)
            for number, cells in rows_of(lines, separator)
            if number > header[0] and cells != header[1] and not _is_remark(cells)
        ]
    numbers = Numbers.shown_by((cell for _, cells in rows for cell in cells), separator)
    sheet = _Sheet(header, rows, numbers, lambda cause: notices.append(replace(cause, path=path)))
    return TimesFile(path, sheet.listed(columns) if columns else sheet.matrix())


def _find_header(lines: list[str]) -> tuple[str, Row, dict[str, int]]:
    """The separator, the header, and the columns of a list of pairs. A matrix has none."""
    samples = {separator: [*rows_of(lines, separator)] for separator in SEPARATORS}
    for separator, rows in samples.items():
        for row in rows:
            if columns := _columns(row[1]):
                return separator, row, columns
    for separator, rows in samples.items():
        for place, (number, cells) in enumerate(rows):
            if any(_is_headed_by(cells, below) for _, below in rows[place + 1 : place + 4]):
                return separator, (number, cells), {}
    cause = (
        "no times were found; begin with a header such as `from,to,time` or `from,to,min,max`, "
        "or write a matrix with the same places along its top and down its side"
    )
    raise refuse(1, cause)


def _is_headed_by(header: list[str], cells: list[str]) -> bool:
    """Whether a row begins with a place that the header names further right."""
    side = next(place for place, cell in enumerate(cells) if cell)
    names = map(str.casefold, header[side + 1 :])
    return cells[side].casefold() in names and any(cells[side + 1 :])


def _role(heading: str) -> str:
    """A bound goes before a time, as in `max time`. Otherwise the first word decides."""
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", heading.lower()))
    roles = [role for word in words for role, known in _HEADINGS.items() if word in known]
    return min(roles, key=lambda role: role == "time", default="")


def _columns(cells: list[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for position, cell in enumerate(cells):
        found.setdefault(_role(cell), position)
    if "lo" in found and "hi" not in found and cells[found["lo"]].lower().endswith("min"):
        found.setdefault(_role(cells[found["lo"]][:-3]), found["lo"])
    form = next((form for form in _FORMS if found.keys() >= {"from", "to", *form}), None)
    return {role: found[role] for role in ("from", "to", *form)} if form else {}


def _is_remark(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-=: ")]
    return not filled or filled[0].startswith("#") or bool(SUMMARY.fullmatch(filled[0]))


@dataclass(frozen=True)
class _Sheet:
    header: Row
    rows: list[Row]
    numbers: Numbers
    notice: Callable[[Problem], None]

    def listed(self, columns: dict[str, int]) -> Iterator[Pair]:
        origin, destination, *timing = columns.values()
        units = [self._unit(self.header[1][n], paired=len(timing) > 1) for n in timing]
        for line, cells in self._whole_rows():
            times = [
                self._time(cells[n], unit, line) for n, unit in zip(timing, units, strict=True)
            ]
            time = times[0]
            if len(times) > 1 and not all(is_no_way(cells[n]) for n in timing):
                time = Items(line, times)
                time = (
                    Table(line, {"normal": time}, {"normal": line}) if "mean" in columns else time
                )
            yield Pair(Scalar(cells[origin], line), Scalar(cells[destination], line), time)

    def matrix(self) -> Iterator[Pair]:
        top, names = self.header
        side = next(place for place, cell in enumerate(self.rows[0][1]) if cell) if self.rows else 0
        unit = self._unit(names[side])
        columns = [
            (position, Scalar(name, top))
            for position, name in enumerate(names)
            if position > side and name and not SUMMARY.fullmatch(name)
        ]
        for line, cells in self._whole_rows():
            origin = Scalar(cells[side], line)
            for position, destination in columns:
                # An empty cell says nothing, so that half a matrix can serve both ways.
                if cells[position]:
                    yield Pair(origin, destination, self._time(cells[position], unit, line))

    def _whole_rows(self) -> Iterator[Row]:
        width = len(self.header[1])
        for line, cells in self.rows:
            if any(cells[width:]):
                raise refuse(line, "it has more cells than the header; is a comma unquoted?")
            if sum(map(bool, cells)) == 1 and " " in max(cells):
                self.notice(Problem("this line has no times, and is passed over", line=line))
            else:
                yield line, cells + [""] * (width - len(cells))

    def _unit(self, heading: str, *, paired: bool = False) -> str:
        """The unit in a heading such as `time (min)` or `max_s`, or else empty."""
        found = _UNIT.search(heading.lower())
        word = (found[1] or found[2]) if found else ""
        if word == "m" or (found and found[1] and word not in values.UNIT_NAMES):
            raise refuse(self.header[0], f"{heading}: write a unit of time, such as s, min or h")
        # In `time min`, beside `time max`, it is no unit.
        is_bound = found and found[2] == "min" and _role(heading[:-3]) == "time" and paired
        return "" if is_bound else values.UNIT_NAMES.get(word, "")

    def _time(self, cell: str, unit: str, line: int) -> Node:
        def scalar(word: str) -> Scalar:
            word = self.numbers.plain(word, line)
            is_bare = word[-1:].isdigit() and ":" not in word and not word[0].isalpha()
            return Scalar(word + unit if is_bare else word, line)

        if cell.isdigit():
            return Scalar(cell + unit, line)
        ends = _RANGE.fullmatch(cell)
        return Items(line, [scalar(ends[1]), scalar(ends[2])]) if ends else scalar(cell)
