"""The plan that a run follows now, and how it changes over to a repair."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from stppu_exec.execution.counsel import Counsel
from stppu_exec.execution.dispatch.advice import Advisor
from stppu_exec.execution.dispatch.decisions import AnyDispatcher, Decision, Window
from stppu_exec.execution.dispatch.holds import Holds
from stppu_exec.execution.dispatch.strategies import dispatcher_for
from stppu_exec.execution.expectations import Expectations
from stppu_exec.execution.ledger import Ledger
from stppu_exec.execution.recovery.attempts import Recovery
from stppu_exec.execution.recovery.remainder import Remainder, longest_wait_ns
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.model.activity import Activity
from stppu_exec.planning.plan import Plan


class Course:
    """While a repair is planned the old plan goes on, without the points that are barred."""

    def __init__(
        self,
        plan: Plan,
        ledger: Ledger,
        tolerance: int,
        advisor: Advisor | None,
        *,
        as_released: bool,
    ) -> None:
        self._plan, self._mission, self._ledger = plan, plan.mission, ledger
        self._tolerance, self.as_released = tolerance, as_released
        self.counsel, self.holds = Counsel(plan, advisor), Holds(plan.mission)
        self.dispatcher = self.dispatcher_for(plan)
        self.expectations = Expectations(plan.mission, tolerance)
        self.happened: dict[str, int] = {}
        """The real times, with those of the silent points of dropped activities."""
        self.withheld: set[str] = set()
        """Observed points that the dispatcher is not told of, so that what follows them waits."""
        self.give_up_at: dict[str, int] = {}
        """For each link that overruns, by observed point: when its patience is spent."""
        self.off_plan = self.wants_repair = self.must_wait = False
        self.asked: Remainder | None = None
        self._upsets_when_asked = 0
        self._known: dict[int, Any] = {}
        self._bridged = False
        self._first_asked_at: int | None = None
        self._repaired_since: int | None = None
        self._step_follows_repair = False
        self._last_repair_took = 0

    def dispatcher_for(self, plan: Plan, past: Mapping[str, int] | None = None) -> AnyDispatcher:
        """It changes nothing, so a repair's own thread can call it."""
        return dispatcher_for(
            plan, tolerance=self._tolerance, past=past, advisor=self.counsel, holds=self.holds
        )

    def step(self, now: int, recovery: Recovery) -> Decision:
        if not self._step_follows_repair:
            self._repaired_since = None
        elif self._repaired_since is not None:
            self._last_repair_took = now - self._repaired_since
        self._step_follows_repair = False
        decision = self.dispatcher.step(now)
        if not recovery.dropped:
            return decision
        silent = [c for c in decision.commands if recovery.is_silent(c.point, self._ledger.times)]
        self.happened.update((command.point, now) for command in silent)
        return decision._replace(commands=[c for c in decision.commands if c not in silent])

    def hold(self, *, on: bool) -> None:
        self.holds.everything = on
        self.dispatcher.reconsider()

    def engage(self, end: str, *, on: bool) -> None:
        """The robot's work for the activity with this end has begun, or is over."""
        (self.holds.engaged.add if on else self.holds.engaged.discard)(self._mission.index[end])
        self.dispatcher.reconsider()

    def is_engaged(self, end: str) -> bool:
        return self._mission.index[end] in self.holds.engaged

    def stopping(self) -> list[str]:
        """The ends that have happened although their work has not stopped."""
        ends = (self._mission.points[end] for end in sorted(self.holds.engaged))
        return [end for end in ends if end in self.happened]

    def bar(self, points: Iterable[str]) -> None:
        self.holds.barred.update(self._mission.index[point] for point in points)
        self.wants_repair = self.off_plan = True

    def take_back(self, activity: Activity) -> None:
        del self.happened[activity.start]
        self.stop_waiting(activity.end)
        self.bar(activity.points)

    def last_wait(self, end: str) -> int:
        link = self._mission.links[end]
        return self._ledger.times[link.source] + longest_wait_ns(self._mission, link)

    def can_outgrow(self, end: str, now: int) -> bool:
        """Whether a running link that has reached its bound can be given another."""
        link = self._mission.links[end]
        if link.distribution:
            return now < self.last_wait(end)
        return self.expectations.of(link).hi < self._mission.longest_ns(link)

    def stop_waiting(self, end: str) -> None:
        self.give_up_at.pop(end, None)
        self.expectations.outgrown.discard(end)

    def ask_if_wanted(self, now: int, upsets: int, recovery: Recovery) -> None:
        outdated = self._bridged or upsets != self._upsets_when_asked
        if not self.wants_repair or (self.asked and (self.as_released or not outdated)):
            return
        self.wants_repair, self._bridged, self._upsets_when_asked = False, False, upsets
        if self._first_asked_at is None:
            self._first_asked_at = now
        booked, mission = self.dispatcher.booked(), self._mission
        # Booked times agree with each other to the tick, where real ones carry jitter.
        past = {
            point: near
            if abs((near := booked.get(point, time)) - time) <= self._tolerance
            else time
            for point, time in self.happened.items()
        }
        recently, reaction = (
            max(0, now - self._tolerance),
            mission.reaction * mission.timescale.tick_ns,
        )
        heard = [past[point] + reaction for point in mission.links if reaction and point in past]
        self.asked = Remainder(
            mission,
            self._plan.strategy,
            past,
            frozenset(self.give_up_at),
            recently,
            max([recently, *heard]),
            frozenset(recovery.dropped),
            frozenset(recovery.waived),
            self.must_wait and bool(self.give_up_at),
            frozenset(self.expectations.outgrown),
            now + max(self._tolerance, 2 * self._last_repair_took),
            self._may_gamble(),
            self._known,
        )

    def _may_gamble(self) -> bool:
        """An optional action had better be cancelled, and a fault is for its policy to judge."""
        mission, expectations = self._mission, self.expectations
        can_cancel = any(mission.cancelling_ns(mission.links[end]) for end in expectations.outgrown)
        is_troubled = self.holds.barred or self.give_up_at or not expectations.left_last
        return not (can_cancel or is_troubled)

    def is_outdated_by(self, upsets: int, repair: Repair) -> bool:
        """If it is, another is asked for. A plan can take in what merely went on as planned."""
        assert self.asked is not None, "a repair was asked for"
        outdated = upsets != self._upsets_when_asked
        if repair.plan is None or self.as_released:
            outdated |= len(self.happened) != len(self.asked.past)
        if outdated or repair.plan is None:
            self.asked, self.wants_repair = None, self.wants_repair or outdated
        return outdated

    def follow(self, repair: Repair, dispatcher: AnyDispatcher | None) -> bool:
        """False if what has happened since does not fit the repair, and another is asked for."""
        assert repair.plan is not None
        dispatcher = dispatcher or self.dispatcher_for(repair.plan, repair.past)
        since = [(point, at) for point, at in self.happened.items() if point not in repair.past]
        begun = any(
            self._mission.activity_named[name].start in self.happened for name in repair.shed
        )
        if begun or not dispatcher.retell(since):
            self.asked, self.wants_repair = None, True
            return False
        if not self._bridged:
            self._repaired_since, self._step_follows_repair = self._first_asked_at, True
        self.dispatcher, self._bridged, self._first_asked_at = dispatcher, repair.bridge, None
        self.asked = self.asked if repair.bridge else None
        self.wants_repair = self.off_plan = self.must_wait = False
        self.expectations.renew(repair.plan)
        self.withheld.clear()
        self.holds.barred.clear()
        return True

    def go_on_unrepaired(self) -> None:
        self.give_up_at |= {end: self.last_wait(end) for end in sorted(self.expectations.outgrown)}
        for point in filter(self.withheld.__contains__, self.happened):
            self.dispatcher.observe(point, self.happened[point])
        self.withheld.clear()

    def took_while_closing(self, window: Window, now: int) -> int | None:
        """How long the repair took, if a window was still open when it was asked for."""
        asked_at = self._first_asked_at if self.withheld and self.asked else self._repaired_since
        return now - asked_at if asked_at is not None and asked_at <= window.closes else None
