"""Takes in an activity's outcome, and drops the work that it rules out.

The plan in force has all branches side by side, and stays good: it goes through those that were not
taken in silence, as if they ran. A repair without them then frees their time for what follows. So
no bound depends on how soon that repair comes. A move with time to spare waits for it, as it may
lead to a place where nothing is left to do.

A goal that may still be running has not failed in the sense of `if: x.failed`. It is a fault.
"""

from __future__ import annotations

from dataclasses import replace

from stppu_exec.execution import events, inputs
from stppu_exec.execution.recovery.duration_bounds import BoundsFinder
from stppu_exec.execution.recovery.remainder import Terms
from stppu_exec.execution.recovery.repair import fine_tick
from stppu_exec.execution.recovery.shedding import least_to_shed, with_dependents
from stppu_exec.execution.replanning.answers import answer_time_ns, forced_revision
from stppu_exec.execution.supervision.supervisor import Supervisor
from stppu_exec.model.activity import Activity
from stppu_exec.model.outcomes import FAILED, SUCCEEDED


class Branching:
    """Follows one run's outcomes."""

    def __init__(self, run: Supervisor) -> None:
        self._run, self._state = run, run.state

    def decider_at(self, point: str) -> Activity | None:
        """The activity that this point ends, if its outcome is awaited."""
        state = self._state
        activity = state.mission.owner.get(point)
        if activity is None or activity.name not in state.mission.branches.deciders:
            return None
        is_open = point == activity.end and point in state.awaited
        return activity if is_open and activity.name not in state.dropped else None

    def outcome_in(self, activity: Activity, told: inputs.Observed) -> str | inputs.Failure:
        """The outcome in an observed end. One that is missing or unknown gives a failure."""
        said = told.outcome if isinstance(told, inputs.Reported) else ""
        known = activity.outcome_names or (SUCCEEDED,)
        if (outcome := said or SUCCEEDED) in known:
            return outcome
        if said == FAILED:
            return inputs.Failure(
                told.at, told.point, f"{activity.name} failed, as the robot reports"
            )
        what = f"the unknown outcome {said!r}" if said else "no outcome"
        cause = f"{activity.name} failed: it reported {what}, where it has {', '.join(known)}"
        return inputs.Failure(told.at, told.point, cause)

    def decide(self, activity: Activity, outcome: str, at: int, cause: str = "") -> None:
        """Record an activity's outcome, drop the work that it rules out, and want a repair."""
        state, mission, name = self._state, self._state.mission, activity.name
        state.apply(events.Decided(at, name, outcome, cause))
        begun = {attempt.name for attempt in state.attempts}
        untaken = mission.branches.ruled_out({name: outcome}, begun=begun)
        planned = [other for other in untaken if other in state.phases]
        for other in with_dependents(mission, planned, state.times):
            if other not in state.dropped:
                guard, lacks = mission.branches.conditions.get(other), untaken.get(other, name)
                if guard and guard.decider == name:
                    state.apply(events.Dropped(at, other, "branch", f"{name}.{outcome}"))
                else:
                    state.apply(events.Dropped(at, other, "needs", lacks))
                self._run.requests.wanted = True
                self._run.requests.outdate(left_bounds=False)
                if mission.activity_named[other].at:
                    self._run.dispatching.put_off_moves(at, answer_time_ns(mission.as_written))

    def has_room_for_retry(self, activity: Activity, at: int) -> bool:
        """Whether its fallback would still fit after another attempt that fails at its very end.

        Boxes leave no room for a second attempt, so with rates it takes another choice to tell.
        """
        before, mission = self._run.requests.remainder(at), self._state.mission
        remainder = replace(
            before,
            past={point: time for point, time in before.past.items() if point != activity.start},
            overrunning=before.overrunning - {activity.end},
            not_before=at,
            retry_at={**before.retry_at, activity.start: at + activity.retry_delay_ns},
        )
        if not mission.changes_timed_stock(activity):
            terms = Terms(fine_tick(mission))
            shed, is_hopeless = least_to_shed(remainder, terms, BoundsFinder(remainder))
            if not (is_hopeless and mission.timed_stocks):
                return not is_hopeless and activity.name not in shed
        now = self._run.situation(at)
        revised = forced_revision(
            replace(now, remainder=remainder, running=now.running - {activity.name})
        )
        return revised is not None and not (
            revised.spends_reserves or activity.name in revised.shed
        )
