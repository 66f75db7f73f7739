"""Turns a mission's movers, moves and rates into the JSON that plans store, and back."""

from __future__ import annotations

from typing import Any

from stppu_exec.formats.stored.binding_record import binding_from_record, binding_record
from stppu_exec.formats.stored.checks import checked, span
from stppu_exec.formats.stored.distribution_record import (
    distribution_from_record,
    distribution_record,
)
from stppu_exec.formats.stored.window_record import windows_from_record, windows_record
from stppu_exec.model.choices import Flow
from stppu_exec.model.mission import Mission
from stppu_exec.model.movers import Mover, TravelTime
from stppu_exec.model.moves import Move

_AMOUNTS = ("takes", "gives", "rates")


def travel_record(mission: Mission) -> dict[str, Any]:
    """The movers, places, moves, rates and flows as JSON. A part that is not used is empty."""
    activities = mission.activities
    return {
        "movers": {name: _mover_record(mover) for name, mover in mission.movers.items()},
        "since": mission.since is not None and [mission.since],
        "at": {a.name: dict(a.at) for a in activities if a.at},
        "moves": {a.name: a.move for a in activities if a.move},
        "rates": {a.name: dict(a.rates) for a in activities if a.rates},
        "flows": {
            name: [*map(_flow_record, stock.flows)]
            for name, stock in mission.stocks.items()
            if stock.flows
        },
    }


def travel_fields(record: dict[str, Any], name: str) -> dict[str, Any]:
    """The fields of an `Activity` that such a record holds for this name."""
    move, at = record.get("moves", {}).get(name), record.get("at", {}).get(name, {})
    return {
        "at": {mover: checked(place, str) for mover, place in at.items()},
        "move": Move(*(checked(word, str) for word in move)) if move else None,
        "rates": _amounts(record.get("rates", {}).get(name, {})),
    }


def flows_from_record(record: dict[str, Any], stock: str) -> tuple[Flow, ...]:
    """The flows that such a record holds for a stock."""
    return tuple(
        Flow(float(rate), None if during is None else windows_from_record(during))
        for rate, during in record.get("flows", {}).get(stock, ())
    )


def movers_from_record(record: dict[str, Any], lines: dict[str, Any]) -> dict[str, Mover]:
    """The movers in such a record, by name. `lines` has the line of each."""
    return {name: _mover(body, lines.get(name)) for name, body in record.get("movers", {}).items()}


def _flow_record(flow: Flow) -> list[Any]:
    return [flow.per_hour, None if flow.during is None else windows_record(flow.during)]


def _mover_record(mover: Mover) -> dict[str, Any]:
    def time_record(time: TravelTime | None) -> list[Any] | None:
        if time and time.distribution:
            return [time.lo, time.hi, distribution_record(time.distribution)]
        return [time.lo, time.hi] if time else None

    return {
        "initial": mover.initial,
        "places": [*mover.places.items()],
        "times": {
            origin: {destination: time_record(time) for destination, time in row.items()}
            for origin, row in mover.times.items()
        },
        "speed": mover.speed,
        "ticks_per_unit": mover.ticks_per_unit,
        "settle": time_record(mover.settle),
        "work": mover.work and binding_record(mover.work),
        "retries": mover.retries,
        "astray": mover.astray,
        "closed": mover.closed,
        "ready": mover.ready,
        "retry_delay_ns": mover.retry_delay_ns,
        **{key: dict(getattr(mover, key)) for key in _AMOUNTS},
    }


def _mover(record: dict[str, Any], line: int | None) -> Mover:
    speed, work = record["speed"], record["work"]
    line = line and checked(line, int)
    places = {checked(name, str): checked(values, dict) for name, values in record["places"]}
    if not all(row.keys() <= places.keys() for row in record["times"].values()):
        raise ValueError("a mover has a time for an unknown place")
    return Mover(
        checked(record["initial"], str),
        places,
        {
            origin: {destination: time and _time(*time) for destination, time in row.items()}
            for origin, row in record["times"].items()
        },
        speed and (float(speed[0]), float(speed[1])),
        float(record["ticks_per_unit"]),
        _time(*record["settle"]),
        work and binding_from_record(work, ("action", "call"), line),
        checked(record["retries"], int),
        _amounts(record["takes"]),
        _amounts(record["gives"]),
        _amounts(record["rates"]),
        line,
        span(record["retry_delay_ns"]),
        tuple(record["astray"]),
        tuple(record["closed"]),
        span(record["ready"]),
    )


def _time(lo: int, hi: int, estimate: list[Any] | None = None) -> TravelTime:
    if not span(lo) <= span(hi):
        raise ValueError("a travel time is out of range")
    return TravelTime(lo, hi, distribution_from_record(*estimate) if estimate else None)


def _amounts(amounts: dict[str, float]) -> dict[str, float]:
    return {name: float(amount) for name, amount in amounts.items()}
