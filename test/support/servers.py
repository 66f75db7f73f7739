"""An action server whose goals last until the test ends them."""

from functools import partial

from lifecycle_msgs.srv import GetState
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.lifecycle import LifecycleNode
from rclpy.task import Future
from test_msgs.action import Fibonacci


def action(name="work", order=1, **keys):
    return {"name": name, "type": "test_msgs/action/Fibonacci", "goal": {"order": order}, **keys}


class Server:
    """With `answer` set to an unfinished Future, goals get no answer until it is done.

    `on_cancel` is "stop", "accept" to leave the goal running all the same, or "refuse".
    """

    def __init__(
        self, probe, name="work", *, accept=True, on_cancel="stop", kind=Fibonacci, node=None
    ):
        self.probe, self.on_cancel, self.result = probe, on_cancel, kind.Result()
        self.asked, self.goals, self.cancelled = [], [], []
        self.accept, self.answer = accept, None
        self._endings = {}
        self._server = ActionServer(
            node or probe.node,
            kind,
            name,
            self._execute,
            goal_callback=self._on_goal,
            cancel_callback=self._on_cancel,
            callback_group=ReentrantCallbackGroup(),
        )

    def until_goal(self, count=1):
        self.probe.until(lambda: len(self.goals) >= count, f"goal {count}")
        return self.goals[count - 1]

    def end(self, handle, how="succeed"):
        self._ending(handle).set_result(how)
        self.probe.executor.wake()

    def destroy(self):
        self._server.destroy()

    def _ending(self, handle):
        return self._endings.setdefault(bytes(handle.goal_id.uuid), Future())

    async def _on_goal(self, goal):
        self.asked.append(goal)
        if self.answer is not None:
            await self.answer
        return GoalResponse.ACCEPT if self.accept else GoalResponse.REJECT

    def _on_cancel(self, handle):
        self.cancelled.append(handle)
        if self.on_cancel == "stop":
            self.probe.executor.create_task(self.end, handle, "canceled")
        return CancelResponse.REJECT if self.on_cancel == "refuse" else CancelResponse.ACCEPT

    async def _execute(self, handle):
        self.goals.append(handle)
        await self._ending(handle)
        getattr(handle, self._ending(handle).result())()
        return self.result


class ManagedServer(Server):
    """As Nav2's: it rejects goals unless its node is active, and a pause aborts the running one.

    `questions` counts the requests to its `get_state`.
    """

    def __init__(self, probe, name, *, active=True):
        self.node = LifecycleNode(f"{name}_node", context=probe.node.context)
        probe.executor.add_node(self.node)
        self.node.trigger_configure()
        super().__init__(probe, name, accept=False, node=self.node)
        self.questions = 0
        (service,) = (s for s in self.node.services if s.srv_type is GetState)
        service.callback = partial(self._count, service.callback)
        if active:
            self.resume()

    def pause(self):
        self.node.trigger_deactivate()
        self.accept = False
        for goal in self.goals:
            if goal.is_active:
                self.end(goal, "abort")

    def resume(self):
        self.accept = True
        self.node.trigger_activate()

    def _count(self, answer, request, response):
        self.questions += 1
        return answer(request, response)
