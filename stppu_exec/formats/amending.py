"""Reads an amendment: an operator's change to a mission, in the keys of a mission file.

The mission is written out, the change is laid over it, and the whole is read again. So a change
gets every check that a mission does, and an error has the line of the change's own text.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NoReturn

from stppu_exec.execution.events import Amendment, Level
from stppu_exec.formats.mission import syntax, values
from stppu_exec.formats.mission.reader import Files, read_mission
from stppu_exec.formats.mission.tree import (
    Items,
    Node,
    Scalar,
    Table,
    from_python,
    placed,
    refuse,
    suggestion,
    to_python,
)
from stppu_exec.formats.mission.writer import mission_document
from stppu_exec.formats.sizes import refuse_oversized
from stppu_exec.model import limits
from stppu_exec.model.activity import own_windows
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.mission import Mission

Change = Callable[[Mission], Amendment]
"""Gives the amendment for a mission as it is at the time, or raises MissionError."""
AMENDMENT_KEYS = (
    "stppu",
    "activities",
    "constraints",
    "windows",
    "one_of",
    "stocks",
    "movers",
    "bindings",
    "cancel",
)
_TIME_LIMITS = {"deadline": "deadline", "not_before": "not before"}


def build_amendment(**keys: object) -> Change:
    """A change for `try_out`, from the keys of an amendment's file as Python values.

    The result is a function of the mission as it stands when the change is made. Only then are the
    keys checked, and MissionError raised for a bad one.
    """
    return lambda problem: _amendment(problem, from_python(keys), (), "")


def read_amendment(text: str, path: str, cancel: Sequence[str] = (), identity: str = "") -> Change:
    """A change from the YAML `text` of an amendment, which also cancels the named activities.

    `path` is for messages. Without an `identity`, two changes with the same keys and values are the
    same.
    """

    def change(problem: Mission) -> Amendment:
        with placed(path or None):
            refuse_oversized(text)
            problems: list[Problem] = []
            root = syntax.parse(text, problems) if text.strip() else Table(None)
            if problems:
                raise MissionError(*problems)
            return _amendment(problem, root, cancel, identity)

    return change


def _amendment(problem: Mission, root: Node, cancel: Sequence[str], identity: str) -> Amendment:
    change = values.strict_table(root, AMENDMENT_KEYS, "an amendment")
    meaning = json.dumps([to_python(change), sorted(cancel)], sort_keys=True)
    cancelled = [
        *values.items(change.values.get("cancel"), "cancel"),
        *(Scalar(n, None) for n in cancel),
    ]
    if not cancelled and not change.values.keys() - {"stppu", "cancel"}:
        raise refuse(root.line, "the amendment changes nothing")
    whole = values.table(from_python(mission_document(problem)), "the mission")
    _lay_over(whole, change)
    amended = read_mission(whole, problem.name, [], Files(_no_file, _no_file, _no_file))
    names = tuple(
        dict.fromkeys(_known(node, amended.activity_named, "activity") for node in cancelled)
    )
    return Amendment(
        identity or hashlib.sha256(meaning.encode()).hexdigest()[:16],
        replace(_without(amended, names), notices=(), lines={}),
        names,
        _levels(change, problem),
    )


def _lay_over(whole: Table, change: Table) -> None:
    """Merge a change into the mission's tree.

    An activity's keys are merged. Windows, bindings and named constraints replace their namesakes.
    """
    activities, windows = _section(whole, "activities"), _section(whole, "windows")
    constraints = values.items(change.values.get("constraints"), "constraints")
    replaced = {_name_of(constraint) for constraint in constraints}
    given = values.table(change.values.get("activities", Table(None)), "activities")
    for name, node in given.values.items():
        body, old = values.table(node, f"activity {name}"), activities.values.get(name)
        replaced |= {f"{name} {words}" for key, words in _TIME_LIMITS.items() if key in body.values}
        if isinstance(old, Table):
            _forget_outdated(name, old, body, windows)
            body = Table(body.line, old.values | body.values, old.key_lines | body.key_lines)
        activities.values[name], activities.key_lines[name] = body, given.key_lines[name]
    for key in ("windows", "bindings"):
        section, new = _section(whole, key), values.table(change.values.get(key, Table(None)), key)
        section.values |= new.values
        section.key_lines |= new.key_lines
    _lay_over_movers(_section(whole, "movers"), change.values.get("movers", Table(None)))
    kept = [
        c
        for c in values.items(whole.values.get("constraints"), "constraints")
        if _name_of(c) not in replaced
    ]
    groups = [values.items(table.values.get("one_of"), "one_of") for table in (whole, change)]
    if groups[1] and all(isinstance(member, Scalar) for member in groups[1]):
        groups[1] = [change.values["one_of"]]
    for key, items in (
        ("constraints", [*kept, *constraints]),
        ("one_of", [*groups[0], *groups[1]]),
    ):
        whole.values[key], whole.key_lines[key] = Items(None, items), None


def _lay_over_movers(movers: Table, change: Node) -> None:
    """Places and pairs of times replace their namesakes. An origin may be a new place."""
    given = values.table(change, "movers")
    for word, node in given.values.items():
        name = _known(Scalar(word, given.key_lines[word]), movers.values, "mover")
        mover = values.table(movers.values[name], name)
        new = values.strict_table(node, ("places", "times"), f"an amendment to {name}").values
        places, times = (
            values.table(new.get(key, Table(None)), key) for key in ("places", "times")
        )
        known = _section(mover, "places")
        known.values |= places.values
        known.key_lines |= places.key_lines
        for origin, row in times.values.items():
            if isinstance(row, Scalar) and origin == "file":
                _no_file()
            known.values.setdefault(origin, Table(row.line))
            known.key_lines.setdefault(origin, times.key_lines[origin])
            pairs, added = _section(_section(mover, "times"), origin), values.table(row, origin)
            pairs.values |= added.values
            pairs.key_lines |= added.key_lines


def _forget_outdated(name: str, old: Table, new: Table, windows: Table) -> None:
    """What an activity's new keys take the place of, beyond their namesakes."""
    if "during" in new.values and "during" in old.values:
        own = own_windows(name)
        windows.values.pop(own, None)
        windows.key_lines.pop(own, None)
    outdated = {"duration": ["prefer"], "action": ["call"], "call": ["action"]}
    for key in (key for given in new.values for key in outdated.get(given, ())):
        old.values.pop(key, None)
        old.key_lines.pop(key, None)


def _section(whole: Table, key: str) -> Table:
    whole.key_lines.setdefault(key, None)
    return values.table(whole.values.setdefault(key, Table(None)), key)


def _name_of(constraint: Node) -> str | None:
    name = constraint.values.get("name") if isinstance(constraint, Table) else None
    return name.text if isinstance(name, Scalar) else None


def _without(problem: Mission, cancelled: Sequence[str]) -> Mission:
    """Cancelled work becomes optional, so that the mission can succeed without it."""
    groups = (tuple(name for name in group if name not in cancelled) for group in problem.one_of)
    activities = (
        replace(a, optional=True, value=a.value * a.optional) if a.name in cancelled else a
        for a in problem.activities
    )
    return replace(problem, activities=(*activities,), one_of=(*filter(None, groups),))


def _levels(change: Table, problem: Mission) -> tuple[Level, ...]:
    stocks, levels = values.table(change.values.get("stocks", Table(None)), "stocks"), []
    for word, node in stocks.values.items():
        name = _known(Scalar(word, stocks.key_lines[word]), problem.stocks, "stock")
        written = values.required(
            values.strict_table(node, ["level"], f"the stock {name}"), "level", name
        )
        level = float(values.number(written, f"the level of {name}", limits.MAX_AMOUNT))
        if level > problem.stocks[name].capacity:
            raise refuse(written.line, f"{name} cannot hold more than its capacity")
        levels.append(Level(name, level))
    return (*levels,)


def _known(node: Node, known: Collection[str], what: str) -> str:
    name = values.text(node, what)
    if name not in known:
        raise refuse(node.line, f"the mission has no {what} {name}{suggestion(name, known)}")
    return name


def _no_file(*_: object, **__: object) -> NoReturn:
    raise refuse(None, "an amendment cannot name other files, since the executive reads it")
