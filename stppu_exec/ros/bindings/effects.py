"""What one run does to the robot through its bindings, and what it hears back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Protocol

from stppu_exec.model.activity import Activity
from stppu_exec.model.mission import Mission
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.bindings.conditions import Wait
from stppu_exec.ros.bindings.connections import Bindings
from stppu_exec.ros.bindings.payloads import Results
from stppu_exec.ros.bindings.safing import Safing
from stppu_exec.ros.bindings.sending import Sender
from stppu_exec.ros.bindings.work import Ending, Setting, Work
from stppu_exec.ros.runtime.clock import MissionClock
from stppu_exec.ros.runtime.loop import Callback, Loop


class Listener(Protocol):
    clock: MissionClock

    @property
    def is_lost(self) -> bool:
        """Whether the run has ended, and not in success."""

    def is_awaited(self, point: str) -> bool: ...

    def has_happened(self, point: str) -> bool: ...

    def expect(self, point: str, at: int | None) -> None:
        """An awaited point happened or will then. None takes the last such word back."""

    def engage(self, end: str, *, on: bool) -> None: ...

    def keep_result(self, activity: str, result: str) -> None: ...

    def attempts(self, activity: str) -> int:
        """How many of its attempts have failed and were to be tried again."""

    def fail(self, point: str, cause: str, *, stuck: bool = False) -> None: ...

    def warn(self, text: str) -> None: ...


class Effects:
    """`stored` are the results in the run's journal."""

    def __init__(
        self,
        mission: Mission,
        bindings: Bindings,
        listener: Listener,
        run: str,
        loop: Loop,
        timeout: Callable[[], float],
        stored: Mapping[str, str],
    ) -> None:
        self._mission, self._bindings, self._listener = mission, bindings, listener
        self._setting = Setting(loop, timeout, mission.tolerance_ns / SECOND_NS, self._wind_on)
        self._results = Results(bindings.result_kinds, listener.clock.stamp, stored)
        self._sender = Sender(run, self._setting, self._results)
        self._safing_sender = Sender(run, self._setting, self._results)
        self._work: dict[str, Work] = {}
        self._waits: dict[str, Wait] = {}
        self._troubles: list[str] = []
        self._safing: Safing | None = None
        self._wound_up: Callback | None = None
        self._attempt = 0

    @property
    def troubles(self) -> list[str]:
        """What went wrong while the run was wound up."""
        return self._troubles + (self._safing.troubles if self._safing else [])

    @property
    def safing(self) -> str:
        """As Details.msg has it."""
        if self._safing is None:
            return ""
        if not self._bindings.safing:
            return "none"
        return (
            "under way"
            if not self._safing.finished
            else "failed"
            if self._safing.troubles
            else "done"
        )

    def listen_from(self, point: str) -> None:
        """Comes before a point's command, so that a quick answer is not taken for an old one."""
        for link in self._mission.constraints_at[point] if self._bindings.conditions else ():
            if link.contingent and link.source == point:
                self._listen_for(link.target)

    def dispatch(self, point: str) -> None:
        self.end(point)
        if point in self._bindings.work:
            activity, request = self._bindings.work[point]
            ended = partial(self._on_work_ended, activity)
            if work := self._sender.send(request, self._goal_name(activity), ended, long=True):
                self._work[activity.end] = work
                self._setting.loop.post(partial(self._listener.engage, activity.end, on=True))
        if command := self._bindings.commands.get(point):
            self._sender.send(command, point, partial(self._on_command_ended, point))

    def end(self, point: str) -> None:
        """A point has happened, so what was done or watched for it should be over."""
        if wait := self._waits.pop(point, None):
            wait.close()
        if work := self._work.get(point):
            work.stop()

    def pick_up(self, sent: Collection[str], over: Collection[str], attempt: int) -> None:
        """Follow an earlier process's work, but for the ends whose work is known to be `over`."""
        self._attempt = attempt
        for point, (activity, request) in self._bindings.work.items():
            if point in sent and activity.end not in over:
                ended = partial(self._on_work_ended, activity)
                work = self._sender.work_for(request, self._goal_name(activity), ended, long=True)
                self._work[activity.end] = work
                work.pick_up(
                    ended=self._listener.has_happened(activity.end) or self._listener.is_lost
                )
        for point in filter(self._listener.is_awaited, self._bindings.conditions):
            self._listen_for(point)

    def wind_up(self, done: Callback) -> None:
        """Stop all work. If the run is lost by now or meanwhile, carry out its safing."""
        self._wound_up = done
        while self._waits:
            self._waits.popitem()[1].close()
        for end, work in self._work.items():
            # A fixed schedule ends when its links must have, whether or not they did.
            if not (self._listener.has_happened(end) or work.settled or self._listener.is_lost):
                cause = f"the work for {end} was still running when the mission ended"
                self._setting.loop.post(partial(self._listener.fail, end, cause))
        self._sender.stop_all()
        self._setting.loop.post(self._wind_on)

    def _wind_on(self) -> None:
        if self._wound_up is None:
            return
        if self._safing is None and self._listener.is_lost:
            within = self._mission.safing_within_ns
            self._safing = Safing(
                self._bindings.safing,
                within and within / SECOND_NS,
                self._safing_sender,
                self._setting,
                self._attempt,
            )
        if self._safing:
            self._safing.go_on(lambda: self._sender.settled)
        if self._sender.settled and (self._safing is None or self._safing.finished):
            done, self._wound_up = self._wound_up, None
            done()

    def _goal_name(self, activity: Activity) -> str:
        retry = self._listener.attempts(activity.name)
        return f"{activity.name}\0{retry}" if retry else activity.name

    def _listen_for(self, point: str) -> None:
        if wait := self._waits.pop(point, None):
            wait.close()
        if bound := self._bindings.conditions.get(point):
            expect = partial(self._listener.expect, point)
            self._waits[point] = Wait(bound, self._listener.clock.now, expect)

    def _on_work_ended(self, activity: Activity, ending: Ending) -> None:
        listener, name, end = self._listener, activity.name, activity.end
        if ending.result is not None and name in self._mission.result_users:
            listener.keep_result(name, self._results.keep(name, ending.result))
        if ending.failure:
            what = f"the outcome of {name} is unknown" if ending.unknown else f"{name} failed"
            self._fail(end, f"{what}: {ending.failure}", stuck=ending.stuck)
        elif ending.note:
            listener.warn(f"{name}: {ending.note}")
        elif listener.is_awaited(end):
            listener.expect(end, listener.clock.now())
        elif ending.result is not None and activity.action and not listener.has_happened(end):
            listener.warn(f"the action for {end} succeeded before that point was dispatched")
        listener.engage(end, on=False)

    def _on_command_ended(self, point: str, ending: Ending) -> None:
        if ending.failure:
            self._fail(point, f"{point} failed: {ending.failure}")
        elif ending.note:
            self._listener.warn(f"{point}: {ending.note}")

    def _fail(self, point: str, cause: str, *, stuck: bool = False) -> None:
        if self._listener.is_lost:
            self._troubles.append(cause)
        else:
            self._listener.fail(point, cause, stuck=stuck)
