"""`stppu_executive`: the topics, services and parameters around its Runs."""

from __future__ import annotations

from std_srvs.srv import Trigger

from stppu_exec.execution.run import State
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.msg import Details, Dispatch, Event, Plan, Status
from stppu_exec.ros.bindings.connections import Endpoints
from stppu_exec.ros.executive.live_run import Host
from stppu_exec.ros.executive.mission_action import MissionAction
from stppu_exec.ros.executive.readiness import Obstacle
from stppu_exec.ros.executive.runs import Runs, Settings
from stppu_exec.ros.executive.status import STATE_NAMES, StatusPublisher
from stppu_exec.ros.runtime import parameters, qos
from stppu_exec.ros.runtime.clock import to_stamp
from stppu_exec.ros.runtime.lifecycle import ManagedNode
from stppu_exec.ros.runtime.loop import Callback, Loop
from stppu_exec.srv import Pace

# rclpy has no callback for changes to the graph, so they are looked for while a start waits.
_DISCOVERY_POLL_SECONDS = 0.05
_INACTIVE = Obstacle("the executive is not active")
_READY = Obstacle("ready: call the start service, or send a goal to execute_mission")


class ExecutiveNode(ManagedNode):
    def __init__(self, loop: Loop) -> None:
        super().__init__("stppu_executive", loop)
        for name, default, description in (
            (
                "autostart",
                False,
                "start once there is a plan, a clock and a subscriber to dispatch",
            ),
            ("journal", "", "a folder for journals; an unfinished run found there is resumed"),
            ("rerun", False, "autostart even if the journal shows that this plan has been run"),
            (
                "use_bindings",
                True,
                "false: use only dispatch and events, whatever the mission binds",
            ),
            ("steering", True, "false: the paper's ODC-Execute, which pursues only the score"),
            ("max_event_age", 1.0, "seconds; an event's stamp is believed up to this age"),
            ("response_timeout", 2.0, "seconds for a server to answer a goal, a cancel or a call"),
        ):
            parameters.declare(self, name, default, description)
        self._runs: Runs | None = None
        self._plan: Plan | None = None
        self._autostart = False
        self._waiting: Obstacle | None = _INACTIVE
        self._when_idle: list[Callback] = []
        self._endpoints = Endpoints(self)
        self._poll = loop.alarm(self._advance)
        self._dispatch = self.create_publisher(Dispatch, "dispatch", qos.STREAM)
        self._action = MissionAction(self, loop, self._usable, self._advance, self._abort)
        self._status = StatusPublisher(self, loop, self._describe, self._on_published)
        self.create_subscription(Plan, "plan", self._on_plan, qos.LATEST)
        self.create_subscription(Event, "events", self._on_event, qos.STREAM)
        self.create_service(Trigger, "start", self._on_start)
        self.create_service(Trigger, "abort", self._on_abort)
        self.create_service(Pace, "pace", self._on_pace)
        self.bring_up()
        loop.post(self._status.publish)

    def configure(self) -> None:
        self._autostart = parameters.flag(self, "autostart")
        timeout = parameters.number(self, "response_timeout")
        settings = Settings(
            parameters.text(self, "journal"),
            parameters.flag(self, "use_bindings"),
            int(parameters.number(self, "max_event_age") * SECOND_NS),
            parameters.flag(self, "rerun"),
        )
        host = Host(
            self,
            self.loop,
            self._dispatch,
            timeout,
            self._status.changed,
            self._on_ended,
            parameters.flag(self, "steering"),
        )
        self._runs = Runs(host, self._endpoints, settings)
        if self._plan:
            self._runs.offer(self._plan)

    def activate(self) -> None:
        self._advance()

    def deactivate(self) -> None:
        self._interrupt("the executive was deactivated")
        self._advance()

    def clean_up(self) -> None:
        def release() -> None:
            if self._runs and not self.active:
                self._runs.close()
                self._runs = None

        self._once_idle(release)

    def close(self, done: Callback) -> None:
        def leave() -> None:
            self._status.wait_until_heard()
            done()

        self.active = False
        self._interrupt("the executive was shut down")
        # By way of an alarm, so that the action's result goes out first.
        self._once_idle(lambda: self.loop.alarm(leave).set_in(0.05))

    def _usable(self) -> Runs | None:
        return self._runs if self.active else None

    def _interrupt(self, reason: str) -> None:
        self._action.give_up(reason)
        if self._runs and self._runs.live:
            self._runs.live.stop(State.ABORTED, reason)

    def _once_idle(self, callback: Callback) -> None:
        if self._runs and self._runs.busy:
            self._when_idle.append(callback)
        else:
            callback()

    def _advance(self) -> None:
        """Start or resume whatever is wanted and can be, and say what the rest is waiting for."""
        runs = self._usable()
        if self._runs and self._runs.busy:
            return
        if runs:
            waiting = self._try_to_run(runs)
        else:
            waiting = None if self._runs and self._runs.live else _INACTIVE
        if waiting != self._waiting or (runs and runs.busy):
            self._waiting = waiting
            if waiting:
                self.get_logger().info(printable(waiting.reason))
            self._status.publish()

    def _try_to_run(self, runs: Runs) -> Obstacle | None:
        if runs.unfinished:
            obstacle = runs.resume()
        elif self._action.pending:
            obstacle = self._action.try_to_start(runs)
        elif runs.has_run:
            return None
        elif self._autostart:
            obstacle = runs.start(unattended=True)
        elif (obstacle := runs.obstacle(unattended=False)) is None:
            return _READY
        if (
            obstacle
            and not obstacle.final
            and (self._plan or runs.unfinished or self._action.pending)
        ):
            self._poll.set_in(_DISCOVERY_POLL_SECONDS)
        return obstacle

    def _describe(self) -> Details:
        if self._runs:
            return self._runs.details(self._waiting)
        return Details(status=Status(state=Status.WAITING, reason=_INACTIVE.reason))

    def _on_published(self, status: Status) -> None:
        self._action.report(status)
        if self._runs and self._runs.live and self._runs.busy:
            self._runs.live.run.prepare()

    def _on_ended(self) -> None:
        self._waiting = None
        self._status.publish()
        status = self._status.latest
        reason = f": {status.reason}" if status.reason else ""
        text = f"{status.mission} {STATE_NAMES[status.state]}, preference {status.preference:g}"
        self.get_logger().info(printable(text + reason))
        while self._when_idle:
            self._when_idle.pop()()

    def _on_plan(self, message: Plan) -> None:
        self._plan = message
        if self._runs:
            self._runs.offer(message)
            self._advance()

    def _on_event(self, message: Event) -> None:
        if self._runs:
            self._runs.hear(message)

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        runs = self._usable()
        if runs is None or self._action.pending:
            obstacle: Obstacle | None = Obstacle("a goal is waiting") if runs else _INACTIVE
        elif (obstacle := runs.start(unattended=False)) is None:
            self._waiting = None
            self._status.publish()
        response.success = obstacle is None
        response.message = printable(obstacle.reason) if obstacle else "started"
        return response

    def _on_abort(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        refusal = self._abort("aborted on request")
        response.success, response.message = refusal is None, printable(refusal or "aborting")
        return response

    def _abort(self, reason: str) -> str | None:
        runs = self._usable()
        if runs and runs.unfinished:
            obstacle = runs.resume(abort=reason)
            return obstacle.reason if obstacle else None
        if self._action.give_up(reason):
            return None
        if runs and runs.live and runs.live.stop(State.ABORTED, reason):
            return None
        return "no run is under way"

    def _on_pace(self, _: Pace.Request, response: Pace.Response) -> Pace.Response:
        runs = self._runs
        if runs and (live := runs.live) and runs.busy:
            zero = live.origin.stamp
            response.run, response.happened = live.origin.run, len(live.run.times)
            response.now = to_stamp(zero + live.clock.now())
            response.busy = live.run.remainder is not None
            if live.wake_at is not None:
                response.wake_at = to_stamp(zero + live.wake_at)
        return response
