"""An action server whose goals last until the test ends them."""

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from test_msgs.action import Fibonacci


def action(name="work", order=1):
    return {"name": name, "type": "test_msgs/action/Fibonacci", "goal": {"order": order}}


class Server:
    """With `answer` set to an unfinished Future, goals get no answer until it is done."""

    def __init__(self, probe, name="work", *, accept=True):
        self.probe = probe
        self.asked, self.goals, self.cancelled = [], [], []
        self.accept, self.answer = accept, None
        self._endings = {}
        self._server = ActionServer(
            probe.node,
            Fibonacci,
            name,
            self._execute,
            goal_callback=self._on_goal,
            cancel_callback=self._on_cancel,
            callback_group=ReentrantCallbackGroup(),
            result_timeout=900,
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
        self.probe.executor.create_task(self.end, handle, "canceled")
        return CancelResponse.ACCEPT

    async def _execute(self, handle):
        self.goals.append(handle)
        await self._ending(handle)
        getattr(handle, self._ending(handle).result())()
        return Fibonacci.Result()
