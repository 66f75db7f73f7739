"""Builds the converted mission's tree, and writes it as YAML with the reason for each order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import yaml

from stppu_exec.formats.mission.settings_reader import MISSION_FORMAT
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table, from_python
from stppu_exec.formats.mission.writer import bounds_document, mission_document
from stppu_exec.formats.pddl.deorder.translation import Grid
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.timescale import Timescale

_WIDTH = 100
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


@dataclass(slots=True)
class _Remarked(Scalar):
    remark: str


def table(fields: Mapping[str, Node], line: int | None = None) -> Table:
    """A mapping node, in which each key stands on the line of its value."""
    return Table(line, dict(fields), {key: node.line for key, node in fields.items()})


def times(within: Interval, grid: Grid, line: int | None = None) -> Node:
    """An interval as a file has it: `[lo, hi]`, or one time if they are equal."""
    ends = [Scalar(text, line) for text in _ends(within, grid)]
    return ends[0] if within.lo == within.hi else Items(line, [*ends])


def resolution(scale: Timescale) -> Node:
    """The value of the key `resolution` that gives this timescale's tick."""
    return from_python(mission_document(Mission("", (START,), (), timescale=scale))["resolution"])


def mission_tree(
    settings: Table, activities: Mapping[str, Table], bindings: Mapping[str, Node]
) -> Table:
    """The tree of a mission file with these settings, activities and bindings."""
    fields = {"stppu": Scalar(str(MISSION_FORMAT), None), **settings.values}
    fields["activities"] = table(activities)
    return table(fields | ({"bindings": table(bindings)} if bindings else {}), settings.line)


def with_constraints(
    root: Table, constraints: Sequence[Constraint], grid: Grid, facts: Mapping[str, str]
) -> Table:
    """The tree with these constraints added, and the events that they name.

    A constraint in `facts` goes in its activity's own keys if it can, with that as a comment.
    """
    section = root.values["activities"]
    assert isinstance(section, Table)
    activities = {n: dict(a.values) for n, a in section.values.items() if isinstance(a, Table)}
    listed: list[Node] = []
    for constraint in constraints:
        fact = facts.get(constraint.name)
        if not (fact and _fold(constraint, f"protects {fact}", activities, grid)):
            listed.append(_entry(constraint, grid))
    points = dict.fromkeys(point for c in constraints for point in (c.source, c.target))
    events = [point for point in points if point != START and "." not in point]
    fields = {
        key: node for key, node in root.values.items() if key not in ("activities", "bindings")
    }
    if events:
        fields["events"] = from_python(events)
    fields["activities"] = table({name: table(keys) for name, keys in activities.items()})
    if listed:
        fields["constraints"] = Items(None, listed)
    return table(fields | {key: root.values[key] for key in {"bindings"} & root.values.keys()})


def _ends(within: Interval, grid: Grid) -> list[str]:
    document = bounds_document(Constraint("", START, START, within), "within", grid.timescale)
    return [str(end) for end in document["within"]]


def _entry(constraint: Constraint, grid: Grid) -> Node:
    ends = {"from": constraint.source, "to": constraint.target}
    bounds = {"within": _ends(constraint.within, grid)}
    order = {"order": "true"} if constraint.order else {}
    return from_python({"name": constraint.name, **ends, **bounds, **order})


def _fold(
    constraint: Constraint, remark: str, activities: Mapping[str, dict[str, Node]], grid: Grid
) -> bool:
    """Whether it could be written as its activity's `after`, `not_before` or `deadline`."""
    name, _, side = constraint.target.rpartition(".")
    if (fields := activities.get(name)) is None:
        return False
    if constraint.source == START:
        is_deadline = constraint.within.hi < INF
        key = "deadline" if is_deadline else "not_before"
        if key in fields or is_deadline != (side == "end"):
            return False
        fields[key] = _Remarked(_ends(constraint.within, grid)[is_deadline], None, remark)
        return True
    if side != "start" or constraint.within != (0, INF):
        return False
    after = fields.setdefault("after", Items(None))
    assert isinstance(after, Items)
    after.items.append(_Remarked(constraint.source.removesuffix(".end"), None, remark))
    return True


def as_yaml(root: Table) -> str:
    """The tree as YAML text, with its remarks as comments."""
    return "".join(f"{line}\n" for line in _block(root, 0))


def _block(fields: Table, depth: int) -> Iterator[str]:
    """Sections and activities are blocks. Deeper, what fits on a line stays on one."""
    indent = "  " * depth
    for key, node in fields.values.items():
        head = f"{indent}{_word(key)}:"
        if isinstance(node, Scalar):
            yield f"{head} {_remarked(node)}"
        elif not _is_block(node, depth, len(head)):
            yield f"{head} {_flow(node)}"
        elif isinstance(node, Table):
            yield from (head, *_block(node, depth + 1))
        else:
            yield head
            for item in node.items:
                if isinstance(item, Table) and item.values:
                    first, *rest = _block(item, depth + 2)
                    yield from (f"{indent}  - {first.lstrip()}", *rest)
                else:
                    yield f"{indent}  - {_remarked(item)}"


def _is_block(node: Items | Table, depth: int, used: int) -> bool:
    members = node.items if isinstance(node, Items) else list(node.values.values())
    if not members or isinstance(members[0], _Remarked):
        return bool(members)
    return (depth < 2 and not isinstance(node, Items)) or used + len(_flow(node)) >= _WIDTH


def _remarked(node: Node) -> str:
    return f"{_flow(node)}  # {node.remark}" if isinstance(node, _Remarked) else _flow(node)


def _flow(node: Node) -> str:
    if isinstance(node, Items):
        return f"[{', '.join(map(_flow, node.items))}]"
    if isinstance(node, Table):
        return f"{{{', '.join(f'{_word(k)}: {_flow(v)}' for k, v in node.values.items())}}}"
    return _word(node.text)


@lru_cache(maxsize=2**12)
def _word(text: str) -> str:
    """Quoted only where YAML's syntax needs it, since the reader takes every value as text."""
    style = None if text.isprintable() else '"'
    events = [
        *(yaml.StreamStartEvent(), yaml.DocumentStartEvent()),
        yaml.SequenceStartEvent(None, None, implicit=True, flow_style=True),
        yaml.ScalarEvent(None, None, (True, True), text, style=style),
        *(yaml.SequenceEndEvent(), yaml.DocumentEndEvent(), yaml.StreamEndEvent()),
    ]
    written: str = yaml.emit(events, Dumper=_DUMPER, width=2**30, allow_unicode=style is None)
    return written.strip()[1:-1]
