"""A planner and an executive that stay up for a whole module, and run one mission per test."""

from itertools import count

from rclpy.action import ActionClient

from stppu_exec.action import ExecuteMission


class Standing:
    def __init__(self, world):
        self.world, self.probe = world, world.probe
        world.start("planner")
        self.executive = world.start("executive", response_timeout=20)
        self._client = ActionClient(self.probe.node, ExecuteMission, "execute_mission")
        self._names = (f"n{number}" for number in count())
        self._result = None
        self.probe.listen().until(self._client.server_is_ready)
        self.probe.until_reason("waiting for a plan")

    def name(self):
        """For a topic or a server, so that no test meets another's peers."""
        return next(self._names)

    def begin(self, **keys):
        self.probe.statuses.clear()
        self.probe.dispatches.clear()
        goal = ExecuteMission.Goal(mission=self.world.mission(self.name(), **keys))
        handle = self.probe.ask(lambda: self._client.send_goal_async(goal))
        assert handle.accepted
        self._result = handle.get_result_async()

    def finish(self):
        """The final status."""
        return self.probe.result(self._result).result.status

    def leave_idle(self):
        if self._result and not self._result.done():
            self.probe.call("abort")
            self.finish()
