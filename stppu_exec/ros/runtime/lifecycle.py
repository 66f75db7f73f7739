"""What the planner and the executive share as lifecycle nodes."""

from __future__ import annotations

from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from stppu_exec.model.errors import StppuError
from stppu_exec.model.text import printable
from stppu_exec.ros.runtime import parameters
from stppu_exec.ros.runtime.loop import Loop, LoopNode


class ManagedNode(LifecycleNode, LoopNode):
    """Subclasses fill in the four transitions. `configure` may raise StppuError to refuse."""

    def __init__(self, name: str, loop: Loop) -> None:
        super().__init__(name)
        self.loop = loop
        self.active = False
        self._refusal: StppuError | None = None
        parameters.declare(
            self, "auto_activate", True, "configure and activate without a lifecycle manager"
        )

    def bring_up(self) -> None:
        if parameters.flag(self, "auto_activate"):
            self.trigger_configure()
            if self._refusal:
                raise self._refusal
            self.loop.post(self.trigger_activate)

    def configure(self) -> None:
        raise NotImplementedError

    def activate(self) -> None:
        raise NotImplementedError

    def deactivate(self) -> None:
        """Nothing, unless a subclass has work under way."""

    def clean_up(self) -> None:
        """Nothing, unless a subclass holds something."""

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self.configure()
        except StppuError as error:
            self._refusal = error
            self.get_logger().error(printable(str(error)))
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.active = True
        # Posted, since rclpy would swallow an exception here, and the transition should be quick.
        self.loop.post(self.activate)
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.active = False
        self.deactivate()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.clean_up()
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.on_deactivate(state)
        return self.on_cleanup(state)
