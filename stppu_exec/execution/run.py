"""One run of a plan against real clocks: the dispatcher, a watch on it, and the fault policy.

Like the dispatcher it does no I/O and reads no clock, so the same inputs give the same decisions
and a journal of them can be replayed. Whatever the dispatcher books, faults and the score come
from the real times and the mission's own constraints.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from stppu_exec.execution import faults
from stppu_exec.execution.counsel import Advised
from stppu_exec.execution.course import Course
from stppu_exec.execution.dispatch.advice import Advisor
from stppu_exec.execution.dispatch.decisions import AnyDispatcher, Decision, Window
from stppu_exec.execution.faults import Fault
from stppu_exec.execution.ledger import Ledger
from stppu_exec.execution.policy import Response, Trouble, response
from stppu_exec.execution.recovery.attempts import Noted, Recovery
from stppu_exec.execution.recovery.remainder import Remainder
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.rework import Rework
from stppu_exec.model.activity import Activity
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import START
from stppu_exec.model.probability.chances import describe_confidence
from stppu_exec.model.score import worst_preference
from stppu_exec.planning.plan import Plan

_MOST_FAULTS_IN_REASON = 5


class State(Enum):
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    ABORTED = "aborted"


@dataclass(frozen=True)
class Outcome:
    """The faults and notes that are new, and when to decide again if nothing is observed before."""

    faults: list[Fault]
    notes: list[Noted]
    wake_at: int | None


class Run:
    """Times are nanoseconds after `start`.

    Inputs take effect at the next step: `decide`, send the commands, and `conclude`.
    `as_released` takes repairs as release 0.1.0 did, for its journals. A `tolerance` replaces the
    mission's.
    """

    def __init__(
        self,
        plan: Plan,
        advisor: Advisor | None = None,
        *,
        as_released: bool = False,
        tolerance: int | None = None,
    ) -> None:
        self.plan, self.mission = plan, plan.mission
        self.state = State.RUNNING
        self.reason = ""
        self.faults: list[Fault] = []
        self.advice: Advised | None = None
        """What the last decision was told that is new, for the journal."""
        self.exchanges = 0
        """How many commands, events and failures have passed between the run and the robot."""
        # With none at all, an event and the silence about it would fall in the same instant.
        self._tolerance = tolerance or max(1, self.mission.tolerance_ns)
        self.recovery = Recovery(self.mission)
        self.ledger = Ledger(self.recovery, self._tolerance)
        self.times, self.awaited = self.ledger.times, self.ledger.awaited
        self.course = Course(plan, self.ledger, self._tolerance, advisor, as_released=as_released)
        self._rework = Rework(self.recovery, self.ledger, self.course)
        self._give_up_at = self.course.give_up_at
        self._reported = (0, 0)
        self._upset = self._out_of_time = self._departure = self._cause = ""
        self._spoiled = False
        self._decision = Decision([], None, [])
        self._decided_at = 0
        self._waits_asked: set[tuple[str, int, int]] = set()

    @property
    def preference(self) -> float:
        """The score so far, which can only fall."""
        lost = self.state in (State.FAILED, State.ABORTED)
        return 0.0 if lost else self.ledger.preference

    @property
    def promise(self) -> float:
        return self._capped(self.course.dispatcher.promise)

    @property
    def guarantee(self) -> float:
        return self._capped(self.course.dispatcher.guarantee)

    @property
    def failure(self) -> str | None:
        """What first ruled out success, without numbers, so that like runs can be counted."""
        lost = self.state in (State.FAILED, State.ABORTED)
        return self._cause or self.reason if lost else None

    def confidence(self, now: int) -> float:
        """That the rest stays within the bounds that the promise and the guarantee count on."""
        if self.course.off_plan or self._spoiled:
            return 0.0
        return self.course.expectations.confidence(self.course.happened, now)

    @property
    def _upsets(self) -> int:
        return len(self.faults) + self.course.expectations.departures

    def _capped(self, level: float) -> float:
        if self.state is not State.RUNNING:
            return self.preference
        return 0.0 if self.course.off_plan or self._give_up_at else min(level, self.preference)

    @property
    def remainder(self) -> Remainder | None:
        """Set while a repair is wanted. Answer by giving each of its `repairs` to `adopt`."""
        return self.course.asked if self.state is State.RUNNING else None

    @property
    def held_until(self) -> float | None:
        """While an operator holds the run: when the hard bounds make the next point go anyway."""
        held = self.course.holds.everything and self.state is State.RUNNING
        return self.course.dispatcher.next_forced() if held else None

    def upcoming(self, most: int) -> list[Window]:
        windows = self.course.dispatcher.upcoming(most) if self.state is State.RUNNING else []
        return [w for w in windows if not self.recovery.is_silent(w.point, self.times)]

    def news(self) -> list[tuple[int, str]]:
        """Each fault and what was done about it, with its time, in order."""
        told = [(fault.at, fault.text) for fault in self.faults]
        return sorted(
            told + [(n.at, n.text) for n in self.recovery.notes], key=lambda item: item[0]
        )

    def prepare(self) -> None:
        self.course.dispatcher.prepare()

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
        if self.recovery.is_dropped(point):
            return "its activity was dropped"
        return f"{self.mission.links[point].name} has not begun"

    def observe(self, point: str, at: int) -> None:
        """An awaited point happened."""
        self.exchanges += 1
        link, course = self.mission.links[point], self.course
        at = max(at, self.times[link.source])
        took, known = at - self.times[link.source], len(self.faults)
        overran, outgrew = point in self._give_up_at, point in course.expectations.outgrown
        course.stop_waiting(point)
        if bounds := course.expectations.missed_by(point, took):
            self._depart(
                at, faults.left_bounds(self.mission, link, took, bounds), link, took < bounds.lo
            )
        self._record(point, at, quiet=overran)
        # The bounds of what follows were narrowed to wait for this, and can now be wider.
        if bounds or ((overran or outgrew) and course.expectations.are_in_play(course.happened)):
            self._pass_on(point, at, Trouble.LEFT_BOUNDS)
        else:
            unplanned = len(self.faults) > known or (overran and course.off_plan)
            self._pass_on(point, at, Trouble.UNPLANNED_END if unplanned else None)

    def fail(self, point: str, at: int, cause: str, *, stuck: bool = False) -> None:
        """An activity, or the command for a point, failed. `point` is the end that it was for.

        Work that is `stuck` may still be going on, so nothing is done in its place.
        """
        self.exchanges += 1
        recoverable = not stuck and self.plan.strategy == "dynamic"
        activity = self.recovery.owner.get(point) if recoverable else None
        is_running = self.state is State.RUNNING
        if activity and is_running and self._rework.can_retry(activity, point, at):
            self._fault(Trouble.RETRIABLE_FAILURE, at, cause, activity)
        elif activity and activity.optional and self.state in (State.RUNNING, State.SUCCEEDED):
            self._fault(Trouble.OPTIONAL_FAILURE, at, cause, activity)
        else:
            self._fail_for_good(point, at, cause)

    def stop(self, state: State, reason: str) -> None:
        """Cut the run short. Once it has ended, this does nothing."""
        if self.state is State.RUNNING:
            self.state, self.reason = state, reason

    def adopt(self, repair: Repair, dispatcher: AnyDispatcher | None = None) -> None:
        """Take an answer to `remainder`. If it is out of date, the next step asks again."""
        course, now = self.course, self._decided_at
        if course.is_outdated_by(self._upsets, repair):
            return
        if repair.plan is None:
            self._do_without_repair(repair.reason, now)
        elif course.follow(repair, dispatcher):
            self._out_of_time = ""
            self._rework.drop(repair.shed, "shed", now, "there is no longer room for it")
            if not repair.bridge:
                text = "the rest of the mission is planned again"
                if course.expectations.are_in_play(course.happened):
                    text += f", {describe_confidence(self.confidence(now))}"
                self.recovery.note(now, "repair", "", text)

    def decide(self, now: int) -> list[Window]:
        """The commands to send now, in order."""
        self._decided_at = now
        self._decision = Decision([], None, [])
        if not self.times and self.mission.epoch_ns is not None and now > self._tolerance:
            self.course.bar(self.mission.points)
            self._upset = f"the run began {faults.brief(self.mission, now)} after its epoch"
            self._respond(Trouble.LATE_START, self._upset)
        if self.state is State.RUNNING:
            self._decision = self.course.step(now, self.recovery)
        self.advice = self.course.counsel.take_notes()
        for window in self._decision.missed:
            self._miss(window, now)
        for point, give_up_at in list(self._give_up_at.items()):
            if give_up_at <= now:
                self._give_up(point, now)
        return self._decision.commands if self.state is State.RUNNING else []

    def conclude(self, sent: Sequence[int]) -> Outcome:
        """Finish the step, given when each of its commands really went out."""
        now = max([self._decided_at, *sent])
        for command, at in zip(self._decision.commands, sent, strict=False):
            self.exchanges += 1
            self._record(command.point, 0 if command.point == START else at)
            if at > self._decided_at + self._tolerance:
                # The dispatcher has booked it too early for its own reckoning to hold.
                took = faults.brief(self.mission, at - self._decided_at)
                self._upset = f"sending {command.point} took {took}"
                self._respond(Trouble.SLOW_SENDING, self._upset)
        if self.state is State.RUNNING:
            self._settle(now)
        (told, noted), notes = self._reported, self.recovery.notes
        self._reported = len(self.faults), len(notes)
        wakes = [
            at for at in (self._decision.wake_at, *self._give_up_at.values()) if at is not None
        ]
        wake_at = min(wakes, default=None) if self.state is State.RUNNING else None
        return Outcome(self.faults[told:], notes[noted:], wake_at)

    def _do_without_repair(self, reason: str, now: int) -> None:
        course, text = self.course, self._out_of_time or f"{self._upset}; {reason}"
        outgrown = sorted(course.expectations.outgrown)
        if activity := next(filter(None, map(self._rework.cancellable, outgrown)), None):
            self._fault(Trouble.OPTIONAL_FAILURE, now, text, activity)
            return
        self._blame(reason)
        # With activities dropped or to be tried again, the old plan is none to go on by.
        if course.holds.barred:
            self.stop(State.ABORTED, text)
        elif self._respond(Trouble.NO_REPAIR, text) is Response.GO_ON:
            self._fault(Trouble.NO_REPAIR, now, text)
            course.go_on_unrepaired()

    def _blame(self, what: str) -> None:
        self._cause = self._cause or "; ".join(filter(None, (self._departure, what)))

    def _depart(
        self, at: int, text: str, link: Constraint | None = None, early: bool = False
    ) -> None:
        """The run has left the bounds that were chosen for its estimates."""
        if link:
            self._departure = f"{link.name} {'ended early' if early else 'ran long'}"
        self.course.expectations.departures += 1
        self.course.expectations.left_last = True
        self.course.off_plan, self._upset = True, text
        self.recovery.note(at, "rebound", link.name if link else "", text)
        self._respond(Trouble.LEFT_BOUNDS, text)

    def _fail_for_good(self, point: str, at: int, cause: str) -> None:
        self._cause = self._cause or cause
        self._spoiled, self.ledger.preference = True, 0.0
        self.ledger.mark_failed(point)
        if self.state is State.SUCCEEDED:
            # The last command's answer comes after the last point.
            self.state, self.reason = State.FAILED, cause
        self._fault(Trouble.FAILURE, at, cause)
        if follower := faults.first_follower(self.mission, point, self.course.happened):
            self._respond(Trouble.BLOCKING_FAILURE, f"{cause}; {follower} depends on it")
        if point in self.awaited and self.state is State.RUNNING:
            at = max(at, self.times[self.mission.links[point].source])
            self.course.stop_waiting(point)
            self._record(point, at, quiet=True)
            self._pass_on(point, at, Trouble.UNPLANNED_END)
        failed = self.recovery.owner.get(point)
        if failed and self.state is State.RUNNING and self.plan.strategy == "dynamic":
            self._rework.skip_dependents(failed, at)

    def _pass_on(self, point: str, at: int, trouble: Trouble | None) -> None:
        """Tell the dispatcher, unless what follows this point has to wait for a repair."""
        follows_withheld = self.mission.links[point].source in self.course.withheld
        if follows_withheld or (trouble and self._respond(trouble, self._upset) is Response.REPLAN):
            self.course.wants_repair = True
            self.course.withheld.add(point)
        else:
            self.course.dispatcher.observe(point, at)

    def _miss(self, window: Window, now: int) -> None:
        point, course = window.point, self.course
        if point in self.awaited and course.can_outgrow(point, now):
            link = self.mission.links[point]
            course.expectations.outgrown.add(point)
            self._depart(
                now, faults.outlasting(self.mission, link, course.expectations.of(link)), link
            )
        elif point in self._give_up_at:
            self._give_up(point, now)
        elif point in self.awaited:
            link = self.mission.links[point]
            started = self.times[link.source]
            self._fault(
                Trouble.BAD_TIMING, now, faults.still_running(self.mission, link, now - started)
            )
            self._give_up_at[point] = course.last_wait(point)
        elif point in self.mission.links or course.holds.barred or course.must_wait:
            return
        elif course.expectations.are_in_play(course.happened) or (
            self._departure and course.off_plan
        ):
            # Its window came from chosen bounds. A requirement that it does break is a fault then.
            # One that is still waiting leaves the news to the link that it waits for.
            if not course.off_plan and any(c.point == point for c in self._decision.commands):
                self._depart(now, f"{point} is later than was planned for")
        else:
            text = faults.late_dispatch(self.mission, window, now, self.times)
            took = None if self._give_up_at else course.took_while_closing(window, now)
            self._out_of_time = (
                "" if took is None else faults.out_of_time(self.mission, self._upset, took, text)
            )
            self._fault(Trouble.BAD_TIMING, now, self._out_of_time or text)

    def _give_up(self, point: str, now: int) -> None:
        link, is_dynamic = self.mission.links[point], self.plan.strategy == "dynamic"
        text = faults.still_running(self.mission, link, now - self.times[link.source])
        text += "; the mission can wait no longer"
        # A repair that made no room for this wait would make none if it were asked again.
        attempt = point, now, len(self.recovery.dropped)
        if activity := self._rework.cancellable(point):
            self._fault(Trouble.OPTIONAL_FAILURE, now, text, activity)
        elif (
            now < self._give_up_at[point]
            and is_dynamic
            and self._rework.has_work_to_shed()
            and attempt not in self._waits_asked
        ):
            self._waits_asked.add(attempt)
            self._upset, self.course.must_wait = text, True
            self._respond(Trouble.NO_ROOM_TO_WAIT, text)
        else:
            self._blame(f"{link.name} overran, and the mission could wait no longer")
            self._respond(Trouble.NO_PATIENCE, text)

    def _record(self, point: str, at: int, *, quiet: bool = False) -> None:
        for c, gap in self.ledger.record(point, at):
            if not (quiet and c.contingent):
                if not c.contingent:
                    self._spoiled = True
                    self._blame(f"{c.name} was broken")
                self._fault(Trouble.BAD_TIMING, at, faults.out_of_bounds(self.mission, c, gap))
        self.course.happened[point] = at
        activity = self.recovery.owner.get(point)
        if activity and activity.uses and point == activity.start:
            stopping = [self.recovery.owner[end] for end in self.course.stopping()]
            for resource in self.ledger.overused(activity, stopping):
                self._spoiled = True
                text = f"{resource} is overused: {point} came before {stopping[0].name} had stopped"
                self._fault(Trouble.BAD_TIMING, at, text)

    def _fault(
        self, trouble: Trouble, at: int, text: str, activity: Activity | None = None
    ) -> None:
        self.faults.append(Fault(at, text))
        self.course.expectations.left_last = False
        self.course.off_plan, self._upset = True, text
        chosen = self._respond(trouble, text)
        if activity and chosen is Response.RETRY:
            self._rework.retry(activity, at)
        elif activity and chosen is Response.SKIP:
            self._rework.skip(activity, at)
            if self.state is State.SUCCEEDED:
                self._finish()

    def _respond(self, trouble: Trouble, reason: str) -> Response:
        chosen = response(self.mission.on_fault, trouble)
        if chosen is Response.ABORT:
            self.stop(State.ABORTED, reason)
        elif chosen is not Response.GO_ON:
            self.course.wants_repair = True
        return chosen

    def _settle(self, now: int) -> None:
        """Finish the run, or ask for a repair, if it is time to."""
        fixed_is_over = self.plan.strategy == "strong" and self.course.dispatcher.finished
        if len(self.course.happened) == len(self.mission.points) or fixed_is_over:
            self._finish()
        else:
            self.course.ask_if_wanted(now, self._upsets, self.recovery)

    def _finish(self) -> None:
        ledger = self.ledger
        if len(self.course.happened) < len(self.mission.points):
            worst = worst_preference(self.mission, self.times, self._tolerance)
            # Nothing is certain of an estimate that was never heard to end.
            unheard = self.mission.estimates.keys() - self.times.keys()
            self._spoiled = self._spoiled or worst is None or bool(unheard)
            ledger.preference = min(ledger.preference, worst or 0.0)
        self.state = State.FAILED if self._spoiled else State.SUCCEEDED
        texts = "; ".join(fault.text for fault in self.faults[:_MOST_FAULTS_IN_REASON])
        if self._spoiled:
            self.reason = texts or "a hard bound may have been broken"
        else:
            self.reason = f"every requirement was kept, though {texts}" if texts else ""
