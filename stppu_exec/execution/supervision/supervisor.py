"""Records trouble, and carries out the fault policy's response: go on, plan again, or abort."""

from __future__ import annotations

from collections.abc import Iterable

from stppu_exec.execution import events
from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.dispatch.advice import Advisor
from stppu_exec.execution.dispatch.strategies import Successor
from stppu_exec.execution.events import Event, Outcome
from stppu_exec.execution.policy import Response, Trouble, response
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.execution.state import RunState
from stppu_exec.execution.supervision.dispatching import Dispatching
from stppu_exec.execution.supervision.repair_requests import RepairRequests
from stppu_exec.execution.supplies import most_change
from stppu_exec.execution.whereabouts import whereabouts
from stppu_exec.model.activity import Activity
from stppu_exec.model.mission import Mission
from stppu_exec.model.revision import value_of
from stppu_exec.planning.plan import Plan

_MOST_CAUSES = 5


class Supervisor:
    """One run's response to trouble, and the state that the executive's other parts share."""

    def __init__(self, plan: Plan, state: RunState, advisor: Advisor | None) -> None:
        self.state = state
        self.is_dynamic = plan.strategy == "dynamic"
        self.dispatching = Dispatching(plan, state, advisor)
        self.requests = RepairRequests(state, self.dispatching)
        self.off_plan = False
        """Whether something has happened that the plan in force promises nothing for."""
        self.upsets: list[Event] = []
        """What the next repair has to answer, in order."""
        self._is_repair_news = True

    @property
    def mission(self) -> Mission:
        """The chosen mission that is in force."""
        return self.state.mission

    @property
    def promise(self) -> float:
        """The dispatcher's promise, capped by the score so far, and 0 while off the plan."""
        return self._capped(self.dispatching.dispatcher.promise)

    @property
    def guarantee(self) -> float:
        """The dispatcher's guarantee, capped by the score so far, and 0 while off the plan."""
        return self._capped(self.dispatching.dispatcher.guarantee)

    def upset(self, trouble: Trouble, event: Event, *causes: Event) -> Response:
        """Record trouble, and respond. `causes` are what led to it, for the reason of an abort."""
        self.state.apply(event)
        self.note_upset(event)
        return self.respond(trouble, *causes, event)

    def upset_again(self, trouble: Trouble, event: Event) -> Response:
        """Like `upset`, for trouble that goes on. Neither it nor its repair is news."""
        is_only_trouble = not self.requests.is_open
        self.note_upset(event)
        chosen = self.respond(trouble, event)
        self._is_repair_news = not is_only_trouble
        return chosen

    def note_upset(self, event: Event) -> None:
        """Keep an event for the next repair. A fault or a departure takes the run off its plan."""
        self.upsets.append(event)
        if events.is_fault(event) or isinstance(event, events.Departure):
            self.off_plan = True
            self.requests.outdate(left_bounds=not events.is_fault(event))

    def response_to(self, trouble: Trouble) -> Response:
        """The policy's response to a kind of trouble, with `SHED` settled one way or the other."""
        chosen = response(self.mission.on_fault, trouble)
        if chosen is Response.SHED:
            return Response.REPLAN if self.has_work_to_shed() else Response.GO_ON
        return chosen

    def respond(self, trouble: Trouble, *causes: Event) -> Response:
        """Carry out the response to trouble, by aborting or by wanting a repair, and give it."""
        chosen, self._is_repair_news = self.response_to(trouble), True
        if chosen is Response.ABORT:
            self.abort(*causes)
        elif chosen is not Response.GO_ON:
            self.requests.wanted = True
        return chosen

    def has_work_to_shed(self) -> bool:
        """Whether the plan is dynamic, and has optional work that has not begun."""
        state = self.state
        return self.is_dynamic and any(
            a.optional and a.start not in state.times and a.name not in state.dropped
            for a in self.mission.activities
        )

    def bar(self, points: Iterable[str]) -> None:
        """Keep these points back until a new plan says what becomes of them, and want that plan."""
        self.dispatching.holds.barred.update(self.mission.index[point] for point in points)
        self.requests.wanted = self.off_plan = True

    def confidence(self, now: int) -> float:
        """The chance that the rest keeps its bounds. It is 0 if off the plan or spoiled."""
        if self.off_plan or self.state.is_spoiled:
            return 0.0
        return self.dispatching.expectations.confidence(self.dispatching.happened, now)

    def ask_for_repair(self, now: int) -> None:
        """Ask for a repair if one is wanted, once no end may have been missed in a restart."""
        # An end that was missed while the executive was down changes what is left.
        if self.requests.wanted and self.state.stocks_in_doubt:
            for ran_out in self.look_at_stocks(now):
                self.respond(Trouble.NO_REPAIR, *self.upsets, ran_out)
        if self.state.is_running and not self.dispatching.expectations.unheard:
            self.requests.ask_if_wanted(now, self.situation)

    def look_at_stocks(self, now: int) -> list[events.RanOut]:
        """Record and give the stocks with rates that have run out, by more than the tolerance."""
        state, mission, found = self.state, self.mission, []
        worked = [mission.activity_named[attempt.name] for attempt in state.attempts]
        for stock in (name for name in mission.timed_stocks if name not in state.ran_out):
            lowest = min(level for _, level in state.levels(stock, now))
            if lowest < -most_change(mission, stock, worked, 2 * state.tolerance):
                found.append(events.RanOut(now, stock, lowest))
                state.apply(found[-1])
        return found

    def require_revision(self, consumers: Iterable[Activity]) -> None:
        """Want the work chosen again, and keep these activities from starting until it is."""
        self.bar(a.start for a in consumers if a.start not in self.state.times)
        self.requests.must_revise = True
        self.requests.outdate(left_bounds=False)

    def situation(self, now: int) -> Situation:
        """How the run stands at this time, for its rest to be chosen again."""
        state = self.state

        def those(*phases: Phase) -> frozenset[str]:
            return frozenset(name for name, phase in state.phases.items() if phase in phases)

        moves = [move.name for move in self.mission.moves]
        return Situation(
            self.requests.remainder(now),
            done=those(Phase.DONE).union(state.outcomes).difference(state.dropped, moves),
            running=those(Phase.RUNNING),
            lost=those(Phase.FAILED, Phase.ABANDONED, Phase.STOPPED).difference(state.outcomes)
            | state.lost,
            tried=frozenset(attempt.name for attempt in state.attempts),
            holders=those(Phase.ABANDONED).difference(moves),
            levels={name: state.level(name, now) for name in self.mission.stocks},
            bounds=self.dispatching.expectations.bounds,
            promise=min(self.dispatching.dispatcher.promise, state.preference),
            outcomes=dict(state.outcomes),
            whereabouts={name: whereabouts(state, name) for name in self.mission.as_written.movers},
            now=now,
        )

    def install(
        self, repair: Repair, successor: Successor, now: int, confidence_share: float = 1.0
    ) -> None:
        """Make a repair, whose dispatcher has caught up, the plan in force."""
        state, dispatching = self.state, self.dispatching
        dispatching.follow(repair, successor)
        self.requests.note_adopted(repair)
        self.off_plan, self.upsets = bool(repair.reason), []
        if repair.revision and repair.mission:
            dropped = (state.dropped.keys() - {*repair.revision.added}).union(repair.shed)
            values = (
                state.planned_value,
                value_of(repair.mission, repair.mission.activity_named.keys() - dropped),
            )
            revised = events.Revised(
                now, repair.revision, *values, confidence_share, repair.spends_reserves
            )
            state.revise(revised, repair.mission)
        said = (f.reason for f in state.faults if isinstance(f, events.Unrepairable))
        if repair.reason and repair.reason not in said:
            state.apply(events.Unrepairable(now, repair.reason))
        for name in repair.shed:
            if name not in state.dropped:
                state.apply(events.Dropped(now, name, "no room"))
        if self._is_repair_news and not (repair.bridge or repair.revision):
            # Beside a sampled chance of success, the confidence would only alarm.
            uncertain = dispatching.expectations.are_in_play(dispatching.happened)
            is_told = uncertain and not self.mission.sampled
            state.apply(events.Replanned(now, self.confidence(now) if is_told else None))
        self._is_repair_news |= not repair.bridge

    def plan_from_state(self) -> None:
        """Take up a run whose decisions cannot be made again."""
        self.dispatching.start_from_state()
        if self.is_dynamic:
            self.bar(self.mission.points)
            self.requests.must_revise = self.state.choice_is_void
        # A journal of an earlier release does not show an abort until the safing is over.
        policy, state = self.mission.on_fault, self.state
        overran = any(isinstance(fault, events.Remark) for fault in state.faults)
        if (state.is_spoiled and policy != "continue") or (overran and policy == "abort"):
            self.abort(*state.faults[-1:])

    def stop(self, stopped: events.Stopped) -> None:
        """Conclude a run that is cut short from outside.

        Once it has concluded, this does nothing.
        """
        if self.state.is_running:
            self._conclude(stopped.at, stopped.outcome, [stopped, *self._spoilers()], 0.0)

    def abort(self, *causes: Event) -> None:
        """Conclude the run as aborted for these causes, unless it has concluded already."""
        if self.state.is_running:
            now = max([self.state.until, *(cause.at for cause in causes)])
            self.conclude(now, "aborted", *causes)

    def conclude(self, now: int, outcome: Outcome, *causes: Event, preference: float = 0.0) -> None:
        """Record the run's outcome, and cancel the goals that still run.

        What first ruled out success leads the causes, whatever else ends the run.
        """
        self._conclude(now, outcome, [*self._spoilers(), *causes], preference)

    def _conclude(self, now: int, outcome: Outcome, causes: list[Event], preference: float) -> None:
        state = self.state
        given_up = {cause.point for cause in causes if isinstance(cause, events.GaveUp)}
        told = [
            cause
            for cause in dict.fromkeys(causes)
            if not (isinstance(cause, events.Overrunning) and cause.point in given_up)
        ]
        if len(told) > _MOST_CAUSES:
            # An abort's last cause is what stopped the run.
            told = [
                *told[: _MOST_CAUSES - 1],
                told[-1 if outcome == "aborted" else _MOST_CAUSES - 1],
            ]
        state.apply(events.Concluded(now, outcome, preference, (*told,)))
        for name in [*state.engaged]:
            activity = self.mission.activity_named[name]
            if activity.action and activity.end not in self.dispatching.happened:
                state.apply(events.Cancelling(now, name))

    def _capped(self, level: float) -> float:
        if not self.state.is_running:
            return self.state.preference
        in_doubt = self.off_plan or self.dispatching.expectations.overdue
        return 0.0 if in_doubt else min(level, self.state.preference)

    def _spoilers(self) -> list[Event]:
        return [
            fault
            for fault in self.state.faults
            if (isinstance(fault, events.Failed) and fault.final)
            or isinstance(fault, events.RanOut)
            or (
                isinstance(fault, events.OutOfBounds)
                and fault.constraint not in self.mission.link_ends
            )
        ]
