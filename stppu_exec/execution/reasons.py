"""Says why a run ended as it did, from the causes of its conclusion."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from stppu_exec.execution import events
from stppu_exec.execution.blame import main_delay
from stppu_exec.execution.events import Event
from stppu_exec.execution.sentences import describe, roughly
from stppu_exec.execution.state import RunState
from stppu_exec.model.mission import Mission


def reason(state: RunState) -> str:
    """Why the run did not succeed, or what went wrong although it did."""
    if state.conclusion is None:
        return ""
    causes = state.conclusion.causes
    told = Counter(describe(cause, state.mission) for cause in causes)
    text = "; ".join(said + f" ({count} times)" * (count > 1) for said, count in told.items())
    is_recorded = any(isinstance(c, events.Remark) and c.style == "reason" for c in causes)
    if text and state.outcome == "succeeded" and not is_recorded:
        text = f"every requirement was kept, though {text}"
    text = "; ".join(filter(None, [_earlier_delay(state, causes), text]))
    return "; ".join(filter(None, [text, *(state.ending.troubles if state.ending else ())]))


def zero_score(state: RunState) -> str:
    """Why a run that kept every requirement scores 0, if it does."""
    if state.outcome != "succeeded" or not state.broken:
        return ""
    names = ", ".join(sorted(state.broken))
    return f"the preference is 0 because {names} left the bounds that the mission gives"


def kind_of_failure(state: RunState) -> str | None:
    """What first ruled out success, without numbers, so that like runs can be counted."""
    if state.conclusion is None or not state.is_lost:
        return None
    mission = state.mission
    for cause in state.conclusion.causes:
        if isinstance(cause, events.Failed) and cause.final:
            return cause.cause
        if what := _without_numbers(cause, mission):
            if (left := _last_departure(state, cause.at)) is None:
                return what
            if _is_early(left):
                return f"{mission.links[left.point].name} ended early; {what}"
            culprit = main_delay(state, left.point, cause.at)
            return (
                f"{(culprit.link if culprit else mission.links[left.point]).name} ran long; {what}"
            )
    return reason(state)


def _last_departure(state: RunState, by: int) -> events.LeftBounds | None:
    left = (e for e in reversed(state.events) if isinstance(e, events.LeftBounds) and e.at <= by)
    return next(left, None)


def _is_early(left: events.LeftBounds) -> bool:
    return left.took is not None and left.took < left.bound


def _earlier_delay(state: RunState, causes: Iterable[Event]) -> str:
    """The duration that leaves its bounds last may only have lacked what another one used up."""
    left = next((c for c in causes if isinstance(c, events.LeftBounds) and not _is_early(c)), None)
    culprit = left and state.is_lost and main_delay(state, left.point, state.until)
    if not (left and culprit) or culprit.link.target == left.point:
        return ""
    usual_ns = round(float(f"{culprit.median:.3g}"))
    took, usual = (roughly(state.mission, span) for span in (culprit.took, usual_ns))
    return f"{culprit.link.name} took {took}, where {usual} is usual"


def _without_numbers(cause: Event, mission: Mission) -> str:
    if isinstance(cause, events.Unrepairable):
        return cause.reason
    if isinstance(cause, events.RanOut):
        return f"{cause.stock} ran out"
    if isinstance(cause, events.GaveUp):
        return f"{mission.links[cause.point].name} overran, and the mission could wait no longer"
    if isinstance(cause, events.OutOfBounds):
        return f"{cause.constraint} was broken" * (cause.constraint not in mission.link_ends)
    return ""
