"""Builds what an operator is told of an amendment."""

from __future__ import annotations

from typing import NamedTuple

from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.model.choices import format_amount
from stppu_exec.model.revision import value_of
from stppu_exec.planning.planner import listed


class Verdict(NamedTuple):
    """Whether an amendment is adopted, with a message, and the work and levels that result."""

    is_adopted: bool
    message: str
    added: tuple[str, ...] = ()
    displaced: tuple[str, ...] = ()
    value: float = 0.0
    promise: float = 0.0
    guarantee: float = 0.0


def verdict_on(situation: Situation, repair: Repair, promise: float, guarantee: float) -> Verdict:
    """The verdict on a situation's amendment, given the repair that was planned for it.

    `promise` and `guarantee` are those under the repair, if it has a plan.
    """
    amendment, mission, revision = situation.amendment, repair.mission, repair.revision
    if not (amendment and repair.plan and mission and revision):
        return Verdict(False, repair.reason)
    dropped = (situation.remainder.dropped - {*revision.added}).union(repair.shed)
    planned = mission.activity_named.keys() - dropped
    added = tuple(name for name in revision.added if name in planned)
    displaced = tuple(name for name in repair.shed if name not in revision.added)
    known = situation.mission.as_written.activity_named
    no_room = [n for n in amendment.problem.activity_named if n not in known and n not in planned]
    value = value_of(mission, planned)
    lines = [
        f"{words}: {listed([*names])}."
        for words, names in (
            ("Added", added),
            ("Cancelled", amendment.cancel),
            ("Displaced", displaced),
            (
                "Left out for now, as it is optional and worth less than what it would displace",
                no_room,
            ),
        )
        if names
    ]
    lines.append(f"The plan's optional work is worth {format_amount(value)}.")
    if amendment.problem.has_preferences:
        lines.append(
            f"The run will score at least {guarantee:g}"
            + f", and {promise:g} if its durations allow" * (promise > guarantee)
            + "."
        )
    if promise < situation.promise:
        lines.append(f"Before, a score of {situation.promise:g} was promised.")
    return Verdict(True, " ".join(lines), added, displaced, value, promise, guarantee)
