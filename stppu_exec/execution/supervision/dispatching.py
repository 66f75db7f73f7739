"""Steps the plan that a run follows now, and changes over from it to a repair."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from stppu_exec.execution.dispatch.advice import Advisor
from stppu_exec.execution.dispatch.decisions import Decision, Window
from stppu_exec.execution.dispatch.dispatcher import Dispatcher
from stppu_exec.execution.dispatch.holds import Holds
from stppu_exec.execution.dispatch.strategies import Successor, dispatcher_for
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.state import RunState
from stppu_exec.execution.supervision.advice_log import AdviceLog
from stppu_exec.execution.supervision.expectations import Expectations
from stppu_exec.execution.supervision.interlock import Interlock
from stppu_exec.model.mission import Mission
from stppu_exec.model.revision import Revision
from stppu_exec.planning.plan import Plan


class Dispatching:
    """A run's dispatcher, with its holds, its interlock and the points that have happened.

    While a repair is planned the old plan goes on, without the points that are barred.
    """

    def __init__(self, plan: Plan, state: RunState, advisor: Advisor | None) -> None:
        self.plan, self._state = plan, state
        self.advice = AdviceLog(plan, advisor, self._is_start)
        self.interlock = Interlock(state, is_fixed=plan.strategy == "strong")
        self.dispatcher, self.holds = self._successor(plan, plan.mission)
        self.expectations = Expectations(plan, plan.mission, state.tolerance)
        self.happened: dict[str, int] = {}
        """The real times, with those of the silent points of dropped activities."""
        self.withheld: set[str] = set()
        """Observed points that the dispatcher is not told of, so that what follows them waits."""
        self._silent_ends: dict[str, int] = {}
        """When the durations of untaken branches count as ended, while the plan still has them."""
        self.is_suspended = False
        """Whether the dispatcher knows nothing of the past, so that only a repair can go on."""

    @property
    def is_over(self) -> bool:
        """Whether every point has happened, or a fixed schedule has run out."""
        fixed_is_over = self.plan.strategy == "strong" and self.dispatcher.finished
        return fixed_is_over or len(self.happened) == len(self._state.mission.points)

    def successor(self, repair: Repair) -> Successor:
        """A new dispatcher for a repair. It changes nothing, so any thread can ask for it."""
        assert repair.plan is not None
        return self._successor(repair.plan, repair.mission or self._state.mission, repair.past)

    def wait_for_answer(self, now: int, span: int) -> None:
        """Let starts wait `span` for a better plan, if they then have as much again to spare."""
        self.advice.starts_wait = now + span, now + 2 * span

    def stop_waiting_for_answer(self) -> None:
        """Let the starts go that were waiting for a better plan."""
        if self.advice.starts_wait and isinstance(self.dispatcher, Dispatcher):
            self.advice.starts_wait = None
            self.dispatcher.renew_advice()

    def put_off_moves(self, now: int, span: int) -> None:
        """Let moves wait `span` for the next plan, or half of the time that they can spare."""
        self.advice.moves_wait = {m.start: (now, now + span) for m in self._state.mission.moves}
        if isinstance(self.dispatcher, Dispatcher):
            self.dispatcher.renew_advice()

    def start_from_state(self) -> None:
        """Take over a run's past from its state. A dynamic run then has to wait for a repair."""
        state = self._state
        self.happened = dict(state.times)
        for name, at in state.dropped.items():
            activity = self._state.mission.activity_named[name]
            if activity.start in state.times and activity.end in self._state.mission.links:
                self.happened.setdefault(activity.end, max(at, state.times[activity.start]))
        if self.plan.strategy == "strong":
            self.dispatcher, self.holds = self._successor(self.plan, state.mission, state.times)
        else:
            self.is_suspended = bool(state.times)

    def step(self, now: int) -> Decision:
        """The dispatcher's decision, without the silent points."""
        self.interlock.begin_step(now)
        if self.is_suspended:
            return Decision([], None, [])
        state, index, named = (
            self._state,
            self._state.mission.index,
            self._state.mission.activity_named,
        )
        working = {index[named[name].end] for name in (*state.engaged, *self.interlock.waited_for)}
        holds, unserved = (
            self.holds,
            {index[p] for p in state.unserved if p in index and not state.is_dropped(p)},
        )
        if (state.held, working, unserved) != (holds.everything, holds.engaged, holds.unserved):
            holds.everything, holds.engaged, holds.unserved = state.held, working, unserved
            self.dispatcher.reconsider()
        for end in [end for end, at in self._silent_ends.items() if at <= now]:
            self.happened[end] = self._silent_ends.pop(end)
            self.dispatcher.observe(end, self.happened[end])
        decision = self.dispatcher.step(now)
        if not state.dropped:
            return decision
        silent = [c for c in decision.commands if state.is_silent(c.point)]
        self.happened.update((command.point, now) for command in silent)
        for command in silent:
            self._await_in_silence(command.point, now)
        wakes = [at for at in (decision.wake_at, *self._silent_ends.values()) if at is not None]
        commands = [c for c in decision.commands if c not in silent]
        return decision._replace(commands=commands, wake_at=min(wakes, default=None))

    def _await_in_silence(self, point: str, now: int) -> None:
        activity = self._state.mission.owner[point]
        if point == activity.start and isinstance(self.dispatcher, Dispatcher):
            soonest = self.dispatcher.soonest_observation(activity.end)
            if soonest is not None:
                self._silent_ends[activity.end] = max(now, soonest)

    def upcoming(self, most: int) -> list[Window]:
        """Up to `most` of the next commands with their windows, without the silent points."""
        windows = [] if self.is_suspended else self.dispatcher.upcoming(most)
        return [window for window in windows if not self._state.is_silent(window.point)]

    def caught_up(
        self, repair: Repair, successor: Successor | None, unwanted: Collection[str] = ()
    ) -> Successor | None:
        """The repair's dispatcher, told what has happened since. None if that does not fit it.

        It counts on the `unwanted` activities' not having begun since, nor the moves that it makes.
        """
        mission, revision = self._state.mission, repair.revision or Revision()
        again = self._points_of(revision.added)
        since = {
            p: at for p, at in self.happened.items() if p not in repair.past and p not in again
        }
        routed = (routing.name for routing in revision.routed)
        gone = (
            mission.activity_named.get(name)
            for name in (*repair.shed, *revision.removed, *revision.unrouted, *routed, *unwanted)
        )
        if any(a and a.start in since and a.start in self._state.times for a in gone):
            return None
        if repair.mission and not _keeps_orders(repair.mission, repair.past, since):
            return None
        successor = successor or self.successor(repair)
        return successor if successor.dispatcher.retell(since.items()) else None

    def follow(self, repair: Repair, successor: Successor) -> None:
        """Change over to a repair's dispatcher. Call it before the revision is applied."""
        assert repair.plan is not None
        for point in self._points_of(repair.revision.added if repair.revision else ()):
            self.happened.pop(point, None)
        (self.dispatcher, self.holds), self.is_suspended = successor, False
        self._silent_ends.clear()
        self.advice.moves_wait.clear()
        self.expectations.renew(repair.plan, repair.mission or self._state.mission)
        self.withheld.clear()

    def go_on_unrepaired(self) -> None:
        """Tell the old dispatcher the observations that were withheld, as no repair will come."""
        for point in filter(self.withheld.__contains__, self.happened):
            self.dispatcher.observe(point, self.happened[point])
        self.withheld.clear()

    def _successor(
        self, plan: Plan, mission: Mission, past: Mapping[str, int] | None = None
    ) -> Successor:
        holds, tolerance = Holds(mission, self.interlock.blocks), self._state.tolerance
        dispatcher = dispatcher_for(
            plan, tolerance=tolerance, past=past, advisor=self.advice, holds=holds
        )
        return Successor(dispatcher, holds)

    def _points_of(self, names: Iterable[str]) -> set[str]:
        named = self._state.mission.activity_named
        return {point for name in names if name in named for point in named[name].points}

    def _is_start(self, point: str) -> bool:
        activity = self._state.mission.owner.get(point)
        return (
            activity is not None and point == activity.start and not self._state.is_dropped(point)
        )


def _keeps_orders(mission: Mission, past: Collection[str], since: Iterable[str]) -> bool:
    """Times alone can seem to fit within the tolerance, though new orders were not kept."""
    seen = {*past}
    for point in since:
        if any(
            c.kind in ("supply", "travel") and c.target == point and c.source not in seen
            for c in mission.constraints_at[point]
        ):
            return False
        seen.add(point)
    return True
