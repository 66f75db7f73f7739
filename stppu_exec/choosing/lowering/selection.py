"""One choice, as it is proposed and as it is settled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from stppu_exec.model.interval import Interval

Spans = Mapping[str, tuple[int, int]]


class Order(NamedTuple):
    """The point `first` comes no later than `second`, for the sake of a resource or a stock."""

    first: str
    second: str
    supply: str


@dataclass(frozen=True)
class Schedule:
    """What is kept, with its start and end at the longest durations, and its window.

    `productions` says, by stock and producer, how much of a production there is room for.
    """

    spans: Spans
    windows: Mapping[str, Interval]
    productions: Mapping[str, Mapping[str, int]] = field(default_factory=dict)


@dataclass(frozen=True)
class Selection:
    """A schedule's activities and windows, with orders in place of its times.

    `relies` holds each pair of a consumer and a producer whose production it takes.
    """

    schedule: Schedule
    orders: tuple[Order, ...] = ()
    relies: tuple[tuple[str, str], ...] = ()

    @property
    def kept(self) -> Spans:
        return self.schedule.spans
