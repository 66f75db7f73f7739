"""Makes the last check before a command: nothing starts against work that may still be running.

A dynamic plan's orders keep every resource, as long as work is over at its end point. They do not
cover a goal that is still stopping, or work that was abandoned. A fixed schedule has only times,
so neither its resources nor its stocks are covered for any overrun. And a plan that version 0.1
made for more than 40 activities can lack some orders, so no plan is trusted with a resource.
"""

from __future__ import annotations

from collections.abc import Sequence

from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.dispatch.decisions import Window
from stppu_exec.execution.events import Blocked
from stppu_exec.execution.state import RunState
from stppu_exec.model.activity import Activity
from stppu_exec.model.choices import to_grains


class Interlock:
    """Blocks a point that is due while what it follows, or what holds its supplies, still runs."""

    def __init__(self, state: RunState, *, is_fixed: bool) -> None:
        self._state, self._is_fixed = state, is_fixed
        self._now = 0
        self.blocked: dict[str, Blocked] = {}
        """The points that the latest step could not dispatch."""

    @property
    def waited_for(self) -> dict[str, int]:
        """The abandoned activities whose end may yet be heard, and when their patience is spent."""
        state, mission = self._state, self._state.mission
        if not state.dropped:
            return {}
        limits = {
            name: state.times[link.source] + mission.longest_wait_ns(link)
            for name in self._abandoned
            if (link := mission.constraint_named[name]).target in state.awaited
        }
        return {name: at for name, at in limits.items() if at > self._now}

    @property
    def _abandoned(self) -> list[str]:
        state = self._state
        if not state.dropped:
            return []
        dropped = state.under_way.keys() & state.dropped.keys()
        return sorted(name for name in dropped if state.phases[name] is Phase.ABANDONED)

    def begin_step(self, now: int) -> None:
        """Note the time of a new step, and forget what the last one blocked."""
        self._now, self.blocked = now, {}

    def blocks(self, point: str, commands: Sequence[Window]) -> bool:
        """Whether a point that is due cannot go, after the `commands` of the same step."""
        activity, found = self._state.mission.owner.get(point), None
        if self._state.is_dropped(point):
            return False
        if abandoned := self._abandoned:
            found = self._waits_in_order(point, abandoned)
        guard = activity.condition if activity else None
        if guard and f"{guard.decider}.end" not in self._state.times:
            # Times alone can let it go, once its decider has overrun.
            found = found or Blocked(self._now, point, guard.decider, "")
        if activity and activity.uses and point == activity.start:
            found = found or self._waits_for_resource(activity, {c.point for c in commands})
        if activity and (activity.at or activity.move) and point == activity.start:
            found = found or self._waits_for_mover(activity, {c.point for c in commands})
        if activity and self._is_fixed and point == activity.start:
            found = found or self._waits_for_stock(activity)
        if found:
            self.blocked[point] = found
        else:
            self.blocked.pop(point, None)
        return found is not None

    def _waits_in_order(self, point: str, abandoned: list[str]) -> Blocked | None:
        """Order passes through dropped work. The planner's own orders are for resources only."""
        mission, state, earlier = self._state.mission, self._state, [point]
        ends = {mission.activity_named[name].end: name for name in abandoned}
        for later in earlier:
            for c in mission.constraints_at[later]:
                passes = (c.order and c.kind != "supply") or c.name in state.dropped
                if c.target != later or not passes:
                    continue
                if c.source in ends:
                    return Blocked(self._now, point, ends[c.source], "")
                if state.is_dropped(c.source) and c.source not in earlier:
                    earlier.append(c.source)
        return None

    def _waits_for_resource(self, activity: Activity, commanded: set[str]) -> Blocked | None:
        state, mission = self._state, self._state.mission
        begun = [
            a.name
            for point in sorted(commanded)
            if (a := mission.owner.get(point)) and point == a.start and a.name not in state.dropped
        ]
        holders = [
            holder
            for holder in map(mission.activity_named.get, {**state.under_way, **state.engaged})
            if holder and holder is not activity
        ] + [mission.activity_named[name] for name in begun]
        holders = [h for h in holders if h.end not in commanded or h.name in state.engaged]
        for resource, amount in activity.uses.items():
            using = [holder for holder in holders if resource in holder.uses]
            used = to_grains(amount) + sum(to_grains(holder.uses[resource]) for holder in using)
            if using and used > to_grains(mission.resources[resource]):
                unplanned = [h for h in using if self._is_unplanned(h, commanded)]
                holder = min(unplanned or using, key=self._expected_end)
                return Blocked(self._now, activity.start, holder.name, resource)
        return None

    def _waits_for_mover(self, activity: Activity, commanded: set[str]) -> Blocked | None:
        """A move waits for all that has its mover, and work at a place for a move."""
        state, movers = self._state, [activity.move.mover] if activity.move else activity.at
        for holder in map(
            self._state.mission.activity_named.__getitem__, {**state.under_way, **state.engaged}
        ):
            held = [holder.move.mover] if holder.move else holder.at if activity.move else ()
            is_over = holder is activity or (
                holder.end in commanded and holder.name not in state.engaged
            )
            mover = next((name for name in movers if name in held), None)
            if mover and not is_over and self._is_unplanned(holder, commanded):
                return Blocked(self._now, activity.start, holder.name, mover)
        return None

    def _waits_for_stock(self, activity: Activity) -> Blocked | None:
        """A producer that it relies on should have ended by now, and has not been heard to."""
        state, tick_ns = self._state, self._state.mission.timescale.tick_ns
        for producer in map(self._state.mission.activity_named.__getitem__, activity.needs):
            stock = next((name for name in activity.takes if name in producer.gives), None)
            if stock and producer.end in state.awaited:
                longest = self._state.mission.links[producer.end].within.hi * tick_ns
                if state.times[producer.start] + longest <= self._now + state.tolerance:
                    return Blocked(self._now, activity.start, producer.name, stock)
        return None

    def _is_unplanned(self, holder: Activity, commanded: set[str]) -> bool:
        """Whether the plan may count on its being over."""
        if self._is_fixed and holder.end in self._state.awaited:
            return True
        is_running = self._state.phases[holder.name] in (Phase.RUNNING, Phase.WAITING)
        return holder.end in commanded or not is_running

    def _expected_end(self, holder: Activity) -> int:
        state, link = self._state, self._state.mission.links.get(holder.end)
        if state.phases[holder.name] is Phase.ABANDONED:
            return -1
        is_awaited = link and holder.end in state.awaited
        return (
            state.times[link.source] + self._state.mission.longest_ns(link)
            if link and is_awaited
            else 0
        )
