"""Turns a mission's resources, stocks, windows and optional work into stored JSON, and back."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from typing import Any

from stppu_exec.formats.stored.checks import checked
from stppu_exec.formats.stored.travel_record import flows_from_record
from stppu_exec.formats.stored.window_record import windows_from_record, windows_record
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import Chosen, LeftOut, Measurement, Stock
from stppu_exec.model.mission import Mission

_ACTIVITY_FIELDS = ("retries", "optional", "value", "needs", "uses", "takes", "gives", "during")
_PLAIN = Activity("")


def choice_record(mission: Mission) -> dict[str, Any]:
    """All that the mission leaves to the planner, as JSON. Empty if there is nothing."""
    record = {
        "activities": {a.name: fields for a in mission.activities if (fields := _fields(a))},
        "resources": dict(mission.resources),
        "stocks": {name: [s.capacity, s.initial] for name, s in mission.stocks.items()},
        "windows": {name: windows_record(windows) for name, windows in mission.windows.items()},
        "one_of": mission.one_of,
        "chosen": mission.chosen is not None,
        "branches": bool(mission.branches),
    }
    used = {key: value for key, value in record.items() if value}
    # Orders differ from other constraints only where something can be dropped.
    return used and used | {"orders": [c.name for c in mission.constraints if c.order]}


def stock_record(mission: Mission) -> dict[str, Any]:
    """The reserves and measurements, which format 2 has no place for."""
    return {
        name: [stock.reserve, read and [read.topic, read.type, read.field_path, read.scale]]
        for name, stock in mission.stocks.items()
        if (read := stock.measured) or stock.reserve
    }


def account_record(mission: Mission) -> dict[str, Any]:
    """The record of what was chosen and left out.

    That depends on the clock, so it is no part of a mission's meaning.
    """
    return {"chosen": asdict(mission.chosen)} if mission.chosen else {}


def _fields(activity: Activity) -> dict[str, Any]:
    fields = {key: getattr(activity, key) for key in _ACTIVITY_FIELDS}
    return {key: value for key, value in fields.items() if value != getattr(_PLAIN, key)}


def activity_fields(record: dict[str, Any], name: str) -> dict[str, Any]:
    """The fields of an `Activity` that a `choice_record` holds for this name."""
    fields = record.get("activities", {}).get(name, {})
    return {
        "retries": checked(fields.get("retries", 0), int),
        "optional": checked(fields.get("optional", False), bool),
        "value": float(fields.get("value", 1)),
        "needs": _names(fields.get("needs", [])),
        "during": checked(fields["during"], str) if "during" in fields else None,
        **{key: _amounts(fields.get(key, {})) for key in ("uses", "takes", "gives")},
    }


def mission_fields(
    record: dict[str, Any], source: dict[str, Any], format_3: dict[str, Any]
) -> dict[str, Any]:
    """The fields of a `Mission` that a `choice_record` and its companion records hold."""
    return {
        "resources": _amounts(record.get("resources", {})),
        "stocks": {
            checked(name, str): replace(
                _stock(capacity, initial, *format_3.get("stocks", {}).get(name, (0, None))),
                flows=flows_from_record(format_3, name),
            )
            for name, (capacity, initial) in record.get("stocks", {}).items()
        },
        "windows": {
            checked(name, str): windows_from_record(windows)
            for name, windows in record.get("windows", {}).items()
        },
        "one_of": tuple(map(_names, record.get("one_of", []))),
        "chosen": _chosen(source["chosen"]) if record.get("chosen") else None,
    }


def _stock(capacity: float, initial: float, reserve: float, measured: list[Any] | None) -> Stock:
    stock = Stock(float(capacity), float(initial), float(reserve))
    if measured is None:
        return stock
    topic, kind, path = _names(measured[:3])
    return replace(stock, measured=Measurement(topic, kind, path, _finite(measured[3])))


def _chosen(record: dict[str, Any]) -> Chosen:
    left_out = tuple(
        LeftOut(
            checked(entry["name"], str),
            _finite(entry["value"]),
            checked(entry["reason"], str),
            _names(entry["remedies"]),
        )
        for entry in record["left_out"]
    )
    proven = checked(record["proven"], bool)
    return Chosen(_finite(record["value"]), _finite(record["bound"]), proven, left_out)


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise ValueError("a value is out of range")
    return float(number)


def _names(words: list[str]) -> tuple[str, ...]:
    return tuple(checked(word, str) for word in words)


def _amounts(amounts: dict[str, float]) -> dict[str, float]:
    return {checked(name, str): float(amount) for name, amount in amounts.items()}


def kinds_of_earlier_release(record: dict[str, Any], choices: dict[str, Any]) -> dict[str, Any]:
    """Each constraint's kind and owner, from its name, for a plan that stores neither."""
    during = {name: fields.get("during") for name, fields in choices.get("activities", {}).items()}
    supplies, kinds = [*choices.get("resources", ()), *choices.get("stocks", ())], {}
    orders = set(choices.get("orders", ()))
    for name, source, target, *_ in record["constraints"] if choices else ():
        later = target.rpartition(".")[0]
        windows, order = during.get(later), f"{later} after {source.removesuffix('.end')}"
        if name in (f"{later} during {windows}, from", f"{later} during {windows}, until"):
            kinds[name] = ["window", windows]
        elif name == order and name in orders:
            kinds[name] = ["after", ""]
        elif name in orders and (supply := name.rpartition(", for ")[2]) in supplies:
            kinds[name] = ["supply", supply]
    return kinds
