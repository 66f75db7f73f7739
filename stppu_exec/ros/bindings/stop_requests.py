"""Asks a robot on `dispatch` and `events` to cancel work or go safe, on `stop_requests`.

Such a robot, like the simulated one, has no goals to cancel and no bindings for the safing. These
requests take their place, so that a run recovers in the same way with either kind of robot.
"""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node

from stppu_exec.execution import events
from stppu_exec.execution.attempts import Phase
from stppu_exec.msg import Event
from stppu_exec.ros.bindings.effects import Listener, WoundUp
from stppu_exec.ros.runtime import qos
from stppu_exec.ros.runtime.loop import Loop

EVERYTHING = ""
"""The name in a request for the safing."""
_REPEAT_SECONDS = 0.25


class StopTopics:
    """The executive's ends of `stop_requests` and `stop_replies`. They outlast a run."""

    def __init__(self, node: Node) -> None:
        self.on_reply: Callable[[Event], None] = lambda _: None
        self.requests = node.create_publisher(Event, "stop_requests", qos.STREAM)
        self._replies = node.create_subscription(Event, "stop_replies", self._hear, qos.STREAM)

    @property
    def are_answered(self) -> bool:
        """Whether anybody publishes on `stop_replies`."""
        return self._replies.get_publisher_count() > 0

    def _hear(self, reply: Event) -> None:
        self.on_reply(reply)


class StopRequests:
    """Stands in for `Effects` in one run. `timeout` gives the seconds that a reply may take."""

    def __init__(
        self,
        topics: StopTopics,
        listener: Listener,
        run: str,
        loop: Loop,
        timeout: Callable[[], float],
    ) -> None:
        self._topics, self._listener, self._run, self._timeout = topics, listener, run, timeout
        self._state, self._loop = listener.state, loop
        self._repeats_left: dict[str, int] = {}
        self._repeat = loop.alarm(self._ask_again)
        self._troubles: list[str] = []
        self._wound_up: WoundUp | None = None
        topics.on_reply = self._on_reply

    @property
    def is_waiting(self) -> bool:
        """Whether a stop request has had no reply yet."""
        return bool(self._repeats_left)

    def listen_from(self, point: str) -> None:
        """Does nothing: every end comes on `events`, which is always listened to."""

    def dispatch(self, point: str) -> None:
        """Record that an activity's work began, or ask the work that ends here to stop."""
        activity = self._state.mission.owner.get(point)
        if activity and activity.work and point == activity.start:
            self._listener.report(events.WorkBegan(self._listener.now(), activity.name))
        else:
            self.end(point)

    def end(self, point: str) -> None:
        """Ask the robot to stop the activity that ends at this point, if it is still at it."""
        activity = self._state.mission.owner.get(point)
        if activity and point == activity.end and activity.name in self._state.engaged:
            self._ask(activity.name)

    def pick_up(self) -> None:
        """After a restart, ask again to stop the work that has ended or is being cancelled."""
        for name in [*self._state.engaged]:
            end = self._state.mission.activity_named[name].end
            if end in self._state.times or self._state.phases[name] is Phase.CANCELLING:
                self._ask(name)

    def wind_up(self, done: WoundUp) -> None:
        """Ask all actions to stop, and for the safing if it is due. Then call `done`."""
        self._wound_up = done
        for name in self._state.engaged:
            if self._state.mission.activity_named[name].action:
                self._ask(name)
        if self._state.is_lost and self._state.mission.safing:
            self._listener.report(events.SafingBegan(self._listener.now()))
            self._ask(EVERYTHING)
        self._loop.post(self._continue_winding_up)

    def _ask(self, name: str) -> None:
        if name not in self._repeats_left:
            self._repeats_left[name] = max(1, round(self._timeout() / _REPEAT_SECONDS))
            self._topics.requests.publish(Event(name=name, run=self._run))
            self._repeat.set_in(_REPEAT_SECONDS)

    def _ask_again(self) -> None:
        for name in [*self._repeats_left]:
            self._repeats_left[name] -= 1
            if self._repeats_left[name]:
                self._topics.requests.publish(Event(name=name, run=self._run))
                self._repeat.set_in(_REPEAT_SECONDS)
            else:
                self._give_up(name)
        self._continue_winding_up()

    def _give_up(self, name: str) -> None:
        del self._repeats_left[name]
        silence = f"the robot did not answer on stop_replies within {self._timeout():g} s"
        if name == EVERYTHING:
            self._troubles.append(f"safing failed: {silence}")
        elif self._state.is_lost:
            self._troubles.append(f"{name} may still be running: {silence}")
        else:
            end = self._state.mission.activity_named[name].end
            self._listener.fail(end, f"{name} failed: {silence}", stuck=True)

    def _on_reply(self, reply: Event) -> None:
        if reply.run in ("", self._run) and self._repeats_left.pop(reply.name, 0):
            if reply.name != EVERYTHING:
                self._listener.report(events.WorkStopped(self._listener.now(), reply.name))
            self._continue_winding_up()

    def _continue_winding_up(self) -> None:
        if self._wound_up and not self._repeats_left:
            safing = "failed" if self._troubles else "done"
            done, self._wound_up = self._wound_up, None
            self._repeat.cancel()
            is_due = self._state.is_lost
            done(safing if self._state.safing else "none" * is_due, self._troubles)
