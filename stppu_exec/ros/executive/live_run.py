"""Drives an `Executive` in real time: passes it what the robot reports, and wakes it when due."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from stppu_exec.execution import events, inputs, sentences
from stppu_exec.execution.attempts import Phase
from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.replanning.verdicts import Verdict, verdict_on
from stppu_exec.execution.stamps import StampPolicy
from stppu_exec.formats.stored.journal import JournalWriter, Origin
from stppu_exec.formats.stored.repair_record import Bridged, Repaired
from stppu_exec.model.mission import DEFAULT_TOLERANCE_NS, START
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.msg import Dispatch, Event
from stppu_exec.ros.bindings.absences import Absences
from stppu_exec.ros.bindings.effects import Effects
from stppu_exec.ros.bindings.stop_requests import StopRequests
from stppu_exec.ros.executive.forecaster import Forecaster
from stppu_exec.ros.executive.host import Host
from stppu_exec.ros.executive.improver import Improver
from stppu_exec.ros.executive.inbox import Inbox
from stppu_exec.ros.executive.open_amendments import OpenAmendments
from stppu_exec.ros.executive.readiness import Prepared
from stppu_exec.ros.executive.rebinder import Rebinder
from stppu_exec.ros.executive.repairer import Repairer
from stppu_exec.ros.executive.sensors import Sensors
from stppu_exec.ros.executive.write_ahead import WriteAheadQueue
from stppu_exec.ros.runtime.clock import MissionClock, SimulatedClock, SteadyClock

_MOST_WARNINGS = 20
_CATCH_UP_NS = SECOND_NS // 50
# After a restart, results that came meanwhile are listened for this long before the next decision.
_RESUME_DELAY_NS = SECOND_NS // 5
# Steering gets this much time in one step. Then the commands go out, and it goes on in the next.
_MIN_STEERING_NS, _MAX_STEERING_NS = SECOND_NS // 1000, SECOND_NS // 100


class LiveRun:
    """One run on ROS: an `Executive` with its clock, its journal and its link to the robot.

    `reached` is the time of the last decision, if the run is resumed.
    """

    def __init__(
        self,
        host: Host,
        executive: Executive,
        origin: Origin,
        prepared: Prepared,
        stamps: StampPolicy,
        journal: JournalWriter | None,
        reached: int = 0,
    ) -> None:
        self.executive, self.state, self.origin = executive, executive.state, origin
        self.encoded_plan, self.digest = prepared.encoded, prepared.digest
        self.warnings: deque[str] = deque(maxlen=_MOST_WARNINGS)
        self.wake_at: int | None = None
        self._host, self._stepped_at = host, reached
        self._command = Dispatch(run=origin.run, digest=prepared.digest)
        self._queue = WriteAheadQueue(
            executive, journal, self._send, self._carry_out, self._on_journal_error
        )
        self._winding_up = self._caught_up = self._step_posted = False
        self._has_new_fault = False
        self._exchanged = sum(map(self._is_exchange, self.state.events))
        where, fail = (
            (host.node, host.loop, origin, reached, self._on_wake),
            partial(self.stop, "failed"),
        )
        self.clock: MissionClock = (
            SimulatedClock(*where, self.warn, fail) if origin.sim_time else SteadyClock(*where)
        )
        self._inbox = Inbox(executive, origin.run, stamps, self.clock, self.warn)
        link = self, origin.run, host.loop, lambda: host.settings.response_timeout
        self._robot: Effects | StopRequests = (
            StopRequests(host.stop_topics, *link)
            if not host.settings.use_bindings and host.stop_topics.are_answered
            else Effects(prepared.bindings, *link)
        )
        self._absences = Absences(
            prepared.bindings,
            prepared.survey,
            self,
            host.loop,
            lambda: executive.dispatching.dispatcher.next_forced() < math.inf,
        )
        self._repairer = Repairer(executive, host.loop, self._adopt, fail)
        self._improver = Improver(
            executive, host.loop, host.planner, self._adopt, self.warn, is_instant=origin.sim_time
        )
        self.rebinder = Rebinder(host, self.state, prepared.bindings, self._absences)
        self._open_amendments = OpenAmendments()
        self._sensors = Sensors(host.node, host.loop, prepared.bindings, self, self._read)
        self._forecaster = Forecaster(executive, host.loop, self)
        if host.settings.steering:
            self._steer()

    @property
    def exchanges(self) -> int:
        """How many commands, events and failures have passed between the run and the robot."""
        return self._exchanged + len(self._inbox.waiting)

    @property
    def is_busy(self) -> bool:
        """Whether it waits for something that takes no simulated time."""
        is_asking = isinstance(self._robot, StopRequests) and self._robot.is_waiting
        return (
            is_asking
            or self._step_posted
            or bool(self.executive.request or self.executive.situation)
        )

    def now(self) -> int:
        """The mission time in nanoseconds, which is 0 until `start`."""
        return max(0, self.clock.now())

    def begin(self) -> None:
        """Journal the run's origin, and take its first step."""
        self._queue.write(self.origin)
        self._absences.look()
        self.step()

    def resume(self, heard_meanwhile: list[Event]) -> None:
        """Go on from a journal. Nothing that it shows as decided is sent again."""
        now = self.now()
        self._inbox.stamps.downtime = (self._stepped_at, now)
        self.warn(f"resumed after {(now - self._stepped_at) / SECOND_NS:.3f} s without a decision")
        self._queue.tell(events.Restarted(now))
        for point in self.state.in_doubt:
            self.warn(f"the delivery of {point} is in doubt; it is not sent again")
        self._robot.pick_up()
        self._absences.look()
        for event in heard_meanwhile if self.state.is_running else ():
            self._take(self._inbox.hear, event)
        self._take_what_is_due()
        self._caught_up = True
        listening = self.state.awaited and not self.origin.sim_time
        self._wake(now + _RESUME_DELAY_NS if listening else now)

    def hear(self, event: Event) -> None:
        """Take in a message from `events`, and decide again if it is due."""
        if self.state.is_running and self._take(self._inbox.hear, event):
            self.step()

    def hear_failure(self, event: Event) -> None:
        """Take in a message from `failures`, and decide again if it is due."""
        hear = partial(self._inbox.hear_failure, has_goals=isinstance(self._robot, Effects))
        if self.state.is_running and self._take(hear, event):
            self.step()

    def expect(self, point: str, at: int | None, outcome: str = "") -> None:
        """Note that an awaited point happened, or will, at `at`. None takes that back."""
        self._inbox.expect(point, at, outcome)
        self._step_soon()

    def report(self, event: inputs.Report) -> None:
        """Give the executive a fact to record, such as that a goal has stopped."""
        self._queue.tell(event)
        if isinstance(event, events.WorkStopped | events.ServersAway):
            self._step_soon()
        self._host.changed(False)

    def fail(self, point: str, cause: str, *, stuck: bool = False) -> None:
        """Report that a point's work failed. If `stuck`, the robot may still be at it."""
        # Work often fails as its server leaves, and the retry must not go before that is known.
        self._absences.look()
        self._queue.tell(inputs.Failure(self.now(), point, cause, stuck))
        self.step()

    def hold(self, *, on: bool) -> str | None:
        """Begin or end an operator's hold, or say why not."""
        if not self.state.is_running:
            return "no run is under way"
        if self.executive.plan.strategy == "strong":
            return "a fixed schedule cannot be held"
        if on != self.state.held:
            self._queue.tell(events.Held(self.now(), on))
            self.step()
            self._host.changed(True)
        elif not on:
            return "the run is not held"
        return None

    def amend(self, amendment: events.Amendment, answer: Callable[[Verdict], None]) -> None:
        """Ask for an amendment. `answer` is told once, after the journal has the outcome."""
        self._open_amendments.add(amendment.id, answer)
        self._queue.tell(inputs.Amend(self.now(), amendment))
        self.step()

    def stop(self, outcome: events.Loss, reason: str) -> bool:
        """End the run as failed or aborted. False if it had already concluded."""
        if not self.state.is_running:
            return False
        self._queue.tell(events.Stopped(self.now(), outcome, reason))
        self.step()
        return True

    def warn(self, text: str) -> None:
        """Log a warning and show it in the status, unless it is among the recent ones."""
        if text not in self.warnings:
            self.warnings.append(text)
            self._host.node.get_logger().warning(printable(text))
            self._host.changed(False)

    def step(self) -> None:
        """Let the executive decide on all that it has been told."""
        state, executive, self._step_posted = self.state, self.executive, False
        if self._queue.is_handling:
            self._step_soon()
        elif self.clock.now() < 0 and state.is_running:
            # It was made ready a moment before its epoch.
            self._wake(0)
        elif state.ending is None:
            self._take_what_is_due()
            if state.is_running:
                self._stepped_at, self._caught_up = self.now(), False
                self._queue.tell(inputs.Tick(self._stepped_at))
            if failure := executive.dispatching.advice.failure:
                self.warn(failure)
            self._wake(executive.wake_at)
            self._repairer.see_to_it()
            self._improver.see_to_it()
            if not state.is_running and not self._winding_up:
                self._winding_up = True
                self._robot.wind_up(self._end)
            is_urgent, self._has_new_fault = self._has_new_fault, False
            self._host.changed(is_urgent)

    def _steer(self) -> None:
        # Half the tolerance early scores the same, and leaves a held point room to be late in.
        room = min(self.state.mission.tolerance_ns, DEFAULT_TOLERANCE_NS) // 2
        budget = min(max(room // 2, _MIN_STEERING_NS), _MAX_STEERING_NS)
        self.executive.dispatching.advice.advisor = Steering(
            margin=0 if self.origin.sim_time else room,
            overdue=lambda: self.clock.now() - self._stepped_at > budget,
        )

    def _wake(self, at: int | None) -> None:
        if self.state.is_running and (waiting := self._inbox.waiting):
            at = waiting[0].at if at is None else min(at, waiting[0].at)
        self.wake_at = at
        self.clock.wake_at(at)

    def _on_wake(self) -> None:
        stalled = self.wake_at is not None and self.clock.now() - self.wake_at > _CATCH_UP_NS
        if stalled and self.state.awaited and not self._caught_up and not self.origin.sim_time:
            # Whatever held this process up held up its messages too. Silence is judged after them.
            self._caught_up = True
            self.clock.wake_at(self.clock.now() + _CATCH_UP_NS // 4)
        else:
            self.step()

    def _step_soon(self) -> None:
        """Post one step, for when the present callback has said all that it has to."""
        if not self._step_posted:
            self._step_posted = True
            self._host.loop.post(self.step)

    def _take(self, hear: Callable[[Event], None], event: Event) -> bool:
        """Queue a message, and say whether any input is due now. A later one gets an alarm."""
        self._inbox.stamps.max_age = int(self._host.settings.max_event_age * SECOND_NS)
        hear(event)
        if (waiting := self._inbox.waiting) and waiting[0].at > self.now():
            self._wake(self.wake_at)
        return bool(waiting) and waiting[0].at <= self.now()

    def _take_what_is_due(self) -> None:
        state = self.state
        while state.is_running and (told := self._inbox.take(self.now())):
            if isinstance(told, inputs.Observed) and told.point not in state.awaited:
                continue
            activity = state.mission.owner.get(told.point)
            is_its_end = activity and told.point == activity.end and activity.name in state.engaged
            if activity and is_its_end and isinstance(self._robot, StopRequests):
                self._queue.tell(events.WorkStopped(told.at, activity.name))
            self._queue.tell(told)

    def _send(self, points: Sequence[str]) -> inputs.Sent:
        message, times = self._command, []
        for point in points:
            self._robot.listen_from(point)
            message.name = point
            # Robots count mission time from the stamp of `start`, so it is zero exactly.
            stamp = self.origin.stamp if point == START else self.clock.stamp()
            message.stamp.sec, message.stamp.nanosec = divmod(stamp, SECOND_NS)
            times.append(self.now())
            self._host.dispatch.publish(message)
            self._robot.dispatch(point)
        return inputs.Sent(times[-1], (*times,))

    def _carry_out(self, event: events.Event) -> None:
        mission, robot = self.state.mission, self._robot
        self._exchanged += self._is_exchange(event)
        if not isinstance(event, events.Forecast):
            self._forecaster.notice_news()
        if isinstance(event, events.Happened):
            if event.point in mission.links:
                robot.end(event.point)
                robot.listen_from(event.point)
            return
        if isinstance(event, events.Failed):
            robot.end(event.point)
        elif isinstance(event, events.Amended):
            self.rebinder.bind_amended()
        elif isinstance(event, events.Revised):
            self.rebinder.bind_moves()
        elif isinstance(event, events.AmendmentRefused):
            self._open_amendments.answer(Verdict(False, event.reason), event.id)
        elif isinstance(event, events.Concluded):
            self._open_amendments.answer(Verdict(False, "the run has ended"))
        elif (
            isinstance(event, events.Cancelling | events.Dropped)
            and self.state.phases[event.activity] is not Phase.ABANDONED
        ):
            robot.end(mission.activity_named[event.activity].end)
        for line in sentences.news(mission, [event]):
            self._has_new_fault |= line.kind in ("fault", "amendment")
            # rclpy ties a severity to the line that logs it.
            if line.kind == "fault":
                self._host.node.get_logger().error(printable(line.text))
            else:
                self._host.node.get_logger().info(printable(line.text))

    def _is_exchange(self, event: events.Event) -> bool:
        if isinstance(event, events.Happened):
            # A failure can stand in for an observed end, and has been counted.
            return not (
                event.point in self.state.failed and event.point in self.state.mission.links
            )
        return isinstance(event, events.Failed)

    def _on_journal_error(self, cause: str) -> events.Stopped:
        self.warn(cause)
        self._step_soon()
        return events.Stopped(self.now(), "failed", cause)

    def _adopt(
        self, ready: inputs.RepairReady | inputs.Proposal, stored: Repaired | Bridged
    ) -> None:
        now, situation, executive = self.now(), self.executive.situation, self.executive
        self._queue.tell(replace(ready, at=now), replace(stored, at=now))
        amendment = situation.amendment if situation else None
        if situation and amendment and ready.repair and amendment.id in self.state.amendments:
            verdict = verdict_on(situation, ready.repair, executive.promise, executive.guarantee)
            self._open_amendments.answer(verdict, amendment.id)
        self.step()

    def _read(self, reading: inputs.Reading) -> None:
        self._queue.tell(reading)
        self.step()

    def _end(self, safing: str, troubles: Sequence[str]) -> None:
        self._queue.tell(events.Ended(self.now(), safing, (*troubles,)))
        self._queue.close()
        self._sensors.close()
        self._forecaster.close()
        self.clock.close()
        self._host.ended()
