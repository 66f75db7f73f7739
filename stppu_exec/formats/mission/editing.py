"""Puts new durations into a mission's text, and leaves its comments and layout as they are."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import yaml

from stppu_exec.formats.mission import syntax
from stppu_exec.formats.mission.templates.expansion import TEMPLATE_KEYS
from stppu_exec.formats.mission.tree import Place, from_python, refuse, to_python

_KEYS: dict[str | int, str] = {"activities": "duration", "constraints": "within", "movers": "speed"}
_BARE = re.compile(r"-?[0-9]+(\.[0-9]+)?(e-[0-9]+)?|[0-9]*[a-z_]+")
_WIDTH = 100
_TANGLED = "its anchors are too tangled to edit; `stppu convert` writes the mission without them"
_Edit = tuple[int, int, str]


@dataclass
class _Span:
    """A node's place in the text. `parts` of a mapping are its keys and values in turn."""

    event: yaml.NodeEvent
    start: int
    end: int
    parts: list[_Span] = field(default_factory=list)

    def entry(self, key: str) -> tuple[_Span, _Span] | None:
        pairs = zip(self.parts[::2], self.parts[1::2], strict=False)
        return next((p for p in pairs if getattr(p[0].event, "value", "").strip() == key), None)

    def at(self, place: Place) -> _Span:
        span = self
        for step in place:
            if isinstance(step, int) and step < len(span.parts):
                span = span.parts[step]
            elif isinstance(step, str) and (found := span.entry(step)):
                span = found[1]
            else:
                raise refuse(None, _TANGLED)
        return span


def with_durations(text: str, durations: Mapping[Place, Any]) -> str:
    """The text with a new duration at each place. Raises MissionError if it cannot be edited.

    A place ends in `activities` and a name, or in `constraints` and a position. At `movers` and a
    name, it is the speed that is new.

    An entry that shared its duration with one of these through an anchor keeps the old one.
    """
    wanted = entries_of(text)
    for place, duration in durations.items():
        wanted[place][duration_key(place)] = to_python(from_python(duration))
    text = _edited(text, durations)
    found = entries_of(text)
    stale = {p: wanted[p][duration_key(p)] for p in wanted if found.get(p) != wanted[p]}
    text = _edited(text, stale) if stale else text
    if stale and entries_of(text) != wanted:
        raise refuse(None, _TANGLED)
    return text


def duration_key(place: Place) -> str:
    """The key that holds the duration of the entry at a place, or a mover's speed."""
    return _KEYS[place[-2]]


def entries_of(text: str) -> dict[Place, Any]:
    """The keys of each activity, constraint and mover, those of templates included."""
    return {
        (*place, section, key): entry
        for place, body in bodies_of(to_python(syntax.parse(text, [])))
        for section, entries in (
            ("activities", _mapping(body.get("activities")).items()),
            ("movers", _mapping(body.get("movers")).items()),
            ("constraints", enumerate(_listing(body.get("constraints")))),
        )
        for key, entry in entries
    }


def bodies_of(document: dict[str, Any], place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """The place and the keys of the mission itself, and of each of its tables and repeats."""
    yield place, document
    for kind in TEMPLATE_KEYS:
        for name, group in _mapping(document.get(kind)).items():
            yield from bodies_of(group, (*place, kind, name))


def _mapping(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _listing(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def _edited(text: str, durations: Mapping[Place, Any]) -> str:
    is_json = syntax.is_json(text)
    root, edits = _spans(text, is_json), list[_Edit]()
    for place, duration in durations.items():
        value = json.dumps(duration) if is_json else _flow(duration)
        edits.append(_edit(text, root.at(place), duration_key(place), value))
    pieces, done = [], 0
    for start, end, new in sorted(edits):
        pieces += [text[done:start], new]
        done = end
    return "".join(pieces) + text[done:]


def _edit(text: str, entry: _Span, key: str, value: str) -> _Edit:
    def column(index: int) -> int:
        return index - text.rfind("\n", 0, index) - 1

    if isinstance(entry.event, yaml.AliasEvent):
        merged = f"{{<<: *{entry.event.anchor}, {key}: "
        return entry.start, entry.end, merged + _wrapped(value, column(entry.start) + 2) + "}"
    if (found := entry.entry(key)) is None:
        first = entry.parts[0].start
        then = ", " if getattr(entry.event, "flow_style", False) else "\n" + " " * column(first)
        return first, first, f"{key}: {_wrapped(value, column(first) + 2)}{then}"
    name, old = found
    indent = column(name.start) + 2
    anchor = None if isinstance(old.event, yaml.AliasEvent) else old.event.anchor
    value = f"&{anchor} " * bool(anchor) + _wrapped(value, indent)
    if "\n" not in text[name.end : old.end]:
        return old.start, old.end, value
    comments = re.findall(r"(?<=\s)#.*", text[name.end : old.end])
    return name.end, old.end, ": " + f"\n{' ' * indent}".join([*comments, value])


def _wrapped(value: str, indent: int) -> str:
    lines = textwrap.wrap(value, max(60, _WIDTH - indent - 12), break_on_hyphens=False)
    return f"\n{' ' * indent}".join(lines)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    return str(value) if _BARE.fullmatch(str(value)) else json.dumps(value)


def _spans(text: str, is_json: bool) -> _Span:
    # What the reader takes for spaces, without moving anything.
    plain = re.sub(r"\t" if is_json else r"(?m)\t(?=[ \t]*$)", " ", text.replace("\xa0", " "))
    try:
        return next(_nodes(yaml.parse(plain, Loader=yaml.SafeLoader)))
    except yaml.YAMLError as error:
        line = getattr(getattr(error, "problem_mark", None), "line", 0) + 1
        raise refuse(line, "this cannot be edited in place; `stppu convert` rewrites it") from error


def _nodes(events: Iterator[yaml.Event]) -> Iterator[_Span]:
    """Up to the end of the collection that they are in."""
    for event in events:
        if isinstance(event, yaml.NodeEvent):
            span = _Span(event, _index(event.start_mark), _index(event.end_mark))
            if isinstance(event, yaml.CollectionStartEvent):
                *span.parts, closing = _nodes(events)
                span.end = closing.end if event.flow_style else span.parts[-1].end
            yield span
        elif isinstance(event, yaml.CollectionEndEvent):
            yield _Span(yaml.AliasEvent(None), _index(event.start_mark), _index(event.end_mark))
            return


def _index(mark: Any) -> int:
    return int(mark.index)
