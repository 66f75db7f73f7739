"""Fills in a template's `$column` from a table's row, and `$repeat` with the number of a lap."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.templates.body import COMMAND_KEYS, Body, put_new
from stppu_exec.formats.mission.templates.origins import RowLine, row_line
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table, refuse
from stppu_exec.model.bindings import RESULT
from stppu_exec.model.errors import MissionError

_PLACEHOLDER = re.compile(r"\$(?:\$|([^\W\d]\w*)|\{([^{}]+)\})")
_NAME_LISTS = ("after", "needs", "uses", "one_of")
_ENDS_AND_BOUNDS = ("from", "to", "within")


class TableRow(NamedTuple):
    """One row of the table at `path`. Its `cells` are by `column_key`."""

    path: str
    line: int
    cells: Mapping[str, values.Cell]


def column_key(word: str) -> str:
    """What a placeholder and its heading have in common: `$max_el` and `Max El` give `maxel`."""
    return re.sub(r"[\W_]", "", word.casefold())


def has_placeholder(text: str) -> bool:
    """Whether a text has a `$name` or a `${name}`. `$$` is only a dollar sign."""
    return any(match[0] != "$$" for match in _PLACEHOLDER.finditer(text))


def placeholders_in(node: Node) -> Iterator[Scalar]:
    """The word of each placeholder in a tree, with its line."""
    if isinstance(node, Scalar):
        words = (match[1] or match[2] for match in _PLACEHOLDER.finditer(node.text))
        yield from (Scalar(word, node.line) for word in words if word)
    elif isinstance(node, Items):
        for item in node.items:
            yield from placeholders_in(item)
    else:
        for key, value in node.values.items():
            if key != RESULT:
                yield from placeholders_in(Scalar(key, node.key_lines[key]))
            yield from placeholders_in(value)


@dataclass(frozen=True)
class Filler:
    """Fills in a template for one row or lap.

    `numbers` has the lap's number, by `column_key`. An empty cell leaves its key out.
    """

    numbers: Mapping[str, int]
    row: TableRow | None = None

    def body(self, template: Body) -> Body:
        """One copy of a template, filled in.

        Raises MissionError if a cell that it needs is empty.
        """
        activities = Table(template.activities.line)
        for key, node in template.activities.values.items():
            line = template.activities.key_lines[key]
            put_new(activities, self._whole_text(key, line), self._line(line), self._entry(node))
        constraints = [(node, self._entry(node)) for node in template.constraints]
        bindings = self._table(template.bindings, "", strict=True)
        return Body(
            activities,
            [self._required(event) for event in template.events],
            [filled for node, filled in constraints if not _lost_its_point(node, filled)],
            bindings or Table(None),
            [group for node in template.one_of if (group := self._node(node, "one_of"))],
        )

    def _entry(self, node: Node) -> Node:
        return self._node(node, "") or Table(self._line(node.line))

    def _required(self, node: Node) -> Node:
        return self._node(node, "", strict=True) or node

    def _line(self, line: int | None) -> int | None:
        return row_line(line, self.row.path, self.row.line) if self.row else line

    def _node(self, node: Node, key: str, *, strict: bool = False) -> Node | None:
        """A node filled in, or None if only empty cells would fill it. `strict` refuses those."""
        if isinstance(node, Table):
            return self._table(node, key, strict=strict)
        if isinstance(node, Items):
            return self._items(node, key, strict=strict)
        return self._scalar(node, key, strict=strict) if "$" in node.text else node

    def _table(self, node: Table, under: str, *, strict: bool) -> Table | None:
        table, is_from_row = Table(node.line), False
        for key, value in node.values.items():
            # A goal with a field left out would send the robot to 0.
            is_command = not under and key in COMMAND_KEYS
            filled = self._node(value, key, strict=strict or is_command)
            is_from_row |= filled is None or isinstance(filled.line, RowLine)
            if filled is None:
                continue
            line = node.key_lines[key]
            if "$" in key and key != RESULT:
                put_new(table, self._whole_text(key, line), self._line(line), filled)
            else:
                put_new(table, key, line, filled)
        if is_from_row:
            table.line = self._line(node.line)
        return table if table.values or not node.values else None

    def _items(self, node: Items, key: str, *, strict: bool) -> Items | None:
        filled = [self._node(item, key, strict=strict) for item in node.items]
        items = [item for item in filled if item is not None]
        if filled and not items:
            return None
        if key in _NAME_LISTS and not strict:
            items = [name for item in items for name in values.items(item, key)]
        elif len(items) < len(filled) and isinstance(gap := node.items[filled.index(None)], Scalar):
            raise self._empty(gap.text, gap.line)
        is_from_row = any(isinstance(item.line, RowLine) for item in items)
        return Items(self._line(node.line) if is_from_row else node.line, items)

    def _scalar(self, node: Scalar, key: str, *, strict: bool) -> Node | None:
        cells = [*filter(None, map(self._cell, _PLACEHOLDER.finditer(node.text)))]
        line = self._line(node.line) if cells else node.line
        if key == "description" and not strict:
            return Scalar(self._text(node.text), line)
        if not all(cell.text for cell in cells):
            if strict:
                raise self._empty(node.text, node.line)
            return None
        whole = _PLACEHOLDER.fullmatch(node.text.strip())
        if not (cells and whole and whole[1]):
            return Scalar(self._text(node.text), line)
        text, column = cells[0].text, cells[0].column
        is_bracketed = text.startswith("[") and text.endswith("]")
        if strict or not (is_bracketed or key in _NAME_LISTS):
            return values.Cell(column.value(Scalar(text, line)), line, column)
        listed = text[1:-1] if is_bracketed else text
        parts = listed.split(";" if ";" in listed else ",")
        return Items(line, [values.Cell(p.strip(), line, column) for p in parts if p.strip()])

    def _cell(self, match: re.Match[str]) -> values.Cell | None:
        return self.row.cells.get(column_key(match[1] or match[2] or "")) if self.row else None

    def _text(self, text: str) -> str:
        def fill(match: re.Match[str]) -> str:
            if match[0] == "$$":
                return "$"
            cell = self._cell(match)
            number = self.numbers.get(column_key(match[1] or match[2]), match[0])
            return cell.text if cell else str(number)

        return _PLACEHOLDER.sub(fill, text)

    def _whole_text(self, text: str, line: int | None) -> str:
        if any(cell and not cell.text for cell in map(self._cell, _PLACEHOLDER.finditer(text))):
            raise self._empty(text, line)
        return self._text(text).strip()

    def _empty(self, text: str, line: int | None) -> MissionError:
        found = ((match, self._cell(match)) for match in _PLACEHOLDER.finditer(text))
        word = next(match[1] or match[2] for match, cell in found if cell and not cell.text)
        return refuse(self._line(line), f"its cell for {word} is empty, and is needed")


def _lost_its_point(template: Node, filled: Node) -> bool:
    """Whether empty cells took a constraint's end or its bounds, so that the row has none."""
    if not (isinstance(template, Table) and isinstance(filled, Table)):
        return False
    return any(key in template.values and key not in filled.values for key in _ENDS_AND_BOUNDS)
