"""`RunState`: all that is known of a run, worked out from its events alone.

The executive, its status, `replay`, both pages, `fit` and offline trials all read this one fold,
so they cannot disagree. Times are nanoseconds after `start`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from stppu_exec.execution import events
from stppu_exec.execution.attempts import TRANSITIONS, UNDER_WAY, Attempt, Change, Phase
from stppu_exec.execution.events import Event, Outcome
from stppu_exec.execution.supplies import Steps, stock_levels
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.model.moves import Move
from stppu_exec.model.outcomes import FAILED
from stppu_exec.model.revision import revised, value_of
from stppu_exec.model.score import gap_preference


class RunState:
    """Faults and scores come from the real times and the mission's own constraints.

    A `tolerance` replaces the mission's.
    """

    def __init__(
        self, mission: Mission, history: Iterable[Event] = (), tolerance: int | None = None
    ) -> None:
        self.first_mission = self.mission = mission
        """`mission` is the choice that is in force, which a revision changes."""
        self._problem = mission.as_written
        # With none at all, an event and the silence about it would fall in the same instant.
        self.tolerance = tolerance or max(1, mission.tolerance_ns)
        self.events: list[Event] = []
        self.until = 0
        """The time of the latest event, or of the end."""

        self.times: dict[str, int] = {}
        """The points that have happened, in order. An activity's are those of its last attempt."""
        self.awaited: dict[str, None] = {}
        """The observed points whose contingent durations are running."""
        self.unsent: dict[str, int] = {}
        """Commands that were decided on and are not known to have gone, with their due times."""
        self.in_doubt: list[str] = []
        """Those of them that the latest restart found. They count as sent."""
        self.max_lateness = 0

        self.gaps: dict[str, int] = {}
        """For each constraint that counts and whose points have happened: the time between them."""
        self.scores: dict[str, float] = {}
        """The preference of each of those. What is broken or ends at a failure has 0."""
        self.broken: set[str] = set()
        self.waived: set[str] = set()
        """Constraints that only an earlier attempt had to keep."""
        self.preference = 1.0
        """The score so far, which can only fall."""
        self.trail: dict[str, float] = {}
        """The score so far, after each of `times`."""

        self.phases = {activity.name: Phase.WAITING for activity in mission.activities}
        self.attempts: list[Attempt] = []
        self.under_way: dict[str, None] = {}
        """The activities that are running, being cancelled or abandoned."""
        self.engaged: dict[str, None] = {}
        """The activities whose goal or call has not stopped, even if their end has happened."""
        self.retries = Counter[str]()
        self.retry_at: dict[str, int] = {}
        """The earliest time for each start that is to be tried again after a delay."""
        self.unserved: set[str] = set()
        """The points whose server is away."""
        self.dropped: dict[str, int] = {}
        """When each activity was skipped or shed."""
        self.failed: set[str] = set()
        """The points that failed for good."""
        self.outcomes: dict[str, str] = {}
        """Of the activities that decide branches and have ended."""
        self.results: dict[str, str] = {}
        self.lost: set[str] = set()
        """The activities that no later plan can take up again."""
        self.moves_given_up: list[Move] = []
        self.ran_out: set[str] = set()
        self.choice_is_void = False
        """Whether work has failed that the choice in force cannot do without, such as a move."""
        self.stocks_in_doubt = False
        """Whether the run has left what the proof for its stocks with rates counted on."""
        self.revisions: list[events.Revised] = []
        self.amendments: dict[str, events.Amended] = {}
        self._corrections: dict[str, list[tuple[int, float]]] = {}

        self.faults: list[Event] = []
        self.chance = mission.success_floor if mission.estimates else None
        """The latest floor under the chance of success. None without distributions."""
        self.held = False
        self.restarts: list[int] = []
        self.conclusion: events.Concluded | None = None
        self.safing = ""
        self.ending: events.Ended | None = None
        self._last_attempt: dict[str, int] = {}
        self._never_begun: set[int] = set()
        for event in history:
            self.apply(event)

    @property
    def outcome(self) -> Outcome:
        return self.conclusion.outcome if self.conclusion else "running"

    @property
    def is_running(self) -> bool:
        return self.conclusion is None

    @property
    def is_lost(self) -> bool:
        """Whether it has concluded, and not in success."""
        return self.outcome in ("failed", "aborted")

    @property
    def is_spoiled(self) -> bool:
        """Whether work failed for good or a requirement was broken, so that it cannot succeed."""
        named = self.mission.constraint_named
        return bool(self.failed or self.ran_out) or any(
            n not in named or not named[n].contingent for n in self.broken
        )

    @property
    def value(self) -> float:
        """Of the work that the mission's author made optional, and that is done."""
        return value_of(
            self.mission, (n for n, phase in self.phases.items() if phase is Phase.DONE)
        )

    @property
    def planned_value(self) -> float:
        """Likewise of the work that is done or still in the plan."""
        return value_of(self.mission, self.phases.keys() - self.dropped.keys())

    @property
    def untaken(self) -> set[str]:
        """The dropped activities that an outcome ruled out."""
        return self.dropped.keys() & self.mission.branches.ruled_out(self.outcomes).keys()

    @property
    def counted(self) -> list[Constraint]:
        """The mission's constraints, without boxes and those of the untaken branches."""
        gone = {p for name in self.untaken for p in self.mission.activity_named[name].points}
        scored = (c for c in self.mission.constraints if c.kind != "box")
        return [c for c in scored if gone.isdisjoint((c.source, c.target))]

    @property
    def wishes(self) -> list[Constraint]:
        """Those that count in the average."""
        return [c for c in self.counted if c.preference and not c.contingent]

    @property
    def begun_attempts(self) -> list[Attempt]:
        """Without those that no server took on. These are the ones that draw on stocks."""
        return [a for place, a in enumerate(self.attempts) if place not in self._never_begun]

    def levels(self, stock: str, now: int = 0) -> Steps:
        """The stock's level from each time on, up to the latest event or `now`."""
        corrections, until = self._corrections.get(stock, ()), max(now, self.until)
        return stock_levels(self.mission, stock, self.begun_attempts, corrections, until)

    def level(self, stock: str, now: int = 0) -> float:
        return self.levels(stock, now)[-1][1]

    def is_consuming(self, stock: str) -> bool:
        return any(stock in self.mission.activity_named[name].takes for name in self.under_way)

    def is_dropped(self, point: str) -> bool:
        owner = self.mission.owner.get(point) if self.dropped else None
        return owner is not None and owner.name in self.dropped

    def is_silent(self, point: str) -> bool:
        """Whether no command goes out for it. Dropped work that was begun is still told to end."""
        if not self.is_dropped(point):
            return False
        activity = self.mission.owner[point]
        begun = activity.name in self._last_attempt
        return not (begun and point == activity.end and point not in self.mission.links)

    def refusal(self, point: str) -> str | None:
        """Why an event for this point cannot count now, if it cannot."""
        if point in self.awaited:
            return None
        if point not in self.mission.index:
            return "the mission has no such point"
        if point not in self.mission.links:
            return "that point is dispatched, not observed"
        if point in self.times:
            return "it has already happened"
        if self.is_dropped(point):
            return "its activity was dropped"
        return f"{self.mission.links[point].name} has not begun"

    def apply(self, event: Event) -> None:
        """Raises KeyError if the event names something that the mission does not have."""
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
        """What came before the start binds the next attempt too. What has followed it is done."""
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
