"""Writes a mission in format 1, so that reading it again gives the same mission."""

from __future__ import annotations

import json
import math
import os
from dataclasses import replace
from decimal import Decimal, localcontext
from typing import Any

import yaml

from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.mission.settings_reader import MISSION_FORMAT
from stppu_exec.formats.mission.travel_times import NO_WAY
from stppu_exec.model.activity import Activity
from stppu_exec.model.bindings import Action, Binding, Call, Condition, Expectation, Publish
from stppu_exec.model.choices import Flow, Stock
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.dates import format_date
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import DEFAULT_RISK, DEFAULT_TOLERANCE_NS, Mission
from stppu_exec.model.movers import NO_TIME, Mover, TravelTime
from stppu_exec.model.preference import Preference
from stppu_exec.model.probability.distributions import Distribution, Lognormal, Normal, Samples
from stppu_exec.model.timescale import UNIT_NS, Timescale


def save_mission(mission: Mission, path: str | os.PathLike[str]) -> None:
    """Write the mission as JSON if the path ends in .json, and else as YAML.

    `load_mission` reads it back as the same mission. Raises StppuError if the file cannot be
    written, and then leaves any old one as it was.
    """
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
    """The keys of the mission's file as dicts and lists, without those at their defaults."""
    scale = mission.timescale
    by_name = {c.name: c for c in mission.constraints}
    activities = {}
    for activity in mission.activities:
        body = activities[activity.name] = bounds_document(
            _as_written(by_name.pop(activity.name), activity), "duration", scale
        )
        if earlier := [c for c in mission.constraints_at[activity.start] if _is_after(c, activity)]:
            body["after"] = [_earlier(by_name.pop(c.name), mission) for c in earlier]
        body |= _choices(activity, mission) | _branching(activity)
        if activity.description:
            body["description"] = activity.description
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
        "risk": mission.risk != DEFAULT_RISK and (mission.risk or "0"),
        "replan": mission.replan,
        "epoch": mission.epoch_ns is not None and format_date(mission.epoch_ns),
        "resources": {name: _number(capacity) for name, capacity in mission.resources.items()},
        "stocks": {name: _stock(stock, mission) for name, stock in mission.stocks.items()},
        "movers": {name: _mover(mover, scale) for name, mover in mission.movers.items()},
        "windows": {
            name: [[_moment(end, mission) for end in window] for window in windows]
            for name, windows in mission.windows.items()
        },
        "events": [point for point in mission.points[1:] if point not in owned],
        "activities": activities,
        "one_of": [list(group) for group in mission.one_of],
        "constraints": [
            {
                "name": c.name,
                "from": c.source,
                "to": c.target,
                **bounds_document(c, "within", scale),
                **({"order": True} if c.order and c.only_delays else {}),
            }
            for c in by_name.values()
        ],
        "bindings": {point: _binding(binding) for point, binding in mission.bindings.items()},
        "safing": {"within": _with_unit(within), "steps": safing} if within else safing,
    }
    return {key: value for key, value in document.items() if value}


def _is_after(constraint: Constraint, activity: Activity) -> bool:
    """Whether an order can be written in `after`: it has no name or bounds of its own."""
    is_plain = constraint.within == (0, INF) and constraint.kind != "stated"
    return constraint.order and constraint.target == activity.start and is_plain


def _earlier(order: Constraint, mission: Mission) -> str:
    """What `after` says: an activity's name for its end, unless the order is named by the point."""
    earlier, later = mission.owner.get(order.source), mission.owner[order.target]
    spelled_out = order.name == f"{later.name} after {order.source}"
    is_end = earlier is not None and order.source == earlier.end
    return earlier.name if earlier and is_end and not spelled_out else order.source


def _choices(activity: Activity, mission: Mission) -> dict[str, Any]:
    body: dict[str, Any] = {
        "optional": activity.optional,
        "needs": list(activity.needs),
        "during": activity.during,
        "retries": activity.retries,
        "retry_delay": activity.retry_delay_ns and _with_unit(activity.retry_delay_ns),
        "at": mission.movers and dict(activity.at),
        "uses": {name: _number(amount) for name, amount in activity.uses.items()},
        **_stock_changes(activity),
    }
    body = {key: value for key, value in body.items() if value}
    if any(activity.name in group for group in mission.one_of):
        body["optional"] = activity.optional
        # Where no member of any group says so, all are optional.
        if all(mission.activity_named[n].optional for group in mission.one_of for n in group):
            del body["optional"]
    # Choosing makes some optional work mandatory, and its value then says nothing.
    if activity.value != 1 and (activity.optional or not mission.chosen):
        body["value"] = _number(activity.value)
    return body


def _branching(activity: Activity) -> dict[str, Any]:
    body: dict[str, Any] = {"if": str(activity.condition)} if activity.condition else {}
    if activity.outcomes:
        body["outcomes"] = {
            o.name: ({} if o.chance is None else {"chance": o.chance})
            | ({"expect": _comparisons(o.expect)} if o.expect else {})
            | (_binding(o.when) if o.when else {})
            for o in activity.outcomes
        }
    return body


def _as_written(duration: Constraint, activity: Activity) -> Constraint:
    """A duration without the time in which it can only fail, which the reader adds."""
    if not (least := activity.shortest_success):
        return duration
    preference = duration.preference and Preference(
        tuple(
            (n, Interval(max(least, lo), max(least, hi)))
            for n, (lo, hi) in duration.preference.cuts
        )
    )
    within = Interval(least, max(least, duration.within.hi))
    return replace(duration, within=within, preference=preference)


def _stock(stock: Stock, mission: Mission) -> dict[str, Any]:
    def flow_document(flow: Flow) -> dict[str, Any]:
        body: dict[str, Any] = {"takes" if flow.per_hour < 0 else "gives": _rate(flow.per_hour)}
        if flow.during is not None:
            body["during"] = [[_moment(end, mission) for end in window] for window in flow.during]
        return body

    body: dict[str, Any] = {"capacity": _number(stock.capacity), "initial": _number(stock.initial)}
    if stock.reserve:
        body["reserve"] = _number(stock.reserve)
    if read := stock.measured:
        keys = {"topic": read.topic, "type": read.type, "field": read.field_path}
        body["measured"] = keys | {"scale": read.scale}
    return body | ({"flows": [*map(flow_document, stock.flows)]} if stock.flows else {})


def _stock_changes(work: Activity | Mover) -> dict[str, dict[str, float | str]]:
    changes: dict[str, dict[str, float | str]] = {
        "takes": {name: _number(amount) for name, amount in work.takes.items()},
        "gives": {name: _number(amount) for name, amount in work.gives.items()},
    }
    for name, rate in work.rates.items():
        is_taken = rate < 0 or name in work.gives
        changes["takes" if is_taken else "gives"][name] = _rate(rate)
    return changes


def _rate(per_hour: float) -> str:
    return f"{_number(abs(per_hour))}/h"


def _mover(mover: Mover, scale: Timescale) -> dict[str, Any]:
    def time_document(time: TravelTime | None) -> Any:
        if time and time.distribution:
            return distribution_document(time.distribution, scale)
        return [_time(time.lo, scale), _time(time.hi, scale)] if time else NO_WAY

    body = {
        "initial": mover.initial,
        "places": {name: dict(values) for name, values in mover.places.items()},
        "speed": mover.speed and [*map(_number, mover.speed)],
        "settle": mover.settle != NO_TIME and time_document(mover.settle),
        "retries": mover.retries,
        "retry_delay": mover.retry_delay_ns and _with_unit(mover.retry_delay_ns),
        **_stock_changes(mover),
        **(_binding(mover.work) if mover.work else {}),
    }
    times = {a: {b: time_document(t) for b, t in row.items()} for a, row in mover.times.items()}
    body = {key: value for key, value in body.items() if value}
    return body | ({"times": times} if times or not mover.speed else {})


def _number(amount: float) -> float:
    return int(amount) if amount == int(amount) else amount


def _moment(ticks: float, mission: Mission) -> float | str:
    if mission.epoch_ns is None or math.isinf(ticks):
        return _time(ticks, mission.timescale)
    return format_date(mission.epoch_ns, int(ticks) * mission.timescale.tick_ns)


def bounds_document(constraint: Constraint, key: str, scale: Timescale) -> dict[str, Any]:
    """A constraint's bounds or distribution under `key`, with its preference and weight."""

    def ends(interval: Interval) -> list[float | str]:
        return [_time(end, scale) for end in interval]

    body: dict[str, Any] = {key: ends(constraint.within)}
    if constraint.distribution:
        body[key] = distribution_document(constraint.distribution, scale)
    elif constraint.contingent:
        body["contingent"] = True
    if constraint.preference:
        body["prefer"] = {level: ends(cut) for level, cut in constraint.preference.cuts}
    if constraint.weight != 1:
        body["weight"] = constraint.weight
    return body


def constraint_keys(constraint: Constraint, mission: Mission) -> dict[str, Any]:
    """The keys that give a constraint its times, as they stand where its author wrote it."""
    owner = mission.owner.get(constraint.target)
    for key, end in zip(("not_before", "deadline"), constraint.within, strict=True):
        if owner and constraint.name == f"{owner.name} {key.replace('_', ' ')}":
            return {key: _moment(end, mission)}
    key = "duration" if constraint.name in mission.activity_named else "within"
    if activity := mission.activity_named.get(constraint.name):
        constraint = _as_written(constraint, activity)
    document = bounds_document(constraint, key, mission.timescale)
    return {name: document[name] for name in (key, "prefer") if name in document}


def flow_text(keys: dict[str, Any]) -> str:
    """The keys as one line of YAML, without braces around them."""
    flow: str = yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=10**9)
    return flow.strip()[1:-1]


def distribution_document(distribution: Distribution, scale: Timescale) -> dict[str, Any]:
    """A distribution as a mission file has it, such as `{normal: [40, 5]}`."""

    def times(*nanoseconds: float) -> list[float | str]:
        return [_exact_time(round(time), scale) for time in nanoseconds]

    if isinstance(distribution, Normal):
        return {"normal": times(distribution.mean, distribution.deviation)}
    if isinstance(distribution, Lognormal):
        return {"lognormal": [*times(distribution.median), distribution.sigma]}
    assert isinstance(distribution, Samples)
    cut_off = {"at_least": times(*distribution.at_least)} if distribution.at_least else {}
    return {"samples": times(*distribution.times), **cut_off}


def _time(ticks: float, scale: Timescale) -> float | str:
    return str(ticks) if math.isinf(ticks) else _exact_time(int(ticks) * scale.tick_ns, scale)


def _exact_time(nanoseconds: int, scale: Timescale) -> float | str:
    """A bare number where that is exact, and else a whole number of some unit."""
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
        body = {"topic": binding.topic, "type": binding.type, "message": dict(binding.message)}
        if binding.every_ns:
            body["every"] = _with_unit(binding.every_ns)
        return {"publish": body}
    if isinstance(binding, Condition):
        body = {"topic": binding.topic, "type": binding.type}
        if binding.also:
            body["expect"] = _comparisons(binding.comparisons)
        elif binding.field_path:
            body |= _comparisons(binding.comparisons)[0]
        if binding.where:
            body["where"] = _comparisons(binding.where)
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
        body["expect"] = _comparisons(binding.expect)
    if not binding.wait_for_active:
        body["wait_for_active"] = False
    if binding.stop:
        body["stop"] = _binding(binding.stop)
    return {"call" if isinstance(binding, Call) else "action": body}


def _comparisons(tests: tuple[Expectation, ...]) -> list[dict[str, str]]:
    return [{"field": test.field_path, test.comparison: test.value} for test in tests]
