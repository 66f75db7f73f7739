"""Reads the JSON networks of HEATlab's Prob-in-Ctrl and DREAM data sets.

Prob-in-Ctrl gives each constraint a type, and bounds in seconds. DREAM gives none, has its bounds
in milliseconds, and names distributions with their parameters in seconds.
"""

from __future__ import annotations

import re
from fractions import Fraction

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Node, Table, collecting, refuse
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.probability.distributions import Distribution, Normal
from stppu_exec.model.text import unique_name
from stppu_exec.model.timescale import SECOND_NS, UNIT_NS, Timescale

# Bounds are floats such as 20.898699999999998, which stand for the nearest millionth.
_TIMESCALE = Timescale("s", UNIT_NS["us"])
_DREAM_TIMESCALE = Timescale("s", UNIT_NS["ms"])
_DISTRIBUTION = re.compile(r"([NU])_([0-9]{1,9}\.?[0-9]{0,9})_([0-9]{1,9}\.?[0-9]{0,9})")
# Files use node 0 without listing it. Domains count from it; without them it is no origin.
_UNLISTED_NODE = "0"
_DOMAIN = ("min_domain", "max_domain")
_DURATION = ("min_duration", "max_duration")
# Agents and places are known to say nothing of time. Any other key might.
_NETWORK_KEYS = ("nodes", "constraints", "num_agents", "name", "description", "$schema")
_NODE_KEYS = ("node_id", *_DOMAIN, "executed", "owner_id", "local_id", "location", "name")
_CONSTRAINT_KEYS = ("first_node", "second_node", "type", *_DURATION, "name", "distribution")


def is_heatlab(root: Node) -> bool:
    """Whether a parsed file looks like such a network: it has `nodes`, and no `stppu`."""
    return isinstance(root, Table) and "nodes" in root.values and "stppu" not in root.values


def read_heatlab(root: Node, name: str, problems: list[Problem]) -> Mission:
    """The mission in such a network. Raises MissionError with `problems` and any others."""
    document = values.table(root, "the network")
    problems += values.unknown_keys(document, _NETWORK_KEYS, "the network")
    nodes = [values.table(n, "a node") for n in values.items(document.values["nodes"], "nodes")]
    edges = values.items(values.required(document, "constraints", "the network"), "constraints")
    anchored = any(key in node.values for node in nodes for key in _DOMAIN)
    origin = START if anchored else _UNLISTED_NODE
    keys = [edge.values for edge in edges if isinstance(edge, Table)]
    typed = any("type" in k for k in keys)
    is_dream = not typed and (
        "num_agents" in document.values or any("distribution" in k for k in keys)
    )
    points = dict.fromkeys([START])
    constraints: list[Constraint] = []
    names: set[str] = set()
    for node in nodes:
        with collecting(problems, node.line):
            points[point := _point(node, "node_id", origin)] = None
            if (domain := _domain(node, is_dream)) and (
                point != START or not domain.lo <= 0 <= domain.hi
            ):
                label = unique_name(f"domain of {point}", names)
                constraints.append(Constraint(label, START, point, domain, line=node.line))
    for edge in edges:
        with collecting(problems, edge.line):
            constraints.append(_constraint(edge, origin, names, is_dream))
    if problems:
        raise MissionError(*problems)
    if any(origin in (c.source, c.target) for c in constraints):
        points[origin] = None
    if is_dream:
        # These networks are meant to be too tight for any promise, and state no risk.
        return Mission(name, (*points,), (*constraints,), timescale=_DREAM_TIMESCALE, risk=1.0)
    return Mission(name, tuple(points), tuple(constraints), timescale=_TIMESCALE)


def _domain(node: Table, is_dream: bool) -> Interval | None:
    values.strict_table(node, _NODE_KEYS, "a node")
    if (executed := node.values.get("executed")) and values.flag(executed, "executed"):
        raise refuse(executed.line, "a node that is executed already is not read")
    if not any(key in node.values for key in _DOMAIN):
        return None
    ends = zip(_DOMAIN, (0, INF), strict=True)
    return Interval(
        *(_ticks(node, key, is_dream) if key in node.values else end for key, end in ends)
    )


def _constraint(edge: Node, origin: str, names: set[str], is_dream: bool) -> Constraint:
    fields = values.strict_table(edge, _CONSTRAINT_KEYS, "a constraint")
    source, target = _point(fields, "first_node", origin), _point(fields, "second_node", origin)
    name = unique_name(f"{source} -> {target}", names)
    if (node := fields.values.get("distribution")) and not is_dream:
        raise refuse(node.line, "a network has either distributions or types, which differ in unit")
    if node:
        within, distribution = _distribution(node)
        return Constraint(
            name, source, target, within, True, None, fields.line, distribution=distribution
        )
    kind = "stc"
    if not is_dream:
        kind = values.choice(
            values.required(fields, "type", "a constraint"), ("stc", "stcu"), "type"
        )
    within = Interval(*(_ticks(fields, key, is_dream) for key in _DURATION))
    return Constraint(name, source, target, within, kind == "stcu", line=fields.line)


def _distribution(node: Node) -> tuple[Interval, Distribution | None]:
    """A named distribution's bounds, and the distribution unless it is uniform.

    The bounds that the file has beside it only mark its tails, and draws pass them.
    """
    fields = values.strict_table(node, ("name", "type"), "a distribution")
    word = values.text(values.required(fields, "name", "a distribution"), "its name")
    if (match := _DISTRIBUTION.fullmatch(word)) is None:
        raise refuse(node.line, f"the distribution {word!r} is not N_mean_sigma or U_low_high")
    first, second = (float(round(Fraction(number) * SECOND_NS)) for number in match.groups()[1:])
    if match[1] == "U":
        return _DREAM_TIMESCALE.around(first, second), None
    normal = Normal(first, second)
    return _DREAM_TIMESCALE.around(*normal.widest), normal


def _point(fields: Table, key: str, origin: str) -> str:
    node = values.required(fields, key, "this entry")
    if (point := values.name(node, key)) == START:
        raise refuse(node.line, f"{key} cannot be {START}, which is the mission's origin")
    return origin if point == _UNLISTED_NODE else point


def _ticks(fields: Table, key: str, is_dream: bool) -> float:
    unit, scale = ("ms", _DREAM_TIMESCALE) if is_dream else ("s", _TIMESCALE)
    time = values.time_ns(values.required(fields, key, "a constraint"), UNIT_NS[unit], key)
    return round(time / scale.tick_ns) if isinstance(time, Fraction) else time
