"""Decides when a run looks for a better plan, which one it adopts, and how it is amended.

A better plan is adopted only if it is proven from the state at adoption, is worth no less, and
lowers neither the promise nor the guarantee. So a run within its bounds never ends below its first
plan. An operator's amendment may lower all of these.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from stppu_exec.execution import events, inputs
from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.dispatch.decisions import AnyDispatcher
from stppu_exec.execution.dispatch.dispatcher import Dispatcher
from stppu_exec.execution.dispatch.strategies import Successor
from stppu_exec.execution.events import Amendment, Event
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.replanning.answers import answer_time_ns
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.execution.supervision.expectations import Expectations
from stppu_exec.execution.supervision.failures import Failures
from stppu_exec.execution.supervision.supervisor import Supervisor
from stppu_exec.model.mission import Mission
from stppu_exec.model.revision import definition_of, value_of
from stppu_exec.model.score import gap_preference
from stppu_exec.planning.explain.facts import name_of

_MOST_TRIES = 5
_OCCASIONS = (events.Dropped, events.Replanned, events.Measured, events.Amended, events.Restarted)


class Revisions:
    """One run's requests for better plans and for amendments. `asked` is the one that is open."""

    def __init__(self, run: Supervisor, failures: Failures) -> None:
        self._run, self._failures, self._state = run, failures, run.state
        self.asked: Situation | None = None
        self.amendment: Amendment | None = None
        """The one that waits for its verdict."""
        self._is_wanted = False
        self._troubles_when_asked = self._tries = 0

    def notice(self, caused: Iterable[Event]) -> None:
        """Want a better plan if any of these events may have made room, as an end or a drop can."""
        mission = self._state.mission
        if mission.replan:
            self._is_wanted |= any(
                isinstance(event, _OCCASIONS)
                or (isinstance(event, events.Happened) and self._is_an_end(event.point))
                or (isinstance(event, events.Held) and not event.on)
                for event in caused
            )

    def before_step(self, now: int) -> None:
        """Let starts wait for a better plan, if one is wanted.

        An early end would otherwise start the next job at once, and close the gap it has won.
        """
        if self._is_wanted and self._is_calm() and self._has_left_out_work():
            self._run.dispatching.wait_for_answer(
                now, answer_time_ns(self._state.mission.as_written)
            )

    def ask_if_wanted(self, now: int) -> None:
        """Ask for an amendment's plan or for a better one, unless a repair has to come first."""
        run = self._run
        if self.asked and self._troubles_when_asked != run.requests.troubles:
            self.asked, self._is_wanted = None, self._state.mission.replan
        if run.requests.is_open or run.dispatching.expectations.unheard:
            run.dispatching.stop_waiting_for_answer()
        elif self.amendment and not (self.asked and self.asked.amendment):
            self._ask(run.situation(now).amended(self.amendment, now))
        elif self._is_wanted and not self.amendment and self._is_calm():
            self._is_wanted = False
            self._ask(run.situation(now) if self._has_left_out_work() else None)

    def is_awaited(self, now: int) -> bool:
        """Whether a run that has done all of its plan goes on, in case there is more."""
        return self.amendment is not None or self.last_wait(now) is not None

    def last_wait(self, now: int) -> int | None:
        """Until when a run that has done all of its plan waits for a better one, or None."""
        if self.asked is None or not self._run.dispatching.is_over:
            return None
        until = self.asked.remainder.ready_by + 4 * answer_time_ns(self.asked.problem)
        return until if until > now else None

    def amend(self, amendment: Amendment, now: int) -> None:
        """Take an amendment up for planning, or record its refusal. A repeat is ignored."""
        if amendment.id in self._state.amendments or (
            self.amendment and self.amendment.id == amendment.id
        ):
            return
        if refusal := self.refusal(amendment):
            self._state.apply(events.AmendmentRefused(now, amendment.id, refusal))
        else:
            self.amendment, self._tries = amendment, 0

    def refusal(self, amendment: Amendment) -> str:
        """What rules an amendment out before any search."""
        state, before, after = self._state, self._state.mission.as_written, amendment.problem
        if not (state.is_running and self._run.is_dynamic):
            return "only a run that is under way, and has no fixed schedule, can be amended"
        if self.amendment:
            return "another amendment is being planned; send this one again"
        for name in amendment.cancel:
            if state.phases.get(name) is Phase.DONE:
                return f"{name} is done already"
        for name in dict.fromkeys(attempt.name for attempt in state.attempts):
            if name in before.activity_named and definition_of(before, name) != definition_of(
                after, name
            ):
                return f"{name} has begun, so only its value and its constraints can change"
        return self._broken_by_the_past(after)

    def _broken_by_the_past(self, after: Mission) -> str:
        """Why a new constraint is broken already, if one is. No plan for the rest would see it."""
        state, known = self._state, self._state.mission.as_written.constraint_named
        for c in after.constraints:
            is_new = c.name not in known or known[c.name].within != c.within
            is_past = all(
                p in state.times and not state.is_dropped(p) for p in (c.source, c.target)
            )
            if is_new and is_past and not c.contingent:
                gap = state.times[c.target] - state.times[c.source]
                if gap_preference(c, gap, after.timescale.tick_ns, state.tolerance) is None:
                    took = state.mission.timescale.format_ns(gap, brief=True)
                    came = f"{c.target} came {took} after {c.source}"
                    return f"{name_of(c)} can no longer be kept, as {came}"
        return ""

    def take_reading(self, reading: inputs.Reading) -> None:
        """Record a stock's measured level, and ask for a new choice if it is too low.

        While a consumer runs, part of what it took is still there, so a rise cannot count.
        """
        state, stock = self._state, reading.stock
        mission, reckoned = state.mission, state.level(stock, reading.at)
        consumers = [a for a in mission.activities if mission.draws_on(a, stock)]
        if reading.level >= reckoned and state.is_consuming(stock):
            return
        state.apply(events.Measured(reading.at, stock, reading.level))
        to_come = [a for a in consumers if state.phases[a.name] is Phase.WAITING]
        needed = state.mission.stocks[stock].reserve + sum(a.takes.get(stock, 0) for a in to_come)
        if reading.level < reckoned:
            self._run.requests.outdate(left_bounds=False)
            if to_come and (reading.level < needed or stock in mission.timed_stocks):
                self._run.upsets.append(state.events[-1])
                self._run.require_revision(to_come)

    def take(self, proposal: inputs.Proposal) -> None:
        """Adopt or refuse a proposed plan. If it is out of date, the next step asks again."""
        run, asked, repair, now = self._run, self.asked, proposal.repair, proposal.at
        assert asked is not None, "a plan was asked for"
        self.asked = None
        run.dispatching.stop_waiting_for_answer()
        is_current = self._troubles_when_asked == run.requests.troubles and not run.requests.is_open
        if repair is None or repair.plan is None:
            if asked.amendment and is_current:
                reason = (repair.reason if repair else "") or "it could not be planned"
                self._state.apply(events.AmendmentRefused(now, asked.amendment.id, reason))
                self.amendment = None
            return
        cancelled = asked.amendment.cancel if asked.amendment else ()
        successor = (
            run.dispatching.caught_up(repair, proposal.successor, cancelled) if is_current else None
        )
        if successor and not (
            isinstance(successor.dispatcher, Dispatcher) and successor.dispatcher.catch_up(now)
        ):
            successor = None
        if asked.amendment:
            self._take_amended(asked.amendment, repair, successor, now)
        elif successor is None:
            went_on = len(run.dispatching.happened) != len(asked.remainder.past)
            self._is_wanted |= went_on or not is_current
        elif (share := self._share_of_confidence(repair, successor.dispatcher, now)) is not None:
            run.install(repair, successor, now, share)

    def _ask(self, situation: Situation | None) -> None:
        self.asked, self._troubles_when_asked = situation, self._run.requests.troubles
        if situation is None:
            self._run.dispatching.stop_waiting_for_answer()

    def _is_an_end(self, point: str) -> bool:
        activity = self._state.mission.owner.get(point)
        return point == activity.end if activity else point in self._state.mission.links

    def _is_calm(self) -> bool:
        run, state = self._run, self._state
        is_troubled = run.off_plan or run.dispatching.expectations.overdue or state.is_spoiled
        return not (is_troubled or state.held or run.requests.is_open)

    def _has_left_out_work(self) -> bool:
        state = self._state
        return any(
            a.optional and a.value and a.name not in state.lost
            for a in state.mission.as_written.activities
            if a.name not in state.phases or a.name in state.dropped
        )

    def _take_amended(
        self, amendment: Amendment, repair: Repair, successor: Successor | None, now: int
    ) -> None:
        state, self.amendment, self._tries = self._state, None, self._tries + 1
        refusal = self.refusal(amendment)
        if successor is None and self._tries >= _MOST_TRIES:
            refusal = refusal or "the run went on faster than it could be planned; send it again"
        if refusal:
            state.apply(events.AmendmentRefused(now, amendment.id, refusal))
            return
        if successor is None:
            self.amendment = amendment
            return
        state.apply(events.Amended(now, amendment))
        for name in amendment.cancel:
            if activity := state.mission.activity_named.get(name):
                self._failures.cancel(activity, now)
        for level in amendment.levels:
            state.apply(events.Measured(now, level.stock, level.amount))
        self._run.install(repair, successor, now)

    def _share_of_confidence(
        self, repair: Repair, dispatcher: AnyDispatcher, now: int
    ) -> float | None:
        """How much of the run's chance of success a better plan keeps. None if it is not better."""
        run, state, mission, plan = self._run, self._state, repair.mission, repair.plan
        assert mission is not None
        assert plan is not None
        assert repair.revision is not None
        promise, guarantee = run.promise, run.guarantee
        # A promise holds unless the durations rule it out for anyone, and new work must not add to
        # those.
        is_firm = any(rung.level >= promise and not rung.soft for rung in plan.rungs)
        added = (mission.constraint_named[name] for name in repair.revision.added)
        if not (is_firm and all(duration.assured(promise) for duration in added)):
            return None
        if dispatcher.promise < promise or dispatcher.guarantee < guarantee:
            return None
        dropped = state.dropped.keys() - {*repair.revision.added}
        # Work that is added to a branch may never run, so it cannot make up for any that goes.
        dropped.update(
            name
            for name in repair.revision.added
            if any(guard.decider not in state.outcomes for guard in mission.branches.guards(name))
        )
        if (
            repair.shed
            or value_of(mission, mission.activity_named.keys() - dropped) < state.planned_value
        ):
            return None
        expectations = Expectations(plan, mission, state.tolerance)
        expectations.renew(plan, mission)
        happened = {
            p: at
            for p, at in run.dispatching.happened.items()
            if not state.is_dropped(p) or p in repair.past
        }
        after, before = expectations.confidence(happened, now), run.confidence(now)
        share = min(1.0, after / before) if before else 1.0
        if sampled := plan.mission.sampled:
            share = max(after, sampled.chance)
        first = run.dispatching.plan.mission.first_success_floor
        spent = math.prod(e.confidence_share for e in state.revisions) * first
        return share if share == 1 or mission.is_within_risk(spent * share) else None
