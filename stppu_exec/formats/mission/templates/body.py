"""Holds the sections that a mission shares with its templates, and renames what they declare."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.templates.origins import RowLine, template_line, with_origins
from stppu_exec.formats.mission.tree import Items, Node, Place, Scalar, Table, refuse
from stppu_exec.model.bindings import RESULT

BODY_KEYS = ("activities", "events", "constraints", "bindings", "one_of")
# The keys whose values name activities, or their points or outcomes as `NAME.WORD`.
REFERENCE_KEYS = ("after", "needs", "if", "from", "to")
COMMAND_KEYS = ("action", "call")
Rename = Callable[[str], str]


def _no_entries() -> Table:
    return Table(None)


@dataclass
class Body:
    """Activities, with the events, constraints, bindings and groups that go with them."""

    activities: Table = field(default_factory=_no_entries)
    events: list[Node] = field(default_factory=list)
    constraints: list[Node] = field(default_factory=list)
    bindings: Table = field(default_factory=_no_entries)
    one_of: list[Node] = field(default_factory=list)

    @classmethod
    def of(cls, fields: Table) -> Body:
        """The body among the keys of a mission, a table or a repeat."""
        found = fields.values
        return cls(
            values.table(found.get("activities", Table(None)), "activities"),
            values.items(found.get("events"), "events"),
            values.items(found.get("constraints"), "constraints"),
            values.table(found.get("bindings", Table(None)), "bindings"),
            values.groups(found.get("one_of"), "one_of"),
        )

    def sections(self) -> dict[str, Node]:
        """The body as keys of a mission's tree."""
        return {
            "activities": self.activities,
            "events": Items(None, self.events),
            "constraints": Items(None, self.constraints),
            "bindings": self.bindings,
            "one_of": Items(None, self.one_of),
        }

    def as_template(self, place: Place) -> Body:
        """A copy whose lines remember that they are in the table or repeat at `place`."""

        def entries(table: Table, key: str) -> Table:
            return Table(
                table.line,
                {k: with_origins(node, (*place, key, k)) for k, node in table.values.items()},
                {k: template_line(n, (*place, key, k)) for k, n in table.key_lines.items()},
            )

        return Body(
            entries(self.activities, "activities"),
            [with_origins(node, ()) for node in self.events],
            [with_origins(c, (*place, "constraints", n)) for n, c in enumerate(self.constraints)],
            entries(self.bindings, "bindings"),
            [with_origins(node, ()) for node in self.one_of],
        )

    def entries(self) -> Iterator[tuple[str, Table]]:
        """Each activity's name and keys. The reader refuses one that is no mapping."""
        return ((k, v) for k, v in self.activities.values.items() if isinstance(v, Table))

    def event_names(self) -> list[str]:
        """The names of the events that it declares."""
        return [values.text(event, "an event's name") for event in self.events]

    def add(self, other: Body) -> None:
        """Take in another body. Raises MissionError if both have an activity or a binding."""
        for mine, theirs in ((self.activities, other.activities), (self.bindings, other.bindings)):
            for key, node in theirs.values.items():
                put_new(mine, key, theirs.key_lines[key], node)
        self.events += other.events
        self.constraints += other.constraints
        self.one_of += other.one_of

    def renamed(self, rename: Rename) -> Body:
        """A copy with new names for what it declares. Other references stay as they are."""
        own = {*self.activities.values, *self.event_names()}

        def reference(text: str) -> str:
            name, dot, word = text.rpartition(".")
            if text in own:
                return rename(text)
            return rename(name) + dot + word if name in self.activities.values else text

        def entry(node: Node, *, is_named: bool = False) -> Node:
            if not isinstance(node, Table):
                return node
            changed = {}
            for key, value in node.values.items():
                if key in REFERENCE_KEYS or (is_named and key == "name"):
                    changed[key] = _with_names(value, rename if key == "name" else reference)
                elif key in (*COMMAND_KEYS, "publish"):
                    changed[key] = _with_results(value, reference)
            return Table(node.line, node.values | changed, dict(node.key_lines))

        def entries(table: Table, new_key: Rename) -> Table:
            result = Table(table.line)
            for key, node in table.values.items():
                put_new(result, new_key(key), table.key_lines[key], entry(node))
            return result

        return Body(
            entries(self.activities, rename),
            [_with_names(event, rename) for event in self.events],
            [entry(constraint, is_named=True) for constraint in self.constraints],
            entries(self.bindings, reference),
            [_with_names(group, reference) for group in self.one_of],
        )


def put(table: Table, key: str, node: Node) -> None:
    """Set a key of a mapping. One that is there already keeps its line."""
    table.values[key] = node
    table.key_lines.setdefault(key, node.line)


def put_new(table: Table, key: str, line: int | None, node: Node) -> None:
    """Add a key to a mapping. Raises MissionError, naming both places, if it is there already."""
    if key in table.values:
        first = table.key_lines[key]
        where = f"line {first:d} of the mission" if int(first or 0) else "the mission"
        if isinstance(first, RowLine):
            where = f"line {first.row} of {first.path}"
        raise refuse(line, f"{key} is given twice: {where} has it too")
    table.values[key], table.key_lines[key] = node, line


def _with_names(node: Node, rename: Rename) -> Node:
    if isinstance(node, Items):
        return Items(node.line, [_with_names(item, rename) for item in node.items])
    if isinstance(node, Table) or values.is_blank(node):
        return node
    return replace(node, text=rename(node.text.strip()))


def _with_results(node: Node, rename: Rename) -> Node:
    if isinstance(node, Items):
        return Items(node.line, [_with_results(item, rename) for item in node.items])
    if isinstance(node, Scalar):
        return node
    parts = {
        key: _with_names(value, rename) if key == RESULT else _with_results(value, rename)
        for key, value in node.values.items()
    }
    return Table(node.line, parts, node.key_lines)
