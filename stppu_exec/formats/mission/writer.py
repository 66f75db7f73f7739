"""Writes a mission in format 1, so that reading it again gives the same mission."""

from __future__ import annotations

import json
import math
import os
from decimal import Decimal, localcontext
from typing import Any

import yaml

from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.mission.reader import MISSION_FORMAT
from stppu_exec.model.bindings import Action, Binding, Call, Condition, Publish
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import DEFAULT_TOLERANCE_NS, Mission
from stppu_exec.model.timescale import UNIT_NS, Timescale


def save_mission(mission: Mission, path: str | os.PathLike[str]) -> None:
    """Write the mission as JSON if the path ends in .json, and else as YAML."""
    document = mission_document(mission)
    if os.fspath(path).lower().endswith(".json"):
        text = json.dumps(document, indent=1, ensure_ascii=False) + "\n"
    else:
        # No-break spaces are escaped, since the reader takes raw ones for plain spaces.
        unicode = "\xa0" not in json.dumps(document, ensure_ascii=False)
        options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "width": 100}
        text = yaml.safe_dump(document, allow_unicode=unicode, **options)
    write_atomically(path, text.encode())


def mission_document(mission: Mission) -> dict[str, Any]:
    scale = mission.timescale
    by_name = {c.name: c for c in mission.constraints}
    activities = {}
    for activity in mission.activities:
        body = activities[activity.name] = _bounds(by_name.pop(activity.name), "duration", scale)
        if activity.work:
            body |= _binding(activity.work)
    owned = {point for activity in mission.activities for point in (activity.start, activity.end)}
    tolerance, patience = mission.tolerance_ns, mission.patience_ns
    safing, within = [_binding(command) for command in mission.safing], mission.safing_within_ns
    document = {
        "stppu": MISSION_FORMAT,
        "name": mission.name,
        "unit": scale.unit,
        "resolution": _with_unit(scale.tick_ns),
        "tolerance": tolerance != DEFAULT_TOLERANCE_NS and _with_unit(tolerance),
        "reaction": mission.reaction and _with_unit(mission.reaction * scale.tick_ns),
        "on_fault": mission.on_fault != "repair" and mission.on_fault,
        "patience": patience is not None and _with_unit(patience),
        "events": [point for point in mission.points[1:] if point not in owned],
        "activities": activities,
        "constraints": [
            {"name": c.name, "from": c.source, "to": c.target, **_bounds(c, "within", scale)}
            for c in by_name.values()
        ],
        "bindings": {point: _binding(binding) for point, binding in mission.bindings.items()},
        "safing": {"within": _with_unit(within), "steps": safing} if within else safing,
    }
    return {key: value for key, value in document.items() if value}


def _bounds(constraint: Constraint, key: str, scale: Timescale) -> dict[str, Any]:
    def ends(interval: Interval) -> list[float | str]:
        return [_time(end, scale) for end in interval]

    body: dict[str, Any] = {key: ends(constraint.within)}
    if constraint.contingent:
        body["contingent"] = True
    if constraint.preference:
        body["prefer"] = {level: ends(cut) for level, cut in constraint.preference.cuts}
    if constraint.weight != 1:
        body["weight"] = constraint.weight
    return body


def _time(ticks: float, scale: Timescale) -> float | str:
    """A bare number where that is exact, and else a whole number of some unit."""
    if math.isinf(ticks):
        return str(ticks)
    nanoseconds = int(ticks) * scale.tick_ns
    if nanoseconds % scale.unit_ns == 0:
        return nanoseconds // scale.unit_ns
    number = scale.ns_to_units(nanoseconds)
    with localcontext() as context:
        context.prec = 60
        exact = Decimal(repr(number)) * scale.unit_ns == nanoseconds
    return number if exact else _with_unit(nanoseconds)


def _with_unit(nanoseconds: int) -> str:
    unit = next(unit for unit in ("s", "ms", "us", "ns") if nanoseconds % UNIT_NS[unit] == 0)
    return f"{nanoseconds // UNIT_NS[unit]}{unit}"


def _binding(binding: Binding | Action) -> dict[str, Any]:
    body: dict[str, Any]
    if isinstance(binding, Publish):
        message = dict(binding.message)
        return {"publish": {"topic": binding.topic, "type": binding.type, "message": message}}
    if isinstance(binding, Condition):
        body = {"topic": binding.topic, "type": binding.type}
        if binding.field_path:
            body |= {"field": binding.field_path, binding.comparison: binding.value}
        if binding.changes:
            body["changes"] = True
        if binding.steady_ns:
            body["for"] = _with_unit(binding.steady_ns)
        return {"when": body}
    if isinstance(binding, Call):
        body = {"service": binding.service, "type": binding.type, "request": dict(binding.request)}
    else:
        body = {"name": binding.name, "type": binding.type, "goal": dict(binding.goal)}
    if binding.timeout_ns:
        body["timeout"] = _with_unit(binding.timeout_ns)
    if binding.expect is not None:
        body["expect"] = [{"field": e.field_path, e.comparison: e.value} for e in binding.expect]
    return {"call" if isinstance(binding, Call) else "action": body}
