"""Writes a mission as the GraphML of Posenato's CSTNU Tool, with labelled contingent edges."""

from __future__ import annotations

from xml.etree import ElementTree

from stppu_exec.formats.foreign.graphml_reader import ORIGIN
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.text import unique_name

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns/graphml"


def write_graphml(mission: Mission) -> bytes:
    """The mission's hard bounds in ticks. Preferences and bindings have no place in GraphML."""
    ids = {p: unique_name(p, set(mission.points)) if p == ORIGIN else p for p in mission.points}
    ids[START] = ORIGIN
    root = ElementTree.Element("graphml", xmlns=_NAMESPACE)
    for scope, keys in (
        ("graph", {"NetworkType": "STNU", "Name": "", "Unit": "s", "TickNanoseconds": ""}),
        ("node", {"x": "0", "y": "0"}),
        ("edge", {"Type": "requirement", "Value": "", "LabeledValue": ""}),
    ):
        for key, default in keys.items():
            declaration = ElementTree.SubElement(root, "key", {"id": key, "for": scope})
            ElementTree.SubElement(declaration, "default").text = default
    graph = ElementTree.SubElement(root, "graph", edgedefault="directed")
    _add_data(graph, {"NetworkType": "STNU", "Name": mission.name, "Unit": mission.timescale.unit})
    _add_data(graph, {"TickNanoseconds": str(mission.timescale.tick_ns)})
    edges = _edges(mission, ids)
    for node in dict.fromkeys([*ids.values(), *(end for pair in edges for end in pair)]):
        ElementTree.SubElement(graph, "node", id=node)
    for number, ((source, target), data) in enumerate(edges.items()):
        edge = ElementTree.SubElement(graph, "edge", id=f"e{number}", source=source, target=target)
        _add_data(edge, data)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _edges(mission: Mission, ids: dict[str, str]) -> dict[tuple[str, str], dict[str, str]]:
    """The data of each edge by its nodes. No pair has two, as the tool demands."""
    edges = {}
    for link in mission.links.values():
        start, end, (lo, hi) = ids[link.source], ids[link.target], link.within
        edges[start, end] = {"Type": "contingent", "LabeledValue": f"LC({end}):{int(lo)}"}
        edges[end, start] = {"Type": "contingent", "LabeledValue": f"UC({end}):{-int(hi)}"}
    tightest: dict[tuple[str, str], float] = {}
    for c in mission.constraints:
        source, target = ids[c.source], ids[c.target]
        for pair, weight in (((source, target), c.within.hi), ((target, source), -c.within.lo)):
            if not c.contingent and weight < tightest.get(pair, INF):
                tightest[pair] = weight
    taken = set(ids.values())
    for (source, target), weight in tightest.items():
        tail = source
        if (source, target) in edges:
            # A requirement beside a link goes through a twin of its source.
            tail = unique_name(f"{source}'", taken)
            edges[source, tail] = edges[tail, source] = {"Type": "requirement", "Value": "0"}
        edges[tail, target] = {"Type": "requirement", "Value": str(int(weight))}
    return edges


def _add_data(parent: ElementTree.Element, data: dict[str, str]) -> None:
    for key, text in data.items():
        ElementTree.SubElement(parent, "data", key=key).text = text
