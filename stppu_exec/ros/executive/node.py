"""`stppu_executive`: offers the topics, services and parameters through which runs are made."""

from __future__ import annotations

from functools import partial
from typing import Any

from std_srvs.srv import Trigger

from stppu_exec.model.errors import StppuError
from stppu_exec.model.text import printable
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.msg import Details, Dispatch, Event, Plan, Status
from stppu_exec.ros.bindings.endpoints import Endpoints
from stppu_exec.ros.bindings.stop_requests import StopTopics
from stppu_exec.ros.executive.amendments import AmendService
from stppu_exec.ros.executive.host import Host
from stppu_exec.ros.executive.mission_action import MissionAction
from stppu_exec.ros.executive.readiness import Obstacle
from stppu_exec.ros.executive.runs import Runs
from stppu_exec.ros.executive.settings import PARAMETERS, Settings
from stppu_exec.ros.executive.status import STATE_NAMES, StatusPublisher, describe_hold
from stppu_exec.ros.runtime import qos
from stppu_exec.ros.runtime.clock import to_stamp
from stppu_exec.ros.runtime.lifecycle import ManagedNode
from stppu_exec.ros.runtime.loop import Callback, Loop
from stppu_exec.srv import Pace, Replan

# rclpy has no callback for changes to the graph, so they are looked for while a start waits.
_DISCOVERY_POLL_SECONDS = 0.05
_IDLE_POLL_SECONDS = 0.25
_INACTIVE = Obstacle("the executive is not active")
_RUN_BEFORE = Obstacle("this mission has been run; call the start service to run it again")
_READY = "ready: call the start service, or send a goal to execute_mission"
_AT_REST = (_READY, _RUN_BEFORE.reason)


class ExecutiveNode(ManagedNode):
    """The lifecycle node that starts, resumes, holds and aborts runs, and reports on them."""

    def __init__(self, loop: Loop) -> None:
        super().__init__("stppu_executive", loop, PARAMETERS)
        self._runs: Runs | None = None
        self._settings: Settings | None = None
        self._outdated = self._armed = self._called_off = False
        self._plan: Plan | None = None
        self._digests_run: set[str] = set()
        self._waiting: Obstacle | None = _INACTIVE
        self._when_idle: list[Callback] = []
        self._endpoints = Endpoints(self, loop)
        self._poll = loop.alarm(self._advance)
        self._dispatch = self.create_publisher(Dispatch, "dispatch", qos.STREAM)
        self._stop_topics = StopTopics(self)
        self._planner: Any = self.create_client(Replan, "replan")
        self._amend = AmendService(self, loop, lambda: self._runs.live if self._runs else None)
        self._action = MissionAction(self, loop, self._usable, self._advance, self._abort)
        self._status = StatusPublisher(
            self,
            loop,
            self._describe,
            lambda: self._runs.history if self._runs else None,
            self._on_published,
        )
        self.create_subscription(Plan, "plan", self._on_plan, qos.LATEST)
        # Failures first, so that an end which came with one releases nothing.
        self.urgent = (
            self.create_subscription(Event, "failures", self._on_failure, qos.STREAM),
            self.create_subscription(Event, "events", self._on_event, qos.STREAM),
        )
        self.create_service(Trigger, "start", self._on_start)
        self.create_service(Trigger, "abort", self._on_abort)
        self.create_service(Trigger, "hold", partial(self._on_hold, on=True))
        self.create_service(Trigger, "resume", partial(self._on_hold, on=False))
        self.create_service(Pace, "pace", self._on_pace)
        self.bring_up()
        # A node that activates itself has something better to say in a moment.
        if not self.configured:
            loop.post(self._status.publish)

    @property
    def busy(self) -> bool:
        """Whether a run is under way, or is still being wound up."""
        return self._runs is not None and self._runs.busy

    @property
    def safing_seconds(self) -> float:
        """The time limit of the latest run's safing sequence, or 0."""
        live = self._runs.live if self._runs else None
        return (live.state.mission.safing_within_ns or 0) / SECOND_NS if live else 0.0

    def configure(self) -> None:
        """Read the parameters and open the journal folder.

        While a run from before is still wound up, it keeps the journal, and the rest waits.
        """
        if not self.busy:
            self._renew()

    def retune(self) -> None:
        """Take up the changed parameters, and start a run if they now ask for one."""
        if self._settings and not self._outdated:
            vars(self._settings).update(self.values())
        self._advance()

    def activate(self) -> None:
        """Start or resume a run, if one is wanted and can begin."""
        self._advance()

    def deactivate(self) -> None:
        """Abort the run that is under way, and any goal that waits to start."""
        self._interrupt("the executive was deactivated")
        self._advance()

    def clean_up(self) -> None:
        """Let go of the journal folder and the last run, once that is wound up."""
        self._outdated = True
        self._advance()

    def _renew(self) -> None:
        self._release()
        self._settings = Settings(**self.values())
        host = Host(
            self,
            self.loop,
            self._dispatch,
            self._stop_topics,
            self._planner,
            self._settings,
            self._status.changed,
            self._on_ended,
        )
        self._runs = Runs(host, self._endpoints)
        if self._plan:
            self._runs.offer(self._plan)

    def _release(self) -> None:
        if self._runs:
            self._runs.close()
        self._runs, self._outdated, self._called_off = None, False, False

    def close(self, done: Callback) -> None:
        """Abort any run, and call `done` once it is wound up and its last status has gone out."""

        def leave() -> None:
            self._status.wait_until_heard()
            done()

        self.active = self.configured = False
        self._interrupt("the executive was shut down")
        # By way of an alarm, so that the action's result goes out first.
        self._once_idle(lambda: self.loop.alarm(leave).set_in(0.05))

    def _usable(self) -> Runs | None:
        return self._runs if self.active and not self._outdated else None

    def _interrupt(self, reason: str) -> None:
        self._action.give_up(reason)
        self._armed = False
        if self._runs and self._runs.live:
            self._runs.live.stop("aborted", reason)

    def _once_idle(self, callback: Callback) -> None:
        if self.busy:
            self._when_idle.append(callback)
        else:
            callback()

    def _advance(self) -> None:
        """Start or resume whatever is wanted and can be, and say what the rest is waiting for."""
        if self.busy:
            return
        waiting = self._next_obstacle()
        if self.active and not self.busy:
            expecting = waiting and waiting.reason not in _AT_REST and not waiting.final
            hurry = expecting and (
                self._plan or self._action.pending or (self._runs and self._runs.unfinished)
            )
            self._poll.set_in(_DISCOVERY_POLL_SECONDS if hurry else _IDLE_POLL_SECONDS)
        if waiting != self._waiting or self.busy:
            if waiting and (self._waiting is None or waiting.reason != self._waiting.reason):
                self.get_logger().info(printable(waiting.reason))
            self._waiting = waiting
            self._status.publish()

    def _next_obstacle(self) -> Obstacle | None:
        if self._outdated:
            self._release()
        if self.configured and self._runs is None:
            try:
                self._renew()
            except StppuError as error:
                return Obstacle(str(error), final=True)
        runs = self._usable()
        if runs is None:
            return None if self._runs and self._runs.live else _INACTIVE
        self._action.look_for_planner()
        if runs.unfinished:
            return runs.resume()
        if self._action.pending:
            return self._action.try_to_start(runs)
        if self._armed:
            obstacle = runs.start(unattended=False)
            self._armed = obstacle is not None and not obstacle.final
            return obstacle
        runs.look_around()
        if runs.has_run:
            return None
        if self._settings and self._settings.autostart and not self._called_off:
            # A lifecycle manager resets and starts its nodes again whenever one of them has died.
            if self._plan and self._plan.digest in self._digests_run and not self._settings.rerun:
                return _RUN_BEFORE
            return runs.start(unattended=True)
        return runs.obstacle(unattended=False) or Obstacle(_READY, warnings=runs.warnings)

    def _describe(self) -> Details:
        if self._runs:
            return self._runs.details(self._waiting)
        return Details(status=Status(state=Status.WAITING, reason=_INACTIVE.reason))

    def _on_published(self, status: Status) -> None:
        self._action.report(status)
        if self._runs and self._runs.live and self._runs.busy:
            self._runs.live.executive.prepare()

    def _on_ended(self) -> None:
        self._waiting = None
        self._status.publish()
        status = self._status.latest
        if self._runs and self._runs.live:
            self._digests_run.add(self._runs.live.digest)
        reason = f": {status.reason}" if status.reason else ""
        text = f"{status.mission} {STATE_NAMES[status.state]}, preference {status.preference:g}"
        self.get_logger().info(printable(text + reason))
        while self._when_idle:
            self._when_idle.pop()()
        self.loop.post(self._advance)

    def _on_plan(self, message: Plan) -> None:
        self._plan = message
        if self._runs:
            self._runs.offer(message)
            self._advance()

    def _on_event(self, message: Event) -> None:
        if self._runs:
            self._runs.hear(message)

    def _on_failure(self, message: Event) -> None:
        if self._runs:
            self._runs.hear_failure(message)

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        runs = self._usable()
        if runs is None or self._action.pending:
            obstacle: Obstacle | None = Obstacle("a goal is waiting") if runs else _INACTIVE
        elif (obstacle := runs.start(unattended=False)) is None:
            self._waiting = None
            self._status.publish()
        elif obstacle.is_epoch:
            self._armed = True
            self.loop.post(self._advance)
        response.success = obstacle is None or obstacle.is_epoch
        response.message = printable(obstacle.reason) if obstacle else "started"
        return response

    def _on_abort(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        refusal = self._abort("aborted on request")
        response.success, response.message = refusal is None, printable(refusal or "aborting")
        return response

    def _on_hold(
        self, _: Trigger.Request, response: Trigger.Response, *, on: bool
    ) -> Trigger.Response:
        live = self._runs.live if self._runs else None
        refusal = live.hold(on=on) if live else "no run is under way"
        response.success = refusal is None
        response.message = refusal or (live and describe_hold(live.executive)) or "resumed"
        return response

    def _abort(self, reason: str) -> str | None:
        runs = self._usable()
        if runs and runs.unfinished:
            obstacle = runs.resume(abort=reason)
            return obstacle.reason if obstacle else None
        if self._action.give_up(reason):
            return None
        if self._waiting and self._waiting.is_epoch and not self.busy:
            self._armed, self._called_off = False, True
            self.loop.post(self._advance)
            return None
        if runs and runs.live and runs.live.stop("aborted", reason):
            return None
        return "no run is under way"

    def _on_pace(self, _: Pace.Request, response: Pace.Response) -> Pace.Response:
        runs = self._runs
        if runs and (live := runs.live) and runs.busy:
            zero = live.origin.stamp
            response.run, response.happened = live.origin.run, live.exchanges
            response.now = to_stamp(zero + live.clock.now())
            response.busy = live.is_busy
            if live.wake_at is not None:
                response.wake_at = to_stamp(zero + live.wake_at)
        return response
