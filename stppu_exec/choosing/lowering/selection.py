"""Defines a choice as it is proposed, a schedule, and as it is settled, a selection."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from stppu_exec.model.activity import Activity
from stppu_exec.model.interval import Interval
from stppu_exec.model.movers import TravelTime

Spans = Mapping[str, tuple[int, int]]


class Order(NamedTuple):
    """The point `first` comes no later than `second`, for the sake of a resource or a stock."""

    first: str
    second: str
    supply: str


class Leg(NamedTuple):
    """A move with its start in the schedule, and the work just `earlier` and just `later`."""

    activity: Activity
    time: TravelTime
    start: int
    earlier: tuple[str, ...]
    later: tuple[str, ...]


class Box(NamedTuple):
    """A bound between two points, on which the proof for a stock with rates rests."""

    label: str
    source: str
    target: str
    within: Interval
    stock: str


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

    `relies` holds each pair of a consumer and a producer whose production it takes. The `vital`
    producers are those that a stock cannot do without, whatever else is shed.
    """

    schedule: Schedule
    orders: tuple[Order, ...] = ()
    relies: tuple[tuple[str, str], ...] = ()
    legs: tuple[Leg, ...] = ()
    boxes: tuple[Box, ...] = ()
    vital: tuple[str, ...] = ()

    @property
    def kept(self) -> Spans:
        """The kept activities by name, each with its start and end in the schedule."""
        return self.schedule.spans
