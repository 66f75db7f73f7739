"""Sends a run's commands to the robot through its bindings, and reports what comes back."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from stppu_exec.execution import events
from stppu_exec.execution.inputs import Report
from stppu_exec.execution.state import RunState
from stppu_exec.model.activity import Activity
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.bindings.conditions import Wait
from stppu_exec.ros.bindings.connections import Bindings, BoundCommand, BoundMessage, BoundRequest
from stppu_exec.ros.bindings.outcomes import OutcomeWait
from stppu_exec.ros.bindings.payloads import Results
from stppu_exec.ros.bindings.repeating import Repeater
from stppu_exec.ros.bindings.safing import Safing
from stppu_exec.ros.bindings.sending import Sender
from stppu_exec.ros.bindings.work import Ending, Work, WorkContext
from stppu_exec.ros.runtime.clock import MissionClock
from stppu_exec.ros.runtime.loop import Loop

WoundUp = Callable[[str, Sequence[str]], None]
"""Called when all work has stopped, with the `safing` of Details.msg and what went wrong."""


class Listener(Protocol):
    """The run, as its bindings see it: its clock, its state, and what they report to."""

    clock: MissionClock
    state: RunState

    def now(self) -> int:
        """The mission time, in nanoseconds after `start`."""

    def expect(self, point: str, at: int | None, outcome: str = "") -> None:
        """Note that an awaited point happened, or will, at `at`. None takes that back."""

    def report(self, event: Report) -> None:
        """Give the executive a fact to record, such as that a goal has stopped."""

    def fail(self, point: str, cause: str, *, stuck: bool = False) -> None:
        """Report that a point's work failed. If `stuck`, the robot may still be at it."""

    def warn(self, text: str) -> None:
        """Show the operator a warning."""


class Effects:
    """Starts, follows and stops the bound work of one run.

    `timeout` gives the seconds that a server may take to answer.
    """

    def __init__(
        self,
        bindings: Bindings,
        listener: Listener,
        run: str,
        loop: Loop,
        timeout: Callable[[], float],
    ) -> None:
        self._bindings, self._listener, self._state = bindings, listener, listener.state
        mission = listener.state.mission
        self._context = WorkContext(
            loop,
            timeout,
            mission.tolerance_ns / SECOND_NS,
            self._continue_winding_up,
            listener.warn,
            self._send_stop,
            lambda server: bindings.endpoints.find_owners([server]),
        )
        self._results = Results(bindings.result_kinds, listener.clock.stamp, self._state.results)
        self._sender = Sender(run, self._context, self._results)
        self._safing_sender = Sender(run, self._context, self._results)
        self._work: dict[str, Work] = {}
        self._waits: dict[str, Wait | OutcomeWait] = {}
        self._repeaters: dict[str, Repeater] = {}
        self._troubles: list[str] = []
        self._safing: Safing | None = None
        self._wound_up: WoundUp | None = None

    def listen_from(self, point: str) -> None:
        """Start to watch for the ends of the links that begin at a point.

        Call this before the point's command, so that a quick answer is not taken as an old one.
        """
        is_watching = self._bindings.conditions or self._bindings.watched_outcomes
        for link in self._state.mission.constraints_at[point] if is_watching else ():
            if link.contingent and link.source == point:
                self._listen_for(link.target)

    def dispatch(self, point: str) -> None:
        """Stop what ends at a point, and send the goal, call or message that is bound to it."""
        self.end(point)
        if point in self._bindings.work:
            activity, request = self._bindings.work[point]
            ended = partial(self._on_work_ended, activity)
            # Work that the executive ends would be cut short by as much as it began late.
            max_wait = math.inf if activity.end in self._state.mission.links else 0.0
            name = self._goal_name(activity)
            if work := self._sender.send(request, name, ended, long=True, max_wait=max_wait):
                self._work[activity.end] = work
                self._listener.report(events.WorkBegan(self._listener.now(), activity.name))
        if command := self._bindings.commands.get(point):
            self._send_command(point, command)
            self._repeat(point, command)

    def end(self, point: str) -> None:
        """Stop the work, the watching and the repeated message that end at a point."""
        if wait := self._waits.pop(point, None):
            wait.close()
        if (owner := self._state.mission.owner.get(point)) and (
            repeater := self._repeaters.pop(owner.name, None)
        ):
            repeater.close()
        if work := self._work.get(point):
            work.stop()

    def pick_up(self) -> None:
        """After a restart, follow the goals and watch the topics that were still under way."""
        state, listener, followed = self._state, self._listener, set[str]()
        for point, (activity, request) in self._bindings.work.items():
            name, is_open = activity.name, activity.end in state.awaited or point in state.in_doubt
            if point in state.times and (name in state.engaged or is_open):
                ended = partial(self._on_work_ended, activity)
                work = self._sender.work_for(request, self._goal_name(activity), ended, long=True)
                self._work[activity.end] = work
                followed.add(name)
                if name not in state.engaged:
                    listener.report(events.WorkBegan(listener.now(), name))
                work.pick_up(ended=self._is_over(activity) or state.is_lost)
        for name in [name for name in state.engaged if name not in followed]:
            listener.report(events.WorkStopped(listener.now(), name))
        watched = [*self._bindings.conditions, *self._bindings.watched_outcomes]
        for point in filter(self._is_awaited, watched):
            self._listen_for(point)
        for name in state.under_way if state.is_running else ():
            start = self._state.mission.activity_named[name].start
            if name not in state.dropped and self._repeat(
                start, self._bindings.commands.get(start)
            ):
                listener.warn(
                    f"the message of {name} was not repeated while the executive was down"
                )

    def wind_up(self, done: WoundUp) -> None:
        """Stop all work. If the run has failed or been aborted, or does so now, send the safing."""
        self._wound_up = done
        while self._waits:
            self._waits.popitem()[1].close()
        while self._repeaters:
            self._repeaters.popitem()[1].close()
        self._sender.stop_all()
        self._context.loop.post(self._continue_winding_up)

    def _continue_winding_up(self) -> None:
        if self._wound_up is None:
            return
        if self._safing is None and self._state.is_lost:
            within = self._state.mission.safing_within_ns
            self._safing = Safing(
                self._bindings.safing,
                within and within / SECOND_NS,
                self._safing_sender,
                self._context,
                len(self._state.restarts),
            )
            if self._bindings.safing:
                self._listener.report(events.SafingBegan(self._listener.now()))
        if safing := self._safing:
            safing.go_on(lambda: self._sender.settled)
        if self._sender.settled and (safing is None or safing.finished):
            done, self._wound_up = self._wound_up, None
            troubles = self._troubles + (safing.troubles if safing else [])
            unconfirmed = dict.fromkeys(self._sender.unconfirmed + self._safing_sender.unconfirmed)
            done(self._safing_outcome(), [*troubles, *unconfirmed])

    def _send_command(self, point: str, command: BoundCommand) -> None:
        max_wait = (
            (command.timeout or self._context.timeout())
            if isinstance(command, BoundRequest)
            else 0.0
        )
        self._sender.send(command, point, partial(self._on_command_ended, point), max_wait=max_wait)

    def _repeat(self, start: str, command: BoundCommand | None) -> bool:
        """Start to repeat a message. False if the command is not one that is repeated."""
        if not isinstance(command, BoundMessage) or not command.every:
            return False
        name = self._state.mission.owner[start].name

        def send() -> None:
            # Work that is abandoned is not told to end, but is no longer driven either.
            if name not in self._state.dropped:
                self._send_command(start, command)

        self._repeaters[name] = Repeater(self._context.loop, command.every, send)
        return True

    def _send_stop(self, command: BoundCommand) -> None:
        """Send a binding's `stop`. A failure only warns, as the result shows whether it worked."""

        def ended(ending: Ending) -> None:
            if trouble := ending.failure or ending.note:
                self._listener.warn(f"a stop may not have arrived: {trouble}")

        self._sender.send(command, "stop", ended)

    def _safing_outcome(self) -> str:
        if self._safing is None:
            return ""
        if not self._bindings.safing:
            return "none"
        return "failed" if self._safing.troubles else "done"

    def _is_awaited(self, point: str) -> bool:
        return point in self._state.awaited and self._state.is_running

    def _is_over(self, activity: Activity) -> bool:
        state = self._state
        is_given_up = activity.name in state.dropped and activity.end not in state.awaited
        return activity.end in state.times or is_given_up

    def _goal_name(self, activity: Activity) -> str:
        retry = self._state.retries[activity.name]
        return f"{activity.name}\0{retry}" if retry else activity.name

    def _listen_for(self, point: str) -> None:
        if wait := self._waits.pop(point, None):
            wait.close()
        now, expect = self._listener.clock.now, partial(self._listener.expect, point)
        if bound := self._bindings.conditions.get(point):
            self._waits[point] = Wait(bound, now, expect, self._context)
        elif outcomes := self._bindings.watched_outcomes.get(point):
            self._waits[point] = OutcomeWait(outcomes, now, expect, self._context)

    def _on_work_ended(self, activity: Activity, ending: Ending) -> None:
        listener, name, end = self._listener, activity.name, activity.end
        was_awaited = self._is_awaited(end) and name not in self._state.dropped
        if ending.result is not None and name in self._state.mission.as_written.result_users:
            listener.report(
                events.Returned(listener.now(), name, self._results.keep(name, ending.result))
            )
        if not ending.began:
            listener.report(events.NeverBegan(listener.now(), name))
        if not ending.stuck:
            listener.report(events.WorkStopped(listener.now(), name))
        if ending.failure:
            what = f"the outcome of {name} is unknown" if ending.unknown else f"{name} failed"
            self._fail(end, f"{what}: {ending.failure}", stuck=ending.stuck)
        elif ending.note:
            listener.warn(f"{name}: {ending.note}")
        elif was_awaited and ending.result is not None and end in self._bindings.result_outcomes:
            self._report_outcome(activity, ending.result)
        elif was_awaited:
            listener.expect(end, listener.now())
        elif ending.result is not None and activity.action and not self._is_over(activity):
            listener.warn(f"the action for {end} succeeded before that point was dispatched")

    def _report_outcome(self, activity: Activity, result: object) -> None:
        """Report the first outcome listed that the result meets, or else a failure."""
        verdicts = self._bindings.result_outcomes[activity.end]
        complaints = {outcome: verdict.complaint(result) for outcome, verdict in verdicts.items()}
        if met := [outcome for outcome, complaint in complaints.items() if not complaint]:
            self._listener.expect(activity.end, self._listener.now(), met[0])
        else:
            why = "; ".join(f"for {outcome}, it {clause}" for outcome, clause in complaints.items())
            cause = f"{activity.name} failed: its result is none of its outcomes: {why:.1000}"
            self._fail(activity.end, cause)

    def _on_command_ended(self, point: str, ending: Ending) -> None:
        if ending.failure:
            self._fail(point, f"{point} failed: {ending.failure}")
        elif ending.note:
            self._listener.warn(f"{point}: {ending.note}")

    def _fail(self, point: str, cause: str, *, stuck: bool = False) -> None:
        if self._state.is_lost:
            self._troubles.append(cause)
        else:
            self._listener.fail(point, cause, stuck=stuck)
