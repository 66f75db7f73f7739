"""Reads a mission file's single values: names, flags, numbers and times, as people mean them.

A reader raises MissionError for a bad value, and `what` is its message's word for that value.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import takewhile
from typing import TYPE_CHECKING, Protocol

from stppu_exec.formats.mission.dates import is_date
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table, refuse, suggestion
from stppu_exec.model.curves import Exact
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import INF
from stppu_exec.model.limits import MAX_NAME_LENGTH
from stppu_exec.model.timescale import SECOND_NS, UNIT_NS

if TYPE_CHECKING:
    from stppu_exec.formats.mission.moments import MomentReader

# Each suggestion compares a name with every other, so a file full of errors gets only so many.
MAX_SUGGESTIONS = 50
_UNIT_WORDS = {
    "ns": "nanosecond",
    "us": "microsecond µs μs",
    "ms": "millisecond msec",
    "s": "second sec",
    "min": "minute min",
    "h": "hour hr",
    "d": "day",
}
UNIT_NAMES = (
    {unit: unit for unit in UNIT_NS}
    | {"m": "min"}
    | {
        spelling: unit
        for unit, words in _UNIT_WORDS.items()
        for word in words.split()
        for spelling in (word, word + "s")
    }
)
FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
CELL_FLAGS = FLAGS | {"1": True, "0": False, "y": True, "n": False, "x": True}

# Digits and exponents are bounded so that no number can take long to build.
_NUMBER = r"(?:[0-9](?:_?[0-9]){0,39}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:e[-+]?[0-9]{1,2})?"
_TERM = re.compile(rf"({_NUMBER})\s*([a-zµμ]+)\s*")
_CLOCK = re.compile(
    r"(?:([0-9]{1,12}):(?=[0-5][0-9]:))?([0-9]{1,12}):([0-5][0-9](?:\.[0-9]{1,9})?)"
)
# ISO 8601, without years and months, which have no one length.
_PERIOD = re.compile(
    rf"p(?:({_NUMBER})w)?(?:({_NUMBER})d)?(?:t(?:({_NUMBER})h)?(?:({_NUMBER})m)?(?:({_NUMBER})s)?)?"
)
_PERIOD_NS = (7 * UNIT_NS["d"], *(UNIT_NS[unit] for unit in ("d", "h", "min", "s")))
_RANGE = re.compile(r"^[(<]|[)>]$|[0-9a-z] ?(-|\u2013|\.\.+|to|;|, ) ?[0-9i]")
_BRACKETS = "write an interval in square brackets, as in [5, 10]"
_LIST_KEYS = ("after", "needs", "uses", "events")
_INFINITY = {"inf", ".inf", "infinity", "∞"}
DECIMAL_COMMA = "write a decimal with a point, as in 1.5, and thousands with no separator"


@dataclass(slots=True)
class Moment(Scalar):
    """A date, with the time after start that it stands for."""

    ns: Exact


class CellColumn(Protocol):
    """How a table's column is read: by its heading's unit or clock, and its decimal mark."""

    def value(self, cell: Scalar) -> str:
        """The text as a mission file would have it, such as 1.5 for 1,5."""

    def length_ns(self, cell: Scalar, unit_ns: int, what: str) -> Exact:
        """A cell's duration in nanoseconds.

        Bare numbers are in the heading's unit, or `unit_ns`.
        """

    def moment_ns(self, cell: Scalar, moments: MomentReader, what: str) -> Exact:
        """A cell's time or date, in nanoseconds after `start`."""


@dataclass(slots=True)
class Cell(Scalar):
    """A value that a table's row has put into a template."""

    column: CellColumn


def is_blank(node: Node | None) -> bool:
    """Whether a value is missing, empty, `~` or `null`."""
    return node is None or (isinstance(node, Scalar) and node.text in ("", "~", "null"))


def table(node: Node, what: str) -> Table:
    """A node as a mapping. A blank stands for an empty one."""
    if is_blank(node):
        return Table(node.line)
    if not isinstance(node, Table):
        raise refuse(node.line, f"{what} must be a mapping, written as `KEY: VALUE`")
    return node


def items(node: Node | None, what: str) -> list[Node]:
    """A list's items. A lone scalar stands for a list of one."""
    if node is None or is_blank(node):
        return []
    if isinstance(node, Table):
        raise refuse(node.line, f"{what} must be a list")
    return node.items if isinstance(node, Items) else [node]


def groups(node: Node | None, what: str) -> list[Node]:
    """A list of lists. A list of scalars stands for a list of one."""
    found = items(node, what)
    return [node] if node and found and all(isinstance(item, Scalar) for item in found) else found


def unknown_keys(fields: Table, known: Collection[str], what: str) -> list[Problem]:
    """A problem for each key that is not `known`, with a guess at what was meant."""
    problems = []
    for key, line in fields.key_lines.items():
        if key in known:
            continue
        bare = is_blank(fields.values[key])
        if bare and key.endswith(")"):
            hint = f"; {_BRACKETS}"
        elif bare and key[:1].isdigit():
            hint = f"; {_BRACKETS}, or if it follows a decimal comma, {DECIMAL_COMMA}"
        elif ":" in key:
            hint = "; a colon needs a space after it"
        elif bare and _follows_a_list_key(fields, key):
            hint = "; if it continues a list, write that in square brackets, as in [a, b]"
        else:
            hint = suggestion(key, known) or f"; the keys are {', '.join(known)}"
        problems.append(Problem(f"unknown key {key} in {what}{hint}", line=line))
    return problems


def _follows_a_list_key(fields: Table, key: str) -> bool:
    """Whether a key may be the rest of a list: in `{after: a, b}`, YAML takes b for a key."""
    before = takewhile(lambda other: other != key, fields.values)
    given = [other for other in before if not is_blank(fields.values[other])]
    return (
        bool(given)
        and given[-1] in _LIST_KEYS
        and fields.key_lines[given[-1]] == fields.key_lines[key]
    )


def strict_table(node: Node, known: Collection[str], what: str) -> Table:
    """A node as a mapping that has only `known` keys."""
    fields = table(node, what)
    if problems := unknown_keys(fields, known, what):
        raise MissionError(*problems)
    return fields


def required(fields: Table, key: str, what: str) -> Node:
    """The value under a key that must be there."""
    if key not in fields.values:
        raise refuse(fields.line, f"{what} has no {key}")
    return fields.values[key]


def text(node: Node, what: str) -> str:
    """A single value's text, without the spaces around it."""
    if not isinstance(node, Scalar):
        raise refuse(node.line, f"{what} must be a single value, not a list or a mapping")
    return node.text.strip()


def name(node: Node, what: str) -> str:
    """A text that can be a name: not empty, not too long, and without control characters."""
    word = text(node, what)
    if not word or len(word) > MAX_NAME_LENGTH:
        why = f"has more than {MAX_NAME_LENGTH} characters" if word else "is empty"
        raise refuse(node.line, f"{what} {why}")
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", word):
        raise refuse(node.line, f"{what} {word!r} holds a control character")
    return word


def choice(node: Node, known: Collection[str], what: str) -> str:
    """One of the `known` words, in any letter case."""
    word = text(node, what).lower()
    if word not in known:
        hint = suggestion(word, known) or f"; use one of {', '.join(known)}"
        raise refuse(node.line, f"{what} cannot be {word!r}{hint}")
    return word


def flag(node: Node, what: str) -> bool:
    """A truth value, such as `true`, `no` or `on`. A table's cell may also be `1`, `y` or `x`."""
    word = text(node, what).lower()
    flags = CELL_FLAGS if isinstance(node, Cell) else FLAGS
    if word not in flags:
        raise refuse(node.line, f"{what} must be true or false, not {word!r}")
    return flags[word]


def is_contingent(fields: Table, bounds: Node | None) -> bool:
    """Whether an activity or a constraint says so, or else has a distribution for its `bounds`."""
    stated = fields.values.get("contingent")
    return flag(stated, "contingent") if stated else isinstance(bounds, Table)


def level(node: Node, what: str) -> Fraction:
    """A number from 0 to 1, as a preference level is."""
    return number(node, what, 1)


def chance(node: Node, what: str) -> Fraction:
    """A probability, written as `0.01` or as `1%`."""
    word = text(node, what)
    if word.endswith("%"):
        return number(Scalar(word[:-1], node.line), f"{what}, in percent,", 100) / 100
    return level(node, what)


def number(node: Node, what: str, most: int) -> Fraction:
    """An exact number from 0 to `most`."""
    word = text(node, what)
    value = _plain_number(word.lower())
    if value is None or value > most:
        hint = f"; {DECIMAL_COMMA}" if "," in word else ""
        raise refuse(node.line, f"{what} must be a number from 0 to {most:,}, not {word!r}{hint}")
    return value


def time_ns(node: Node, unit_ns: int, what: str) -> Exact:
    """A time in exact nanoseconds, or an infinity."""
    if isinstance(node, Moment):
        return node.ns
    if isinstance(node, Cell):
        return node.column.length_ns(node, unit_ns, what)
    word = text(node, what)
    nanoseconds = parse_time(word, unit_ns)
    if nanoseconds is None and is_date(word):
        raise refuse(node.line, f"{what}: a date such as {word} can only be a time from start")
    if nanoseconds is None:
        hint = DECIMAL_COMMA if "," in word else "write 90, 90s, 1h30m, 250ms, 1:30, PT5M or inf"
        hint = _BRACKETS if _RANGE.search(word) else hint
        raise refuse(node.line, f"{what}: {word!r} is not a time; {hint}")
    return nanoseconds


def finite_time_ns(node: Node, unit_ns: int, what: str) -> Fraction:
    """A time in exact nanoseconds, which may not be infinite."""
    nanoseconds = time_ns(node, unit_ns, what)
    if not isinstance(nanoseconds, Fraction):
        raise refuse(node.line, f"{what} must be finite")
    return nanoseconds


def pair(node: Node, what: str, shape: str) -> list[Node]:
    """The two items of a list. `shape` shows them in the message for anything else."""
    if isinstance(node, Items) and len(node.items) == 2:
        return node.items
    split = isinstance(node, Items) and len(node.items) > 2
    hint = f"; if it holds a decimal comma, {DECIMAL_COMMA}" if split else ""
    raise refuse(node.line, f"{what} must be two values, {shape}{hint}")


def bounds_ns(node: Node, unit_ns: int, what: str) -> tuple[Exact, Exact]:
    """Bounds in nanoseconds, from `[lo, hi]` or from one time that stands for both."""
    ends = [node, node] if isinstance(node, Scalar) else pair(node, what, "[lo, hi]")
    lo, hi = time_ns(ends[0], unit_ns, what), time_ns(ends[1], unit_ns, what)
    if lo > hi:
        first, second = (text(end, what) for end in ends)
        raise refuse(node.line, f"{what}: the lower bound {first} is above the upper one, {second}")
    return lo, hi


@lru_cache(maxsize=2**14)
def parse_time(word: str, unit_ns: int) -> Exact | None:
    """Exact nanoseconds or an infinity, or None if `word` is no time."""
    word = word.lower().replace("\u2212", "-")
    sign = -1 if word.startswith("-") else 1
    word = word[1:] if word.startswith(("-", "+")) else word
    if word in _INFINITY:
        return sign * INF
    if (bare := _plain_number(word)) is not None:
        return sign * bare * unit_ns
    if clock := _CLOCK.fullmatch(word):
        minutes = int(clock[1] or 0) * 60 + int(clock[2])
        return sign * (minutes * 60 + Fraction(clock[3])) * SECOND_NS
    if (period := _PERIOD.fullmatch(word)) and any(period.groups()):
        parts = zip(period.groups("0"), _PERIOD_NS, strict=True)
        return sign * sum((Fraction(n.replace("_", "")) * ns for n, ns in parts), Fraction(0))
    total, position = Fraction(0), 0
    while (term := _TERM.match(word, position)) and term[2] in UNIT_NAMES:
        total += Fraction(term[1].replace("_", "")) * UNIT_NS[UNIT_NAMES[term[2]]]
        position = term.end()
    return sign * total if word and position == len(word) else None


def _plain_number(word: str) -> Fraction | None:
    return Fraction(word.replace("_", "")) if re.fullmatch(_NUMBER, word) else None
