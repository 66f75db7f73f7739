"""Defines a mover: what is at one place at a time, and how long it takes between places."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from stppu_exec.model import limits
from stppu_exec.model.activity import Activity
from stppu_exec.model.bindings import Action, Call
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError
from stppu_exec.model.interval import Interval
from stppu_exec.model.moves import Move
from stppu_exec.model.probability.distributions import Distribution

AXES = ("x", "y", "z")
OWN_NAME = "place"
"""`$place` in a mover's binding is the destination's name."""
_OF_EVERY_MOVE = ("line", "retries", "retry_delay_ns", "takes", "gives", "rates")
_REPEAT = re.compile(r" \([0-9]+\)$")
_PLACEHOLDER = re.compile(r"\$([^\W\d]\w*)")
# A quotient that is whole on paper must not be rounded outward by a tick.
_NOISE = 1e-12


class TravelTime(NamedTuple):
    """The bounds of a move in ticks. With a `distribution`, they are the planner's to choose."""

    lo: int
    hi: int
    distribution: Distribution | None = None


NO_TIME = TravelTime(0, 0)


@dataclass(frozen=True)
class Mover:
    """Something that travels between places, such as a robot's base. It begins at `initial`.

    `places` has each place's values, as the text that the author wrote.

    `times` holds, by origin and destination, the pairs that were stated: None where there is no
    direct way. Any other pair takes its distance over the `speed`, which is the least and the most
    distance in `ticks_per_unit`, and then `settle`. Without a speed it has no direct way.

    Its `work`, its retries and what it takes and gives are every move's, as in an `Activity`.

    In the rest of a run, it is `astray` on the ways from `initial` to those places if its moves to
    them failed, and it goes to no place that is `closed`. It leaves at the tick `ready` or later.
    """

    initial: str
    places: Mapping[str, Mapping[str, Any]] = field(hash=False)
    times: Mapping[str, Mapping[str, TravelTime | None]] = field(default_factory=dict, hash=False)
    speed: tuple[float, float] | None = None
    ticks_per_unit: float = 1.0
    settle: TravelTime = NO_TIME
    work: Action | Call | None = None
    retries: int = 0
    takes: Mapping[str, float] = field(default_factory=dict, hash=False)
    gives: Mapping[str, float] = field(default_factory=dict, hash=False)
    rates: Mapping[str, float] = field(default_factory=dict, hash=False)
    line: int | None = field(default=None, compare=False)
    retry_delay_ns: int = 0
    astray: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    ready: int = 0

    def __post_init__(self) -> None:
        if not {self.initial, *self.times, *self.astray, *self.closed} <= self.places.keys():
            raise MissionError("a mover begins at one of its places, and has times for no others")
        if self.speed and not 0 < self.speed[0] <= self.speed[1] < math.inf:
            raise MissionError("a mover's speed must be above 0, with the least first")
        if not 0 <= self.retries <= limits.MAX_RETRIES:
            raise MissionError(f"a mover's retries must be from 0 to {limits.MAX_RETRIES:,}")

    @cached_property
    def coordinates(self) -> Mapping[str, tuple[float, ...]]:
        """The x, y and z of each place that has any, if there is a speed. A missing axis is 0."""
        return {
            place: tuple(float(values.get(axis, 0)) for axis in AXES)
            for place, values in (self.places.items() if self.speed else ())
            if not values.keys().isdisjoint(AXES)
        }

    @cached_property
    def has_distributions(self) -> bool:
        """Whether any stated travel time is a probabilistic duration."""
        return any(
            time and time.distribution for row in self.times.values() for time in row.values()
        )

    def distance(self, origin: str, destination: str) -> float | None:
        """The straight distance between two places, or None unless the speed gives their time."""
        ends = self.coordinates.get(origin), self.coordinates.get(destination)
        if ends[0] is None or ends[1] is None or destination in self.times.get(origin, ()):
            return None
        return math.dist(ends[0], ends[1])

    def time(self, origin: str, destination: str) -> TravelTime | None:
        """The bounds of the direct move between two places, or None if there is no direct way."""
        distance = self.distance(origin, destination)
        if distance is None or self.speed is None:
            return self.times.get(origin, {}).get(destination)
        longest, shortest = (distance / speed * self.ticks_per_unit for speed in self.speed)
        return TravelTime(
            math.floor(shortest * (1 + _NOISE)) + self.settle.lo,
            math.ceil(longest * (1 - _NOISE)) + self.settle.hi,
        )

    def time_from_astray(self, destination: str) -> TravelTime | None:
        """Bounds on a move to `destination` from anywhere on its failed moves, or None.

        On a straight line, no point is further away than both ends. Of any other way nothing is
        known, so the mover is given the time to go all the way back first.
        """
        origin = self.initial
        onward = NO_TIME if destination == origin else self.time(origin, destination)
        if onward is None:
            return None
        longest = onward.hi
        for failed in {*self.astray} - {destination}:
            pairs = (origin, failed), (origin, destination), (failed, destination)
            if all(self.distance(*pair) is not None for pair in pairs):
                ways, then = [self.time(failed, destination)], 0
            else:
                ways, then = [self.time(origin, failed), self.time(failed, origin)], onward.hi
            longest = max([longest, *(way.hi + then for way in ways if way)])
        return TravelTime(0, longest)

    def reachable_from(self, origin: str) -> set[str]:
        """The places that some chain of moves leads to."""
        found, rest = [origin], self.places.keys() - {origin}
        for place in found:
            near = rest if self.speed else rest.intersection(self.times.get(place, ()))
            reached = [other for other in near if self.time(place, other)]
            rest.difference_update(reached)
            found += reached
        return set(found)

    def activity(self, name: str, move: Move) -> Activity:
        """A move as a piece of work, with its destination's values in its goal or request."""
        values = {OWN_NAME: move.destination, **self.places[move.destination]}
        action = call = None
        if isinstance(self.work, Action):
            action = replace(self.work, goal=_filled(self.work.goal, values))
        elif self.work:
            call = replace(self.work, request=_filled(self.work.request, values))
        shared = {key: getattr(self, key) for key in _OF_EVERY_MOVE}
        return Activity(name, action, call=call, move=move, **shared)


def move_called(movers: Mapping[str, Mover], name: str) -> Move | None:
    """The move that a name stands for, with or without the number of a repeat."""
    for plain in (name, _REPEAT.sub("", name)):
        for mover, body in movers.items():
            origin, _, destination = plain.removeprefix(f"{mover}: ").partition(" -> ")
            move = Move(mover, origin, destination)
            if move.name == plain and origin in body.places and destination in body.places:
                return move
    return None


def move_duration(activity: Activity, time: TravelTime) -> Constraint:
    """The link for a move's duration.

    It is contingent even where its bounds are equal, so that the arrival is waited for.
    """
    assert activity.move
    return Constraint(
        activity.name,
        *activity.points,
        Interval(time.lo, time.hi),
        contingent=True,
        line=activity.line,
        distribution=time.distribution,
        kind="travel",
        owner=activity.move.mover,
    )


def placeholders_in(payload: object) -> Iterator[str]:
    """The keys of a place that a binding asks for, each as a whole value such as `$x`."""
    if isinstance(payload, Mapping | list):
        for part in payload.values() if isinstance(payload, Mapping) else payload:
            yield from placeholders_in(part)
    elif found := _PLACEHOLDER.fullmatch(str(payload)):
        yield found[1]


def _filled(payload: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(payload, Mapping):
        return {key: _filled(part, values) for key, part in payload.items()}
    if isinstance(payload, list):
        return [_filled(part, values) for part in payload]
    found = _PLACEHOLDER.fullmatch(payload)
    return values[found[1]] if found else payload
