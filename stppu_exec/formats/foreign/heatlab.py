"""The JSON networks of HEATlab's Prob-in-Ctrl data set."""

from __future__ import annotations

from fractions import Fraction

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Node, Table, refuse
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.text import unique_name
from stppu_exec.model.timescale import UNIT_NS, Timescale

# Bounds are floats such as 20.898699999999998, which stand for the nearest millionth.
_TIMESCALE = Timescale("s", UNIT_NS["us"])
# Files use node 0 without listing it. It is no origin: nothing has to come after it.
_UNLISTED_NODE = "0"


def is_heatlab(root: Node) -> bool:
    return isinstance(root, Table) and "nodes" in root.values and "stppu" not in root.values


def read_heatlab(root: Node, name: str, problems: list[Problem]) -> Mission:
    document = values.table(root, "the network")
    points = dict.fromkeys([START])
    for node in values.items(document.values["nodes"], "nodes"):
        points[_node_id(values.table(node, "a node"), "node_id")] = None
    constraints: list[Constraint] = []
    names: set[str] = set()
    for node in values.items(
        values.required(document, "constraints", "the network"), "constraints"
    ):
        try:
            constraints.append(_constraint(values.table(node, "a constraint"), names))
        except MissionError as error:
            problems += [Problem(p.cause, line=p.line or node.line) for p in error.problems]
    if problems:
        raise MissionError(*problems)
    if any(_UNLISTED_NODE in (c.source, c.target) for c in constraints):
        points[_UNLISTED_NODE] = None
    return Mission(name, tuple(points), tuple(constraints), timescale=_TIMESCALE)


def _constraint(fields: Table, names: set[str]) -> Constraint:
    source, target = _node_id(fields, "first_node"), _node_id(fields, "second_node")
    kind = values.choice(values.required(fields, "type", "a constraint"), ("stc", "stcu"), "type")
    within = Interval(_ticks(fields, "min_duration"), _ticks(fields, "max_duration"))
    name = unique_name(f"{source} -> {target}", names)
    return Constraint(name, source, target, within, kind == "stcu", line=fields.line)


def _node_id(fields: Table, key: str) -> str:
    node = values.required(fields, key, "this entry")
    if values.name(node, key) == START:
        raise refuse(node.line, f"{key} cannot be {START}, which is the mission's origin")
    return values.name(node, key)


def _ticks(fields: Table, key: str) -> float:
    time = values.time_ns(values.required(fields, key, "a constraint"), _TIMESCALE.unit_ns, key)
    return round(time / _TIMESCALE.tick_ns) if isinstance(time, Fraction) else time
