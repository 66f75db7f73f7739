"""Reads a mover's `times`, from the mission or from a file, rounded outward to ticks."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.distribution_reader import read_distribution
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table, refuse, suggestion
from stppu_exec.model import limits
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.movers import TravelTime
from stppu_exec.model.timescale import Timescale

NO_WAY = "none"
_NO_WAY_WORDS = {NO_WAY, "", "~", "null", "-", "\u2013", "\u2014", "x", "inf", ".inf", "∞"}
_NO_WAY_WORDS |= {"na", "n/a", "#n/a", "nan"}
_MOST_PROBLEMS = 20
Times = dict[str, dict[str, TravelTime | None]]


class Pair(NamedTuple):
    """One entry of a table of times."""

    origin: Scalar
    destination: Scalar
    time: Node


class TimesFile(NamedTuple):
    """The entries of the file at `path`. Their lines are that file's."""

    path: str
    pairs: Iterable[Pair]


OpenTimes = Callable[[str, int | None, list[Problem]], TimesFile]
"""From a file's name, the line that names it, and a list for notices."""


def is_no_way(word: str) -> bool:
    """Whether a word, such as `none` or `-`, says that two places have no direct way."""
    return word.lower() in _NO_WAY_WORDS


def place_name(node: Node) -> str:
    """A place's name. Raises MissionError for a bad one, or one with `->` in it."""
    name = values.name(node, "a place's name")
    if "->" in name:
        raise refuse(node.line, f"the place {name!r} cannot have -> in its name, as moves do")
    return name


class TimesReader:
    """Reads one mover's travel times.

    `places` are those that the times have named, in the order of their first mention.
    """

    def __init__(
        self, mover: str, timescale: Timescale, problems: list[Problem], notices: list[Problem]
    ) -> None:
        self._mover, self._timescale = mover, timescale
        self._problems, self._notices = problems, notices
        self.places: dict[str, None] = {}
        self._spellings: dict[str, str] = {}
        self._seen: dict[tuple[str, ...], TravelTime | None] = {}

    def read(
        self, node: Node | None, open_file: OpenTimes, declared: Collection[str], *, both_ways: bool
    ) -> Times:
        """The times by origin and destination.

        If any places are `declared`, it may name no others.
        """
        if node is None:
            return {}
        table, path = values.table(node, f"{self._mover}'s times"), None
        pairs: Iterable[Pair] = self._written(table, declared)
        if isinstance(file := table.values.get("file"), Scalar) and not values.is_blank(file):
            values.strict_table(table, ["file"], f"{self._mover}'s times")
            path, pairs = open_file(file.text.strip(), file.line, self._notices)
        try:
            times = self._gather(pairs, declared)
        except MissionError as error:
            raise MissionError(*(replace(p, path=p.path or path) for p in error.problems)) from None
        for origin, row in [*times.items()] if both_ways else ():
            for destination, time in [*row.items()]:
                times.setdefault(destination, {}).setdefault(origin, time)
        return times

    def bounds(self, node: Node, what: str) -> TravelTime:
        """One time or `[lo, hi]` as a travel time, rounded outward to ticks."""
        lo, hi = values.bounds_ns(node, self._timescale.unit_ns, what)
        if lo < 0 or hi > limits.MAX_SPAN_NS:
            raise refuse(node.line, f"{what}: a time cannot be negative, or longer than a century")
        tick_ns = self._timescale.tick_ns
        return TravelTime(int(lo // tick_ns), int(-(-hi // tick_ns)))

    def _written(self, table: Table, declared: Collection[str]) -> Iterator[Pair]:
        if cause := limits.too_many_places(self._mover, len(table.values)):
            raise refuse(table.line, cause)
        origins = [Scalar(key, line) for key, line in table.key_lines.items()]
        for origin in origins:
            self._place(origin, declared)
        for origin in origins:
            row = values.table(table.values[origin.text], f"the times from {origin.text}")
            for destination, time in row.values.items():
                yield Pair(origin, Scalar(destination, row.key_lines[destination]), time)

    def _gather(self, pairs: Iterable[Pair], declared: Collection[str]) -> Times:
        times: Times = {}
        problems: list[Problem] = []
        for pair in pairs:
            try:
                self._enter(times, pair, declared)
            except MissionError as error:
                problems += [p for p in error.problems if p not in problems]
                if len(problems) >= _MOST_PROBLEMS or len(self.places) > limits.MAX_PLACES:
                    break
        if problems:
            raise MissionError(*problems)
        return times

    def _enter(self, times: Times, pair: Pair, declared: Collection[str]) -> None:
        origin = self._place(pair.origin, declared)
        destination = self._place(pair.destination, declared)
        if origin != destination:
            what = f"{self._mover}: {origin} -> {destination}"
            time = self._time(pair.time, what)
            if times.setdefault(origin, {}).setdefault(destination, time) != time:
                raise refuse(pair.time.line, f"{what} is given twice, with different times")

    def _place(self, node: Scalar, declared: Collection[str]) -> str:
        if node.text in self.places:
            return node.text
        name = place_name(node)
        if declared and name not in declared:
            cause = f"{self._mover}'s times: it has no place {name!r}{suggestion(name, declared)}"
            raise refuse(node.line, cause)
        if not declared and (twin := self._spellings.setdefault(name.casefold(), name)) != name:
            cause = f"{name} and {twin} differ only in case; list both under places if they are two"
            raise refuse(node.line, cause)
        self.places[name] = None
        if too_many := limits.too_many_places(self._mover, len(self.places)):
            raise refuse(node.line, too_many)
        return name

    def _time(self, node: Node, what: str) -> TravelTime | None:
        if isinstance(node, Table):
            estimate = read_distribution(what, node, self._timescale.unit_ns, self._notices)
            lo, hi = self._timescale.around(*estimate.widest)
            return TravelTime(int(lo), int(hi), estimate)
        # A large table repeats itself, and exact arithmetic is slow.
        ends = node.items if isinstance(node, Items) else [node]
        words = tuple(values.text(end, what).lower() for end in ends)
        if words not in self._seen:
            is_none = isinstance(node, Scalar) and is_no_way(words[0])
            self._seen[words] = None if is_none else self.bounds(node, what)
        return self._seen[words]
