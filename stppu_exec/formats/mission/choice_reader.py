"""Reads the keys that leave the planner a choice: resources, stocks, windows and optional work."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, TypeVar

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.binding_reader import read_measurement
from stppu_exec.formats.mission.rate_reader import is_rate, per_hour, read_flows
from stppu_exec.formats.mission.tree import (
    Items,
    Node,
    Scalar,
    Table,
    collecting,
    refuse,
    suggestion,
)
from stppu_exec.formats.mission.window_reader import WindowReader
from stppu_exec.model import limits
from stppu_exec.model.activity import Activity, own_windows
from stppu_exec.model.choices import GRAINS, Stock
from stppu_exec.model.errors import Problem
from stppu_exec.model.interval import Interval
from stppu_exec.planning.planner import listed

CHOICE_KEYS = ("resources", "stocks", "windows", "one_of")
ACTIVITY_CHOICE_KEYS = ("optional", "value", "needs", "uses", "takes", "gives", "during", "retries")
STOCK_KEYS = ("capacity", "initial", "reserve", "measured", "flows")
Declared = TypeVar("Declared")


class ChoiceReader:
    """Reads a mission's resources, stocks, windows and groups, and then each activity's use.

    Errors go to `problems`, and reading goes on.
    """

    def __init__(
        self,
        root: Table,
        activities: Table,
        windows: WindowReader,
        problems: list[Problem],
        notices: list[Problem],
    ) -> None:
        self._root, self._activities = root, activities
        self._problems, self._notices = problems, notices
        self._window_reader = windows
        self._lines: dict[tuple[str, str], int | None] = {}
        self._resources = self._declared("resources", self._capacity, 0.0)
        self._windows = self._declared("windows", windows.read, tuple[Interval, ...]())
        self._stocks = self._declared("stocks", self._stock, Stock(0, 0))
        self._groups: list[tuple[str, ...]] = []
        self._alternatives: set[str] = set()
        with collecting(problems, None):
            self._read_groups()

    def settings(self) -> dict[str, Any]:
        """The fields of a `Mission` that were read here. Ask once every activity has been read."""
        return {
            "resources": self._resources,
            "stocks": self._stocks,
            "windows": self._windows,
            "one_of": tuple(self._groups),
            "lines": self._lines,
        }

    def read(self, activity: Activity, fields: Table) -> Activity:
        """The activity with what its keys say of value, needs, supplies, windows and retries."""
        found: dict[str, Any] = {"optional": activity.name in self._alternatives}
        for key, node in fields.values.items():
            if key in ACTIVITY_CHOICE_KEYS:
                with collecting(self._problems, node.line):
                    amounts = self._without_rates(activity.name, key, node, found)
                    found[key] = self._field(activity.name, key, amounts)
        if "value" in found and not found["optional"]:
            cause = f"{activity.name}: its value is unused, as it is not optional"
            self._notices.append(Problem(cause, line=fields.key_lines["value"]))
        return replace(activity, **found) if any(found.values()) or len(found) > 1 else activity

    def _without_rates(self, name: str, key: str, node: Node, found: dict[str, Any]) -> Node:
        """An activity's `takes` or `gives` without its rates, which go to `found`."""
        if key not in ("takes", "gives") or not isinstance(node, Table):
            return node
        what, given = f"{name}'s {key}", {k: v for k, v in node.values.items() if is_rate(v)}
        for word, rate in given.items():
            stock = self._known(Scalar(word, node.key_lines[word]), self._stocks, what, "stocks")
            rates = found.setdefault("rates", {})
            rates[stock] = rates.get(stock, 0.0) + per_hour(rate, key, what)
        return replace(node, values={k: v for k, v in node.values.items() if k not in given})

    def _flow_windows(self, what: str, node: Node) -> tuple[Interval, ...]:
        if isinstance(node, Scalar):
            return self._windows[self._known(node, self._windows, what, "windows")]
        return self._window_reader.read(what, node)

    def _field(self, name: str, key: str, node: Node) -> object:
        what = f"{name}'s {key}"
        if key == "optional":
            return values.flag(node, what)
        if key == "value":
            return self._amount(node, what, round)
        if key == "retries":
            retries = values.number(node, what, limits.MAX_RETRIES)
            if retries.denominator != 1:
                raise refuse(node.line, f"{what} must be a whole number")
            return int(retries)
        if key == "needs":
            return self._activity_names(node, what)
        if key == "during":
            return self._during(name, node)
        return self._amounts(node, key, what)

    def _during(self, name: str, node: Node) -> str:
        if isinstance(node, Items) and len(node.items) == 1 and isinstance(node.items[0], Scalar):
            node = node.items[0]
        if isinstance(node, Scalar):
            return self._known(node, self._windows, f"{name}'s during", "windows")
        own = own_windows(name)
        if own in self._windows:
            raise refuse(node.line, f"there are windows called {own!r} already")
        self._windows[own] = self._window_reader.read(own, node)
        self._lines["windows", own] = node.line
        return own

    def _amounts(self, node: Node, key: str, what: str) -> dict[str, float]:
        """Amounts by resource or stock. A name alone stands for one of it."""
        pairs: list[tuple[Node, Node]]
        if isinstance(node, Table):
            pairs = [(Scalar(k, node.key_lines[k]), v) for k, v in node.values.items()]
        else:
            pairs = [(item, Scalar("1", item.line)) for item in values.items(node, what)]
        section = "resources" if key == "uses" else "stocks"
        known = self._resources if key == "uses" else self._stocks
        rounding = math.floor if key == "gives" else math.ceil
        return {
            self._known(name, known, what, section): self._amount(amount, what, rounding)
            for name, amount in pairs
        }

    def _known(self, node: Node, known: Collection[str], what: str, section: str) -> str:
        name = values.text(node, what)
        if name in known:
            return name
        if section == "resources" and name in self._stocks:
            hint = "; it is a stock, so write takes or gives"
        elif section == "stocks" and name in self._resources:
            hint = "; it is a resource, so write uses"
        elif name.isdigit() and section in ("resources", "stocks"):
            hint = f"; if it follows a decimal comma, {values.DECIMAL_COMMA}"
        else:
            hint = suggestion(name, known) if len(self._problems) < values.MAX_SUGGESTIONS else ""
        raise refuse(node.line, f"{what}: there is no {name!r} under {section}{hint}")

    def _activity_names(self, node: Node, what: str) -> tuple[str, ...]:
        known, items = self._activities.values, values.items(node, what)
        return tuple(dict.fromkeys(self._known(item, known, what, "activities") for item in items))

    def _amount(self, node: Node, what: str, rounding: Callable[[Any], int]) -> float:
        """An amount in whole millionths, by the `rounding` that is on the caller's safe side."""
        return rounding(values.number(node, what, limits.MAX_AMOUNT) * GRAINS) / GRAINS

    def _capacity(self, name: str, node: Node) -> float:
        if isinstance(node, Table):
            node = values.required(values.strict_table(node, ["capacity"], name), "capacity", name)
        elif name.isdigit() and values.is_blank(node):
            cause = f"{name} has no capacity; if it follows a decimal comma, {values.DECIMAL_COMMA}"
            raise refuse(node.line, cause)
        return self._amount(node, f"the capacity of {name}", math.floor)

    def _stock(self, name: str, node: Node) -> Stock:
        fields: dict[str, Node] = {}
        if isinstance(node, Table):
            fields = values.strict_table(node, STOCK_KEYS, f"the stock {name}").values
            node = values.required(node, "capacity", f"the stock {name}")
        initial, reserve, measured = map(fields.get, ("initial", "reserve", "measured"))
        capacity = self._capacity(name, node)
        level = self._amount(initial, f"{name}'s initial", math.floor) if initial else capacity
        if level > capacity:
            raise refuse(node.line, f"{name} cannot begin with more than its capacity")
        kept = self._amount(reserve, f"{name}'s reserve", math.ceil) if reserve else 0.0
        if reserve and kept > level:
            raise refuse(reserve.line, f"{name} cannot begin with less than its reserve")
        flows = read_flows(name, fields.get("flows"), self._flow_windows)
        return Stock(capacity, level, kept, read_measurement(measured) if measured else None, flows)

    def _declared(
        self, key: str, read: Callable[[str, Node], Declared], unreadable: Declared
    ) -> dict[str, Declared]:
        """The entries of one section, by name.

        A name stays declared if its body is wrong, or each use of it would be an error too.
        """
        declared = {}
        with collecting(self._problems, None):
            table = values.table(self._root.values.get(key, Table(None)), key)
            for word, line in table.key_lines.items():
                with collecting(self._problems, line):
                    name = values.name(Scalar(word, line), f"a name under {key}")
                    declared[name], self._lines[key, name] = unreadable, line
                    declared[name] = read(name, table.values[word])
        return declared

    def _read_groups(self) -> None:
        for group in values.groups(self._root.values.get("one_of"), "one_of"):
            with collecting(self._problems, group.line):
                members = self._activity_names(group, "one_of")
                if not members:
                    raise refuse(group.line, "a group of one_of is empty")
                self._groups.append(members)
                unmarked = [name for name in members if not self._says_optional(name)]
                if len(unmarked) == len(members):
                    self._alternatives.update(members)
                elif unmarked:
                    cause = f"{unmarked[0]} is not optional, so no other of its one_of can be kept"
                    self._notices.append(Problem(cause, line=group.line))
                elif all(map(self._is_marked_optional, members)):
                    cause = (
                        f"whichever of {listed(members)} is kept is mandatory, though it says "
                        "`optional`, as one_of keeps exactly one; leave `optional` out of them, or "
                        "for at most one, drop the one_of and let each take 1 from a stock of 1"
                    )
                    self._notices.append(Problem(cause, line=group.line))

    def _is_marked_optional(self, name: str) -> bool:
        flag = values.table(self._activities.values[name], name).values["optional"]
        return isinstance(flag, Scalar) and values.CELL_FLAGS.get(flag.text.lower(), False)

    def _says_optional(self, name: str) -> bool:
        body = self._activities.values[name]
        return isinstance(body, Table) and "optional" in body.values
