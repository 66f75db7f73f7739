"""Decides when a run asks for a repair, what it asks, and whether the answer still counts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from stppu_exec.execution.dispatch.decisions import Window
from stppu_exec.execution.recovery.remainder import Remainder
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.replanning.situation import Situation
from stppu_exec.execution.requests import Request
from stppu_exec.execution.state import RunState
from stppu_exec.execution.supervision.dispatching import Dispatching


class RepairRequests:
    """A run's requests for repairs.

    One request is open at a time. New trouble outdates it, and another takes its place.
    """

    def __init__(self, state: RunState, dispatching: Dispatching) -> None:
        self._state, self._dispatching = state, dispatching
        self.wanted = False
        self.must_wait = False
        """Whether the repair has to wait some more for the overruns."""
        self.must_revise = False
        """Whether the work has to be chosen again."""
        self.asked: Request | None = None
        self.troubles = 0
        """How often something has happened that outdates a plan in the making."""
        self.answered_since = 0
        """When the plan in force was first asked for. None of its commands was due before."""
        self._is_outdated = self._is_bridged = self._left_bounds_last = False
        self._first_asked_at: int | None = None
        self._steps_since_adoption = 2
        self._last_repair_took = 0
        self._shared: dict[int, Any] = {}

    @property
    def is_open(self) -> bool:
        """Whether a repair is wanted, or has been asked for and not finished."""
        return self.wanted or self.asked is not None

    def outdate(self, *, left_bounds: bool) -> None:
        """Note new trouble, which a plan in the making knows nothing of.

        `left_bounds` says that it was only a departure from chosen bounds, and no fault.
        """
        self.troubles += 1
        self._is_outdated, self._left_bounds_last = True, left_bounds

    def close(self) -> None:
        """Want no repair any more, and drop the request."""
        self.asked, self.wanted, self._first_asked_at = None, False, None

    def ask_again(self) -> None:
        """Drop the request, so that the next step makes a new one."""
        self.asked, self.wanted = None, True

    def ask_if_wanted(self, now: int, situation: Callable[[int], Situation]) -> None:
        """Make a request if a repair is wanted, unless an earlier one is still good."""
        if not self.wanted or (self.asked and not (self._is_bridged or self._is_outdated)):
            return
        self.wanted = self._is_bridged = self._is_outdated = False
        if self._first_asked_at is None:
            self._first_asked_at = now
        state, mission = self._state, self._state.mission
        can_revise = self._dispatching.plan.strategy == "dynamic"
        # Moves and boxes are the planner's own, so they are made again where they are in the way.
        is_placed = can_revise and (mission.has_travel or bool(mission.timed_stocks))
        if self.must_revise or mission.replan or is_placed:
            late = map(mission.owner.get, self._dispatching.expectations.overrunning)
            in_doubt = state.stocks_in_doubt or any(
                a and mission.changes_timed_stock(a) for a in late
            )
            standing = situation(now)
            self.asked = Request(
                standing.remainder, standing, self.must_revise or (can_revise and in_doubt)
            )
        else:
            self.asked = Request(self.remainder(now))

    def is_outdated(self, repair: Repair) -> bool:
        """Whether an answer comes too late to count, in which case another is asked for.

        A plan can take in what merely went on as planned.
        """
        assert self.asked is not None, "a repair was asked for"
        went_on = len(self._dispatching.happened) != len(self.asked.remainder.past)
        if self._is_outdated or (repair.plan is None and went_on):
            self.ask_again()
            return True
        if repair.plan is None:
            self.asked = None
        return False

    def note_adopted(self, repair: Repair) -> None:
        """Note that a repair is in force. After a bridge, the request stays open for the rest."""
        if not self._is_bridged and self._first_asked_at is not None:
            self.answered_since, self._steps_since_adoption = self._first_asked_at, 0
        self._is_bridged, self._first_asked_at = repair.bridge, None
        self.asked = self.asked if repair.bridge else None
        self.wanted = self.must_wait = self.must_revise = False
        self.troubles += 1
        if repair.revision:
            self._shared = {}

    def note_step(self, now: int) -> None:
        """Count a step. The first after a repair shows how long that repair took."""
        self._steps_since_adoption += 1
        if self._steps_since_adoption == 1:
            self._last_repair_took = now - self.answered_since

    def took_while_closing(self, window: Window, now: int) -> int | None:
        """How long the repair took, if a window was still open when it was asked for."""
        asked_at = self.answered_since if self._steps_since_adoption == 1 else None
        if self._dispatching.withheld and self.asked:
            asked_at = self._first_asked_at
        return now - asked_at if asked_at is not None and asked_at <= window.closes else None

    def remainder(self, now: int) -> Remainder:
        """What is left of the mission at this time, for a repair to be planned from."""
        state, dispatching, tolerance = self._state, self._dispatching, self._state.tolerance
        booked, expectations = dispatching.dispatcher.booked(), dispatching.expectations
        # Booked times agree with each other to the tick, where real ones carry jitter.
        past = {
            point: near if abs((near := booked.get(point, time)) - time) <= tolerance else time
            for point, time in dispatching.happened.items()
        }
        late = [self._state.mission.links[end] for end in expectations.running_late]
        owners = (self._state.mission.owner.get(link.target) for link in late)
        can_give_up = any(owner and owner.optional for owner in owners)
        # An optional action had better be cancelled, and a fault is for its policy to judge.
        is_troubled = dispatching.holds.barred or expectations.overrunning
        can_cancel = any(map(self._state.mission.cancelling_ns, late))
        return Remainder(
            self._state.mission,
            dispatching.plan.strategy,
            past,
            frozenset(expectations.overrunning),
            now=max(0, now - tolerance),
            not_before=max(0, now - tolerance),
            dropped=frozenset(state.dropped),
            waived=frozenset(state.waived),
            must_wait=self.must_wait and bool(expectations.overrunning),
            outgrown=frozenset(expectations.outgrown),
            ready_by=now + max(tolerance, 2 * self._last_repair_took),
            may_gamble=self._left_bounds_last and not (is_troubled or can_cancel),
            may_relax=self._state.mission.on_fault == "continue" and not can_give_up,
            retry_at=dict(state.retry_at),
            known=self._shared,
        )
