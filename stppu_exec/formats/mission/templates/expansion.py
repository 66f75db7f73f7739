"""Expands a mission's `tables` and `repeats` into the keys that an author would write by hand.

This works on the document's tree, before any of it is read. So whatever an activity can say, a
template can, and planning and execution see ordinary activities.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.dates import DayOrder
from stppu_exec.formats.mission.moments import MomentReader, read_day_order
from stppu_exec.formats.mission.syntax import MAX_ALIASED_NODES
from stppu_exec.formats.mission.templates import copies
from stppu_exec.formats.mission.templates.body import BODY_KEYS, Body, put
from stppu_exec.formats.mission.templates.origins import template_line, with_origins
from stppu_exec.formats.mission.templates.placeholders import (
    Filler,
    TableRow,
    column_key,
    has_placeholder,
    placeholders_in,
)
from stppu_exec.formats.mission.tree import Items, Node, Place, Scalar, Table, collecting, refuse
from stppu_exec.model import limits
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import INF

TEMPLATE_KEYS = ("tables", "repeats")
_SHARED_KEYS = ("after", "optional", "description", *BODY_KEYS)
TABLE_KEYS = ("file", "dates", "ordered", *_SHARED_KEYS)
REPEAT_KEYS = ("times", "every", "within", "not_before", "tables", *_SHARED_KEYS)
_MOST_BAD_ROWS = 20


@dataclass(frozen=True)
class TableFile:
    """A file that a mission names on `line`. `columns` are those that its template uses, by key."""

    name: str
    line: int | None
    order: DayOrder | None
    columns: Mapping[str, Scalar]


OpenTable = Callable[[TableFile, list[Problem]], list[TableRow]]


@dataclass(frozen=True)
class Expansion:
    """A mission's tree, with its tables and repeats expanded.

    `line` is that of the table or repeat with the most activities, for errors of size.

    `implied_needs` are the pairs of an activity and a need that hold an optional copy together.
    """

    root: Table
    line: int | None = None
    implied_needs: frozenset[tuple[str, str]] = frozenset()


def expand(root: Table, moments: MomentReader, open_table: OpenTable) -> Expansion:
    """The tree with each copy written out. Raises MissionError for bad tables and repeats."""
    if root.values.keys().isdisjoint(TEMPLATE_KEYS):
        return Expansion(root)
    expander = _Expander(moments, open_table)
    body = expander.with_groups(Body.of(root), root, (), {})
    implied = frozenset(
        (name, need.text)
        for name, fields in body.entries()
        if isinstance(needs := fields.values.get("needs"), Items)
        for need in needs.items
        if isinstance(need, copies.ImpliedNeed)
    )
    expanded = Table(root.line, root.values | body.sections(), root.key_lines)
    return Expansion(expanded, expander.largest[1], implied)


@dataclass
class _Group:
    """A table or a repeat as it grows. `last` are the names that whatever is `after` it follows."""

    name: str
    line: int | None
    fields: Table
    body: Body = field(default_factory=Body)
    last: list[str] = field(default_factory=list)

    @property
    def after(self) -> list[Node]:
        return values.items(self.fields.values.get("after"), "after")

    def flag(self, key: str) -> bool:
        return key in self.fields.values and values.flag(self.fields.values[key], key)

    def append(self, copy: Body, *, in_order: bool) -> None:
        if self.flag("optional"):
            copies.make_optional(copy, self.fields.key_lines["optional"])
        last = copies.last_of(copy)
        if in_order and self.last:
            copies.place_after(copy, [Scalar(name, self.line) for name in self.last])
        else:
            copies.place_after(copy, self.after)
        self.last = last if in_order else self.last + last
        self.body.add(copy)

    def refuse_too_many(self, count: int, copy: Body, *, in_order: bool) -> None:
        """Before `count` copies like this one are made."""
        activities, size = count * len(copy.activities.values), count * _size(copy)
        orders = in_order * (count - 1) * len(copies.last_of(copy)) * len(copies.first_of(copy))
        cause = limits.exceeded(
            points=1 + 2 * activities + count * len(copy.events),
            constraints=activities + orders + count * len(copy.constraints),
            choices=activities * (self.flag("optional") or copies.leaves_choices(copy)),
        )
        if not cause and size > MAX_ALIASED_NODES:
            cause = f"its copies hold {size:,} values; the limit is {MAX_ALIASED_NODES:,}"
        if cause:
            raise refuse(self.line, f"{self.name}, with {count:,} copies: {cause}")


class _Expander:
    def __init__(self, moments: MomentReader, open_table: OpenTable) -> None:
        self._moments, self._open_table = moments, open_table
        # A table inside a repeat is filled for each lap, and read once.
        self._tables: dict[Place, tuple[Body, list[TableRow]]] = {}
        self.largest: tuple[int, int | None] = (0, None)

    def with_groups(self, own: Body, fields: Table, place: Place, numbers: dict[str, int]) -> Body:
        """`own`, and the copies of the tables and repeats among `fields`, in the file's order."""
        whole, lasts, problems = Body(), dict[str, list[str]](), list[Problem]()
        for kind in dict.fromkeys([*fields.values, "activities"]):
            if kind == "activities":
                with collecting(problems, None):
                    whole.add(Body(own.activities, own.events, [], own.bindings, own.one_of))
            elif kind in TEMPLATE_KEYS:
                groups = values.table(fields.values[kind], kind)
                for name, line in groups.key_lines.items():
                    with collecting(problems, line):
                        if name in lasts or name in own.activities.values:
                            raise refuse(line, f"{name} names an activity, a table or a repeat too")
                        group = self._group(groups, (*place, kind, name), numbers)
                        lasts[name] = group.last or [values.text(n, "after") for n in group.after]
                        whole.add(group.body)
                        self.largest = max(
                            self.largest,
                            (len(group.body.activities.values), line),
                            key=lambda e: e[0],
                        )
                    if cause := limits.exceeded(points=2 * len(whole.activities.values)):
                        raise refuse(line, f"with {name}, {cause}")
        if problems:
            raise MissionError(*problems)
        copies.resolve_orders(whole, lasts)
        # The author's own list stays at the end, where `stppu fit` looks for it.
        whole.constraints += own.constraints
        return whole

    def _group(self, groups: Table, place: Place, numbers: dict[str, int]) -> _Group:
        is_table, name = place[-2] == "tables", str(place[-1])
        what = f"the table {name}" if is_table else f"the repeat {name}"
        fields = values.strict_table(
            groups.values[name], TABLE_KEYS if is_table else REPEAT_KEYS, what
        )
        fields = Table(fields.line, dict(fields.values), fields.key_lines)
        if "after" in fields.values:
            put(fields, "after", with_origins(fields.values["after"], ()))
        group = _Group(name, template_line(groups.key_lines[name], ()), fields)
        if is_table:
            self._add_rows(group, place, numbers)
        else:
            self._add_laps(group, place)
        return group

    def _add_rows(self, group: _Group, place: Place, numbers: dict[str, int]) -> None:
        if place not in self._tables:
            self._tables[place] = self._read_table(group, place, numbers)
        (template, rows), in_order, problems = (
            self._tables[place],
            group.flag("ordered"),
            list[Problem](),
        )
        for row in rows:
            copy = None
            with collecting(problems, None):
                copy = Filler(numbers, row).body(template)
            if copy and not group.last:
                group.refuse_too_many(len(rows), copy, in_order=in_order)
            with collecting(problems, None):
                if copy:
                    group.append(copy, in_order=in_order)
            if len(problems) >= _MOST_BAD_ROWS:
                break
        if problems:
            raise MissionError(*problems)

    def _read_table(
        self, group: _Group, place: Place, numbers: dict[str, int]
    ) -> tuple[Body, list[TableRow]]:
        what = f"the table {group.name}"
        file = values.required(group.fields, "file", what)
        template = Body.of(group.fields).as_template(place)
        if not template.activities.values:
            raise refuse(group.line, f"{what} has no activities to make of its rows")
        template = template.renamed(lambda name: name if has_placeholder(name) else f"{name}_$name")
        columns: dict[str, Scalar] = {}
        for word in _placeholders(template):
            if column_key(word.text) not in numbers:
                columns.setdefault(column_key(word.text), word)
        order = read_day_order(group.fields.values.get("dates"))
        wanted = TableFile(values.text(file, "file"), file.line, order, columns)
        return template, self._open_table(wanted, self._moments.notices)

    def _add_laps(self, group: _Group, place: Place) -> None:
        what, key = f"the repeat {group.name}", column_key(group.name)
        node = values.required(group.fields, "times", what)
        times = values.number(node, f"{group.name}'s times", limits.MAX_AMOUNT)
        if times.denominator != 1 or times < 1:
            raise refuse(node.line, f"{group.name}'s times must be a whole number, at least 1")
        template = Body.of(group.fields).as_template(place)
        for word in _placeholders(template):
            if column_key(word.text) != key:
                cause = f"${word.text} stands for nothing; ${group.name} is the lap's number"
                raise refuse(word.line, f"{cause}, and $$ is a dollar sign")
        slots = self._slots(group)
        for number in range(1, int(times) + 1):
            numbers = {key: number}
            lap = self.with_groups(Filler(numbers).body(template), group.fields, place, numbers)
            if number == 1:
                if not lap.activities.values:
                    raise refuse(group.line, f"{what} has no activities")
                group.refuse_too_many(int(times), lap, in_order=True)
            lap = lap.renamed(f"{{}}_{number}".format)
            copies.place_in_slot(lap, *next(slots), self._moments.unit_ns)
            group.append(lap, in_order=True)

    def _slots(self, group: _Group) -> Iterator[tuple[values.Moment, values.Moment | None]]:
        """When each lap is due, and with `every`, when it must be over."""
        first, every, within = map(group.fields.values.get, ("not_before", "every", "within"))
        unit_ns = self._moments.unit_ns
        if within and not every:
            raise refuse(within.line, "`within` counts from when a lap is due, so it needs `every`")
        due = self._moments.time_ns(first, "not_before") if first else Fraction(0)
        period = values.finite_time_ns(every, unit_ns, "every") if every else Fraction(0)
        length = values.time_ns(within, unit_ns, "within") if within else period
        for node, is_valid in (
            (every, period > 0),
            (within, length > 0),
            (first, -INF < due < INF),
        ):
            if node and not is_valid:
                cause = "every and within must be above 0, and not_before finite"
                raise refuse(node.line, f"{group.name}: {cause}")
        opening, closing = (
            template_line(node.line if node else group.line, ())
            for node in (every or first, within or every)
        )
        while True:
            opens = values.Moment("the lap's opening", opening, due)
            yield opens, values.Moment("the lap's end", closing, due + length) if every else None
            due += period


def _placeholders(template: Body) -> Iterator[Scalar]:
    return (word for node in template.sections().values() for word in placeholders_in(node))


def _size(body: Body) -> int:
    nodes = list(body.sections().values())
    for node in nodes:
        if not isinstance(node, Scalar):
            nodes += node.items if isinstance(node, Items) else node.values.values()
    return len(nodes)
