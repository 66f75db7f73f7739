"""Serves the `execute_mission` action: plans if asked, starts, and sees one run to its end."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, cast

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.task import Future

from stppu_exec.action import ExecuteMission
from stppu_exec.model.text import printable
from stppu_exec.msg import Status
from stppu_exec.ros.executive.discovery import Discovery
from stppu_exec.ros.executive.readiness import Obstacle
from stppu_exec.ros.executive.runs import Runs
from stppu_exec.ros.runtime.loop import Callback, Loop
from stppu_exec.srv import PlanMission

# How long a goal waits for the planner to appear, and then for the mission's servers.
_START_SECONDS = 10.0


class _OnTheWallClock:
    """A node as its action server sees it. On /clock, the server's timer wakes for every tick."""

    def __init__(self, node: Node) -> None:
        self._node, self._clock = node, Clock()

    def get_clock(self) -> Clock:
        return self._clock

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)


class MissionAction:
    """The action's server. It takes one goal at a time, `pending` until its run has started."""

    def __init__(
        self,
        node: Node,
        loop: Loop,
        usable: Callable[[], Runs | None],
        advance: Callback,
        abort: Callable[[str], object],
    ) -> None:
        self._loop, self._usable, self._advance, self._abort = loop, usable, advance, abort
        self._node, self._discovery = node, Discovery()
        self._planner: Any = node.create_client(PlanMission, "plan_mission")
        self._server = ActionServer(
            cast(Node, _OnTheWallClock(node)),
            ExecuteMission,
            "execute_mission",
            self._execute,
            goal_callback=self._on_goal,
            cancel_callback=self._on_cancel,
        )
        self.pending = False
        self._taken = False
        self._handle: Any = None
        self._outcome: Future[Status] | None = None
        self._planning: Any = None
        self._run = ""
        self._deadline = 0.0

    def try_to_start(self, runs: Runs) -> Obstacle | None:
        """Take the pending goal as far as it will go, and say what it is waiting for."""
        obstacle = self._plan_first(runs) or runs.start(unattended=True)
        if obstacle is None and runs.live:
            self.pending, self._run = False, runs.live.origin.run
            self.report(runs.details(None).status)
        elif obstacle and obstacle.is_epoch:
            self._deadline = time.monotonic() + _START_SECONDS
        elif obstacle and (obstacle.final or time.monotonic() > self._deadline):
            self.give_up(obstacle.reason, Status.FAILED)
        return obstacle

    def look_for_planner(self) -> list[str]:
        """The planner's endpoints that were only just found, and may not know of us yet."""
        planners = self._node.get_publishers_info_by_topic("plan")
        peers = {"plan_mission": self._planner.service_is_ready()}
        return self._discovery.newcomers(peers | {str(p.endpoint_gid): True for p in planners})

    def give_up(self, reason: str, state: int = Status.ABORTED) -> bool:
        """End a goal whose run has not started. False if there is none."""
        if not self.pending:
            return False
        self._conclude(Status(state=state, reason=printable(reason)))
        self._loop.post(self._advance)
        return True

    def report(self, status: Status) -> None:
        """Send a status of the goal's run as feedback, or as the result once the run is over."""
        if self._handle is None or not (self.pending or status.run == self._run):
            return
        if status.state in (Status.WAITING, Status.RUNNING):
            self._handle.publish_feedback(ExecuteMission.Feedback(status=status))
        elif not self.pending:
            self._conclude(status)

    def _plan_first(self, runs: Runs) -> Obstacle | None:
        goal = self._handle.request
        if not goal.mission or (self._planning and self._planning.done()):
            if self._planning:
                runs.offer(self._planning.result().plan)
            return None
        ready = self._planner.service_is_ready()
        new = self.look_for_planner()
        if new and self._planning:
            # A planner that was restarted knows nothing of the request.
            self._planner.remove_pending_request(self._planning)
            self._planning = None
        if new or not ready:
            return Obstacle("waiting for the planner's service plan_mission")
        if self._planning is None:
            request = PlanMission.Request(mission=goal.mission, strategy=goal.strategy)
            self._planning = self._planner.call_async(request)
            self._planning.add_done_callback(lambda _: self._advance())
        # Planning may take as long as it needs, for as long as the planner is there.
        self._deadline = time.monotonic() + _START_SECONDS
        return Obstacle(f"planning {goal.mission}")

    def _on_goal(self, _: ExecuteMission.Goal) -> GoalResponse:
        runs = self._usable()
        if self._taken or runs is None or runs.busy or runs.unfinished:
            return GoalResponse.REJECT
        self._taken = True
        return GoalResponse.ACCEPT

    def _on_cancel(self, _: Any) -> CancelResponse:
        # Posted, so that rclpy has marked the goal as cancelling before it ends.
        self._loop.post(lambda: self._handle and self._abort("the goal was cancelled"))
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> ExecuteMission.Result:
        outcome = self._outcome = Future(executor=self._loop.executor)
        self._handle, self.pending, self._planning = handle, True, None
        self._deadline = time.monotonic() + _START_SECONDS
        runs = self._usable()
        if handle.is_cancel_requested or runs is None or runs.busy:
            self.give_up("the goal was cancelled, or another run started first")
        self._advance()
        await outcome
        status = outcome.result() or Status()
        if status.state == Status.SUCCEEDED:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return ExecuteMission.Result(status=status)

    def _conclude(self, status: Status) -> None:
        self.pending = self._taken = False
        self._handle = None
        if self._outcome:
            self._outcome.set_result(status)
            self._loop.executor.wake()
