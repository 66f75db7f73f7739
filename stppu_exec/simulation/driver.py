"""Drives an `Executive` against the model of a robot, with perfect clocks and instant repairs."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable

from stppu_exec.execution import events, inputs
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.replanning.answers import proposal_for, whole_answer
from stppu_exec.execution.state import RunState
from stppu_exec.model.mission import START, Mission
from stppu_exec.simulation.robot import Answer, Robot

Scripted = tuple[int, Callable[[int, Mission], inputs.Input]]
"""A time, and what makes the input from that and from the mission as it is then written."""


class Simulation:
    """One offline run, by discrete-event simulation: time jumps to whatever is due next.

    Activities with an action or a call behave as they do when bound to a server.

    `script` has what an operator or a sensor does, each with its time.
    """

    def __init__(
        self, executive: Executive, robot: Robot, now: int = 0, script: Iterable[Scripted] = ()
    ) -> None:
        self.script = deque(sorted(script, key=lambda entry: entry[0]))
        self.executive, self.robot, self.now = executive, robot, now
        self._stopping: deque[str] = deque()

    @property
    def state(self) -> RunState:
        """The run's state so far."""
        return self.executive.state

    def run(self) -> RunState:
        """Step until the run has concluded, wind it up, and give its final state."""
        while self.state.is_running:
            self.step()
        self._wind_up()
        return self.state

    def step(self) -> None:
        """Tell the executive what is due, let it decide, and move on to when more is."""
        if self._stopping:
            self.tell(events.WorkStopped(self.now, self._stopping.popleft()))
        while self.state.is_running and (answer := self.robot.answer(self.now)):
            self._hear(answer)
        if self.state.is_running and self.script and self.script[0][0] <= self.now:
            self.tell(self.script.popleft()[1](self.now, self.state.mission.as_written))
        self.tell(inputs.Tick(self.now))
        if self.state.unsent:
            self._send([*self.state.unsent])
        if self.state.is_running and not self._stopping and not self.repair():
            self.now = max(self.now, self.next_time())

    def tell(self, told: inputs.Input) -> list[events.Event]:
        """Give the executive an input, pass its cancels and amendments on, and give its events."""
        caused = self.executive.handle(told)
        for event in caused:
            if isinstance(event, events.Cancelling):
                self._stop(event.activity)
            elif isinstance(event, events.Amended):
                self.robot.mission = event.amendment.problem
        return caused

    def repair(self) -> bool:
        """Answer a request for a repair or for a better plan. False if there was none."""
        request, situation = self.executive.request, self.executive.situation
        if request:
            self.tell(inputs.RepairReady(self.now, whole_answer(request)))
        elif situation:
            self.tell(inputs.Proposal(self.now, proposal_for(situation)))
        return bool(request or situation)

    def next_time(self) -> int:
        """When the executive, the robot or the script next has something to do."""
        times = [self.executive.wake_at, *(answer.at for answer in self.robot.answers[:1])]
        times += [self.script[0][0]] if self.script else []
        return min(at for at in times if at is not None)

    def time_of_sending(self) -> int:
        """When commands go out: at once. A test overrides this to make them late."""
        return self.now

    def _hear(self, answer: Answer) -> None:
        activity = self.executive.mission.owner.get(answer.point)
        if activity and answer.point == activity.end and activity.name in self.state.engaged:
            self.tell(events.WorkStopped(answer.at, activity.name))
        if activity and answer.failed:
            cause = f"{activity.name} failed, as was asked for"
            self.tell(inputs.Failure(answer.at, answer.point, cause))
        elif answer.point in self.state.awaited and answer.outcome:
            self.tell(inputs.Reported(answer.at, answer.point, answer.outcome))
        elif answer.point in self.state.awaited:
            self.tell(inputs.Observed(answer.at, answer.point))

    def _send(self, points: list[str]) -> None:
        self.now = self.time_of_sending()
        for point in points:
            self.robot.command(point, 0 if point == START else self.now)
        self.tell(inputs.Sent(self.now, (self.now,) * len(points)))
        for point in points:
            activity = self.executive.mission.owner.get(point)
            if activity and activity.work and point == activity.start:
                self.tell(events.WorkBegan(self.now, activity.name))
            elif activity and activity.name in self.state.engaged:
                self._stop(activity.name)

    def _stop(self, activity: str) -> None:
        self.robot.cancel(activity)
        if activity not in self._stopping:
            self._stopping.append(activity)

    def _wind_up(self) -> None:
        safing = "none" if self.state.is_lost else ""
        if self.state.is_lost and self.executive.mission.safing:
            self.tell(events.SafingBegan(self.now))
            self.robot.make_safe()
            safing = "done"
        for name in self.state.engaged:
            if self.executive.mission.activity_named[name].action:
                self._stop(name)
        while self._stopping:
            self.tell(events.WorkStopped(self.now, self._stopping.popleft()))
        self.tell(events.Ended(self.now, safing))
