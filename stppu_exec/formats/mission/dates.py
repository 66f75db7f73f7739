"""Parses dates as people and their tools write them. One that could mean two moments is refused."""

from __future__ import annotations

import calendar
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from stppu_exec.model.dates import UNIX_EPOCH
from stppu_exec.model.errors import MissionError
from stppu_exec.model.timescale import SECOND_NS

DayOrder = Literal["day-first", "month-first"]
EXAMPLE = "2027-03-01T06:00:00Z"
UTC_NAMES = ("z", "utc", "utcg", "gmt", "ut")

# Not the calendar module's names, which follow the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAYS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})[-/](?P<ordinal>\d{3})",
    r"(?P<year>\d{4})(?:(?P<month>\d\d)(?P<day>\d\d)|(?P<ordinal>\d{3}))(?=t)",
    r"(?P<year>\d{4})[- ](?P<month>[a-z]{3,9})[- ](?P<day>\d\d?)",
    r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /](?P<month>[a-z]{3,9})[.,]?[- /](?P<year>\d{4}|\d\d)",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
)
_DAY_PATTERNS = [re.compile(rf"{_WEEKDAY}{day}(?!\d)", re.ASCII) for day in _DAYS]
_TIME = re.compile(
    r"(?:(?:t|,? |[-_/:])(?P<hour>\d\d|\d(?=:| ?[ap]m))"
    r"(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d{1,12})?))?)?"
    r" ?(?P<half>[ap]m)?)?"
    r" ?(?P<zone>[a-z][a-z/_]{0,40})? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Date:
    """A date as `ns` since 1970. Without `zoned`, UTC was assumed; with `dotted`, the day first."""

    ns: Fraction
    zoned: bool
    dotted: bool = False


def is_date(word: str) -> bool:
    """Whether a word begins like a date. It may still be refused by `parse_date`."""
    return _day_in(word) is not None


def order_shown_by(word: str) -> DayOrder | None:
    """The order of day and month in a date such as 25/03/2027, which can have only one."""
    day = _day_in(word)
    if day is None or "first" not in day.groupdict():
        return None
    if int(day["first"]) > 12:
        return "day-first"
    return "month-first" if int(day["second"]) > 12 else None


def parse_date(word: str, order: DayOrder | None = None) -> Date:
    """The date in a word. Raises MissionError if it is none, or is ambiguous.

    `order` is that of day and month where both are numbers.
    """
    day = _day_in(word)
    time = day and _TIME.fullmatch(day.string, day.end())
    if not day or not time:
        raise MissionError(f"{word!r} is not a date; write it as {EXAMPLE}")
    parts = day.groupdict()
    if len(parts["year"]) < 4:
        raise MissionError(f"{word!r} is ambiguous: write the year in full, as in {EXAMPLE}")
    dotted = False
    if "first" in parts:
        order = order or order_shown_by(word)
        if order is None and int(parts["first"]) != int(parts["second"]):
            if parts["mark"] != ".":
                cause = f"{word!r} is ambiguous: the day or the month may be first"
                raise MissionError(f"{cause}; write it as {EXAMPLE}")
            dotted = True
        names = ("month", "day") if order == "month-first" else ("day", "month")
        parts |= dict(zip(names, (parts["first"], parts["second"]), strict=True))
    try:
        seconds = (_midnight(parts) - UNIX_EPOCH) // timedelta(seconds=1) + _time_of_day(time)
        seconds -= _zone_seconds(time)
    except (ValueError, OverflowError) as error:
        raise MissionError(f"{word!r} is not a date: {error}") from None
    return Date(Fraction(seconds * SECOND_NS), bool(time["zone"] or time["sign"]), dotted)


@lru_cache(maxsize=16)  # each date is looked at several times in a row
def _day_in(word: str) -> re.Match[str] | None:
    plain = " ".join(word.lower().replace("\u2212", "-").split())
    return next(filter(None, (pattern.match(plain) for pattern in _DAY_PATTERNS)), None)


def _midnight(parts: dict[str, str]) -> datetime:
    year = int(parts["year"])
    if ordinal := parts.get("ordinal"):
        if not 1 <= int(ordinal) <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {ordinal}")
        return datetime(year, 1, 1) + timedelta(days=int(ordinal) - 1)
    month = parts["month"]
    named = [number for number, name in enumerate(_MONTHS, start=1) if name.startswith(month)]
    if not named and not month.isdigit():
        raise ValueError(f"{month} is no month in English")
    return datetime(year, named[0] if named else int(month), int(parts["day"]))


def _time_of_day(time: re.Match[str]) -> Fraction | int:
    hour, minute = int(time["hour"] or 0), int(time["minute"] or 0)
    written = time["second"] or "0"
    second = int(written) if written.isdigit() else Fraction(written.replace(",", "."))
    if time["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(f"there is no {hour} {time['half']}")
        hour = hour % 12 + 12 * (time["half"] == "pm")
    if 60 <= second < 61:
        raise ValueError("leap seconds are not counted")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 60 or seconds > 86400:
        raise ValueError("there is no such time of day")
    return seconds


def _zone_seconds(time: re.Match[str]) -> int:
    if time["zone"] and time["zone"] not in UTC_NAMES:
        raise ValueError(
            f"the zone {time['zone'].upper()} is ambiguous; write Z, or an offset such as +01:00"
        )
    if not time["sign"]:
        return 0
    if not time["hour"] or int(time["hours"]) > 14:
        raise ValueError("a zone's offset follows a time of day, and is at most 14 hours")
    return int(f"{time['sign']}1") * (3600 * int(time["hours"]) + 60 * int(time["minutes"] or 0))
