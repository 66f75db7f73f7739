"""Warns of times that have one meaning here, where their author may have had another."""

from __future__ import annotations

import re
from collections.abc import Iterator

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Items, Node, Scalar, Table
from stppu_exec.model.errors import Problem
from stppu_exec.model.timescale import UNIT_NS, Timescale

_SETTINGS = ("tolerance", "reaction", "patience", "windows")
_ACTIVITY_TIMES = ("duration", "prefer", "not_before", "deadline")
_BARE = re.compile(r"[-+]?[0-9_.]*[1-9][0-9_.]*")
_ONE_UNIT = re.compile(r"[-+]?[0-9_.]+\s*([a-zµμ]+)")
_TWO_FIELDS = re.compile(r"[-+]?[0-9]+:[0-5][0-9]")


def ambiguous_times(root: Table, scale: Timescale) -> Iterator[Problem]:
    """A notice for each such time in a mission's tree, which was read without an error."""
    times = [root.values[key] for key in _SETTINGS if key in root.values]
    for activity in _members(root.values.get("activities")):
        times += _under(activity, _ACTIVITY_TIMES)
    for repeat in _members(root.values.get("repeats")):
        times += _under(repeat, ("every", "within", "not_before"))
    for constraint in _members(root.values.get("constraints")):
        times += _under(constraint, ("within", "prefer"))
        yield from _exact_within(constraint, scale)
    # Beside dates or hours, 1:30 is more likely an hour and a half.
    hourly = scale.unit_ns >= UNIT_NS["h"] or "epoch" in root.values
    yield from _ambiguities(times, scale, hourly=hourly)


def _members(node: Node | None) -> list[Node]:
    if isinstance(node, Table):
        return list(node.values.values())
    return node.items if isinstance(node, Items) else []


def _under(node: Node, keys: tuple[str, ...]) -> list[Node]:
    return [node.values[k] for k in keys if k in node.values] if isinstance(node, Table) else []


def _exact_within(constraint: Node, scale: Timescale) -> Iterator[Problem]:
    if any(values.flag(flag, "contingent") for flag in _under(constraint, ("contingent",))):
        return
    for node in _under(constraint, ("within",)):
        if (
            isinstance(node, Scalar)
            and (values.parse_time(word := node.text.strip(), scale.unit_ns) or 0) > 0
        ):
            cause = (
                f"within: {word} means exactly that long; write [0, {word}] for at most, "
                f"or [{word}, {word}] to be plain"
            )
            yield Problem(cause, line=node.line)


def _ambiguities(nodes: list[Node], scale: Timescale, *, hourly: bool) -> Iterator[Problem]:
    for node in nodes:
        if not isinstance(node, Scalar):
            nodes += _members(node)
        elif hourly and _TWO_FIELDS.fullmatch(word := node.text.strip()):
            cause = f"{word} is minutes and seconds; write {word}:00 for hours and minutes"
            yield Problem(cause, line=node.line)
        if isinstance(node, Items) and len(node.items) == 2:
            lo, hi = node.items
            if isinstance(lo, Scalar) and isinstance(hi, Scalar) and hi.text[-1:].isalpha():
                yield from _mixed_units(lo.text.strip(), hi.text.strip(), scale, node.line)


def _mixed_units(lo: str, hi: str, scale: Timescale, line: int | None) -> Iterator[Problem]:
    last = _ONE_UNIT.fullmatch(hi.lower())
    unit = values.UNIT_NAMES.get(last[1], scale.unit) if last else scale.unit
    if unit != scale.unit and _BARE.fullmatch(lo):
        cause = (
            f"[{lo}, {hi}] begins at {lo} {scale.unit}, as a bare number "
            f"is in the mission's unit; write {lo}{unit} if that is meant"
        )
        yield Problem(cause, line=line)
