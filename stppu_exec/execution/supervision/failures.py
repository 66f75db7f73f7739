"""Answers work that fails: it is tried again, the run goes on without it, or the run is spoiled.

Whether there is time for a retry is for the repair to say.
"""

from __future__ import annotations

from collections.abc import Iterable

from stppu_exec.choosing.lowering.catalog import closed
from stppu_exec.execution import events
from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.inputs import Failure
from stppu_exec.execution.policy import Trouble
from stppu_exec.execution.recovery.shedding import shed_for_retry, with_dependents
from stppu_exec.execution.supervision.branching import Branching
from stppu_exec.execution.supervision.supervisor import Supervisor
from stppu_exec.execution.whereabouts import failures_to_reach
from stppu_exec.model.activity import Activity
from stppu_exec.model.moves import Move
from stppu_exec.model.revision import needs_of


class Failures:
    """Retries, skips or gives up the work of one run."""

    def __init__(self, run: Supervisor, branching: Branching) -> None:
        self._run, self._state, self._branching = run, run.state, branching
        self._dispatching = run.dispatching

    def turns_to_fallback(self, failure: Failure) -> Activity | None:
        """The activity, if this failure is its outcome: it has a fallback, and gets no retry."""
        state = self._state
        activity = state.mission.owner.get(failure.point)
        if not (
            activity
            and activity.name in state.mission.branches.handled
            and self._branching.decider_at(activity.end)
            and state.is_running
            and _is_over(activity, failure)
        ):
            return None
        if self._has_retry(activity, failure):
            bar = self._bar_to_retry(activity, failure.at)
            if bar is None and self._branching.has_room_for_retry(activity, failure.at):
                return None
            state.apply(bar or events.RetryRefused(failure.at, activity.name, "fallback"))
        return activity

    def recover(self, failure: Failure) -> bool:
        """Retry or skip the activity. False if neither can be done."""
        run, state = self._run, self._state
        activity = self._state.mission.owner.get(failure.point)
        if activity is None or not run.is_dynamic or state.is_lost:
            return False
        failed = events.Failed(failure.at, failure.point, failure.cause, failure.stuck, final=False)
        if state.phases[activity.name] is Phase.ABANDONED and activity.name in state.dropped:
            state.apply(failed)
            return True
        if failure.stuck:
            return False
        if self._has_retry(activity, failure) and self._retry(activity, failed):
            return True
        has_other_way = self.can_drive_past if activity.move else self._has_substitute
        can_do_without = activity.optional or has_other_way(activity)
        if can_do_without:
            run.upset(Trouble.OPTIONAL_FAILURE, failed)
            self._refuse_retry(activity, failure)
            self.skip(activity, events.Dropped(failure.at, activity.name, "failed"))
            if not activity.optional:
                run.require_revision(
                    a for a in state.mission.activities if activity.name in a.needs
                )
        return can_do_without

    def _has_substitute(self, activity: Activity) -> bool:
        """Whether only the choice in force counts on it, and another choice may be made.

        That is so of one member of a `one_of`, or of an optional charge that other work draws on.
        """
        problem, name = self._state.mission.as_written, activity.name
        charges = problem.changes_timed_stock(activity) and not any(
            name in g for g in problem.one_of
        )
        return (problem.replan or charges) and self._state.is_running and name not in self._musts()

    def can_drive_past(self, activity: Activity) -> bool:
        """Whether it is a move to a place at which no mandatory work is left."""
        if activity.move is None or not self._state.is_running:
            return False
        return self._musts().isdisjoint(self._waiting_at(activity.move))

    def _musts(self) -> frozenset[str]:
        problem = self._state.mission.as_written
        musts = (a.name for a in problem.activities if not a.optional)
        return closed(musts, {name: needs_of(problem, name) for name in problem.activity_named})

    def _waiting_at(self, move: Move) -> list[str]:
        """The work in the plan that has yet to begin at a move's destination."""
        return [
            a.name
            for a in self._state.mission.activities
            if a.at.get(move.mover) == move.destination
            and self._state.phases[a.name] is Phase.WAITING
        ]

    def fail_for_good(self, failure: Failure) -> bool:
        """Record a failure that rules out success, and respond by the fault policy.

        True if the run goes on, and the failure has to stand in for an awaited end.
        """
        run, state, (point, at) = self._run, self._state, (failure.point, failure.at)
        failed = events.Failed(at, point, failure.cause, failure.stuck, final=True)
        activity = self._state.mission.owner.get(point)
        state.apply(failed)
        if activity and run.is_dynamic:
            self._refuse_retry(activity, failure)
        if state.outcome == "succeeded":
            run.conclude(at, "failed")
        run.note_upset(failed)
        run.respond(Trouble.FAILURE, failed)
        if activity and activity.move:
            # Under any policy, as what follows would be done at the wrong place.
            run.abort(failed)
        if follower := self._first_follower(point):
            run.respond(Trouble.BLOCKING_FAILURE, failed, events.Depends(at, follower))
        if activity and state.is_running and run.is_dynamic:
            self._skip_dependents(activity, at)
        return state.is_running and point in state.awaited

    def fail_unfinished_work(self, now: int) -> None:
        """Record a failure for each goal or call that still runs as the mission ends."""
        for name in [*self._state.engaged]:
            if (end := self._state.mission.activity_named[name].end) not in self._state.times:
                cause = f"the work for {end} was still running when the mission ended"
                self._state.apply(events.Failed(now, end, cause, stuck=False, final=True))

    def skip(self, activity: Activity, dropped: events.Dropped) -> None:
        """Go on without an optional activity, and without all that needs it."""
        if activity.name not in self._state.dropped:
            self._let_go(activity, dropped.at)
            self._drop([dropped])
            self._skip_dependents(activity, dropped.at)
            if activity.move:
                self._drive_past(activity.move, dropped.at)

    def _drive_past(self, move: Move, at: int) -> None:
        for name in self._waiting_at(move):
            unreachable = events.Dropped(at, name, "unreachable", move.destination)
            self.skip(self._state.mission.activity_named[name], unreachable)
        self._run.require_revision(self._state.mission.moves)

    def cancel(self, activity: Activity, at: int) -> None:
        """Stop and drop an activity for an amendment, whose plan already does without it."""
        if activity.name not in self._state.dropped:
            self._let_go(activity, at)
            self._state.apply(events.Dropped(at, activity.name, "cancelled"))

    def _let_go(self, activity: Activity, at: int) -> None:
        state, name = self._state, activity.name
        if activity.end in state.awaited:
            self._dispatching.happened[activity.end] = max(at, state.times[activity.start])
            self._dispatching.expectations.stop_waiting(activity.end)
        if name in state.engaged and activity.action:
            state.apply(events.Cancelling(at, name))
        elif state.phases[name] is Phase.RUNNING:
            state.apply(events.Abandoned(at, name))

    def _drop(self, drops: Iterable[events.Dropped]) -> None:
        for dropped in drops:
            if dropped.activity not in self._state.dropped:
                self._state.apply(dropped)
                mission = self._state.mission
                activity = mission.activity_named[dropped.activity]
                self._run.bar(activity.points)
                # The move to it may now be needless.
                self._run.bar(
                    m.start
                    for m in mission.moves
                    if activity.at and m.start not in self._state.times
                )
                self._run.requests.outdate(left_bounds=False)

    def _skip_dependents(self, activity: Activity, at: int) -> None:
        names = with_dependents(self._state.mission, [activity.name], self._state.times)[1:]
        self._drop(events.Dropped(at, name, "needs", activity.name) for name in names)

    def _has_retry(self, activity: Activity, failure: Failure) -> bool:
        state = self._state
        is_wanted = state.is_running and activity.name not in state.dropped
        has_more = self._retries_used(activity) < activity.retries
        return _is_over(activity, failure) and is_wanted and has_more

    def _retries_used(self, activity: Activity) -> int:
        """Before the attempt that has just failed. Those of a move are for its destination."""
        state = self._state
        if activity.move is None:
            return state.retries[activity.name]
        is_recorded = state.phases[activity.name] is Phase.FAILED
        return failures_to_reach(state, activity.move) - is_recorded

    def _retry(self, activity: Activity, failed: events.Failed) -> bool:
        state, name, at = self._state, activity.name, failed.at
        if self._bar_to_retry(activity, at):
            return False
        shed, _ = self._room_for_retry(activity)
        self._run.upset(Trouble.RETRIABLE_FAILURE, failed)
        state.apply(events.Retrying(at, name, self._retries_used(activity) + 1))
        del self._dispatching.happened[activity.start]
        self._dispatching.expectations.stop_waiting(activity.end)
        self._run.bar(activity.points)
        self._drop(events.Dropped(at, other, "stock", stock) for other, stock in shed.items())
        if activity.move:
            self._run.require_revision(state.mission.moves)
        return True

    def _refuse_retry(self, activity: Activity, failure: Failure) -> None:
        """Say why retries that are left go unused."""
        if self._has_retry(activity, failure) and (bar := self._bar_to_retry(activity, failure.at)):
            self._state.apply(bar)

    def _bar_to_retry(self, activity: Activity, at: int) -> events.RetryRefused | None:
        state, name, mission = self._state, activity.name, self._state.mission
        if activity.start not in state.times or activity.end in state.times:
            return events.RetryRefused(at, name, "not running")
        if any(c.contingent and c.name != name for c in mission.constraints_at[activity.start]):
            return events.RetryRefused(at, name, "linked")
        for need in activity.needs:
            if need in state.dropped or state.phases[need] is Phase.FAILED:
                return events.RetryRefused(at, name, "needs", need)
        _, short = self._room_for_retry(activity)
        return events.RetryRefused(at, name, "stock", short) if short else None

    def _room_for_retry(self, activity: Activity) -> tuple[dict[str, str], str]:
        state, mission = self._state, self._state.mission
        # Whether a stock with rates covers it is for the revision to say.
        plain = (stock for stock in activity.takes if stock not in mission.timed_stocks)
        levels = {s: state.level(s) - mission.stocks[s].reserve for s in plain}
        return shed_for_retry(mission, activity, levels, state.times, state.dropped)

    def _first_follower(self, point: str) -> str | None:
        """A point still to come that the mission places at or after this one."""
        mission = self._state.mission
        for c in mission.constraints_at[point]:
            later = c.target if c.within.lo >= 0 else c.source if c.within.hi <= 0 else point
            commanded = c.contingent or later not in mission.links
            if commanded and later != point and later not in self._dispatching.happened:
                return later
        return None


def _is_over(activity: Activity, failure: Failure) -> bool:
    """Whether a failure ends the work. If only its start's command failed, its goal runs on."""
    return not failure.stuck and (failure.point == activity.end or not activity.work)
