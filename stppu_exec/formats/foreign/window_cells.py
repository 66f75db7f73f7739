"""The cells of a table of windows, read by what their column's heading says of them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from stppu_exec.formats.foreign.rows import with_decimal_point
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.dates import EXAMPLE, UTC_NAMES, is_date
from stppu_exec.formats.mission.moments import MomentReader
from stppu_exec.formats.mission.tree import Scalar, refuse
from stppu_exec.formats.mission.window_reader import Span, read_span
from stppu_exec.model.errors import MissionError
from stppu_exec.model.timescale import SECOND_NS, UNIT_NS

_UTC = {*UTC_NAMES, "utcgregorian"}
_NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*)?")
_SPREADSHEET_DAYS_IN_1970 = 25569
_WHAT = "a window"


@dataclass(frozen=True)
class Column:
    """`note` is the heading's remark on its clock, if that is neither UTC nor a unit."""

    position: int
    words: frozenset[str] = frozenset()
    utc: bool = False
    unit_ns: int | None = None
    note: str = ""

    @classmethod
    def headed(cls, position: int, heading: str) -> Column:
        name, *remarks = re.split(r"[(\[]", heading)
        words = set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
        remark = " ".join(remarks).strip(")] ")
        said = words | {remark.lower()}
        units = [values.UNIT_NAMES[word] for word in sorted(said & values.UNIT_NAMES.keys())]
        utc, pattern = bool(said & _UTC), re.search(r"iso|yy|hh|mm", remark.lower())
        return cls(
            position,
            frozenset(words - _UTC - values.UNIT_NAMES.keys()),
            utc,
            UNIT_NS[units[0]] if units else None,
            "" if utc or units or pattern else remark,
        )

    def of(self, cells: list[str]) -> str:
        return cells[self.position] if self.position < len(cells) else ""


def looks_like_time(cell: str) -> bool:
    """A mistyped time does too, so that it is refused and not passed over."""
    return is_date(cell) or re.match(r"[-+.]?[0-9]|inf$", cell) is not None


@dataclass(frozen=True)
class CellReader:
    moments: MomentReader
    separator: str

    def span(self, line: int, cells: list[str], opens: Column, closes: Column, lasts: bool) -> Span:
        first, second = opens.of(cells), closes.of(cells)
        if not first or not second:
            raise refuse(line, f"{_WHAT} needs both its start and its end")
        start = self._moment(first, opens, line)
        if lasts:
            length = self._length(second, closes, line)
            return read_span(
                start, values.Moment(second, line, start.ns + length), self.moments, _WHAT
            )
        if is_date(first) != is_date(second) and second != "inf":
            raise refuse(line, f"{first!r} and {second!r} must both be dates, or both be times")
        return read_span(start, self._moment(second, closes, line), self.moments, _WHAT)

    def _moment(self, cell: str, column: Column, line: int) -> values.Moment:
        if column.note:
            raise refuse(
                line, f"its times are in {column.note}, which is not read; export them in UTC"
            )
        moments = replace(
            self.moments, utc=column.utc, unit_ns=column.unit_ns or self.moments.unit_ns
        )
        word = cell if is_date(cell) else with_decimal_point(cell, self.separator, line)
        if moments.epoch_ns is not None and not is_date(cell):
            _refuse_disguised_date(word, moments.epoch_ns, line, has_unit=bool(column.unit_ns))
        try:
            return values.Moment(cell, line, moments.time_ns(Scalar(word, line), _WHAT))
        except MissionError as error:
            if "may be first" not in str(error):
                raise
            cause = f"{error.problems[0].cause}, or add `dates: day-first` or `month-first`"
            raise refuse(line, f"{cause} beside the file's name") from None

    def _length(self, cell: str, column: Column, line: int) -> Fraction:
        word = Scalar(with_decimal_point(cell, self.separator, line), line)
        return values.finite_time_ns(word, column.unit_ns or self.moments.unit_ns, "a duration")


def _refuse_disguised_date(word: str, epoch_ns: int, line: int, *, has_unit: bool) -> None:
    """A time of day, or a date saved as a number, would pass for a time after start."""
    today = Fraction(epoch_ns, UNIT_NS["d"]) + _SPREADSHEET_DAYS_IN_1970
    number = Fraction(word) if len(word) < 40 and _NUMBER.fullmatch(word) else None
    if ":" in word:
        guess = "a time of day"
    elif number and abs(number * SECOND_NS - epoch_ns) < min(366 * UNIT_NS["d"], epoch_ns / 2):
        guess = "a Unix time"
    elif number and not has_unit and number.denominator > 1 and -7 < number - today < 31:
        guess = "a spreadsheet's number for a date"
    else:
        return
    raise refuse(line, f"{word} may be {guess}; write a date as {EXAMPLE}, or a time as 90s")
