"""One run in real time: feeds the Run, journals what it decides, and only then carries it out."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from heapq import heappop, heappush

from rclpy.node import Node
from rclpy.publisher import Publisher

from stppu_exec.execution import records
from stppu_exec.execution.dispatch.decisions import AnyDispatcher, Window
from stppu_exec.execution.dispatch.steering.steering import Steering
from stppu_exec.execution.recovery.repair import Repair
from stppu_exec.execution.run import Run, State
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.execution.stamps import StampPolicy
from stppu_exec.formats.stored.journal import Journal, JournalWriter, Origin
from stppu_exec.model.errors import JournalError
from stppu_exec.model.mission import DEFAULT_TOLERANCE_NS, START
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.msg import Dispatch, Event
from stppu_exec.ros.bindings.connections import Bindings
from stppu_exec.ros.bindings.effects import Effects
from stppu_exec.ros.executive.repairer import Repairer
from stppu_exec.ros.executive.settings import Settings
from stppu_exec.ros.runtime.clock import MissionClock, SimulatedClock, SteadyClock, from_stamp
from stppu_exec.ros.runtime.loop import Callback, Loop

_MOST_WARNINGS = 20
_CATCH_UP_NS = SECOND_NS // 50
_REUNION_NS = SECOND_NS // 5
# Past this much thought in one step, its commands go out and the rest is thought about next.
_LEAST_THOUGHT_NS, _MOST_THOUGHT_NS = SECOND_NS // 1000, SECOND_NS // 100


@dataclass(frozen=True)
class Host:
    """What a run uses of its executive. `changed` is told whether the news is urgent."""

    node: Node
    loop: Loop
    dispatch: Publisher[Dispatch]
    settings: Settings
    changed: Callable[[bool], None]
    ended: Callback


class LiveRun:
    def __init__(
        self,
        host: Host,
        run: Run,
        origin: Origin,
        digest: str,
        bindings: Bindings,
        stamps: StampPolicy,
        journal: JournalWriter | None,
        earlier: Journal | None = None,
    ) -> None:
        """`earlier` is the journal so far, of a run that is resumed."""
        reached, past = (earlier.reached, earlier.records) if earlier else (0, [])
        self.run, self.origin = run, origin
        self.warnings: deque[str] = deque(maxlen=_MOST_WARNINGS)
        self.max_lateness = 0
        self.in_doubt: list[str] = []
        self.wake_at: int | None = None
        self.stepped_at = reached
        self.ending: records.Ended | None = None
        """Set once the run is over and the robot has been seen to."""
        self.scorecard: Scorecard | None = None
        self._host, self._stamps, self._journal = host, stamps, journal
        self._command = Dispatch(run=origin.run, digest=digest)
        self._ahead: list[tuple[int, str]] = []
        self._winding_up = self._caught_up = self._step_posted = False
        where = host.node, host.loop, origin, reached, self._on_wake
        self.clock: MissionClock = (
            SimulatedClock(*where, self.warn, lambda reason: self.stop(State.FAILED, reason))
            if origin.sim_time
            else SteadyClock(*where)
        )
        results = {r.activity: r.result for r in past if isinstance(r, records.Returned)}
        self.effects = Effects(
            run.mission,
            bindings,
            self,
            origin.run,
            host.loop,
            lambda: host.settings.response_timeout,
            results,
        )
        # A run from a journal of format 1 goes on as it began.
        self._as_released = run.course.as_released
        stored = journal is not None and not self._as_released
        self._repairer = Repairer(
            run, host.loop, self._adopt, partial(self.stop, State.FAILED), stored=stored
        )
        if host.settings.steering and not self._as_released:
            self._steer()

    def _steer(self) -> None:
        # Half the tolerance early scores the same, and leaves a held point room to be late in.
        room = min(self.run.mission.tolerance_ns, DEFAULT_TOLERANCE_NS) // 2
        thought = min(max(room // 2, _LEAST_THOUGHT_NS), _MOST_THOUGHT_NS)
        self.run.course.counsel.advisor = Steering(
            margin=0 if self.origin.sim_time else room,
            overdue=lambda: self.clock.now() - self.stepped_at > thought,
        )

    def begin(self) -> None:
        self._write(self.origin)
        self.step()

    def resume(self, past: Sequence[records.Record], heard_meanwhile: list[Event]) -> None:
        """Go on from a journal. Nothing that it shows as decided is sent again."""
        now = max(0, self.clock.now())
        self._stamps.downtime = (self.stepped_at, now)
        self._write(records.Resumed(now))
        self.warn(f"resumed after {(now - self.stepped_at) / SECOND_NS:.3f} s without a decision")
        self.in_doubt = records.commands_in_doubt(past)
        for point in self.in_doubt:
            self.warn(f"the delivery of {point} is in doubt; it is not sent again")
        attempt = 1 + sum(isinstance(record, records.Resumed) for record in past)
        for activity in self.run.mission.activities:
            if activity.start not in self.run.times and self.run.course.is_engaged(activity.end):
                self.engage(activity.end, on=False)
        self.effects.pick_up(self.run.times, records.work_that_is_over(past), attempt)
        for event in heard_meanwhile:
            self._take(event)
        # What ended meanwhile is heard within moments, and should count before silence does.
        self._caught_up = True
        listening = self.run.awaited and not self.origin.sim_time
        self.wake_at = now + _REUNION_NS if listening else now
        self.clock.wake_at(self.wake_at)

    def hear(self, event: Event) -> None:
        if self._take(event):
            self.step()

    def is_awaited(self, point: str) -> bool:
        return point in self.run.awaited and self.run.state is State.RUNNING

    def has_happened(self, point: str) -> bool:
        return point in self.run.course.happened

    @property
    def is_lost(self) -> bool:
        return self.run.state in (State.FAILED, State.ABORTED)

    def expect(self, point: str, at: int | None) -> None:
        self._ahead = sorted(entry for entry in self._ahead if entry[1] != point)
        if at is not None:
            heappush(self._ahead, (at, point))
        self._step_soon()

    def engage(self, end: str, *, on: bool) -> None:
        if self.ending is None and not self._as_released:
            self._take_due_observations(self.clock.now())
            self._write(records.Engaged(end, on))
            self.run.course.engage(end, on=on)
            if not on:
                self._step_soon()

    def keep_result(self, activity: str, result: str) -> None:
        self._write(records.Returned(activity, result))

    def hold(self, *, on: bool) -> str | None:
        """Begin or end an operator's hold, or say why not."""
        if self.run.state is not State.RUNNING:
            return "no run is under way"
        if self.run.plan.strategy == "strong" or self._as_released:
            return "a fixed schedule, or a run from a journal of format 1, cannot be held"
        if on != (self.run.held_until is not None):
            self._write(records.Held(max(0, self.clock.now()), on))
            self.run.course.hold(on=on)
            self.step()
            self._host.changed(True)
        elif not on:
            return "the run is not held"
        return None

    def attempts(self, activity: str) -> int:
        return len(self.run.recovery.attempts.get(activity, ()))

    def hear_failure(self, event: Event) -> None:
        """The robot names an activity, or its end."""
        mission, times = self.run.mission, self.run.times
        activity = mission.activity_named.get(event.name) or self.run.recovery.owner.get(event.name)
        ours = event.run in ("", self.origin.run) and self.run.state is State.RUNNING
        if (
            activity
            and ours
            and activity.start in times
            and activity.name not in self.run.recovery.dropped
        ):
            # Its goal may still be running, and only the goal's own end says that it is not.
            stuck = self.run.course.is_engaged(activity.end)
            self.fail(activity.end, f"{activity.name} failed, as the robot reports", stuck=stuck)
        else:
            self.warn(f"ignored the failure of {event.name:.200}: no such activity is running")

    def fail(self, point: str, cause: str, *, stuck: bool = False) -> None:
        if self.ending is None:
            now, stuck = self.clock.now(), stuck and not self._as_released
            self._write((records.Stuck if stuck else records.Failed)(point, now, cause))
            self.run.fail(point, now, cause, stuck=stuck)
            self.effects.end(point)
            self.step()

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self._host.node.get_logger().warning(printable(text))
            self._host.changed(False)

    def stop(self, state: State, reason: str) -> bool:
        """False if the run had already ended."""
        if self.run.state is not State.RUNNING:
            return False
        self._write(records.Stopped(state.value, reason))
        self.run.stop(state, reason)
        self.step()
        return True

    def step(self) -> None:
        if self.ending is not None:
            return
        run, now, self._step_posted = self.run, self.clock.now(), False
        if now < 0 and run.state is State.RUNNING:
            # It was made ready a moment before its epoch.
            self.wake_at = 0
            self.clock.wake_at(0)
            return
        now = max(0, now)
        self._take_due_observations(now)
        self.stepped_at, self._caught_up = now, False
        commands = run.decide(now)
        step = records.Stepped(now, [command.point for command in commands])
        journalled = run.advice is None or self._write(run.advice)
        journalled = journalled and self._write(step, durable=bool(commands))
        outcome = run.conclude(self._send(commands) if commands and journalled else [])
        for fault in outcome.faults:
            self._write(records.Faulted(fault.at, fault.text))
            self._host.node.get_logger().error(printable(fault.text))
        for note in outcome.notes:
            self._write(note)
            self._host.node.get_logger().info(printable(note.text))
            if note.deed == "skip":
                self.effects.end(f"{note.activity}.end")
        if failure := run.course.counsel.failure:
            self.warn(failure)
        if run.state is State.RUNNING:
            self.wake_at = outcome.wake_at
            if self._ahead and (self.wake_at is None or self._ahead[0][0] < self.wake_at):
                self.wake_at = self._ahead[0][0]
            self.clock.wake_at(self.wake_at)
            self._repairer.see_to_it()
        elif not self._winding_up:
            self._winding_up, self.wake_at = True, None
            self.clock.wake_at(None)
            self.effects.wind_up(self._end)
        self._host.changed(bool(outcome.faults))

    def _step_soon(self) -> None:
        """Once, when the present callback has said all that it has to."""
        if not self._step_posted:
            self._step_posted = True
            self._host.loop.post(self.step)

    def _take_due_observations(self, now: int) -> None:
        while self._ahead and self._ahead[0][0] <= now:
            at, point = heappop(self._ahead)
            if self.is_awaited(point):
                self._observe(point, at)

    def _take(self, event: Event) -> bool:
        if self.run.state is not State.RUNNING:
            return False
        if event.run and event.run != self.origin.run:
            self.warn(f"ignored the event {event.name:.200}: it belongs to another run")
            return False
        self._stamps.max_age = int(self._host.settings.max_event_age * SECOND_NS)
        stamp = from_stamp(event.stamp)
        age, now = self.clock.stamp_age(stamp) if stamp else None, self.clock.now()
        placing = self._stamps.place(self.run, event.name[:400], now, age, ours=bool(event.run))
        if placing.warning:
            self.warn(placing.warning)
        if placing.at is None:
            return False
        if placing.at > now:
            heappush(self._ahead, (placing.at, event.name))
        else:
            self._observe(event.name, max(0, placing.at))
        return True

    def _observe(self, point: str, at: int) -> None:
        self._write(records.Observed(point, at))
        if self.run.state is State.RUNNING:
            self.run.observe(point, at)
            self.effects.end(point)
            self.effects.listen_from(point)

    def _on_wake(self) -> None:
        stalled = self.wake_at is not None and self.clock.now() - self.wake_at > _CATCH_UP_NS
        if stalled and self.run.awaited and not self._caught_up and not self.origin.sim_time:
            # Whatever held this process up held up its messages too. Silence is judged after them.
            self._caught_up = True
            self.clock.wake_at(self.clock.now() + _CATCH_UP_NS // 4)
        else:
            self.step()

    def _send(self, commands: list[Window]) -> list[int]:
        message, times = self._command, []
        for command in commands:
            self.effects.listen_from(command.point)
            message.name = command.point
            # Robots count mission time from the stamp of `start`, so it is zero exactly.
            stamp = self.origin.stamp if command.point == START else self.clock.stamp()
            message.stamp.sec, message.stamp.nanosec = divmod(stamp, SECOND_NS)
            times.append(self.clock.now())
            self._host.dispatch.publish(message)
            self.effects.dispatch(command.point)
            if command.point != START:
                self.max_lateness = max(self.max_lateness, times[-1] - int(command.opens))
        self._write(records.Sent(times))
        return times

    def _write(self, record: records.Record | Origin, *, durable: bool = False) -> bool:
        """A run that cannot be journalled cannot be resumed safely, so it is cut short."""
        if self._journal and (not self._as_released or isinstance(record, records.FORMAT_1)):
            try:
                self._journal.append(record, durable=durable)
            except JournalError as error:
                self._journal.abandon()
                self._journal.close()
                self._journal = None
                self.warn(str(error))
                self.run.stop(State.FAILED, str(error))
                self._step_soon()
                return False
        return True

    def _adopt(
        self, repair: Repair, dispatcher: AnyDispatcher | None, record: records.Record
    ) -> None:
        if self._write(record):
            self.run.adopt(repair, dispatcher)
        self.step()

    def _end(self) -> None:
        run = self.run
        reason = "; ".join(filter(None, [run.reason, *self.effects.troubles]))
        if self.effects.safing:
            self._write(records.Safed(self.effects.safing))
        ending = records.Ended(run.state.value, run.preference, reason)
        self._write(ending, durable=True)
        self.ending, self.scorecard = (
            ending,
            Scorecard.final(run.mission, run.times, run.ledger.scores),
        )
        if self._journal:
            self._journal.close()
            self._journal = None
        self.clock.close()
        self._host.ended()
