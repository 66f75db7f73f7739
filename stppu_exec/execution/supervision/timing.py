"""Watches a run's times: ends that come early or late, overruns, and windows that close."""

from __future__ import annotations

from collections.abc import Iterator

from stppu_exec.execution import events
from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.dispatch.decisions import Decision, Window
from stppu_exec.execution.events import Event
from stppu_exec.execution.policy import Response, Trouble
from stppu_exec.execution.supervision.endangered import endangered_constraint
from stppu_exec.execution.supervision.failures import Failures
from stppu_exec.execution.supervision.supervisor import Supervisor
from stppu_exec.model.activity import Activity
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import START
from stppu_exec.model.timescale import SECOND_NS

# After a restart, the robot has this long to repeat an end that nobody was there to hear.
_REPEAT_NS = 3 * SECOND_NS


class Timing:
    """Judges each of a run's times, and each silence, against the bounds in force."""

    def __init__(self, run: Supervisor, failures: Failures) -> None:
        self._run, self._failures = run, failures
        self._state, self._dispatching = run.state, run.dispatching
        self._expected = run.dispatching.expectations
        self._missed: dict[str, Window] = {}
        """Windows that have closed on points that will go all the same."""
        self._waits_asked: set[tuple[str, int, int]] = set()

    def deadlines(self, now: int) -> Iterator[int]:
        """The times after a step at which silence would be news."""
        yield from self._expected.overrunning.values()
        yield from self._expected.unheard.values()
        yield from self._expected.on_credit.values()
        yield from self._dispatching.interlock.waited_for.values()
        yield from (at for _, at in self._holders_of_fixed_schedule() if at > now)

    def observe(self, point: str, at: int) -> None:
        """Record that an awaited point happened, and respond if it came out of its bounds."""
        state, expected, link = self._state, self._expected, self._state.mission.links[point]
        at = max(at, state.times[link.source])
        if state.is_dropped(point):
            state.apply(events.Happened(at, point))
            return
        known, left = len(state.faults), self._departure(link, at)
        overran, unheard = point in expected.overrunning, point in expected.unheard
        outgrew = point in expected.outgrown
        is_only_news = outgrew and not overran and not self._would_new_bounds_matter(link, at)
        expected.stop_waiting(point)
        if left and is_only_news:
            state.apply(left)
        elif left:
            self._run.upset(Trouble.LEFT_BOUNDS, left)
        self.note_point(point, at, quiet=overran)
        is_new_fault, trouble = len(state.faults) > known, None
        if overran and at <= self._overruns_at(link) + state.tolerance:
            state.apply(events.Cleared(at, point))
            trouble = Trouble.HEARD_LATE
        elif unheard:
            trouble = Trouble.HEARD_LATE
        elif not is_only_news and (
            left or ((overran or outgrew) and expected.are_in_play(self._dispatching.happened))
        ):
            # The bounds of what follows were narrowed to wait for this, and can now be wider.
            trouble = Trouble.LEFT_BOUNDS
        elif is_new_fault or (overran and self._run.off_plan):
            trouble = Trouble.UNPLANNED_END
        self._pass_on(point, at, trouble)

    def end_by_failure(self, point: str, at: int) -> None:
        """Let a failure stand in for an awaited end, so that the rest can go on."""
        at = max(at, self._state.times[self._state.mission.links[point].source])
        self._expected.stop_waiting(point)
        self.note_point(point, at, quiet=True)
        self._pass_on(point, at, Trouble.UNPLANNED_END)

    def note_point(self, point: str, at: int, *, quiet: bool = False) -> None:
        """Record a real time, and what it breaks. If `quiet`, its own duration is no news."""
        state, at = self._state, 0 if point == START else at
        was_broken = {*state.broken}
        state.apply(events.Happened(at, point))
        self._dispatching.happened[point] = at
        if window := self._missed.pop(point, None):
            self._run.upset(Trouble.BAD_TIMING, self._missed_window(window, at, sent=True))
        for c in self._state.mission.constraints_at[point] if state.broken != was_broken else ():
            if c.name in state.broken - was_broken and not (quiet and c.contingent):
                broken = events.OutOfBounds(at, point, c.name, state.gaps[c.name])
                self._run.upset(Trouble.BAD_TIMING, broken)

    def review(self, decision: Decision, now: int, *, awaits_repair: bool) -> None:
        """Respond to what has not happened by a step: missed windows, overruns and blocks."""
        expected = self._expected
        for window in decision.missed:
            if window.point in self._state.awaited:
                self._on_silence(window.point, now)
            elif window.point not in self._state.mission.links:
                is_sent = any(command.point == window.point for command in decision.commands)
                self._on_missed_dispatch(window, now, sent=is_sent, quiet=awaits_repair)
        due = [*self._holders_of_fixed_schedule(), *expected.unheard.items()]
        due += expected.on_credit.items()
        for end in dict.fromkeys(end for end, at in due if at <= now):
            expected.unheard.pop(end, None)
            expected.on_credit.pop(end, None)
            self._on_silence(end, now)
        for end, give_up_at in [*expected.overrunning.items()]:
            if give_up_at <= now:
                self._give_up(end, now)
        for blocked in self._dispatching.interlock.blocked.values():
            self._on_blocked(blocked)

    def look_for_overruns(self, now: int) -> None:
        """Notice overruns while the dispatcher is suspended, and so cannot."""
        for end in [*self._state.awaited] if self._dispatching.is_suspended else ():
            link = self._state.mission.links[end]
            if self._state.times[link.source] + self._expected.of(link).hi <= now:
                self._on_silence(end, now)

    def forget_missed_windows(self) -> None:
        """Forget the closed windows of points still to go, as a repair has given new ones."""
        self._missed.clear()

    def do_without_repair(self, unrepairable: events.Unrepairable) -> None:
        """Respond to there being no repair: skip a late optional activity, abort, or go on."""
        run, expected, now = self._run, self._expected, unrepairable.at
        for end in expected.running_late:
            if activity := self._optional(end):
                self._skip(activity, self._gave_up(end, now))
                return
        causes = [*self._overruns(), *run.upsets, unrepairable]
        # With activities dropped or to be tried again, the old plan is none to go on by.
        if self._dispatching.holds.barred or run.response_to(Trouble.NO_REPAIR) is Response.ABORT:
            run.abort(*causes)
            return
        run.upset(Trouble.NO_REPAIR, unrepairable)
        run.requests.must_wait = False
        expected.overrunning |= {end: self._last_wait(end) for end in sorted(expected.outgrown)}
        self._dispatching.go_on_unrepaired()

    def _pass_on(self, point: str, at: int, trouble: Trouble | None) -> None:
        """Tell the dispatcher, unless what follows this point has to wait for a repair."""
        dispatching = self._dispatching
        waits = (
            dispatching.is_suspended
            or self._state.mission.links[point].source in dispatching.withheld
        )
        if waits or (trouble and self._run.respond(trouble) is Response.REPLAN):
            self._run.requests.wanted = True
            dispatching.withheld.add(point)
        else:
            dispatching.dispatcher.observe(point, at)

    def _departure(self, link: Constraint, at: int) -> events.LeftBounds | None:
        """How a duration that ends now has left the bounds in force, if it has."""
        expected, end = self._expected, link.target
        took = at - self._state.times[link.source]
        bounds = expected.missed_by(end, took)
        if not bounds:
            return None
        if took > bounds.hi and end not in expected.outgrown and at <= expected.can_end_by(end):
            return None
        return events.LeftBounds(at, end, int(bounds.lo if took < bounds.lo else bounds.hi), took)

    def _overruns_at(self, link: Constraint) -> int:
        """When a running duration reaches the longest that the mission gives it."""
        return self._state.times[link.source] + self._state.mission.longest_ns(link)

    def _would_new_bounds_matter(self, link: Constraint, at: int) -> bool:
        """Whether new bounds could change the work or the chance, once a long duration has ended.

        A sampled chance does not depend on them, and what follows gets any time that is left.
        """
        run, mission = self._run, self._state.mission
        if run.off_plan or run.requests.is_open or mission.replan or not mission.sampled:
            return True
        soonest = self._state.times[link.source] + self._expected.of(link).lo
        return run.has_work_to_shed() or not soonest <= at <= self._expected.can_end_by(link.target)

    def _on_silence(self, end: str, now: int) -> None:
        """A running duration has reached the upper bound that the plan in force has for it."""
        state, expected, link = self._state, self._expected, self._state.mission.links[end]
        if state.is_dropped(end):
            return
        began, restarted = state.times[link.source], max(state.restarts, default=-1)
        if began <= restarted and now < restarted + _REPEAT_NS and end not in expected.running_late:
            expected.unheard[end] = restarted + _REPEAT_NS
        elif now < (until := self._last_credit(end)):
            expected.extend(end, began, until)
        elif self._can_outgrow(end, now):
            left = events.LeftBounds(now, end, int(expected.of(link).hi), None)
            respond = self._run.upset_again if end in expected.outgrown else self._run.upset
            expected.outgrown.add(end)
            respond(Trouble.LEFT_BOUNDS, left)
        elif end in expected.overrunning:
            self._give_up(end, now)
        else:
            self._run.upset(Trouble.BAD_TIMING, events.Overrunning(now, end, now - began))
            expected.overrunning[end] = self._last_wait(end)

    def _last_credit(self, end: str) -> int:
        """Until when a probabilistic duration can go on with no need of a new plan."""
        is_unsettled = self._dispatching.is_suspended or self._run.requests.is_open
        if is_unsettled or end in self._expected.outgrown:
            return 0
        link = self._state.mission.links[end]
        return min(self._expected.can_end_by(end), self._overruns_at(link))

    def _can_outgrow(self, end: str, now: int) -> bool:
        """Whether a running duration that has reached its bound can be given another."""
        link = self._state.mission.links[end]
        if not self._run.is_dynamic:
            return False
        if link.distribution:
            return now < self._last_wait(end)
        return self._expected.of(link).hi < self._state.mission.longest_ns(link)

    def _on_missed_dispatch(self, window: Window, now: int, *, sent: bool, quiet: bool) -> None:
        run, point = self._run, window.point
        is_barred = self._state.mission.index[point] in self._dispatching.holds.barred
        if quiet or self._state.is_silent(point):
            pass
        elif self._expected.were_chosen(self._dispatching.happened, off_plan=run.off_plan):
            # Its window came from chosen bounds. A requirement that it does break is a fault then.
            # One that is still waiting leaves the news to the duration that it waits for.
            if not run.off_plan and (sent or point in self._dispatching.interlock.blocked):
                run.upset(Trouble.LEFT_BOUNDS, events.Delayed(now, point))
        elif sent or run.response_to(Trouble.BAD_TIMING) is not Response.GO_ON:
            missed = self._missed_window(window, now, sent=sent)
            run.upset(Trouble.BAD_TIMING, missed, *self._overruns())
        else:
            # How late it is can only be said once it has gone.
            self._missed[point], run.off_plan = window, True
        if is_barred:
            run.bar([point])

    def _missed_window(self, window: Window, now: int, *, sent: bool) -> events.MissedWindow:
        endangered = endangered_constraint(
            self._state.mission, window.point, now, self._state.times
        )
        took = self._run.requests.took_while_closing(window, now)
        return events.MissedWindow(
            now,
            window.point,
            int(window.closes),
            sent,
            endangered.name if endangered else "",
            None if self._expected.overrunning else took or None,
        )

    def _give_up(self, end: str, now: int) -> None:
        run, gave_up, activity = self._run, self._gave_up(end, now), self._optional(end)
        # A repair that made no room for this wait would make none if it were asked again.
        request = end, now, len(self._state.dropped)
        can_make_room = (
            run.is_dynamic
            and not gave_up.patience_spent
            and request not in self._waits_asked
            and (run.has_work_to_shed() or self._state.mission.on_fault == "continue")
        )
        can_cancel = activity and activity.action and activity.name in self._state.engaged
        # A move that is cancelled leaves its mover astray, so it is waited for while it can be.
        can_cancel = can_cancel and not (activity and activity.move)
        if activity and (can_cancel or not can_make_room):
            self._skip(activity, gave_up)
        elif can_make_room:
            self._waits_asked.add(request)
            run.upsets.append(gave_up)
            run.requests.must_wait = True
            run.respond(Trouble.NO_ROOM_TO_WAIT, gave_up)
        else:
            run.respond(Trouble.NO_PATIENCE, gave_up)

    def _on_blocked(self, blocked: events.Blocked) -> None:
        """A point waits for an abandoned activity for as long as an overrun is waited for."""
        state = self._state
        is_lost = blocked.holder not in self._dispatching.interlock.waited_for
        if not (state.is_running and is_lost and state.phases[blocked.holder] is Phase.ABANDONED):
            return
        activity = self._state.mission.owner.get(blocked.point)
        if (
            activity
            and activity.optional
            and self._run.is_dynamic
            and activity.start not in state.times
        ):
            dropped = events.Dropped(blocked.at, activity.name, "blocked", blocked.holder)
            self._failures.skip(activity, dropped)
        else:
            self._run.abort(*self._overruns(), blocked)

    def _holders_of_fixed_schedule(self) -> Iterator[tuple[str, int]]:
        """A fixed schedule notices an overrun only where it blocks a start.

        Gives when it is one.
        """
        state = self._state
        for blocked in () if self._run.is_dynamic else self._dispatching.interlock.blocked.values():
            end = self._state.mission.activity_named[blocked.holder].end
            if end in state.awaited and end not in self._expected.overdue:
                yield end, self._overruns_at(state.mission.links[end]) + state.tolerance

    def _overruns(self) -> list[Event]:
        """The latest fault of each overrun that still holds the run up."""
        state, named = self._state, self._state.mission.activity_named
        holders = (b.holder for b in self._dispatching.interlock.blocked.values())
        ends = {*self._expected.overrunning, *self._dispatching.withheld}
        ends |= {named[name].end for name in holders}
        latest = {
            fault.point: fault
            for fault in state.faults
            if isinstance(fault, events.Overrunning | events.GaveUp) and fault.point in ends
        }
        return [*latest.values()]

    def _skip(self, activity: Activity, gave_up: events.GaveUp) -> None:
        self._run.upset(Trouble.OPTIONAL_FAILURE, gave_up)
        self._failures.skip(activity, events.Dropped(gave_up.at, activity.name, "failed"))

    def _optional(self, end: str) -> Activity | None:
        activity = self._state.mission.owner.get(end)
        if activity is None or not self._run.is_dynamic:
            return None
        can_be_stopped = activity.action and activity.name in self._state.engaged
        return (
            activity
            if activity.optional or (can_be_stopped and self._failures.can_drive_past(activity))
            else None
        )

    def _gave_up(self, end: str, now: int) -> events.GaveUp:
        elapsed = now - self._state.times[self._state.mission.links[end].source]
        return events.GaveUp(now, end, elapsed, patience_spent=now >= self._last_wait(end))

    def _last_wait(self, end: str) -> int:
        link = self._state.mission.links[end]
        return self._state.times[link.source] + self._state.mission.longest_wait_ns(link)
