"""Turns a repair into a journal's record and back, so that a replay need not plan it again."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from stppu_exec.execution.recovery.remainder import Remainder
from stppu_exec.execution.recovery.repair import Repair, bridge_of
from stppu_exec.execution.replanning.situation import Situation, remainder_of
from stppu_exec.formats.stored.plan_file import decode_plan, encode_plan
from stppu_exec.model.errors import JournalError
from stppu_exec.model.limits import MAX_FILE_BYTES
from stppu_exec.model.revision import Revision, revised
from stppu_exec.planning.networks.network import Link, Network, Wait
from stppu_exec.planning.plan import Plan

_WIDTHS = (3, 4, 3)  # of edges, links and waits


@dataclass(frozen=True)
class Repaired:
    """The repair that the run asked for: its plan as text, if there is one."""

    at: int
    plan: str
    shed: tuple[str, ...]
    reason: str
    revision: Revision | None = None
    spends_reserves: bool = False


@dataclass(frozen=True)
class Proposed(Repaired):
    """The same record for a better plan, or for the plan of an amendment."""


@dataclass(frozen=True)
class Bridged:
    """The first stage of that repair: the form of its hard bounds, as text."""

    at: int
    tick_ns: int
    form: str


def plan_of_text(text: str) -> Plan:
    """The plan in the base64 text of a record."""
    return decode_plan(base64.b64decode(text, validate=True))


def repair_record(repair: Repair, at: int = 0) -> Repaired | Bridged:
    """A repair as a journal stores it.

    A bridge is in a hurry, so it is bare tables: their lengths, and then their rows.
    """
    if repair.plan is None or not repair.bridge:
        text = base64.b64encode(encode_plan(repair.plan)).decode() if repair.plan else ""
        return Repaired(
            at, text, repair.shed, repair.reason, repair.revision, repair.spends_reserves
        )
    rung = repair.plan.rungs[0]
    tables = (rung.form.edges, rung.form.links, rung.form.waits)
    numbers = np.fromiter(chain(map(len, tables), *map(chain.from_iterable, tables)), np.float64)
    packed = zlib.compress(numbers.astype("<i8").tobytes(), 1)
    return Bridged(at, rung.tick_ns or 0, base64.b64encode(packed).decode())


def proposal_record(repair: Repair | None, at: int = 0) -> Proposed:
    """A proposal as a journal stores it. None stands for no better plan."""
    return Proposed(**vars(repair_record(repair or Repair(None, {}), at)))


def read_repair(
    record: Repaired | Bridged, remainder: Remainder, situation: Situation | None = None
) -> Repair:
    """The repair in a record, for the remainder that it was planned for. Raises JournalError.

    `situation` is the one that a revision was made for.
    """
    try:
        if isinstance(record, Bridged):
            return bridge_of(remainder, _form(record.form, remainder), max(1, record.tick_ns))
        if not record.plan:
            return Repair(None, remainder.past, record.reason)
        plan, mission, revision = plan_of_text(record.plan), remainder.mission, record.revision
        if revision and situation:
            mission = revised(mission, situation.problem, revision)
            remainder = remainder_of(situation, mission, frozenset(revision.added))
        if plan.mission.points != mission.points or {*record.shed} - mission.activity_named.keys():
            raise ValueError("it is of another mission")
        repair = Repair(
            plan, remainder.past_on(plan.mission.timescale.tick_ns), record.reason, record.shed
        )
        if revision is None:
            return repair
        return replace(
            repair, revision=revision, mission=mission, spends_reserves=record.spends_reserves
        )
    except (ValueError, KeyError, zlib.error) as error:
        raise JournalError(f"a repair in the journal is damaged: {error}") from error


def _form(text: str, remainder: Remainder) -> Network:
    packed = base64.b64decode(text, validate=True)
    numbers = np.frombuffer(zlib.decompressobj().decompress(packed, 8 * MAX_FILE_BYTES), "<i8")
    parts = np.split(numbers[len(_WIDTHS) :], np.cumsum(numbers[: len(_WIDTHS)] * _WIDTHS)[:-1])
    edges, links, waits = (
        part.reshape(-1, width) for part, width in zip(parts, _WIDTHS, strict=True)
    )
    mission, size = remainder.mission, len(remainder.mission.points)
    ends = [mission.index[end] for end in mission.links if end not in remainder.past]
    in_range = all(
        ((table[:, :2] >= 0) & (table[:, :2] < size)).all() for table in (edges, links, waits)
    )
    if not in_range or links[:, 1].tolist() != ends or not np.isin(waits[:, 1], ends).all():
        raise ValueError("it is of another mission")
    return Network(
        size,
        [*map(tuple, edges.tolist())],
        [*map(Link._make, links.tolist())],
        [*map(Wait._make, waits.tolist())],
    )
