"""`Executive`: runs one plan, with no I/O and no clock. Inputs go in, and events come out.

The ROS node and the offline simulation are two drivers of it. A driver

1. hands over what it has heard, and then a `Tick`;
2. if that gives `Commanded`, sends those commands and answers `Sent`;
3. ticks again at `wake_at`, and answers a `request` with `RepairReady`, and a
   `situation` with a `Proposal`;
4. after `Concluded`, sees to the robot and reports `Ended`.

The same inputs always give the same events, so a journal of them can be checked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from stppu_exec.execution import events, inputs
from stppu_exec.execution.dispatch.advice import Advisor
from stppu_exec.execution.dispatch.decisions import Decision, Window
from stppu_exec.execution.events import Event
from stppu_exec.execution.policy import Trouble
from stppu_exec.execution.recovery.remainder import Terms
from stppu_exec.execution.recovery.repair import fine_tick
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.execution.requests import Request
from stppu_exec.execution.state import RunState
from stppu_exec.execution.supervision.branching import Branching
from stppu_exec.execution.supervision.failures import Failures
from stppu_exec.execution.supervision.revisions import Revisions
from stppu_exec.execution.supervision.supervisor import Supervisor
from stppu_exec.execution.supervision.timing import Timing
from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import FAILED
from stppu_exec.model.score import worst_preference
from stppu_exec.planning.plan import Plan
from stppu_exec.planning.risk.success import BRIEF

_NOTHING = Decision([], None, [])


class Executive:
    """Decides one run: give `handle` each input, and act on the events that it returns.

    Times are nanoseconds after `start`. A `tolerance` replaces the mission's.

    A `history` is that of a run that another release decided. Once it is `Restarted`, the rest is
    planned from its state.
    """

    def __init__(
        self,
        plan: Plan,
        advisor: Advisor | None = None,
        *,
        tolerance: int | None = None,
        history: Iterable[Event] = (),
    ) -> None:
        self.plan = plan
        self.state = RunState(plan.mission, history, tolerance)
        self._run = Supervisor(plan, self.state, advisor)
        self._branching = Branching(self._run)
        self._failures = Failures(self._run, self._branching)
        self._timing = Timing(self._run, self._failures)
        self._revisions = Revisions(self._run, self._failures)
        self.dispatching = self._run.dispatching
        self._decision, self._decided_at = _NOTHING, self.state.until
        self._noticed = len(self.state.events)
        self._is_inherited = bool(self.state.events)

    def handle(self, told: inputs.Input) -> list[Event]:
        """The events that follow from an input. They are in `state` by then."""
        known = len(self.state.events)
        match told:
            case inputs.Tick():
                self._decide(told.at)
            case inputs.Sent():
                self._note_sent(told.times)
            case inputs.Observed():
                self._observe(told)
            case inputs.Failure():
                self._fail(told)
            case inputs.RepairReady():
                self._take_repair(told)
            case inputs.Proposal():
                self._revisions.take(told)
            case inputs.Reading():
                self._revisions.take_reading(told)
            case inputs.Amend():
                self._revisions.amend(told.amendment, told.at)
            case events.Stopped():
                self._run.stop(told)
            case events.Restarted():
                self._restart(told)
            case _:
                self.state.apply(told)
        self._notice()
        return self.state.events[known:]

    @property
    def mission(self) -> Mission:
        """The chosen mission that is in force, which a revision changes."""
        return self.state.mission

    @property
    def wake_at(self) -> int | None:
        """When to tick again, if nothing is heard before."""
        if not self.state.is_running:
            return None
        times = (
            self._decision.wake_at,
            *self._timing.deadlines(self._decided_at),
            self._revisions.last_wait(self._decided_at),
        )
        return min((at for at in times if at is not None), default=None)

    @property
    def request(self) -> Request | None:
        """The repair that is wanted, or None. Answer it with each of its `stages`."""
        return self._run.requests.asked if self.state.is_running else None

    @property
    def situation(self) -> Situation | None:
        """What a better plan or an amendment's is wanted for, or None. Answer with a `Proposal`."""
        return self._revisions.asked if self.state.is_running else None

    @property
    def promise(self) -> float:
        """The level that the run still reaches unless nobody could. It is 0 while off its plan."""
        return self._run.promise

    @property
    def guarantee(self) -> float:
        """The level that the run still reaches whatever the durations.

        It is 0 while off its plan.
        """
        return self._run.guarantee

    def situation_with(self, amendment: events.Amendment, now: int) -> Situation | str:
        """What an amendment would be planned from, or else why it is refused.

        It changes nothing.
        """
        return self._revisions.refusal(amendment) or self._run.situation(now).amended(
            amendment, now
        )

    @property
    def held_until(self) -> float | None:
        """While an operator holds the run: when the hard bounds make the next point go anyway."""
        return self.dispatching.dispatcher.next_forced() if self.state.held else None

    def confidence(self, now: int) -> float:
        """The chance that the rest keeps the bounds that the promise and the guarantee count on."""
        return self._run.confidence(now)

    def forecast(self, now: int) -> Callable[[], float]:
        """A function that gives a floor under the chance of success from now on, on any thread."""
        confidence, state = self.confidence(now), self.state
        if not self.mission.sampled or state.is_spoiled or self.dispatching.expectations.overdue:
            return lambda: confidence
        remainder, terms = self._run.requests.remainder(now), Terms(fine_tick(self.mission))
        return lambda: max(confidence, remainder.success_floor(terms, BRIEF, waits=True) or 0.0)

    def upcoming(self, most: int) -> list[Window]:
        """The next commands, with their windows."""
        return self.dispatching.upcoming(most) if self.state.is_running else []

    def prepare(self) -> None:
        """Do work now that would otherwise delay a later step."""
        self.dispatching.dispatcher.prepare()

    def _notice(self) -> None:
        self._revisions.notice(self.state.events[self._noticed :])
        self._noticed = len(self.state.events)

    def _decide(self, now: int) -> None:
        run, state = self._run, self.state
        self._decision, self._decided_at = _NOTHING, now
        if not state.is_running:
            return
        if not state.times and self.mission.epoch_ns is not None and now > state.tolerance:
            run.bar(self.mission.points)
            run.upset(Trouble.LATE_START, events.LateStart(now))
        was_waiting = bool(self.dispatching.holds.barred) or run.requests.must_wait
        run.requests.note_step(now)
        self._revisions.before_step(now)
        self._decision = self.dispatching.step(now)
        if advised := self.dispatching.advice.take_notes(now):
            state.apply(advised)
        self._timing.review(self._decision, now, awaits_repair=was_waiting)
        if (commands := self._decision.commands) and state.is_running:
            due = (max(int(c.opens), run.requests.answered_since) for c in commands)
            state.apply(events.Commanded(now, tuple(c.point for c in commands), tuple(due)))
        else:
            self._settle(now)

    def _note_sent(self, times: Iterable[int], points: Iterable[str] | None = None) -> None:
        now = self._decided_at
        for point, at in zip([*(points or self.state.unsent)], times, strict=False):
            self._timing.note_point(point, at)
            if at > self._decided_at + self.state.tolerance:
                slow = events.SlowSending(at, point, at - self._decided_at)
                self._run.upset(Trouble.SLOW_SENDING, slow)
            now = max(now, at)
        self._settle(now)

    def _restart(self, restarted: events.Restarted) -> None:
        """Go on after a restart. A command in doubt counts as sent, so it is never sent twice."""
        self.state.apply(restarted)
        if self._is_inherited:
            self._is_inherited = False
            for point in self.state.in_doubt:
                self._timing.note_point(point, self._decided_at)
            self._run.plan_from_state()
            self._timing.look_for_overruns(restarted.at)
        elif in_doubt := self.state.in_doubt:
            self._note_sent([self._decided_at] * len(in_doubt), in_doubt)

    def _observe(self, told: inputs.Observed) -> None:
        if decider := self._branching.decider_at(told.point):
            outcome = self._branching.outcome_in(decider, told)
            if isinstance(outcome, inputs.Failure):
                self._fail(outcome)
                return
            self._branching.decide(decider, outcome, told.at)
        self._timing.observe(told.point, told.at)

    def _fail(self, failure: inputs.Failure) -> None:
        if handled := self._failures.turns_to_fallback(failure):
            self._branching.decide(handled, FAILED, failure.at, failure.cause)
            self._timing.observe(handled.end, failure.at)
            return
        had_succeeded = self.state.outcome == "succeeded"
        if self._failures.recover(failure):
            if had_succeeded:
                self._finish(failure.at)
        elif self._failures.fail_for_good(failure):
            self._timing.end_by_failure(failure.point, failure.at)

    def _take_repair(self, ready: inputs.RepairReady) -> None:
        """Adopt a repair, or do without one. If it is out of date, the next step asks again."""
        run, repair = self._run, ready.repair
        if run.requests.is_outdated(repair):
            return
        if repair.plan is None:
            self._timing.do_without_repair(events.Unrepairable(ready.at, repair.reason))
        elif successor := self.dispatching.caught_up(repair, ready.successor):
            run.install(repair, successor, ready.at)
            self._timing.forget_missed_windows()
        else:
            run.requests.ask_again()

    def _settle(self, now: int) -> None:
        """Finish the run, or ask for a repair, if it is time to."""
        if not self.state.is_running:
            return
        self._notice()
        requests = self._run.requests
        if not self.dispatching.is_over or requests.must_revise:
            self._run.ask_for_repair(now)
        else:
            # With no work left there is nothing to repair, though there may be more to choose.
            requests.close()
            self._run.off_plan = self.state.is_spoiled
        self._revisions.ask_if_wanted(now)
        if self.dispatching.is_over and not (
            requests.must_revise or self._revisions.is_awaited(now)
        ):
            self._finish(now)

    def _finish(self, now: int) -> None:
        state, mission, preference = self.state, self.mission, self.state.preference
        unconfirmed = False
        self._run.look_at_stocks(now)
        if len(self.dispatching.happened) < len(mission.points):
            # A fixed schedule ends when its links must have, whether or not they did.
            self._failures.fail_unfinished_work(now)
            worst = worst_preference(mission, state.times, state.tolerance)
            # Nothing is certain of a probabilistic duration that was never heard to end.
            unconfirmed = worst is None or bool(mission.estimates.keys() - state.times.keys())
            preference = min(preference, worst or 0.0)
        if state.is_lost:
            return
        if unconfirmed and not state.is_spoiled:
            self._run.conclude(now, "failed", events.Unconfirmed(now), *state.faults)
        elif state.is_spoiled:
            self._run.conclude(now, "failed", *state.faults)
        else:
            self._run.conclude(now, "succeeded", *state.faults, preference=preference)
