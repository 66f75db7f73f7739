"""One run of a plan against real clocks: the dispatcher, a watch on it, and the fault policy.

Like the dispatcher it does no I/O and reads no clock, so the same inputs give the same decisions
and a journal of them can be replayed. Whatever the dispatcher books, faults and the score come
from the real times and the mission's own constraints.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

from stppu_exec.execution import faults
from stppu_exec.execution.counsel import Advised, Counsel
from stppu_exec.execution.dispatch.advice import Advisor
from stppu_exec.execution.dispatch.decisions import Decision, Strategist, Window
from stppu_exec.execution.dispatch.holds import Holds
from stppu_exec.execution.dispatch.strategists import strategist_for
from stppu_exec.execution.faults import Fault
from stppu_exec.execution.policy import Response, Trouble, response
from stppu_exec.execution.repair import Remainder, Repair, patience_ns
from stppu_exec.model.mission import START
from stppu_exec.model.score import gap_preference, worst_preference
from stppu_exec.planning.plan import Plan

_MOST_FAULTS_IN_REASON = 5


class State(Enum):
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    ABORTED = "aborted"


@dataclass(frozen=True)
class Outcome:
    """The faults that are new, and when to decide again if nothing is observed before."""

    faults: list[Fault]
    wake_at: int | None


class Run:
    """Times are nanoseconds after `start`.

    Inputs take effect at the next step: `decide`, send the commands, and `conclude`.
    """

    def __init__(self, plan: Plan, advisor: Advisor | None = None) -> None:
        self.plan, self.mission = plan, plan.mission
        self.state = State.RUNNING
        self.reason = ""
        self.times: dict[str, int] = {}
        self.trail: list[float] = []
        """The score so far, after each of `times`."""
        self.scores: dict[str, float] = {}
        """The preference of each constraint whose points have happened. What failed has 0."""
        self.faults: list[Fault] = []
        self.preference = 1.0
        """The score so far, which can only fall."""
        self.remainder: Remainder | None = None
        """Set while a repair is wanted. Answer with `adopt(remainder.repair())`."""
        self.awaited: dict[str, None] = {}
        """The observed points whose links are running."""
        self.counsel = Counsel(advisor)
        self.advice: Advised | None = None
        """What the last decision was told that is new, for the journal."""
        # With none at all, an event and the silence about it would fall in the same instant.
        self._tolerance = max(1, self.mission.tolerance_ns)
        self._holds = Holds(self.mission)
        self._strategist = self._strategist_for(plan)
        self._give_up_at: dict[str, int] = {}
        self._withheld: set[str] = set()
        self._failed: set[str] = set()
        self._reported = 0
        self._wants_repair = False
        self._upset = ""
        self._spoiled = self._off_plan = False
        self._known_when_asked = 0
        self._decision = Decision([], None, [])
        self._decided_at = 0

    @property
    def promise(self) -> float:
        return self._capped(self._strategist.promise)

    @property
    def guarantee(self) -> float:
        return self._capped(self._strategist.guarantee)

    def _capped(self, level: float) -> float:
        if self.state is not State.RUNNING:
            return self.preference
        return 0.0 if self._off_plan or self._give_up_at else min(level, self.preference)

    def _strategist_for(self, plan: Plan, past: Mapping[str, int] | None = None) -> Strategist:
        return strategist_for(
            plan, tolerance=self._tolerance, past=past, advisor=self.counsel, holds=self._holds
        )

    @property
    def held_until(self) -> float | None:
        """While an operator holds the run: when the hard bounds make the next point go anyway."""
        held = self._holds.everything and self.state is State.RUNNING
        return self._strategist.next_forced() if held else None

    def hold(self, *, on: bool) -> None:
        self._holds.everything = on
        self._strategist.reconsider()

    def engage(self, end: str, *, on: bool) -> None:
        """The robot's work for the activity with this end has begun, or is over."""
        (self._holds.engaged.add if on else self._holds.engaged.discard)(self.mission.index[end])
        self._strategist.reconsider()

    def upcoming(self, most: int) -> list[Window]:
        return self._strategist.upcoming(most) if self.state is State.RUNNING else []

    def prepare(self) -> None:
        self._strategist.prepare()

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
        return f"{self.mission.links[point].name} has not begun"

    def observe(self, point: str, at: int) -> None:
        """An awaited point happened."""
        at = max(at, self.times[self.mission.links[point].source])
        known = len(self.faults)
        overran = self._give_up_at.pop(point, None) is not None
        self._record(point, at, quiet=overran)
        self._pass_on(point, at, unplanned=len(self.faults) > known or (overran and self._off_plan))

    def fail(self, point: str, at: int, cause: str) -> None:
        """An activity, or the command for a point, failed. `point` is the end that it was for."""
        self._spoiled, self.preference = True, 0.0
        self._failed.add(point)
        for c in self.mission.constraints_at[point]:
            if c.target == point and c.name in self.scores:
                self.scores[c.name] = 0.0
        if self.state is State.SUCCEEDED:
            # The last command's answer comes after the last point.
            self.state, self.reason = State.FAILED, cause
        self._fault(Trouble.FAILURE, at, cause)
        if follower := self._first_follower(point):
            self._respond(Trouble.BLOCKING_FAILURE, f"{cause}; {follower} depends on it")
        if point in self.awaited and self.state is State.RUNNING:
            at = max(at, self.times[self.mission.links[point].source])
            self._give_up_at.pop(point, None)
            self._record(point, at, quiet=True)
            self._pass_on(point, at, unplanned=True)

    def stop(self, state: State, reason: str) -> None:
        """Cut the run short. Once it has ended, this does nothing."""
        if self.state is State.RUNNING:
            self.state, self.reason = state, reason
            self.preference, self.remainder = 0.0, None

    def adopt(self, repair: Repair) -> None:
        """Take the answer to `remainder`. If more has happened since, the next step asks again."""
        self.remainder = None
        if len(self.times) + len(self.faults) != self._known_when_asked:
            self._wants_repair = True
        elif repair.plan is None:
            text = f"{self._upset}; {repair.reason}"
            if self._respond(Trouble.NO_REPAIR, text) is Response.GO_ON:
                self._fault(Trouble.NO_REPAIR, self._decided_at, text)
        else:
            self._strategist = self._strategist_for(repair.plan, repair.past)
            self._wants_repair = False
            self._withheld, self._off_plan = set(), False

    def decide(self, now: int) -> list[Window]:
        """The commands to send now, in order."""
        self._decided_at = now
        self._decision = Decision([], None, [])
        if self.state is State.RUNNING:
            self._decision = self._strategist.step(now)
        self.advice = self.counsel.take_notes()
        for window in self._decision.missed:
            self._miss(window, now)
        for point, give_up_at in self._give_up_at.items():
            if give_up_at <= now:
                self._give_up(point, now)
        return self._decision.commands if self.state is State.RUNNING else []

    def conclude(self, sent: Sequence[int]) -> Outcome:
        """Finish the step, given when each of its commands really went out."""
        now = max([self._decided_at, *sent])
        for command, at in zip(self._decision.commands, sent, strict=False):
            self._record(command.point, 0 if command.point == START else at)
            if at > self._decided_at + self._tolerance:
                # The dispatcher has booked it too early for its own reckoning to hold.
                took = self.mission.timescale.format_ns(at - self._decided_at, brief=True)
                self._upset = f"sending {command.point} took {took}"
                self._respond(Trouble.SLOW_SENDING, self._upset)
        if self.state is State.RUNNING:
            self._settle(now)
        new, self._reported = self.faults[self._reported :], len(self.faults)
        wakes = [
            at for at in (self._decision.wake_at, *self._give_up_at.values()) if at is not None
        ]
        return Outcome(new, min(wakes, default=None) if self.state is State.RUNNING else None)

    def _pass_on(self, point: str, at: int, *, unplanned: bool) -> None:
        """Tell the dispatcher, unless what follows this point has to wait for a repair."""
        unplanned = unplanned or self.mission.links[point].source in self._withheld
        if unplanned and self._respond(Trouble.UNPLANNED_END, self._upset) is Response.REPLAN:
            self._withheld.add(point)
        else:
            self._strategist.observe(point, at)

    def _miss(self, window: Window, now: int) -> None:
        if window.point not in self.mission.links:
            text = faults.late_dispatch(self.mission, window, now, self.times)
            self._fault(Trouble.BAD_TIMING, now, text)
        elif window.point in self._give_up_at:
            self._give_up(window.point, now)
        elif window.point in self.awaited:
            self._overrun(window.point, now)

    def _overrun(self, point: str, now: int) -> None:
        link = self.mission.links[point]
        started = self.times[link.source]
        self._fault(
            Trouble.BAD_TIMING, now, faults.still_running(self.mission, link, now - started)
        )
        longest = int(link.within.hi) * self.mission.timescale.tick_ns
        self._give_up_at[point] = started + longest + patience_ns(self.mission, link)

    def _give_up(self, point: str, now: int) -> None:
        link = self.mission.links[point]
        text = faults.still_running(self.mission, link, now - self.times[link.source])
        self._respond(Trouble.NO_PATIENCE, f"{text}; the mission can wait no longer")

    def _record(self, point: str, at: int, *, quiet: bool = False) -> None:
        """Note a real time and judge every constraint that it completes."""
        mission, times = self.mission, self.times
        times[point] = at
        self.awaited.pop(point, None)
        for c in mission.constraints_at[point]:
            if c.contingent and c.source == point:
                self.awaited[c.target] = None
            elif c.source in times and c.target in times:
                gap = times[c.target] - times[c.source]
                liked = gap_preference(c, gap, mission.timescale.tick_ns, self._tolerance)
                self.scores[c.name] = 0.0 if c.target in self._failed else liked or 0.0
                self.preference = min(self.preference, liked or 0.0)
                if liked is None and not (quiet and c.contingent):
                    self._spoiled = self._spoiled or not c.contingent
                    self._fault(Trouble.BAD_TIMING, at, faults.out_of_bounds(mission, c, gap))
        self.trail.append(self.preference)

    def _fault(self, trouble: Trouble, at: int, text: str) -> None:
        self.faults.append(Fault(at, text))
        self._off_plan, self._upset = True, text
        self._respond(trouble, text)

    def _respond(self, trouble: Trouble, reason: str) -> Response:
        chosen = response(self.mission.on_fault, trouble)
        if chosen is Response.ABORT:
            self.stop(State.ABORTED, reason)
        elif chosen is Response.REPLAN:
            self._wants_repair = True
        return chosen

    def _first_follower(self, point: str) -> str | None:
        """A point still to come that the mission places at or after this one."""
        for c in self.mission.constraints_at[point]:
            later = c.target if c.within.lo >= 0 else c.source if c.within.hi <= 0 else point
            commanded = c.contingent or later not in self.mission.links
            if commanded and later != point and later not in self.times:
                return later
        return None

    def _settle(self, now: int) -> None:
        """Finish the run, or ask for a repair, if it is time to."""
        strong = self.plan.strategy == "strong"
        if len(self.times) == len(self.mission.points) or (strong and self._strategist.finished):
            self._finish()
        elif self._wants_repair and self.remainder is None:
            self._wants_repair = False
            self._known_when_asked = len(self.times) + len(self.faults)
            self.remainder = self._remainder(now)

    def _remainder(self, now: int) -> Remainder:
        booked = self._strategist.booked()
        # Booked times agree with each other to the tick, where real ones carry jitter.
        past = {
            point: near
            if abs((near := booked.get(point, time)) - time) <= self._tolerance
            else time
            for point, time in self.times.items()
        }
        recently = max(0, now - self._tolerance)
        reaction = self.mission.reaction * self.mission.timescale.tick_ns
        heard = [
            past[point] + reaction for point in self.mission.links if reaction and point in past
        ]
        overrunning = frozenset(self._give_up_at)
        not_before = max([recently, *heard])
        return Remainder(self.mission, self.plan.strategy, past, overrunning, recently, not_before)

    def _finish(self) -> None:
        if len(self.times) < len(self.mission.points):
            worst = worst_preference(self.mission, self.times, self._tolerance)
            self._spoiled = self._spoiled or worst is None
            self.preference = min(self.preference, worst or 0.0)
        self.state, self.remainder = State.FAILED if self._spoiled else State.SUCCEEDED, None
        texts = "; ".join(fault.text for fault in self.faults[:_MOST_FAULTS_IN_REASON])
        if self._spoiled:
            self.preference, self.reason = 0.0, texts or "a hard bound may have been broken"
        else:
            self.reason = f"every requirement was kept, though {texts}" if texts else ""
