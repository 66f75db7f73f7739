"""Words what a mission's author can do about the way that a run ended."""

from __future__ import annotations

from stppu_exec.execution import events
from stppu_exec.execution.events import Event
from stppu_exec.execution.state import RunState
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.planning.explain.facts import name_of

_THEN_CHECK = "`stppu check` then says what else has to change."


def what_to_change(state: RunState) -> str:
    """Advice for the first of a finished run's causes that an edit can help. Else empty."""
    causes = state.conclusion.causes if state.conclusion else ()
    return next(filter(None, (_advice_on(cause, state) for cause in causes)), "")


def _advice_on(cause: Event, state: RunState) -> str:
    mission = state.mission
    if isinstance(cause, events.Failed) and state.is_lost:
        return _on_failure(cause.point, state)
    if isinstance(cause, events.Overrunning | events.GaveUp):
        return _on_bounds(mission, mission.links.get(cause.point), is_long=True)
    if isinstance(cause, events.OutOfBounds) and cause.constraint in mission.link_ends:
        link = mission.constraint_named[cause.constraint]
        is_long = cause.gap >= link.within.lo * mission.timescale.tick_ns
        return _on_bounds(mission, link, is_long=is_long)
    if isinstance(cause, events.LeftBounds) and state.is_lost:
        return f"To make such runs rarer, lower the mission's `risk`. {_THEN_CHECK}"
    if isinstance(cause, events.LateStart) and state.is_lost:
        return "Start the run sooner, or move the mission's `epoch`."
    if isinstance(cause, events.RanOut):
        return f"To cover what overruns drain, raise the `reserve` of {cause.stock}."
    return ""


def _on_failure(point: str, state: RunState) -> str:
    owner = state.mission.owner.get(point)
    if owner and (move := owner.move):
        return (
            f"To survive such a failure, give {move.mover} more `retries` and the time for them, "
            f"or make the work at {move.destination} `optional`."
        )
    activity = owner and state.mission.as_written.activity_named.get(owner.name)
    if not activity or activity.optional:
        return ""
    name = activity.name
    attempts = sum(attempt.name == name for attempt in state.attempts)
    retries = f"give it {'more ' * bool(activity.retries)}`retries`"
    if attempts <= activity.retries:
        retries = "leave time and stock for its retry"
    return (
        f"To survive a failure of {name}, {retries}, "
        f"make it `optional`, or add a fallback with `if: {name}.failed`."
    )


def _on_bounds(mission: Mission, link: Constraint | None, *, is_long: bool) -> str:
    if link is None or link.distribution:
        return ""
    how, edit = (
        ("take that long", "raise its upper bound")
        if is_long
        else ("be that quick", "lower its lower bound")
    )
    if (owner := mission.owner.get(link.target)) and owner.move:
        edit = f"widen {owner.move.mover}'s `speed` or `times`"
    line = (link.bound_lines.upper if is_long else link.bound_lines.lower) or link.line
    place = f" (line {line})" * bool(line)
    return f"If {name_of(link)} can {how}, {edit}{place}. {_THEN_CHECK}"
