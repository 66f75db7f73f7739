"""Puts a run's events into words, with the mission's own names and numbers.

This is the only place that words them, and nothing reads its sentences back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from stppu_exec.execution import events
from stppu_exec.execution.events import Event
from stppu_exec.model.bindings import Action, Condition
from stppu_exec.model.choices import format_amount
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import describe_confidence
from stppu_exec.planning.explain.facts import describe_constraint, name_of
from stppu_exec.planning.planner import listed

_E = TypeVar("_E", bound=Event)
_SAYINGS: dict[type[Event], tuple[str, Callable[[Any, Mission], str]]] = {}
POINT_KINDS = ("dispatched", "observed")


class Line(NamedTuple):
    """One event as people read it. `subject` is an activity, a point, or empty.

    `kind` is a word or two for a column or a style, such as "observed", "fault" or "retry".
    """

    at: int
    kind: str
    subject: str
    text: str


def lines(mission: Mission, history: Iterable[Event]) -> Iterator[Line]:
    """The events that people are told of, in the order in which the executive learnt of them."""
    for event in history:
        if isinstance(event, events.Happened):
            kind = "observed" if event.point in mission.links else "dispatched"
            yield Line(event.at, kind, event.point, event.point)
        else:
            yield from news(mission, [event])


def news(mission: Mission, history: Iterable[Event]) -> Iterator[Line]:
    """Like `lines`, without the points that happened."""
    for event in history:
        if type(event) in _SAYINGS and (text := describe(event, mission)):
            yield Line(event.at, _kind(event), _subject(event), text)


def describe(event: Event, mission: Mission) -> str:
    """An event as a sentence, which is empty if there is nothing to say."""
    if isinstance(event, events.Stopped):
        return event.reason
    return _SAYINGS[type(event)][1](event, mission) if type(event) in _SAYINGS else ""


def safing(outcome: str, mission: Mission | None) -> str:
    """How the safing went, in words.

    Only what is known. A message or an answer does not show what the robot then did.
    """
    if outcome != "done":
        return "the safing was NOT carried out in full" * (outcome == "failed")
    steps = mission.safing if mission else ()
    if topics := [step.topic for step in steps if isinstance(step, Condition)]:
        return f"the safing was sent, and confirmed on {', '.join(dict.fromkeys(topics))}"
    if servers := [step.name for step in steps if isinstance(step, Action)]:
        return f"the safing was sent, and {', '.join(dict.fromkeys(servers))} reported success"
    return "the safing was sent; nothing confirms that the robot has stopped"


def brief(mission: Mission, nanoseconds: int) -> str:
    """A measured time in the mission's unit, without the digits that are noise."""
    return mission.timescale.format_ns(nanoseconds, brief=True)


def roughly(mission: Mission, nanoseconds: int) -> str:
    """Like `brief`, to the millisecond unless it is shorter than that."""
    return brief(mission, round(nanoseconds, -6) or nanoseconds)


def _kind(event: Event) -> str:
    if isinstance(event, events.Remark):
        return event.style
    if isinstance(event, events.Held) and not event.on:
        return "release"
    if isinstance(event, events.Dropped) and event.why in ("no room", "stock"):
        return "shed"
    return _SAYINGS[type(event)][0]


def _subject(event: Event) -> str:
    if isinstance(event, events.PointEvent):
        return event.point
    if isinstance(event, events.ActivityEvent):
        return event.activity
    return event.subject if isinstance(event, events.Remark) else ""


def _says(event: type[_E], kind: str) -> Callable[[Callable[[_E, Mission], str]], None]:
    def register(say: Callable[[_E, Mission], str]) -> None:
        _SAYINGS[event] = kind, say

    return register


@_says(events.Failed, "fault")
def _failed(event: events.Failed, _: Mission) -> str:
    return event.cause


@_says(events.Decided, "outcome")
def _decided(event: events.Decided, _: Mission) -> str:
    return f"{event.activity} has the outcome {event.outcome}" + f" ({event.cause})" * bool(
        event.cause
    )


@_says(events.OutOfBounds, "fault")
def _out_of_bounds(event: events.OutOfBounds, mission: Mission) -> str:
    c, took = mission.constraint_named.get(event.constraint), brief(mission, event.gap)
    if c is None:
        return f"{event.constraint} is broken, by a gap of {took}"
    lo, hi = map(mission.timescale.format, c.within)
    if not c.contingent:
        came = f"{c.target} came {took} after {c.source}"
        return f"{name_of(c)} is broken: {came}, but {describe_constraint(mission, c)}"
    if event.gap < c.within.lo * mission.timescale.tick_ns:
        return f"{name_of(c)} ended early: after {took}, below its lower bound of {lo}"
    return f"{name_of(c)} overran: it took {took}, above its upper bound of {hi}"


def _still_running(event: events.Overrunning | events.GaveUp, mission: Mission) -> str:
    link = mission.links[event.point]
    bound = mission.timescale.format_ns(mission.longest_ns(link), brief=bool(link.distribution))
    is_work = link.name in mission.activity_named
    what = "it was still running" if is_work else f"{link.target} had not come"
    return (
        f"{name_of(link)} overran: {what} after {brief(mission, event.elapsed)}, "
        f"and its upper bound is {bound}"
    )


_says(events.Overrunning, "fault")(_still_running)


@_says(events.GaveUp, "fault")
def _gave_up(event: events.GaveUp, mission: Mission) -> str:
    patience = brief(mission, mission.patience_for(mission.links[event.point]))
    why = (
        f"it is {patience} past that, which is the mission's `patience`"
        if event.patience_spent
        else "the work after it would miss its bounds"
    )
    return f"{_still_running(event, mission)}; the mission can wait no longer, as {why}"


@_says(events.Cleared, "note")
def _cleared(event: events.Cleared, mission: Mission) -> str:
    return f"{mission.links[event.point].name} did not overrun after all: its end was heard late"


@_says(events.MissedWindow, "fault")
def _missed_window(event: events.MissedWindow, mission: Mission) -> str:
    late = f"is late by {brief(mission, event.at - event.closes)}" if event.sent else "is overdue"
    text = (
        f"{event.point} {late}: "
        f"it had to be dispatched by {mission.format_moment(round(event.closes, -3))}"
    )
    if event.endangered in mission.constraint_named:
        text += f", as {describe_constraint(mission, mission.constraint_named[event.endangered])}"
    if event.planning_took is None:
        return text
    took = brief(mission, event.planning_took)
    return f"the executive then ran out of time: planning the rest again took {took}, and {text}"


@_says(events.Blocked, "note")
def _blocked(event: events.Blocked, mission: Mission) -> str:
    how = "comes from" if event.supply in mission.stocks else "is held by"
    what = f"needs {event.supply}, which {how}" if event.supply else "has to follow"
    return f"{event.point} {what} {event.holder}, and that may still be running"


@_says(events.Depends, "note")
def _depends(event: events.Depends, _: Mission) -> str:
    return f"{event.point} depends on it"


@_says(events.Unrepairable, "fault")
def _unrepairable(event: events.Unrepairable, _: Mission) -> str:
    return event.reason


@_says(events.RanOut, "fault")
def _ran_out(event: events.RanOut, _: Mission) -> str:
    return f"{event.stock} has run out: by what was taken and given, it fell to {event.level:.4g}"


@_says(events.Unconfirmed, "note")
def _unconfirmed(_: events.Unconfirmed, __: Mission) -> str:
    return "some ends were never heard, so a hard bound may have been broken"


@_says(events.LeftBounds, "rebound")
def _left_bounds(event: events.LeftBounds, mission: Mission) -> str:
    name, planned = mission.links[event.point].name, roughly(mission, event.bound)
    if event.took is None:
        return f"{name} is taking longer than the {planned} planned for"
    side = "less" if event.took < event.bound else "more"
    return f"{name} took {roughly(mission, event.took)}, {side} than the {planned} planned for"


@_says(events.Delayed, "rebound")
def _delayed(event: events.Delayed, _: Mission) -> str:
    return f"{event.point} is later than was planned for"


@_says(events.LateStart, "note")
def _late_start(event: events.LateStart, mission: Mission) -> str:
    return f"the run began {brief(mission, event.at)} after its epoch"


@_says(events.SlowSending, "note")
def _slow_sending(event: events.SlowSending, mission: Mission) -> str:
    return f"sending {event.point} took {brief(mission, event.took)}"


@_says(events.Retrying, "retry")
def _retrying(event: events.Retrying, mission: Mission) -> str:
    activity = mission.activity_named[event.activity]
    delay = f" after {brief(mission, activity.retry_delay_ns)}" * bool(activity.retry_delay_ns)
    return (
        f"{activity.name} gets retry {event.number} of {activity.retries}{delay}, if there is time"
    )


@_says(events.RetryRefused, "no retry")
def _retry_refused(event: events.RetryRefused, _: Mission) -> str:
    why = {
        "not running": "it is not running",
        "linked": "another contingent duration hangs on its start",
        "stock": f"{event.other} would not cover it and all that is to come",
        "needs": f"it needs {event.other}",
        "fallback": "there would be no time left for it and its fallback",
    }
    return f"{event.activity} gets no retry: {why[event.why]}"


@_says(events.Dropped, "skip")
def _dropped(event: events.Dropped, _: Mission) -> str:
    how = {
        "failed": "skipped: it did not succeed",
        "needs": f"skipped: it needs {event.other}",
        "blocked": f"skipped: it has to wait for {event.other}, which may still be running",
        "branch": f"skipped: its branch is not taken, as the outcome is {event.other}",
        "unreachable": f"skipped: {event.other} cannot be reached",
        "cancelled": "skipped: an operator cancelled it",
        "no room": "shed: there is no longer room for it",
        "stock": f"shed: a retry needs its share of {event.other}",
    }
    return f"{event.activity} is {how[event.why]}"


@_says(events.Cancelling, "cancel")
def _cancelling(event: events.Cancelling, _: Mission) -> str:
    return f"{event.activity} is being cancelled"


@_says(events.Abandoned, "abandon")
def _abandoned(event: events.Abandoned, mission: Mission) -> str:
    held = ", ".join(mission.activity_named[event.activity].uses)
    text = f"{event.activity} cannot be cancelled, and may still be running"
    return f"{text}; it keeps {held} until it ends" if held else text


@_says(events.Replanned, "repair")
def _replanned(event: events.Replanned, _: Mission) -> str:
    caveat = "" if event.confidence is None else f", {describe_confidence(event.confidence)}"
    return f"the rest of the mission is planned again{caveat}"


@_says(events.Revised, "plan")
def _revised(event: events.Revised, _: Mission) -> str:
    added, removed = [*event.revision.added], [*event.revision.removed]
    changes = [f"leaves out {listed(removed)}"] * bool(removed)
    if added:
        changes = [f"adds {listed(added)}" + f" in place of {listed(removed)}" * bool(removed)]
    changes += ["takes another way"] * bool(event.revision.unrouted)
    changes += ["uses the stocks' reserves"] * event.spends_reserves
    old, new = map(format_amount, (event.value_before, event.value))
    worth = f", for a value of {new} instead of {old}" * (new != old)
    return f"a new plan {', and '.join(changes) or 'schedules the same work again'}{worth}"


@_says(events.Measured, "note")
def _measured(event: events.Measured, _: Mission) -> str:
    return f"the level of {event.stock} is {format_amount(round(event.level, 3))}"


@_says(events.Amended, "amendment")
def _amended(_: events.Amended, __: Mission) -> str:
    return "an operator has amended the mission"


@_says(events.AmendmentRefused, "note")
def _amendment_refused(event: events.AmendmentRefused, _: Mission) -> str:
    return f"an amendment was refused: {event.reason}"


@_says(events.Held, "hold")
def _held(event: events.Held, _: Mission) -> str:
    return "an operator holds the run" if event.on else "the hold is over"


@_says(events.Restarted, "restart")
def _restarted(_: events.Restarted, __: Mission) -> str:
    return "the executive was restarted, and goes on from its journal"


@_says(events.Concluded, "end")
def _concluded(event: events.Concluded, _: Mission) -> str:
    return {"aborted": "the run is aborted", "failed": "the run has failed"}.get(event.outcome, "")


@_says(events.SafingBegan, "safing")
def _safing_began(_: events.SafingBegan, __: Mission) -> str:
    return "the safing begins"


@_says(events.Ended, "safing")
def _ended(event: events.Ended, mission: Mission) -> str:
    return safing(event.safing, mission)


@_says(events.Remark, "note")
def _remark(event: events.Remark, _: Mission) -> str:
    return event.text
