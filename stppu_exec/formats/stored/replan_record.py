"""Encodes a question for the search and its answer, as the service `replan` carries them.

Each is zlib-compressed JSON with a `format`. A node that does not know the format gives no answer,
and the executive then keeps its plan.
"""

from __future__ import annotations

import json
import zlib
from typing import Any

from stppu_exec.choosing.lowering.selection import Schedule
from stppu_exec.choosing.search.questions import Question
from stppu_exec.formats.stored.checks import MALFORMED, checked
from stppu_exec.formats.stored.mission_record import mission_from_record, mission_record
from stppu_exec.model.errors import PlanError
from stppu_exec.model.interval import Interval
from stppu_exec.model.limits import MAX_FILE_BYTES

_FORMAT = 1


def encode_question(question: Question) -> bytes:
    """A question as the bytes of a request."""
    return _packed(mission=mission_record(question.mission), starts=dict(question.starts))


def decode_question(content: bytes) -> Question:
    """The question in a request. Raises PlanError if it is damaged or of another format."""
    try:
        document = _unpacked(content)
        mission = mission_from_record(document["mission"])
        starts = {
            name: checked(document["starts"][name], int)
            for name in mission.activity_named
            if name in document["starts"]
        }
    except (*MALFORMED, zlib.error) as error:
        raise PlanError(f"the question is damaged, or of another release: {error}") from error
    return Question(mission, starts)


def encode_schedule(schedule: Schedule) -> bytes:
    """A schedule as the bytes of an answer."""
    work = {name: [*span, *schedule.windows[name]] for name, span in schedule.spans.items()}
    return _packed(work=work, productions=schedule.productions)


def decode_schedule(content: bytes) -> Schedule:
    """The schedule in an answer. Raises PlanError if it is damaged or of another format."""
    try:
        document = _unpacked(content)
        work = document["work"].items()
        return Schedule(
            {name: (checked(start, int), checked(end, int)) for name, (start, end, _, _) in work},
            {name: Interval(opens + 0, closes + 0) for name, (_, _, opens, closes) in work},
            {
                stock: {name: checked(amount, int) for name, amount in amounts.items()}
                for stock, amounts in document["productions"].items()
            },
        )
    except (*MALFORMED, zlib.error) as error:
        raise PlanError(f"the planner's answer is damaged: {error}") from error


def _packed(**parts: Any) -> bytes:
    return zlib.compress(json.dumps({"format": _FORMAT, **parts}).encode(), 1)


def _unpacked(content: bytes) -> dict[str, Any]:
    document = checked(json.loads(zlib.decompressobj().decompress(content, MAX_FILE_BYTES)), dict)
    if document["format"] != _FORMAT:
        raise ValueError("its format is unknown")
    return document
