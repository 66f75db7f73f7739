"""Parses YAML or JSON into a tree, within limits on nesting and on what aliases expand to."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import yaml

from stppu_exec.formats.mission.tree import MAX_DEPTH, Items, Node, Scalar, Table, refuse, too_deep
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.limits import MAX_CONSTRAINTS, MAX_POINTS

MAX_ALIASED_NODES = 1_000_000
# The most entries under a key of the document, so that the rest need not be parsed to know.
_MOST_ENTRIES = {
    "events": MAX_POINTS,
    "activities": MAX_POINTS,
    "nodes": MAX_POINTS,
    "constraints": MAX_CONSTRAINTS,
}
_MERGE_KEY = "<<"
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[\[\]{}\n]|[^\s,:"\[\]{}]+')
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def parse(text: str, problems: list[Problem]) -> Node:
    """The text's tree. Repeated keys are added to `problems`; broken syntax raises."""
    builder = _TreeBuilder(problems)
    if is_json(text):
        _read_json(text, builder)
    else:
        _read_yaml(text, builder)
    if builder.root is None:
        raise refuse(1, "the file is empty; `stppu new` writes a mission to start from")
    return builder.root


@dataclass
class _Subtree:
    node: Node
    size: int = 1
    height: int = 0


@dataclass
class _Open:
    subtree: _Subtree
    anchor: str | None
    key: Scalar | None = None


class _TreeBuilder:
    def __init__(self, problems: list[Problem]) -> None:
        self.root: Node | None = None
        self._problems = problems
        self._open: list[_Open] = []
        self._anchors: dict[str, _Subtree] = {}
        self._aliased = self._values = 0

    def open(self, node: Items | Table, anchor: str | None = None) -> None:
        if len(self._open) >= MAX_DEPTH:
            raise too_deep(node.line)
        self._open.append(_Open(_Subtree(node), anchor))

    def close(self) -> None:
        closed = self._open.pop()
        if isinstance(closed.subtree.node, Table):
            _merge(closed.subtree.node)
        self._add(closed.subtree, closed.anchor)

    def scalar(self, text: str, line: int, anchor: str | None = None) -> None:
        if not text.isascii():
            # Escapes can spell what the file's own decoding would have composed or refused.
            text = unicodedata.normalize("NFC", text.encode(errors="replace").decode())
        self._add(_Subtree(Scalar(text, line)), anchor)

    def alias(self, anchor: str, line: int) -> None:
        if anchor not in self._anchors:
            raise refuse(line, f"the alias *{anchor} has no finished anchor &{anchor} before it")
        subtree = self._anchors[anchor]
        self._aliased += subtree.size
        if self._aliased > MAX_ALIASED_NODES:
            raise refuse(line, f"aliases expand to more than {MAX_ALIASED_NODES:,} values")
        if len(self._open) + subtree.height > MAX_DEPTH:
            raise too_deep(line)
        self._add(subtree, None)

    def _add(self, subtree: _Subtree, anchor: str | None) -> None:
        node = subtree.node
        if anchor:
            self._anchors[anchor] = subtree
        if not self._open:
            if self.root is None:
                self.root = node
            elif not (isinstance(node, Scalar) and node.text == ""):
                raise refuse(node.line, "a second document begins here; a file holds one mission")
            return
        parent = self._open[-1]
        self._values += 1
        if self._values % 1024 == 0:
            self._check_size(node.line)
        parent.subtree.size += subtree.size
        parent.subtree.height = max(parent.subtree.height, subtree.height + 1)
        if isinstance(parent.subtree.node, Items):
            parent.subtree.node.items.append(node)
        elif parent.key is not None and isinstance(parent.subtree.node, Table):
            self._assign(parent.subtree.node, parent.key, node)
            parent.key = None
        elif isinstance(node, Scalar):
            parent.key = node
        else:
            raise refuse(node.line, "a key must be a name or a number, not a list or a mapping")

    def _check_size(self, line: int | None) -> None:
        if len(self._open) < 2 or self._open[0].key is None:
            return
        key, section = self._open[0].key.text, self._open[1].subtree.node
        entries = len(
            section.items if isinstance(section, Items) else getattr(section, "values", ())
        )
        if entries > _MOST_ENTRIES.get(key, entries):
            raise refuse(line, f"there are too many {key}; the limit is {_MOST_ENTRIES[key]:,}")
        if key == "anchors" and sum(o.subtree.size for o in self._open[1:]) > MAX_ALIASED_NODES:
            raise refuse(line, f"anchors hold more than {MAX_ALIASED_NODES:,} values")

    def _assign(self, table: Table, key: Scalar, value: Node) -> None:
        name = key.text.strip()
        if name in table.values:
            cause = (
                f"the key {name} is given twice, on lines {table.key_lines[name]} and {key.line}"
            )
            self._problems.append(Problem(cause, line=key.line))
        table.values[name], table.key_lines[name] = value, key.line


def _merge(table: Table) -> None:
    if _MERGE_KEY not in table.values:
        return
    merged, line = table.values.pop(_MERGE_KEY), table.key_lines.pop(_MERGE_KEY)
    for source in merged.items if isinstance(merged, Items) else [merged]:
        if not isinstance(source, Table):
            raise refuse(line, f"{_MERGE_KEY} takes a mapping or a list of mappings")
        for key, value in source.values.items():
            table.values.setdefault(key, value)
            table.key_lines.setdefault(key, source.key_lines[key])


def is_json(text: str) -> bool:
    """Whether the whole text is valid JSON."""
    try:
        json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return False
    return True


def _read_json(text: str, builder: _TreeBuilder) -> None:
    """Walk text that is known to be JSON. The json module keeps no lines, and YAML bans tabs."""
    line = 1
    for match in _JSON_TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token in "[{":
            builder.open(Items(line) if token == "[" else Table(line))
        elif token in "]}":
            builder.close()
        elif token[0] == '"':
            builder.scalar(json.loads(token) if "\\" in token else token[1:-1], line)
        else:
            builder.scalar("" if token == "null" else token, line)


def _read_yaml(text: str, builder: _TreeBuilder) -> None:
    for event in _yaml_events(text):
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.ScalarEvent):
            builder.scalar(event.value, line, event.anchor)
        elif isinstance(event, yaml.SequenceStartEvent):
            builder.open(Items(line), event.anchor)
        elif isinstance(event, yaml.MappingStartEvent):
            builder.open(Table(line), event.anchor)
        elif isinstance(event, yaml.CollectionEndEvent):
            builder.close()
        elif isinstance(event, yaml.AliasEvent):
            builder.alias(str(event.anchor), line)


def _yaml_events(text: str) -> Iterator[yaml.Event]:
    if control := yaml.reader.Reader.NON_PRINTABLE.search(text):
        cause = f"the control character U+{ord(control[0]):04X} cannot stand in a mission file"
        raise refuse(text.count("\n", 0, control.start()) + 1, cause)
    # Text pasted from a web page is often indented or spaced with no-break spaces.
    text = re.sub(r"(?m)[ \t]+$", "", text.replace("\xa0", " "))
    try:
        yield from yaml.parse(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(text, error) from error
    except (ValueError, OverflowError) as error:
        raise refuse(None, f"not valid YAML: {error}") from error


def _syntax_error(text: str, error: yaml.MarkedYAMLError) -> MissionError:
    lines = text.split("\n")
    line = min(error.problem_mark.line + 1, len(lines)) if error.problem_mark else 1
    if re.match(r" *\t", lines[line - 1]) and not text.lstrip().startswith("{"):
        return refuse(line, "a tab is used for indentation; YAML needs spaces")
    context = ""
    if error.context and error.context_mark:
        context = f", {error.context} that begins on line {error.context_mark.line + 1}"
    return refuse(line, f"not valid YAML or JSON: {error.problem}{context}")
