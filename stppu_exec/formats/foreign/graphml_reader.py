"""Reads the GraphML dialect of Posenato's CSTNU Tool.

An edge U -> V with Value w says V - U <= w. A contingent link is two edges of Type contingent:
either with plain Values (y forward, -x back), or labelled `LC(C):x` forward and `UC(C):-y` back.
A file saved after a check also holds derived edges, which its other edges imply and which are
kept, and waits, which planning derives again and which are skipped. The graph's `Unit` and
`TickNanoseconds` are this project's own, and say what a Value counts.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Scalar, refuse
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.text import unique_name
from stppu_exec.model.timescale import SECOND_NS, Timescale

ORIGIN = "Z"
_CASE = re.compile(r"(LC|UC)\((.+)\):(.+)")
_EDGE_TYPES = ("requirement", "normal", "constraint", "contingent", "derived", "internal")
# These mark conditional networks, whose meaning would be lost without a word.
_FOREIGN_KEYS = (
    "LabeledValues",
    "UpperCaseLabeledValues",
    "LowerCaseLabeledValues",
    "Obs",
    "Label",
)
_NOTHING = "{}⊡ "
# What is not read of these is known to say nothing of time. Any other key might.
_KNOWN_KEYS = ("Type", "Value", "LabeledValue", "x", "y", "Potential", "Name", "name")


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    data: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Edge:
    source: str
    target: str
    line: int
    value: int | None
    case: tuple[str, str, int] | None


def read_graphml(text: str, name: str) -> Mission:
    """The mission in a GraphML text, called `name`. Raises MissionError for a bad one."""
    elements = _Parser().parse(text)
    graphs = [element for element in elements if element.tag == "graph"]
    points = point_names([_attribute(e, "id") for e in elements if e.tag == "node"])
    problems: list[Problem] = []
    constraints: list[Constraint] = []
    names: set[str] = set()
    halves: dict[tuple[str, str], _Edge] = {}
    for element in elements:
        try:
            if found := _read_element(element, points, halves):
                source, target, within, contingent = found
                label = unique_name(f"{source} -> {target}", names)
                constraints.append(
                    Constraint(label, source, target, within, contingent, line=element.line)
                )
        except MissionError as error:
            problems += [Problem(p.cause, line=element.line) for p in error.problems]
    for edge in halves.values():
        cause = f"the contingent edge {edge.source} -> {edge.target} has no edge back"
        problems.append(Problem(cause, line=edge.line))
    if problems:
        raise MissionError(*problems)
    timescale = _timescale(graphs[0]) if graphs else Timescale("s", SECOND_NS)
    if len(graphs) > 1:
        raise refuse(graphs[1].line, "a file can hold only one graph")
    return Mission(name, tuple(points.values()), tuple(constraints), timescale=timescale)


def point_names(nodes: list[str]) -> dict[str, str]:
    """Each node's point. `Z` is the start, so a node that is called `start` gets another name."""
    return {ORIGIN: START} | {
        node: unique_name(node, set(nodes)) if node == START else node
        for node in nodes
        if node != ORIGIN
    }


def _timescale(graph: _Element) -> Timescale:
    try:
        tick_ns = whole_number(graph.data.get("TickNanoseconds") or str(SECOND_NS))
        return Timescale(graph.data.get("Unit") or "s", tick_ns)
    except MissionError as error:
        raise refuse(graph.line, error.problems[0].cause) from None


def _refuse_what_would_be_lost(element: _Element) -> None:
    stated = [key for key, text in element.data.items() if text.strip(_NOTHING)]
    if any(key in _FOREIGN_KEYS for key in stated):
        raise MissionError("conditional networks (CSTN, CSTNU) are not read; only STN and STNU are")
    if element.tag == "hyperedge":
        raise MissionError("a hyperedge is not read")
    if element.tag != "graph" and (unknown := [key for key in stated if key not in _KNOWN_KEYS]):
        raise MissionError(f"the key {unknown[0]} is not read; remove it if it has no meaning")


def _read_element(
    element: _Element, points: dict[str, str], halves: dict[tuple[str, str], _Edge]
) -> tuple[str, str, Interval, bool] | None:
    """The source, target, bounds and contingency of the constraint that an element completes."""
    _refuse_what_would_be_lost(element)
    if element.tag != "edge":
        return None
    edge = _edge(element, points)
    kind = values.choice(Scalar(element.data.get("Type") or "normal", None), _EDGE_TYPES, "Type")
    if kind == "contingent":
        if (edge.source, edge.target) in halves:
            raise MissionError(f"the contingent edge {edge.source} -> {edge.target} is given twice")
        if other := halves.pop((edge.target, edge.source), None):
            return *_link(other, edge), True
        halves[edge.source, edge.target] = edge
    elif edge.case and kind not in ("derived", "internal"):
        raise MissionError(f"the wait on {edge.source} -> {edge.target} is not read unless derived")
    elif edge.value is not None and (edge.source != edge.target or edge.value < 0):
        return edge.source, edge.target, Interval(-INF, edge.value), False
    elif edge.value is None and edge.case is None:
        raise MissionError(f"the edge {edge.source} -> {edge.target} has no Value")
    return None


def _edge(element: _Element, points: dict[str, str]) -> _Edge:
    def point(node: str) -> str:
        if node not in points:
            raise MissionError(f"there is no node {node!r}")
        return points[node]

    case = None
    if label := element.data.get("LabeledValue"):
        parts = _CASE.fullmatch(label)
        if parts is None:
            raise MissionError(f"{label!r} is not of the form LC(node):x or UC(node):-y")
        case = (parts[1], point(parts[2].strip()), whole_number(parts[3]))
    value = whole_number(element.data["Value"]) if element.data.get("Value") else None
    source, target = point(_attribute(element, "source")), point(_attribute(element, "target"))
    return _Edge(source, target, element.line, value, case)


def _link(first: _Edge, second: _Edge) -> tuple[str, str, Interval]:
    for forward, back in ((first, second), (second, first)):
        end = forward.target
        if forward.case and back.case:
            if (forward.case[:2], back.case[:2]) == (("LC", end), ("UC", end)):
                return forward.source, end, Interval(forward.case[2], -back.case[2])
        elif forward.value is not None and back.value is not None and forward.value >= back.value:
            return forward.source, end, Interval(-back.value, forward.value)
    raise MissionError(f"the edges between {first.source} and {first.target} make no link")


def whole_number(word: str) -> int:
    """A word as an integer. Raises MissionError if it is none."""
    if not re.fullmatch(r"[-+]?[0-9]{1,30}", word.strip()):
        raise MissionError(f"{word!r} is not a whole number")
    return int(word)


def _attribute(element: _Element, key: str) -> str:
    return values.name(Scalar(element.attributes.get(key, ""), element.line), f"the {key}")


class _Parser:
    """Collects graphs, nodes and edges with their lines, which ElementTree does not keep."""

    def __init__(self) -> None:
        self._expat = expat.ParserCreate("utf-8", " ")
        self._expat.StartDoctypeDeclHandler = self._refuse_doctype
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._open: list[_Element] = []
        self._found: list[_Element] = []
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {}
        self._text: list[str] = []
        self._expat.CharacterDataHandler = self._text.append

    def parse(self, text: str) -> list[_Element]:
        body = text.lstrip()
        # The declaration must come first, yet lines should count from the top of the file.
        body = re.sub(r"^<\?xml[^>\n]*\?>", "", body)
        blank_lines = "\n" * text.count("\n", 0, len(text) - len(text.lstrip()))
        try:
            self._expat.Parse((blank_lines + body).encode(), True)
        except expat.ExpatError as error:
            raise refuse(error.lineno, f"not valid XML: {expat.ErrorString(error.code)}") from error
        return self._found

    def _refuse_doctype(self, *_: object) -> None:
        cause = "a DOCTYPE is not read, because entities are never expanded; remove it"
        raise refuse(self._expat.CurrentLineNumber, cause)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        element = _Element(name.rpartition(" ")[2], attributes, self._expat.CurrentLineNumber)
        if not self._open and element.tag != "graphml":
            raise refuse(element.line, f"not GraphML: the root element is {element.tag}")
        if element.tag == "key" and "attr.name" in attributes:
            self._keys[attributes.get("id", "")] = attributes["attr.name"]
        if element.tag in ("graph", "node", "edge", "hyperedge"):
            element.data = self._defaults.get("all", {}) | self._defaults.get(element.tag, {})
            self._found.append(element)
        self._open.append(element)
        self._text.clear()

    def _end(self, _: str) -> None:
        element = self._open.pop()
        if element.tag == "data":
            key = element.attributes.get("key", "")
            self._open[-1].data[self._keys.get(key, key)] = "".join(self._text).strip()
        elif element.tag == "default":
            declared = self._open[-1].attributes
            defaults = self._defaults.setdefault(declared.get("for", "all"), {})
            key = declared.get("id", "")
            defaults[self._keys.get(key, key)] = "".join(self._text).strip()
