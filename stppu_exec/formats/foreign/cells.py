"""Reads the times in a table's cells, by what their column's heading says of them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from stppu_exec.formats.foreign.numbers import Numbers
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.dates import EXAMPLE, UTC_NAMES, DayOrder, is_date, order_shown_by
from stppu_exec.formats.mission.moments import MomentReader
from stppu_exec.formats.mission.tree import Scalar, refuse
from stppu_exec.model.curves import Exact
from stppu_exec.model.errors import MissionError
from stppu_exec.model.timescale import SECOND_NS, UNIT_NS

OPENS = {"start", "starts", "begin", "begins", "open", "opens", "from", "aos", "rise"}
CLOSES = {"stop", "stops", "end", "ends", "close", "closes", "to", "until", "los", "set", "finish"}
TIME_WORDS = {"time", "date", "datetime", "timestamp", "stamp", "t", "ts", "at"}
_RUN_TOGETHER = re.compile(r"\b(t|time)?(start|begin|stop|end|finish)(time|date)?\b")
_SYNONYMS = {"t0": "start", "t1": "end", "tf": "end"} | {
    past: word
    for word, pasts in (("start", "started began"), ("end", "ended finished stopped"))
    for past in pasts.split()
}
_UTC = {*UTC_NAMES, "utcgregorian"}
_NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*)?")
_LIKE_A_TIME = re.compile(r"[-+.]?[0-9]|inf$")
_DIGIT = re.compile("[0-9]")
_SPREADSHEET_DAYS_IN_1970 = 25569


@dataclass(frozen=True)
class Column:
    """A column's position, and what its heading says: its words, its unit and its clock.

    `note` is the heading's remark on its clock, if that is neither UTC nor a unit.
    """

    position: int
    words: frozenset[str] = frozenset()
    utc: bool = False
    unit_ns: int | None = None
    note: str = ""

    @classmethod
    def headed(cls, position: int, heading: str) -> Column:
        """The column with this heading, such as `Start Time (UTC)` or `duration_s`."""
        name, *remarks = re.split(r"[(\[]", heading)
        name = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower()
        words = {_SYNONYMS.get(w, w) for w in re.findall(r"\w+", _RUN_TOGETHER.sub(r"\2", name))}
        remark = " ".join(remarks).strip(")] ")
        # A unit in brackets comes first: in `min start (s)`, min is none.
        said = [remark.lower(), *sorted(words)]
        units = [values.UNIT_NAMES[word] for word in said if word in values.UNIT_NAMES]
        utc, pattern = not _UTC.isdisjoint(said), re.search(r"iso|yy|hh|mm", remark.lower())
        return cls(
            position,
            frozenset(words - _UTC - values.UNIT_NAMES.keys()),
            utc,
            UNIT_NS[units[0]] if units else None,
            "" if utc or units or pattern else remark,
        )

    def of(self, cells: list[str]) -> str:
        """This column's cell in a row, or empty if the row is too short."""
        return cells[self.position] if self.position < len(cells) else ""


def looks_like_time(cell: str) -> bool:
    """Whether a cell begins like a time or a date, so that a mistyped one is still refused."""
    return bool(_LIKE_A_TIME.match(cell) or (_DIGIT.search(cell) and is_date(cell)))


def day_order(cells: Iterable[str]) -> DayOrder | None:
    """Whether a table's dates have the day or the month first, if any of them shows it."""
    orders = {order_shown_by(cell) for cell in set(cells)} - {None}
    if len(orders) > 1:
        raise refuse(None, "some of its dates have the day first, and others the month")
    return next(iter(orders), None)


def length_ns(cell: Scalar, column: Column, numbers: Numbers, unit_ns: int, what: str) -> Exact:
    """A cell's duration in nanoseconds. Bare numbers are in the heading's unit, or `unit_ns`."""
    word = numbers.plain(cell.text, cell.line)
    if column.note and _NUMBER.fullmatch(word):
        raise refuse(cell.line, f"its column is in {column.note}, which is no unit of time")
    return values.time_ns(Scalar(word, cell.line), column.unit_ns or unit_ns, what)


def moment_ns(
    cell: Scalar, column: Column, numbers: Numbers, moments: MomentReader, what: str
) -> Exact:
    """A cell's time or date, in nanoseconds after `start`."""
    word, line = cell.text, cell.line
    if column.note:
        raise refuse(line, f"its times are in {column.note}, which is not read; export them in UTC")
    moments = replace(moments, utc=column.utc, unit_ns=column.unit_ns or moments.unit_ns)
    if not is_date(word):
        word = numbers.plain(word, line)
        if moments.epoch_ns is not None:
            _refuse_disguised_date(word, moments.epoch_ns, line, has_unit=bool(column.unit_ns))
    try:
        return moments.time_ns(Scalar(word, line), what)
    except MissionError as error:
        if "may be first" not in str(error):
            raise
        cause = f"{error.problems[0].cause}, or add `dates: day-first` or `month-first`"
        raise refuse(line, f"{cause} beside the file's name") from None


def _refuse_disguised_date(word: str, epoch_ns: int, line: int | None, *, has_unit: bool) -> None:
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
