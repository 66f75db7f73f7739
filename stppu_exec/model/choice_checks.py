"""Checks a mission's resources, stocks, windows, movers and optional work."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stppu_exec.model import limits
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import format_amount
from stppu_exec.model.dates import LAST_EPOCH_NS

if TYPE_CHECKING:
    from stppu_exec.model.mission import Mission

_Causes = Iterator[tuple[str, int | None]]


def choice_problems(mission: Mission) -> _Causes:
    """Each mistake in what the mission leaves to the planner, with its line."""
    if not 0 <= (mission.epoch_ns or 0) <= LAST_EPOCH_NS:
        yield "the epoch must lie in the years 1970 to 2261", None
    for name, capacity in mission.resources.items():
        if not 0 <= capacity <= limits.MAX_AMOUNT:
            yield f"the capacity of {name} must be from 0 to {limits.MAX_AMOUNT:,}", None
    for name, stock in mission.stocks.items():
        if not 0 <= stock.initial <= stock.capacity <= limits.MAX_AMOUNT:
            yield f"{name} must begin between 0 and its capacity", None
        elif not 0 <= stock.reserve <= stock.initial:
            begins, reserve = map(format_amount, (stock.initial, stock.reserve))
            yield f"{name} begins at {begins}, which is below its reserve of {reserve}", None
        if not all(abs(flow.per_hour) <= limits.MAX_RATE for flow in stock.flows):
            yield f"a flow of {name} is more than {limits.MAX_RATE:,} in an hour", None
    for name, mover in mission.movers.items():
        if not {*mover.takes, *mover.gives, *mover.rates} <= mission.stocks.keys():
            yield f"{name} takes or gives what is no stock", mover.line
    for group in mission.one_of:
        if not group or not set(group) <= mission.activity_named.keys():
            yield "each group of one_of must name activities", None
    for activity in mission.activities:
        yield from ((cause, activity.line) for cause in _activity_problems(mission, activity))
    yield from _constraint_problems(mission)
    if mission.has_choices and mission.has_work_to_place:
        yield from _size_problems(mission)


def _activity_problems(mission: Mission, activity: Activity) -> Iterator[str]:
    name = activity.name
    for kind, wanted, known in (
        ("resource", activity.uses, mission.resources),
        ("stock", [*activity.takes, *activity.gives, *activity.rates], mission.stocks),
        ("activity", activity.needs, mission.activity_named),
        ("windows", [activity.during] if activity.during else [], mission.windows),
    ):
        yield from (f"{name}: there is no {kind} {word}" for word in wanted if word not in known)
    amounts = (*activity.uses.values(), *activity.takes.values(), *activity.gives.values())
    if not all(0 <= amount <= limits.MAX_AMOUNT for amount in (*amounts, activity.value)):
        yield f"{name}: amounts and values must be from 0 to {limits.MAX_AMOUNT:,}"
    if not 0 <= activity.retries <= limits.MAX_RETRIES:
        yield f"{name}: retries must be from 0 to {limits.MAX_RETRIES:,}"
    if not all(abs(rate) <= limits.MAX_RATE for rate in activity.rates.values()):
        yield f"{name}: a rate is more than {limits.MAX_RATE:,} in an hour"
    for mover, place in activity.at.items() if mission.movers else ():
        if mover not in mission.movers or place not in mission.movers[mover].places:
            yield f"{name}: there is no mover {mover} with a place {place}"
    if activity.at and activity.start in mission.links:
        yield f"{activity.start} is observed, so it cannot wait for a mover"
    if (amounts or activity.rates) and activity.start in mission.links:
        yield f"{activity.start} is observed, so it cannot wait for a resource or a stock"


def _constraint_problems(mission: Mission) -> _Causes:
    optional = {point: a.name for a in mission.activities if a.optional for point in a.points}
    for c in mission.constraints:
        owner = optional.get(c.source) or optional.get(c.target)
        if c.contingent and owner and c.name != owner:
            cause = (
                f"{c.name} is contingent, so it cannot go with the optional {owner}; "
                f"make it an activity that needs {owner}"
            )
            yield cause, c.line


def _size_problems(mission: Mission) -> _Causes:
    for what, count, most in (
        ("activities", len(mission.activities), limits.MAX_CHOICE_ACTIVITIES),
        ("resources and stocks", len(mission.resources) + len(mission.stocks), limits.MAX_SUPPLIES),
        (
            "pairs of an activity and a window",
            sum(len(mission.windows.get(a.during or "", ())) for a in mission.activities),
            limits.MAX_WINDOWS,
        ),
    ):
        if count > most:
            yield f"the mission has {count:,} {what}; with choices, the limit is {most:,}", None
