"""Reads `movers`, with their places and times, and each activity's `at`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.binding_reader import BindingReader
from stppu_exec.formats.mission.choice_reader import ChoiceReader
from stppu_exec.formats.mission.travel_times import OpenTimes, TimesReader, place_name
from stppu_exec.formats.mission.tree import (
    Items,
    Node,
    Scalar,
    Table,
    collecting,
    refuse,
    suggestion,
    to_python,
)
from stppu_exec.model import limits
from stppu_exec.model.activity import Activity
from stppu_exec.model.bindings import Action, Call, payload_of, results_in
from stppu_exec.model.errors import Problem
from stppu_exec.model.movers import AXES, NO_TIME, OWN_NAME, Mover, placeholders_in
from stppu_exec.model.timescale import Timescale

_OF_EACH_MOVE = ("retries", "takes", "gives")
MOVER_KEYS = (
    *("initial", "places", "speed", "settle", "times", "both_ways"),
    *(*_OF_EACH_MOVE, "retry_delay", "action", "call", "description"),
)
_COORDINATE = re.compile(r"[-+]?([0-9]{1,15}\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,2})?", re.IGNORECASE)


@dataclass
class MoverReader:
    """Reads a mission's movers, and then the places of its activities.

    Errors go to `problems`. A mover that has any is None, so that `at` adds no more.
    """

    timescale: Timescale
    choices: ChoiceReader
    bindings: BindingReader
    open_times: OpenTimes
    problems: list[Problem]
    notices: list[Problem]
    _movers: dict[str, Mover | None] = field(default_factory=dict)
    _lines: dict[str, int | None] = field(default_factory=dict)

    def read(self, movers: Table) -> None:
        """Read the section `movers`, and keep them for `placed` and `checked`."""
        for word, line in movers.key_lines.items():
            with collecting(self.problems, line):
                name = values.name(Scalar(word, line), "a mover's name")
                self._movers[name], known = None, len(self.problems)
                mover = self._mover(name, movers.values[word], line)
                self._movers[name] = mover if len(self.problems) == known else None

    def placed(self, activity: Activity, fields: Table) -> Activity:
        """The activity with its `at`."""
        node, what, at = fields.values.get("at"), f"{activity.name}'s at", {}
        if node is None:
            return activity
        self._lines[activity.name] = node.line
        with collecting(self.problems, node.line):
            for name, place in self._by_mover(node, what).items():
                if mover := self._movers[name]:
                    at[name] = self._known(place, mover.places, f"{what}: {name} has no place")
        return replace(activity, at=at)

    def checked(self, activities: Collection[Activity]) -> dict[str, Mover]:
        """The movers by name, after noting each of these activities that they cannot get to."""
        movers = {name: mover for name, mover in self._movers.items() if mover}
        for name, mover in movers.items():
            for activity, cause in _out_of_reach(name, mover, activities):
                found = self.notices if activity.optional else self.problems
                found.append(Problem(cause, line=self._lines.get(activity.name)))
        return movers

    def _by_mover(self, node: Node, what: str) -> Mapping[str, Node]:
        if isinstance(node, Table):
            names = (Scalar(key, line) for key, line in node.key_lines.items())
            cause = f"{what}: there is no mover"
            return {self._known(n, self._movers, cause): node.values[n.text] for n in names}
        if not self._movers:
            raise refuse(node.line, f"{what}: the mission has no movers")
        if len(self._movers) > 1:
            form = f"{{{next(iter(self._movers))}: {values.text(node, what)}}}"
            raise refuse(node.line, f"{what}: with several movers, say which, as in {form}")
        return dict.fromkeys(self._movers, node)

    def _known(self, node: Node, known: Collection[str], cause: str) -> str:
        name = values.text(node, "a place")
        if name in known:
            return name
        hint = suggestion(name, known) if len(self.problems) < values.MAX_SUGGESTIONS else ""
        raise refuse(node.line, f"{cause} {name!r}{hint}")

    def _mover(self, name: str, node: Node, line: int | None) -> Mover:
        what = f"the mover {name}"
        body = values.strict_table(node, MOVER_KEYS, what)
        fields = body.values
        if "times" not in fields and not {"places", "speed"} <= fields.keys():
            raise refuse(line, f"{what} needs places and a speed, or times")
        for key, needed in (("speed", "places"), ("settle", "speed"), ("both_ways", "times")):
            if key in fields and needed not in fields:
                raise refuse(body.key_lines[key], f"{what} has {key}, which needs {needed}")
        speed = _speed(name, fields["speed"]) if "speed" in fields else None
        listed = fields.get("places")
        places = self._places(name, listed, located=bool(speed)) if listed else {}
        reader = TimesReader(name, self.timescale, self.problems, self.notices)
        both_ways = "both_ways" in fields and values.flag(fields["both_ways"], "both_ways")
        times = reader.read(fields.get("times"), self.open_times, places, both_ways=both_ways)
        places = places or {place: {} for place in reader.places}
        initial = values.required(body, "initial", what)
        each = Table(line, {key: fields[key] for key in _OF_EACH_MOVE if key in fields})
        move = self.choices.read(Activity(name), each)
        mover = Mover(
            self._known(initial, places, f"{name}'s initial: it has no place"),
            places,
            times,
            speed,
            self.timescale.unit_ns / self.timescale.tick_ns,
            reader.bounds(fields["settle"], f"{name}'s settle") if "settle" in fields else NO_TIME,
            self._work(name, fields, places),
            move.retries,
            move.takes,
            move.gives,
            move.rates,
            line,
            self.bindings.span(body, "retry_delay", may_be_zero=True) or 0,
        )
        if speed and _extent(mover) / speed[0] * self.timescale.unit_ns > limits.MAX_SPAN_NS:
            raise refuse(fields["speed"].line, f"at this speed, {name} takes more than a century")
        return mover

    def _places(self, mover: str, node: Node, *, located: bool) -> dict[str, dict[str, Any]]:
        """Each place's values by its name. With `located`, each needs coordinates."""
        if isinstance(node, Table):
            bodies = [(Scalar(k, line), node.values[k]) for k, line in node.key_lines.items()]
            listed: list[tuple[Node, Node]] = [*bodies]
        else:
            listed = [(item, Table(item.line)) for item in values.items(node, f"{mover}'s places")]
        if cause := limits.too_many_places(mover, len(listed)):
            raise refuse(node.line, cause)
        places: dict[str, dict[str, Any]] = {}
        for word, body in listed:
            with collecting(self.problems, word.line):
                name = place_name(word)
                places[name] = {}
                places[name] = _place_values(name, body, located=located)
        return places

    def _work(
        self, mover: str, fields: Mapping[str, Node], places: Mapping[str, Mapping[str, Any]]
    ) -> Action | Call | None:
        readers: dict[str, Callable[[Node], Action | Call]] = {
            "action": self.bindings.action,
            "call": self.bindings.call,
        }
        found = [read(fields[key]) for key, read in readers.items() if key in fields]
        if not found:
            return None
        work = found[-1]
        if len(found) > 1:
            raise refuse(work.line, f"{mover} moves by an action or by a call, not both")
        if any(results_in(payload_of(work))):
            raise refuse(work.line, f"{mover}'s moves cannot use a result, as their order is open")
        for key in placeholders_in(payload_of(work)):
            if key != OWN_NAME and (lack := [p for p in places if key not in places[p]]):
                cause = f"{mover}'s binding has ${key}, but the place {lack[0]} has no {key}"
                raise refuse(work.line, cause)
        return work


def _speed(mover: str, node: Node) -> tuple[float, float]:
    what = f"{mover}'s speed"
    ends = [node, node] if isinstance(node, Scalar) else values.pair(node, what, "[least, most]")
    least, most = (float(values.number(end, what, limits.MAX_AMOUNT)) for end in ends)
    if not least:
        raise refuse(node.line, f"{what} must be above 0, or a move might never end")
    if least > most:
        raise refuse(node.line, f"{what}: the least, {least:g}, is above the most, {most:g}")
    return least, most


def _place_values(name: str, node: Node, *, located: bool) -> dict[str, Any]:
    """A list stands for x, y and z."""
    if isinstance(node, Items) and 0 < len(node.items) <= len(AXES):
        node = Table(node.line, dict(zip(AXES, node.items, strict=False)))
    body = values.table(node, f"the place {name}")
    for key, value in body.values.items():
        if values.is_blank(value):
            hint = f"; if it follows a decimal comma, {values.DECIMAL_COMMA}" * key[:1].isdigit()
            raise refuse(value.line, f"the place {name} has no value for {key}{hint}")
        if located and key in AXES and not _COORDINATE.fullmatch(word := values.text(value, key)):
            raise refuse(value.line, f"{key} of the place {name} must be a number, not {word!r}")
    if located and body.values.keys().isdisjoint(AXES):
        raise refuse(node.line, f"the place {name} needs x, y or z, as its mover has a speed")
    return dict(to_python(body))


def _extent(mover: Mover) -> float:
    """A distance that no two of the mover's places exceed."""
    axes = zip(*mover.coordinates.values(), strict=True)
    return math.hypot(*(max(axis) - min(axis) for axis in axes))


def _out_of_reach(
    name: str, mover: Mover, activities: Iterable[Activity]
) -> Iterator[tuple[Activity, str]]:
    """Work that no way leads to, or mandatory work of which neither leads to the other."""
    reachable, mandatory = mover.reachable_from(mover.initial), {}
    for activity in activities:
        if (place := activity.at.get(name)) is None:
            continue
        if place not in reachable:
            cause = f"{activity.name} is at {place}, but {name} has no way there"
            yield activity, f"{cause} from {mover.initial}; times hold one way, unless both_ways"
        elif not activity.optional:
            mandatory[place] = activity
    # One tour can take in them all only if each leads to those that lead to fewer.
    reach = {place: mover.reachable_from(place) for place in mandatory}
    places = sorted(reach, key=lambda place: -len(reach[place]))
    for first, second in pairwise(places):
        if second not in reach[first]:
            both = f"{mandatory[first].name} and {mandatory[second].name} must both be done"
            cause = f"{both}, but {name} has no way from {first} to {second}, and none back"
            yield mandatory[second], cause
