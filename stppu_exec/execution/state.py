"""Folds a run's events into `RunState`, which is all that is known of the run.

The executive, its status, `replay`, both pages, `fit` and offline trials all read this one fold,
so they cannot disagree. Times are nanoseconds after `start`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from stppu_exec.execution import events
from stppu_exec.execution.attempts import TRANSITIONS, UNDER_WAY, Attempt, Change, Phase
from stppu_exec.execution.events import Event
from stppu_exec.execution.facts import RunFacts
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import FAILED
from stppu_exec.model.revision import revised
from stppu_exec.model.score import gap_preference


class RunState(RunFacts):
    """A run as its events add up: `apply` each in turn, or give them all as `history`.

    `RunFacts` lists what can be read of it. A `tolerance` replaces the mission's.
    """

    def __init__(
        self, mission: Mission, history: Iterable[Event] = (), tolerance: int | None = None
    ) -> None:
        super().__init__(mission, tolerance)
        self._problem = mission.as_written
        for event in history:
            self.apply(event)

    def apply(self, event: Event) -> None:
        """Add an event to the history, and update all that follows from it.

        Raises KeyError if the event names something that the mission does not have.
        """
        if isinstance(event, events.PointEvent) and event.point not in self.mission.index:
            raise KeyError(event.point)
        if isinstance(event, events.ActivityEvent) and event.activity not in self.phases:
            raise KeyError(event.activity)
        self.events.append(event)
        self.until = max(self.until, event.at)
        if events.is_fault(event):
            self.faults.append(event)
            owner = self.mission.owner.get(getattr(event, "point", ""))
            self.stocks_in_doubt |= owner is not None and self.mission.changes_timed_stock(owner)
        if handler := self._HANDLERS.get(type(event)):
            handler(self, event)

    def revise(self, event: events.Revised, mission: Mission) -> None:
        """Like `apply`, for one who has the revised mission at hand."""
        self.events.append(event)
        self.until = max(self.until, event.at)
        self._take_over(event, mission)

    def _take_over(self, event: events.Revised, mission: Mission) -> None:
        revision, self.mission = event.revision, mission
        self.revisions.append(event)
        for name in revision.added:
            self.dropped.pop(name, None)
        new = (*revision.added, *(routing.name for routing in revision.routed))
        phases = self.phases | dict.fromkeys(new, Phase.WAITING)
        self.choice_is_void = self.stocks_in_doubt = False
        self.phases = {name: phases[name] for name in mission.activity_named}
        self.waived -= {*revision.lifted}
        if not {*self._last_attempt, *self.dropped} <= self.phases.keys():
            raise KeyError("an activity with a history")

    def _on_revised(self, event: events.Revised) -> None:
        self._take_over(event, revised(self.mission, self._problem, event.revision))

    def _on_amended(self, event: events.Amended) -> None:
        self._problem, self.amendments[event.amendment.id] = event.amendment.problem, event
        self.lost.update(event.amendment.cancel)

    def _on_measured(self, event: events.Measured) -> None:
        change = event.level - self.level(event.stock)
        self.stocks_in_doubt |= change < 0 and event.stock in self.mission.timed_stocks
        self._corrections.setdefault(event.stock, []).append((event.at, change))

    def _on_ran_out(self, event: events.RanOut) -> None:
        self.ran_out.add(event.stock)

    def _change(self, name: str, change: Change, at: int) -> None:
        phase = TRANSITIONS[self.phases[name]].get(change)
        if phase is None:
            return
        self.phases[name] = phase
        if phase is Phase.RUNNING:
            self._last_attempt[name] = len(self.attempts)
            self.attempts.append(Attempt(name, at))
        elif phase not in (Phase.WAITING, Phase.DROPPED):
            place = self._last_attempt[name]
            self.attempts[place] = self.attempts[place].turned(phase, at)
        if phase in UNDER_WAY:
            self.under_way[name] = None
        else:
            self.under_way.pop(name, None)

    def _on_commanded(self, event: events.Commanded) -> None:
        self.unsent = dict(zip(event.points, event.due, strict=True))

    def _on_happened(self, event: events.Happened) -> None:
        point, at = event.point, event.at
        self.times[point] = at
        self.max_lateness = max(self.max_lateness, at - self.unsent.pop(point, at))
        if activity := self.mission.owner.get(point):
            was_given_up = activity.name in self.dropped and activity.name not in self.engaged
            change: Change = "start" if point == activity.start else "end"
            self._change(activity.name, "stop" if was_given_up else change, at)
        self.awaited.pop(point, None)
        for c in self.mission.constraints_at[point]:
            if c.name in self.waived or self.is_dropped(c.source) or self.is_dropped(c.target):
                continue
            if c.contingent and c.source == point:
                self.awaited[c.target] = None
            elif c.source in self.times and c.target in self.times:
                self._score(c, self.times[c.target] - self.times[c.source])
        self.trail[point] = self.preference

    def _score(self, constraint: Constraint, gap: int) -> None:
        liked = gap_preference(constraint, gap, self.mission.timescale.tick_ns, self.tolerance)
        self.gaps[constraint.name] = gap
        if constraint.kind == "box":
            # It is no requirement of the author's. What counts is whether the stock lasts.
            self.stocks_in_doubt |= liked is None
            return
        self.scores[constraint.name] = 0.0 if constraint.target in self.failed else liked or 0.0
        self.preference = min(self.preference, liked or 0.0)
        if liked is None:
            self.broken.add(constraint.name)

    def _on_failed(self, event: events.Failed) -> None:
        if activity := self.mission.owner.get(event.point):
            if event.stuck:
                self.engaged.pop(activity.name, None)
            elif event.point in self.awaited and activity.name in self.dropped:
                self._on_work_stopped(events.WorkStopped(event.at, activity.name))
            self._change(activity.name, "stuck" if event.stuck else "fail", event.at)
        if event.final:
            self.failed.add(event.point)
            self.preference = 0.0
            for c in self.mission.constraints_at[event.point]:
                if c.target == event.point and c.name in self.scores:
                    self.scores[c.name] = 0.0

    def _on_decided(self, event: events.Decided) -> None:
        self.outcomes[event.activity] = event.outcome
        if event.outcome == FAILED:
            self._change(event.activity, "fail", event.at)

    def _on_retrying(self, event: events.Retrying) -> None:
        """Forget an attempt's start, and waive the constraints to what has followed it."""
        activity = self.mission.activity_named[event.activity]
        order = {point: position for position, point in enumerate(self.times)}
        for c in self.mission.constraints_at[activity.start]:
            if max(order.get(c.source, -1), order.get(c.target, -1)) > order[activity.start]:
                self.waived.add(c.name)
        del self.times[activity.start], self.trail[activity.start]
        self.awaited.pop(activity.end, None)
        self.retries[activity.name] += 1
        self.choice_is_void |= activity.move is not None
        if activity.retry_delay_ns:
            self.retry_at[activity.start] = event.at + activity.retry_delay_ns
        self._change(activity.name, "retry", event.at)

    def _on_dropped(self, event: events.Dropped) -> None:
        activity = self.mission.activity_named[event.activity]
        self.dropped[activity.name] = event.at
        self.choice_is_void |= event.why == "failed" and not activity.optional
        if activity.move and event.why == "failed":
            self.moves_given_up.append(activity.move)
        if event.why not in ("no room", "stock") or activity.name in self._last_attempt:
            self.lost.add(activity.name)
        self._change(activity.name, "drop", event.at)
        if self.phases[activity.name] is not Phase.ABANDONED:
            self.awaited.pop(activity.end, None)
        for point in activity.points:
            for c in self.mission.constraints_at[point]:
                self.scores.pop(c.name, None)

    def _on_cancelling(self, event: events.Cancelling) -> None:
        self._change(event.activity, "cancel", event.at)

    def _on_abandoned(self, event: events.Abandoned) -> None:
        self._change(event.activity, "abandon", event.at)

    def _on_work_began(self, event: events.WorkBegan) -> None:
        self.engaged[event.activity] = None

    def _on_work_stopped(self, event: events.WorkStopped) -> None:
        self.engaged.pop(event.activity, None)
        self._change(event.activity, "stop", event.at)
        if event.activity in self.dropped:
            self.awaited.pop(self.mission.activity_named[event.activity].end, None)

    def _on_never_began(self, event: events.NeverBegan) -> None:
        self._never_begun.add(self._last_attempt[event.activity])

    def _on_servers_away(self, event: events.ServersAway) -> None:
        self.unserved = {*event.points}

    def _on_cleared(self, event: events.Cleared) -> None:
        began = self.times[self.mission.links[event.point].source]
        self.faults = [
            fault
            for fault in self.faults
            if not (isinstance(fault, events.Overrunning) and fault.point == event.point)
            or fault.at - fault.elapsed != began
        ]

    def _on_returned(self, event: events.Returned) -> None:
        self.results[event.activity] = event.result

    def _on_forecast(self, event: events.Forecast) -> None:
        self.chance = event.chance

    def _on_held(self, event: events.Held) -> None:
        self.held = event.on

    def _on_restarted(self, event: events.Restarted) -> None:
        self.restarts.append(event.at)
        self.in_doubt, self.unsent = [*self.unsent], {}

    def _on_concluded(self, event: events.Concluded) -> None:
        self.conclusion, self.preference, self.held = event, event.preference, False
        self.chance = None if self.chance is None else float(event.outcome == "succeeded")

    def _on_safing_began(self, _: events.SafingBegan) -> None:
        self.safing = "under way"

    def _on_ended(self, event: events.Ended) -> None:
        self.ending, self.safing = event, event.safing

    _HANDLERS: ClassVar[dict[type[Event], Callable[[RunState, Any], None]]] = {
        events.Commanded: _on_commanded,
        events.Happened: _on_happened,
        events.Failed: _on_failed,
        events.Decided: _on_decided,
        events.Retrying: _on_retrying,
        events.Dropped: _on_dropped,
        events.Cancelling: _on_cancelling,
        events.Abandoned: _on_abandoned,
        events.WorkBegan: _on_work_began,
        events.WorkStopped: _on_work_stopped,
        events.NeverBegan: _on_never_began,
        events.ServersAway: _on_servers_away,
        events.Cleared: _on_cleared,
        events.Returned: _on_returned,
        events.Forecast: _on_forecast,
        events.Held: _on_held,
        events.Revised: _on_revised,
        events.Amended: _on_amended,
        events.Measured: _on_measured,
        events.RanOut: _on_ran_out,
        events.Restarted: _on_restarted,
        events.Concluded: _on_concluded,
        events.SafingBegan: _on_safing_began,
        events.Ended: _on_ended,
    }
