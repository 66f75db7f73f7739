"""Reads times after `start`, which may be written as dates once the mission has an epoch."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import cast, get_args

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.dates import EXAMPLE, DayOrder, is_date, parse_date
from stppu_exec.formats.mission.tree import Items, Node, Table, refuse
from stppu_exec.model.curves import Exact
from stppu_exec.model.dates import LAST_EPOCH_NS
from stppu_exec.model.errors import MissionError, Problem

_NO_ZONE = "has no zone, so it and others like it are read as UTC; end them in Z to say so"
_DOTTED = "and others like it are read as day.month.year"


def read_day_order(node: Node | None) -> DayOrder | None:
    """Whether the day or the month is first, by the key `dates` beside a file's name."""
    return cast(DayOrder, values.choice(node, get_args(DayOrder), "dates")) if node else None


@dataclass
class MomentReader:
    """Reads times and dates as nanoseconds after `start`.

    `order` and `utc` are what a file says of all its dates. Each guess gets one notice.
    """

    unit_ns: int
    notices: list[Problem]
    epoch_ns: int | None = None
    order: DayOrder | None = None
    utc: bool = False

    def read_epoch(self, node: Node) -> None:
        """Read the date of `start`, from which later dates count. Raises MissionError."""
        # So that a bad epoch is one error, and not one more for each date.
        self.epoch_ns = 0
        epoch = self._date_ns(node, "epoch")
        if not 0 <= epoch <= LAST_EPOCH_NS:
            raise refuse(node.line, "the epoch must lie in the years 1970 to 2261")
        self.epoch_ns = round(epoch)

    def time_ns(self, node: Node, what: str) -> Exact:
        """A time or a date in nanoseconds after `start`. Raises MissionError if it is neither."""
        if isinstance(node, values.Cell):
            return node.column.moment_ns(node, self, what)
        word = values.text(node, what)
        if isinstance(node, values.Moment) or not is_date(word):
            return values.time_ns(node, self.unit_ns, what)
        if self.epoch_ns is None:
            cause = f"{what}: a date needs the date of start; add a line such as `epoch: {EXAMPLE}`"
            raise refuse(node.line, cause)
        return self._date_ns(node, what) - self.epoch_ns

    def undated(self, node: Node, what: str) -> Node:
        """The same tree, with the time after start in place of each date."""
        if isinstance(node, Items):
            return Items(node.line, [self.undated(item, what) for item in node.items])
        if isinstance(node, Table):
            return replace(node, values={k: self.undated(v, what) for k, v in node.values.items()})
        # A cell that is no date may be one in disguise, which its column refuses.
        if not (is_date(node.text) or (isinstance(node, values.Cell) and node.text[0].isdigit())):
            return node
        return values.Moment(node.text, node.line, self.time_ns(node, what))

    def _date_ns(self, node: Node, what: str) -> Fraction:
        word = values.text(node, what)
        try:
            date = parse_date(word, self.order)
        except MissionError as error:
            raise refuse(node.line, f"{what}: {error}") from None
        for guessed, guess in ((not (date.zoned or self.utc), _NO_ZONE), (date.dotted, _DOTTED)):
            if guessed and not any(notice.cause.endswith(guess) for notice in self.notices):
                self.notices.append(Problem(f"{word} {guess}", line=node.line))
        return date.ns
