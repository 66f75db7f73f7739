"""Turns a run's events and inputs into JSON and back, for journals and for the history topic.

The names in these tables and the names of the fields are stored, so they never change.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, cast, get_args, get_origin, get_type_hints

from stppu_exec.execution import events, inputs, sentences
from stppu_exec.formats.stored.checks import MALFORMED, checked
from stppu_exec.formats.stored.mission_record import mission_record
from stppu_exec.formats.stored.plan_file import described_mission
from stppu_exec.formats.stored.repair_record import Bridged, Proposed, Repaired
from stppu_exec.model.mission import Mission


@dataclass(frozen=True)
class Inherited:
    """Stands for the input of a journal's entry that holds the events of another release's."""

    at: int


EVENTS: dict[str, type[events.Event]] = {
    "commanded": events.Commanded,
    "happened": events.Happened,
    "advised": events.Advised,
    "work_began": events.WorkBegan,
    "work_stopped": events.WorkStopped,
    "never_began": events.NeverBegan,
    "servers_away": events.ServersAway,
    "returned": events.Returned,
    "decided": events.Decided,
    "failed": events.Failed,
    "out_of_bounds": events.OutOfBounds,
    "overrunning": events.Overrunning,
    "cleared": events.Cleared,
    "gave_up": events.GaveUp,
    "missed_window": events.MissedWindow,
    "blocked": events.Blocked,
    "depends": events.Depends,
    "unrepairable": events.Unrepairable,
    "unconfirmed": events.Unconfirmed,
    "left_bounds": events.LeftBounds,
    "delayed": events.Delayed,
    "late_start": events.LateStart,
    "slow_sending": events.SlowSending,
    "retrying": events.Retrying,
    "retry_refused": events.RetryRefused,
    "dropped": events.Dropped,
    "cancelling": events.Cancelling,
    "abandoned": events.Abandoned,
    "replanned": events.Replanned,
    "forecast": events.Forecast,
    "revised": events.Revised,
    "measured": events.Measured,
    "ran_out": events.RanOut,
    "amended": events.Amended,
    "amendment_refused": events.AmendmentRefused,
    "held": events.Held,
    "restarted": events.Restarted,
    "stopped": events.Stopped,
    "concluded": events.Concluded,
    "safing_began": events.SafingBegan,
    "ended": events.Ended,
    "remark": events.Remark,
}
INPUTS: dict[str, type] = {
    "tick": inputs.Tick,
    "sent": inputs.Sent,
    "observed": inputs.Observed,
    "reported": inputs.Reported,
    "failure": inputs.Failure,
    "repaired": Repaired,
    "bridged": Bridged,
    "inherited": Inherited,
    "proposed": Proposed,
    "reading": inputs.Reading,
    "amend": inputs.Amend,
    **{name: kind for name, kind in EVENTS.items() if kind in get_args(inputs.Report)},
}
_NAMES = {kind: name for name, kind in (*EVENTS.items(), *INPUTS.items())}
_LARGEST = 2**63


def record_of(value: object) -> dict[str, Any]:
    """An event, an input or a part of one as a dict.

    Give this to `json.dumps` as its `default`, as events hold other events.
    """
    if isinstance(value, Mission):
        described = {a.name: a.description for a in value.activities if a.description}
        return {"mission": mission_record(value), "descriptions": described}
    return {"kind": _NAMES[type(value)], **vars(value)} if type(value) in _NAMES else vars(value)


def from_record(kinds: Mapping[str, type], record: object) -> Any:
    """The event or input in a record. Raises one of MALFORMED if it is of none of these kinds."""
    fields = dict(checked(record, dict))
    return _built(kinds[fields.pop("kind")], fields)


def _built(kind: type, fields: dict[str, Any]) -> Any:
    return kind(**{name: _readers(kind)[name](value) for name, value in fields.items()})


def published_text(event: events.Event, mission: Mission) -> str:
    """An event as History.msg carries it: JSON, with its sentence if it has one."""
    said = {"sentence": sentence} if (sentence := sentences.describe(event, mission)) else {}
    return json.dumps(record_of(event) | said, default=record_of)


def read_published(text: str) -> events.Event:
    """The event in such a text. One of a later release becomes a remark with its sentence."""
    record = json.loads(text)
    sentence = record.pop("sentence", "")
    try:
        return checked(from_record(EVENTS, record), events.Event)
    except MALFORMED:
        return events.Remark(record["at"], "note", "", sentence)


@cache
def _readers(kind: type) -> dict[str, Callable[[Any], Any]]:
    return {name: _reader(hint) for name, hint in get_type_hints(kind).items()}


def _reader(hint: Any) -> Callable[[Any], Any]:
    origin, parts = get_origin(hint), get_args(hint)
    if origin is tuple:
        read_item = _reader(parts[0])
        return lambda value: tuple(map(read_item, checked(value, list)))
    if origin is UnionType and parts[1] is NoneType:
        read = _reader(parts[0])
        return lambda value: None if value is None else read(value)
    if origin is Literal:
        return {word: word for word in parts}.__getitem__
    return lambda value: _read_whole(hint, value)


def _read_whole(hint: Any, value: Any) -> Any:
    if hint is events.Event:
        return from_record(EVENTS, value)
    if hint is Mission:
        return described_mission(value["mission"], checked(value["descriptions"], dict))
    if is_dataclass(hint):
        return _built(cast(type, hint), checked(value, dict))
    return _in_range(float(value) if hint is float and type(value) is int else checked(value, hint))


def _in_range(value: Any) -> Any:
    if isinstance(value, int | float) and not -_LARGEST < value < _LARGEST:
        raise ValueError("a number is out of range")
    return value
