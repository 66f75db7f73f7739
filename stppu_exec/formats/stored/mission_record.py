"""Turns a mission into the JSON that plans store, and back: in ticks, with the author's lines."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import astuple
from typing import Any, get_args

from stppu_exec.formats.stored.binding_record import (
    binding_from_record,
    binding_record,
    fits_format_1,
    fits_format_2,
)
from stppu_exec.formats.stored.branch_record import branch_fields, branch_record
from stppu_exec.formats.stored.checks import checked, span
from stppu_exec.formats.stored.choice_record import (
    account_record,
    activity_fields,
    choice_record,
    kinds_of_earlier_release,
    mission_fields,
    stock_record,
)
from stppu_exec.formats.stored.distribution_record import (
    distribution_from_record,
    distribution_record,
)
from stppu_exec.formats.stored.travel_record import movers_from_record, travel_fields, travel_record
from stppu_exec.model.activity import Activity
from stppu_exec.model.bindings import Condition
from stppu_exec.model.constraint import Constraint, Kind
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import DEFAULT_RISK, FaultPolicy, Mission
from stppu_exec.model.preference import Preference
from stppu_exec.model.probability.success import SampledSuccess
from stppu_exec.model.timescale import Timescale

LATER = "later"
"""The key of all that plan format 1 has no place for."""
FORMAT_3 = "format_3"
"""The key of all that an executive of format 2 would misread."""


def record_digest(record: dict[str, Any]) -> str:
    """The SHA-256 of what a mission means. Where its parts stood in a file does not count."""
    meaning = {key: value for key, value in record.items() if key != "source"}
    return hashlib.sha256(json.dumps(meaning, sort_keys=True).encode()).hexdigest()


def digest_of(mission: Mission) -> str:
    """The SHA-256 of what a mission means, by which plans and journals know it."""
    return record_digest(mission_record(mission))


def mission_record(mission: Mission) -> dict[str, Any]:
    """A mission as JSON. What later formats added stands apart, and only if it is used."""
    bound = [
        *(a.work for a in mission.activities if a.work),
        *mission.bindings.values(),
        *mission.safing,
    ]
    # Each is left out unless it is used, so that a mission of format 1 keeps its digest.
    later = {
        "weights": {c.name: c.weight for c in mission.constraints if c.weight != 1},
        "calls": {a.name: binding_record(a.call) for a in mission.activities if a.call},
        "safing_within_ns": mission.safing_within_ns,
        "bindings": bool(mission.result_users) or not all(map(fits_format_1, bound)),
        "epoch_ns": mission.epoch_ns is not None and [mission.epoch_ns],
        "choices": choice_record(mission),
        "distributions": {
            mission.links[end].name: distribution_record(distribution)
            for end, distribution in mission.estimates.items()
        },
        "risk": mission.risk != DEFAULT_RISK and [mission.risk],
    }
    format_3 = {
        "replan": mission.replan,
        "sampled": mission.sampled and astuple(mission.sampled),
        "branches": branch_record(mission),
        "stocks": stock_record(mission),
        **travel_record(mission),
        "bindings": not all(map(fits_format_2, bound))
        or any(isinstance(step, Condition) for step in mission.safing),
        "retry_delays_ns": {
            a.name: a.retry_delay_ns for a in mission.activities if a.retry_delay_ns
        },
    }
    return {
        **_if_used(FORMAT_3, format_3),
        **_if_used(LATER, later),
        "name": mission.name,
        "points": mission.points,
        "unit": mission.timescale.unit,
        "tick_ns": mission.timescale.tick_ns,
        "tolerance_ns": mission.tolerance_ns,
        "reaction": mission.reaction,
        "on_fault": mission.on_fault,
        "patience_ns": mission.patience_ns,
        "constraints": [_constraint_record(c) for c in mission.constraints],
        "activities": [[a.name, a.action and binding_record(a.action)] for a in mission.activities],
        "bindings": [[point, binding_record(b)] for point, b in mission.bindings.items()],
        "safing": [binding_record(command) for command in mission.safing],
        "source": {
            "path": mission.path and mission.path.encode(errors="replace").decode(),
            "constraints": [c.line for c in mission.constraints],
            "bindings": [binding.line for binding in bound],
            "kinds": {c.name: [c.kind, c.owner] for c in mission.constraints if c.kind != "stated"},
            **account_record(mission),
            **_if_used("movers", {name: mover.line for name, mover in mission.movers.items()}),
        },
    }


def _if_used(key: str, parts: dict[str, Any]) -> dict[str, Any]:
    used = {name: value for name, value in parts.items() if value}
    return {key: used} if used else {}


def mission_from_record(record: dict[str, Any]) -> Mission:
    """The mission in a record. Raises one of MALFORMED if it is not a mission's."""
    source, later = record["source"], record.get(LATER, {})
    choices = later.get("choices", {})
    delays = record.get(FORMAT_3, {}).get("retry_delays_ns", {})
    orders = set(choices.get("orders", ()))
    kinds = source["kinds"] if "kinds" in source else kinds_of_earlier_release(record, choices)
    lines = [line and checked(line, int) for line in source["bindings"]][::-1]

    def binding(body: dict[str, Any], *kinds: str) -> Any:
        return binding_from_record(body, kinds, lines.pop())

    def activity(name: str, action: dict[str, Any] | None) -> Activity:
        fields = activity_fields(choices, name) | travel_fields(record.get(FORMAT_3, {}), name)
        fields |= branch_fields(record.get(FORMAT_3, {}).get("branches", {}), name)
        fields["retry_delay_ns"] = span(delays.get(name, 0))
        if call := later.get("calls", {}).get(name):
            return Activity(name, call=binding(call, "call"), **fields)
        return Activity(name, None if action is None else binding(action, "action"), **fields)

    if record["on_fault"] not in get_args(FaultPolicy):
        raise ValueError("the fault policy is unknown")
    return Mission(
        name=checked(record["name"], str),
        points=tuple(checked(point, str) for point in record["points"]),
        constraints=tuple(
            _constraint(row, line and checked(line, int), later, orders, kinds)
            for row, line in zip(record["constraints"], source["constraints"], strict=True)
        ),
        activities=tuple(
            activity(checked(name, str), action) for name, action in record["activities"]
        ),
        timescale=Timescale(record["unit"], span(record["tick_ns"])),
        tolerance_ns=span(record["tolerance_ns"]),
        reaction=span(record["reaction"]),
        on_fault=record["on_fault"],
        patience_ns=None if record["patience_ns"] is None else span(record["patience_ns"]),
        bindings={p: binding(b, "publish", "call", "when") for p, b in record["bindings"]},
        safing=tuple(binding(s, "publish", "call", "action", "when") for s in record["safing"]),
        path=None if source["path"] is None else checked(source["path"], str),
        safing_within_ns=span(later["safing_within_ns"]) if "safing_within_ns" in later else None,
        epoch_ns=checked(later["epoch_ns"][0], int) if "epoch_ns" in later else None,
        risk=float(later["risk"][0]) if "risk" in later else DEFAULT_RISK,
        replan=checked(record.get(FORMAT_3, {}).get("replan", False), bool),
        sampled=_sampled(record.get(FORMAT_3, {}).get("sampled")),
        since=next(map(span, record.get(FORMAT_3, {}).get("since", ())), None),
        movers=movers_from_record(record.get(FORMAT_3, {}), source.get("movers", {})),
        **mission_fields(choices, source, record.get(FORMAT_3, {})),
    )


def _sampled(row: list[Any] | None) -> SampledSuccess | None:
    if row is None:
        return None
    chance, limits, blame = row
    if not all(0 <= share <= 1 for share in (chance, *(share for _, share in blame))):
        raise ValueError("a chance is out of range")
    return SampledSuccess(
        float(chance),
        tuple((checked(point, str), span(at)) for point, at in limits),
        tuple((checked(name, str), float(share)) for name, share in blame),
    )


def _constraint_record(c: Constraint) -> list[Any]:
    def ends(interval: Interval) -> list[int | None]:
        return [None if math.isinf(end) else int(end) for end in interval]

    cuts = c.preference and [[level, *ends(cut)] for level, cut in c.preference.cuts]
    return [c.name, c.source, c.target, *ends(c.within), c.contingent, cuts]


def _constraint(
    row: list[Any], line: int | None, later: dict[str, Any], orders: set[str], kinds: dict[str, Any]
) -> Constraint:
    def interval(lo: Any, hi: Any) -> Interval:
        return Interval(-INF if lo is None else lo + 0, INF if hi is None else hi + 0)

    name, source, target, lo, hi, contingent, cuts = row
    preference = None
    if cuts is not None:
        preference = Preference(tuple((float(level), interval(lo, hi)) for level, lo, hi in cuts))
    within, contingent = interval(lo, hi), checked(contingent, bool)
    weight = float(later.get("weights", {}).get(checked(name, str), 1))
    parts = (name, source, target, within, contingent, preference, line, weight, name in orders)
    estimate = later.get("distributions", {}).get(name)
    kind, owner = kinds.get(name, ("stated", ""))
    if kind not in get_args(Kind):
        raise ValueError("the kind of a constraint is unknown")
    return Constraint(
        *parts, distribution_from_record(*estimate) if estimate else None, kind, checked(owner, str)
    )
