"""The plan that a run follows now, and the change from it to a repair."""

from __future__ import annotations

from collections.abc import Mapping

from stppu_exec.execution.dispatch.advice import Advisor
from stppu_exec.execution.dispatch.decisions import AnyDispatcher, Decision, Window
from stppu_exec.execution.dispatch.holds import Holds
from stppu_exec.execution.dispatch.strategies import dispatcher_for
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.state import RunState
from stppu_exec.execution.supervision.advice_log import AdviceLog
from stppu_exec.execution.supervision.expectations import Expectations
from stppu_exec.execution.supervision.interlock import Interlock
from stppu_exec.planning.plan import Plan


class Dispatching:
    """While a repair is planned the old plan goes on, without the points that are barred."""

    def __init__(self, plan: Plan, state: RunState, advisor: Advisor | None) -> None:
        self.plan, self._state, self._mission = plan, state, plan.mission
        self.advice = AdviceLog(plan, advisor)
        self.interlock = Interlock(state, is_fixed=plan.strategy == "strong")
        self.holds = Holds(plan.mission, self.interlock.blocks)
        self.dispatcher = self.dispatcher_for(plan)
        self.expectations = Expectations(plan.mission, state.tolerance)
        self.happened: dict[str, int] = {}
        """The real times, with those of the silent points of dropped activities."""
        self.withheld: set[str] = set()
        """Observed points that the dispatcher is not told of, so that what follows them waits."""
        self.is_suspended = False
        """Whether the dispatcher knows nothing of the past, so that only a repair can go on."""

    @property
    def is_over(self) -> bool:
        fixed_is_over = self.plan.strategy == "strong" and self.dispatcher.finished
        return fixed_is_over or len(self.happened) == len(self._mission.points)

    def dispatcher_for(self, plan: Plan, past: Mapping[str, int] | None = None) -> AnyDispatcher:
        """It changes nothing, so a repair's own thread can call it."""
        return dispatcher_for(
            plan, tolerance=self._state.tolerance, past=past, advisor=self.advice, holds=self.holds
        )

    def start_from_state(self) -> None:
        state = self._state
        self.happened = dict(state.times)
        for name, at in state.dropped.items():
            activity = self._mission.activity_named[name]
            if activity.start in state.times and activity.end in self._mission.links:
                self.happened.setdefault(activity.end, max(at, state.times[activity.start]))
        if self.plan.strategy == "strong":
            self.dispatcher = self.dispatcher_for(self.plan, state.times)
        else:
            self.is_suspended = bool(state.times)

    def step(self, now: int) -> Decision:
        """The dispatcher's decision, without the silent points."""
        self.interlock.begin_step(now)
        if self.is_suspended:
            return Decision([], None, [])
        state, index, named = self._state, self._mission.index, self._mission.activity_named
        working = {index[named[name].end] for name in (*state.engaged, *self.interlock.waited_for)}
        holds, unserved = self.holds, {index[p] for p in state.unserved if not state.is_dropped(p)}
        if (state.held, working, unserved) != (holds.everything, holds.engaged, holds.unserved):
            holds.everything, holds.engaged, holds.unserved = state.held, working, unserved
            self.dispatcher.reconsider()
        decision = self.dispatcher.step(now)
        if not state.dropped:
            return decision
        silent = [c for c in decision.commands if state.is_silent(c.point)]
        self.happened.update((command.point, now) for command in silent)
        return decision._replace(commands=[c for c in decision.commands if c not in silent])

    def upcoming(self, most: int) -> list[Window]:
        windows = [] if self.is_suspended else self.dispatcher.upcoming(most)
        return [window for window in windows if not self._state.is_silent(window.point)]

    def follow(self, repair: Repair, dispatcher: AnyDispatcher | None) -> bool:
        """False if what has happened since does not fit the repair."""
        assert repair.plan is not None
        dispatcher = dispatcher or self.dispatcher_for(repair.plan, repair.past)
        since = [(point, at) for point, at in self.happened.items() if point not in repair.past]
        named = self._mission.activity_named
        if any(named[name].start in self.happened for name in repair.shed):
            return False
        if not dispatcher.retell(since):
            return False
        self.dispatcher, self.is_suspended = dispatcher, False
        self.expectations.renew(repair.plan)
        self.withheld.clear()
        self.holds.barred.clear()
        return True

    def go_on_unrepaired(self) -> None:
        for point in filter(self.withheld.__contains__, self.happened):
            self.dispatcher.observe(point, self.happened[point])
        self.withheld.clear()
