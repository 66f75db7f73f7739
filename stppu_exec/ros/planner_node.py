"""`stppu_planner`: runs Best-DC on a mission file and publishes the plan.

During a run it searches for better plans, when the executive asks.
"""

from __future__ import annotations

import array
from typing import cast, get_args

from stppu_exec.choosing.planner import make_plan
from stppu_exec.choosing.search.questions import answer
from stppu_exec.formats.loading import load_mission
from stppu_exec.formats.stored.mission_record import digest_of
from stppu_exec.formats.stored.plan_file import encode_plan, is_plan_file, load_plan
from stppu_exec.formats.stored.replan_record import decode_question, encode_schedule
from stppu_exec.model.choices import DEFAULT_CHOOSING_SECONDS
from stppu_exec.model.errors import StppuError
from stppu_exec.model.text import printable
from stppu_exec.msg import Plan as PlanMessage
from stppu_exec.planning.plan import Plan, Strategy
from stppu_exec.planning.planner import describe_plan
from stppu_exec.ros.runtime import qos
from stppu_exec.ros.runtime.lifecycle import ManagedNode
from stppu_exec.ros.runtime.loop import Loop
from stppu_exec.ros.runtime.parameters import Changes, Declaration
from stppu_exec.srv import PlanMission, Replan

_STRATEGIES = get_args(Strategy)
_MANAGER_SECONDS = 1.0
_PARAMETERS = {
    "choosing_time": Declaration(
        float(DEFAULT_CHOOSING_SECONDS),
        "seconds to choose activities, windows and orders in",
        Changes.ALWAYS,
    ),
    "mission": Declaration("", "a mission file, a plan file, or an example's name", Changes.ALWAYS),
    "strategy": Declaration(
        "dynamic", "dynamic, or strong for a fixed schedule", Changes.ALWAYS, _STRATEGIES
    ),
}


class PlannerNode(ManagedNode):
    """The lifecycle node that publishes `plan`, and serves `plan_mission` and `replan`."""

    def __init__(self, loop: Loop) -> None:
        super().__init__("stppu_planner", loop, _PARAMETERS)
        self._publisher = self.create_publisher(PlanMessage, "plan", qos.LATEST)
        self.create_service(PlanMission, "plan_mission", self._on_request)
        self.create_service(Replan, "replan", self._on_question)
        self._first_plan = loop.alarm(self.retune)
        self.bring_up()

    def configure(self) -> None:
        """Does nothing: its parameters are read when they are used."""

    def activate(self) -> None:
        """Plan the mission: at once, or after a moment under a lifecycle manager.

        A lifecycle manager asks for our state next, and planning would keep it waiting.
        """
        if self.get_parameter("auto_activate").value:
            self.retune()
        else:
            self._first_plan.set_in(_MANAGER_SECONDS)

    def retune(self) -> None:
        """Plan the mission that the parameters name, and publish it, if the node is active."""
        self._first_plan.cancel()
        values = self.values()
        if self.active and values["mission"]:
            self._publish(values["mission"], values["strategy"])

    def _on_request(
        self, request: PlanMission.Request, response: PlanMission.Response
    ) -> PlanMission.Response:
        if self.active:
            self._first_plan.cancel()
            response.plan = self._publish(
                request.mission, request.strategy or self.values()["strategy"]
            )
        else:
            response.plan.reason = "the planner is not active"
        return response

    def _on_question(self, request: Replan.Request, response: Replan.Response) -> Replan.Response:
        try:
            schedule = answer(decode_question(request.question.tobytes())) if self.active else None
        except StppuError as error:
            self.get_logger().error(printable(str(error)))
            return response
        response.answer = array.array("B", encode_schedule(schedule) if schedule else b"")
        return response

    def _publish(self, path: str, strategy: str) -> PlanMessage:
        """Plan a mission, and publish the plan or the reason why there is none.

        A refusal is published too, so that no executive goes on with the plan before it.
        """
        try:
            message = plan_message(self._plan(path, strategy))
            self.get_logger().info(printable(message.reason))
        except StppuError as error:
            message = PlanMessage(reason=printable(str(error)))
            self.get_logger().error(message.reason)
        self._publisher.publish(message)
        return message

    def _plan(self, path: str, strategy: str) -> Plan:
        if strategy not in _STRATEGIES:
            raise StppuError(f"the strategy must be dynamic or strong, not {strategy!r}")
        if is_plan_file(path):
            return load_plan(path)
        mission = load_mission(path)
        for notice in mission.notices:
            self.get_logger().warning(printable(str(notice)))
        seconds = self.values()["choosing_time"]
        planned = make_plan(mission, cast(Strategy, strategy), self._stop_if_interrupted, seconds)
        if planned.plan is None:
            raise StppuError(planned.reason)
        for left in planned.plan.mission.left_out:
            self.get_logger().info(printable(f"{left.name} is left out: {left.reason}"))
        return planned.plan

    def _stop_if_interrupted(self, _done: int, _total: int) -> None:
        if self.loop.interrupted.is_set():
            raise StppuError("planning was interrupted")


def plan_message(plan: Plan) -> PlanMessage:
    """The message that carries a plan: its summary, and the plan file's bytes."""
    return PlanMessage(
        mission=plan.mission.name,
        digest=digest_of(plan.mission),
        controllable=True,
        reason=describe_plan(plan),
        strategy=plan.strategy,
        alpha=plan.alpha,
        optimal=plan.optimal,
        exact=plan.exact,
        floor=plan.floor,
        data=array.array("B", encode_plan(plan)),
    )
