"""Gives the planner and the executive their lifecycle transitions and checked parameters."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from stppu_exec.model.errors import StppuError
from stppu_exec.model.text import printable
from stppu_exec.ros.runtime import parameters
from stppu_exec.ros.runtime.heartbeat import Heartbeat
from stppu_exec.ros.runtime.loop import Loop, LoopNode
from stppu_exec.ros.runtime.parameters import Changes, Declaration


class ManagedNode(LifecycleNode, LoopNode):
    """A lifecycle node on a `Loop`.

    Subclasses fill in the four transitions. `configure` may raise StppuError to refuse.

    A parameter that is set either takes effect, through `retune`, or is refused with the reason.
    """

    def __init__(self, name: str, loop: Loop, declared: Mapping[str, Declaration]) -> None:
        super().__init__(name)
        self.loop, self._declared = loop, declared
        self.active = self.configured = False
        self._heartbeat = Heartbeat(self)
        self._refusal: StppuError | None = None
        parameters.declare(
            self, "auto_activate", True, "configure and activate without a lifecycle manager"
        )
        for key, declaration in declared.items():
            parameters.declare(self, key, *declaration[:2], read_only=False)
        self.add_on_set_parameters_callback(self._on_setting)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)

    def bring_up(self) -> None:
        """Configure and activate, if `auto_activate` is set. Raises StppuError if refused."""
        if parameters.flag(self, "auto_activate"):
            self.trigger_configure()
            if self._refusal:
                raise self._refusal
            self.loop.post(self.trigger_activate)

    def destroy_node(self) -> None:
        """End any bond, and then destroy the node."""
        self._heartbeat.stop()
        super().destroy_node()

    def values(self) -> dict[str, Any]:
        """The declared parameters by name. Raises StppuError if one is of the wrong kind."""
        return {k: d.read(k, self.get_parameter(k).value) for k, d in self._declared.items()}

    @property
    def busy(self) -> bool:
        """Whether work is under way, during which some parameters cannot be set."""
        return False

    def configure(self) -> None:
        """Get ready to work, or raise StppuError to refuse the transition."""
        raise NotImplementedError

    def activate(self) -> None:
        """Begin to work. It is called just after the transition."""
        raise NotImplementedError

    def retune(self) -> None:
        """Take up the parameters that have changed while the node is configured."""
        raise NotImplementedError

    def deactivate(self) -> None:
        """Stop any work that is under way. By default there is none."""

    def clean_up(self) -> None:
        """Let go of what `configure` took. By default there is nothing."""

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Check the parameters and call `configure`. Any error is logged, and refuses."""
        try:
            self.values()
            self.configure()
        except StppuError as error:
            self._refusal = error
        except Exception:
            # rclpy would swallow it without a word.
            self._refusal = StppuError(f"configuring failed:\n{traceback.format_exc()}")
        else:
            self.configured = True
            return TransitionCallbackReturn.SUCCESS
        self.get_logger().error(printable(str(self._refusal)))
        return TransitionCallbackReturn.FAILURE

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Mark the node as active, and post `activate`."""
        self.active = True
        # Posted, as are those below, since rclpy would swallow an exception here.
        self.loop.post(self.activate)
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Mark the node as inactive, end any bond, and post `deactivate`."""
        self.active = False
        self._heartbeat.stop()
        self.loop.post(self.deactivate)
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Mark the node as unconfigured, and post `clean_up`."""
        self.configured = False
        self.loop.post(self.clean_up)
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Deactivate and clean up, from whichever state."""
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def _change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """Serve `change_state`, and begin a bond if that activates the node.

        Only a node that is activated from outside can have a manager to bond with.
        """
        was_active = self.active
        try:
            response = change(request, response)
        except RuntimeError as error:
            # Jazzy's rclpy raises at a transition that the state does not have.
            self.get_logger().error(printable(f"refused a transition: {error}"))
            response.success = False
        if self.active and not was_active:
            self._heartbeat.start()
        return response

    def _on_setting(self, changes: list[Parameter[Any]]) -> SetParametersResult:
        changed = [
            c
            for c in changes
            if self.has_parameter(c.name) and c.value != self.get_parameter(c.name).value
        ]
        try:
            for change in changed:
                self._check(change)
        except StppuError as error:
            return SetParametersResult(successful=False, reason=printable(str(error)))
        if self.configured and any(change.name in self._declared for change in changed):
            self.loop.post(self.retune)
        return SetParametersResult(successful=True)

    def _check(self, change: Parameter[Any]) -> None:
        when = Changes.IDLE if change.name == "use_sim_time" else Changes.ALWAYS
        if declaration := self._declared.get(change.name):
            if change.value is None:
                raise StppuError(f"the parameter {change.name} cannot be unset")
            declaration.read(change.name, change.value)
            when = declaration.changes
        if (when is Changes.IDLE and self.busy) or (
            when is Changes.UNCONFIGURED and self.configured
        ):
            raise StppuError(f"the parameter {change.name} can be set only {when.value}")
