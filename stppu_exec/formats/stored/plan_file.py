"""Writes and reads a plan, on disk and in the plan message.

One line of text, `stppu-plan VERSION SHA256`, and then the zlib-compressed JSON that the
checksum is of. The JSON holds the whole mission and its digest, so an executive needs no other
file. The checksum finds damage; it is no signature.

A plan is written in the oldest format that holds its mission, so that an older executive runs it if
it can, and refuses it otherwise.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import zlib
from dataclasses import replace
from typing import Any

from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.stored.checks import MALFORMED, checked
from stppu_exec.formats.stored.mission_record import (
    FORMAT_3,
    LATER,
    mission_from_record,
    mission_record,
    record_digest,
)
from stppu_exec.formats.text import begins_with, read_bytes
from stppu_exec.model.errors import PlanError, Problem
from stppu_exec.model.limits import MAX_FILE_BYTES, MAX_TOTAL_TICKS
from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.network import Link, Network, Wait
from stppu_exec.planning.plan import Plan, Rung

PLAN_FORMAT = 3
PLAN_MAGIC = b"stppu-plan "
_HEADER = re.compile(re.escape(PLAN_MAGIC) + rb"([0-9]{1,9}) ([^\n]*)\n")
_MAX_UNPACKED_BYTES = 8 * MAX_FILE_BYTES


def is_plan_file(path: str) -> bool:
    """Whether a file begins as a plan does."""
    return begins_with(path, PLAN_MAGIC)


def save_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write a plan, with its whole mission, to a file for `load_plan` or the planner's node.

    Raises StppuError if it is too large or cannot be written, and then leaves any old file as it
    was.
    """
    write_atomically(path, encode_plan(plan))


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Read the plan in a file that `save_plan` or `stppu plan` wrote.

    Raises PlanError if the file cannot be read, is damaged, or is of a newer format.
    """
    file = os.fspath(path)
    return decode_plan(read_bytes(file, PlanError), file)


@collection_paused()
def encode_plan(plan: Plan) -> bytes:
    """The bytes of a plan's file. Raises PlanError if they would be too many."""
    record = mission_record(plan.mission)
    document = {
        "mission": record,
        "digest": record_digest(record),
        "strategy": plan.strategy,
        **{key: getattr(plan, key) for key in ("alpha", "optimal", "exact", "floor", "schedule")},
        "alpha_at_most": plan.alpha_at_most,
        "rungs": [_rung_record(rung) for rung in plan.rungs],
        "aims": [_rung_record(rung) for rung in plan.aims],
    }
    # These change nothing of how the plan is run, so they stay out of its digest and its format.
    written = plan.mission.as_written
    if described := {a.name: a.description for a in written.activities if a.description}:
        document["descriptions"] = described
    if plan.mission.problem:
        document["problem"] = mission_record(plan.mission.problem)
    body = zlib.compress(json.dumps(document, separators=(",", ":")).encode(), 3)
    checksum = hashlib.sha256(body).hexdigest().encode()
    if len(body) > MAX_FILE_BYTES:
        raise PlanError(f"the plan would be larger than {MAX_FILE_BYTES // 2**20} MiB")
    version = 3 if FORMAT_3 in record else 2 if LATER in record else 1
    return b"%s%d %s\n%s" % (PLAN_MAGIC, version, checksum, body)


@collection_paused()
def decode_plan(content: bytes, path: str | None = None) -> Plan:
    """The plan in these bytes. Raises PlanError, naming `path`, if they are damaged or newer."""
    header = _HEADER.match(content)
    if header is None:
        raise PlanError(Problem("not a plan; `stppu plan` makes one from a mission", path))
    if not 1 <= int(header[1]) <= PLAN_FORMAT:
        cause = (
            f"plan format {int(header[1])} is unknown or newer than this release, "
            f"which reads formats up to {PLAN_FORMAT}"
        )
        raise PlanError(Problem(cause, path))
    body = content[header.end() :]
    if hashlib.sha256(body).hexdigest().encode() != header[2]:
        raise PlanError(Problem("the plan is damaged: its checksum does not match", path))
    try:
        return _plan(json.loads(zlib.decompressobj().decompress(body, _MAX_UNPACKED_BYTES)))
    except (*MALFORMED, zlib.error) as error:
        raise PlanError(Problem(f"the plan is damaged: {error}", path)) from error


def _rung_record(rung: Rung) -> dict[str, Any]:
    """Tables are stored by column, which packs better and is quicker to check."""
    tables = {"edges": rung.form.edges, "links": rung.form.links, "waits": rung.form.waits}
    return {"level": rung.level, "soft": rung.soft} | {
        key: [list(map(int, column)) for column in zip(*rows, strict=True)]
        for key, rows in tables.items()
    }


def _plan(document: dict[str, Any]) -> Plan:
    if record_digest(document["mission"]) != document["digest"]:
        raise ValueError("its mission does not match its digest")
    described = checked(document.get("descriptions", {}), dict)
    mission = described_mission(document["mission"], described)
    if "problem" in document:
        problem = described_mission(document["problem"], described)
        if not {a.name for a in mission.activities if not a.move} <= problem.activity_named.keys():
            raise ValueError("its mission was not chosen from its problem")
        mission = replace(mission, problem=problem)
    hard = hard_network(mission, reaction=mission.reaction)
    plan = Plan(
        mission,
        document["strategy"],
        _level(document["alpha"]),
        checked(document["optimal"], bool),
        checked(document["exact"], bool),
        _level(document["floor"]),
        tuple(_rung(record, hard, boxed=True) for record in document["rungs"]),
        tuple(_rung(record, hard, boxed=False) for record in document["aims"]),
        tuple(_column(document["schedule"], 0, MAX_TOTAL_TICKS)),
        _level(document.get("alpha_at_most", document["alpha"] if document["exact"] else 1.0)),
    )
    if plan.strategy == "dynamic" and plan.rungs and not plan.rungs[0].soft:
        if plan.rungs[0].form.links == hard.links and plan.rungs[-1].level == plan.alpha:
            return plan
    elif plan.strategy == "strong" and len(plan.schedule) == len(mission.dispatched):
        return plan
    raise ValueError("it does not fit its mission")


def described_mission(record: dict[str, Any], described: dict[str, Any]) -> Mission:
    """The mission in a record, with its activities' descriptions put back."""
    mission = mission_from_record(record)
    activities = (
        replace(a, description=checked(described.get(a.name, ""), str)) for a in mission.activities
    )
    return replace(mission, activities=tuple(activities)) if described else mission


def _rung(record: dict[str, Any], hard: Network, *, boxed: bool) -> Rung:
    edges, links, waits = (_rows(record[key], hard.size) for key in ("edges", "links", "waits"))
    form = Network(
        hard.size,
        [(tail, head, weight) for tail, head, weight in edges],
        [Link(*row) for row in links],
        [Wait(*row) for row in waits],
    )
    ends = {link.end for link in form.links}
    if (boxed or ends) and [link[:2] for link in form.links] != [link[:2] for link in hard.links]:
        raise ValueError("a rung's links are not the mission's")
    if any(wait.observed not in ends for wait in form.waits):
        raise ValueError("a wait is for no link")
    return Rung(_level(record["level"]), form, checked(record["soft"], bool))


def _rows(columns: list[Any], size: int) -> list[tuple[Any, ...]]:
    """Every table has two columns of points, and then columns of ticks."""
    points = [_column(column, 0, size - 1) for column in columns[:2]]
    ticks = [_column(column, -MAX_TOTAL_TICKS, MAX_TOTAL_TICKS) for column in columns[2:]]
    return list(zip(*points, *(map(float, column) for column in ticks), strict=True))


def _column(column: list[int], least: int, most: int) -> list[int]:
    if column and (set(map(type, column)) != {int} or min(column) < least or max(column) > most):
        raise ValueError("a number is out of range")
    return column


def _level(value: object) -> float:
    if not isinstance(value, float) or not 0 <= value <= 1:
        raise ValueError("a level is not between 0 and 1")
    return value
