"""Keeps a run's bindings in step with its mission, which amendments and revisions change."""

from __future__ import annotations

from stppu_exec.execution.state import RunState
from stppu_exec.model.mission import Mission
from stppu_exec.ros.bindings.absences import Absences
from stppu_exec.ros.bindings.connections import Bindings
from stppu_exec.ros.executive.host import Host


class Rebinder:
    """Updates one run's bindings in place. Without `use_bindings` it does nothing."""

    def __init__(self, host: Host, state: RunState, bindings: Bindings, absences: Absences) -> None:
        self._host, self._state, self._bindings, self._absences = host, state, bindings, absences
        if state.amendments:
            self.bind_amended()
        self.bind_moves()

    def absence_for(self, problem: Mission) -> str:
        """Why an amended mission's work could not be sent, or else empty.

        Raises MissionError for a bad binding.
        """
        if not self._host.settings.use_bindings:
            return ""
        bindings = Bindings(self._bindings.endpoints, problem)
        is_heard = bindings.are_enough or self._host.dispatch.get_subscription_count()
        return "" if is_heard else "its work has no binding, and nobody subscribes to dispatch"

    def bind_amended(self) -> None:
        """Bind the whole mission again, after an amendment."""
        if self._host.settings.use_bindings:
            mission = self._state.mission
            self._bindings.take_over(Bindings(self._bindings.endpoints, mission.as_written))
            self._bindings.bind_moves(mission)
            self._absences.rebind(self._bindings)
            self._host.loop.post(self._absences.look)

    def bind_moves(self) -> None:
        """Bind the moves of the plan that is in force."""
        if self._host.settings.use_bindings and self._state.mission.moves:
            self._bindings.bind_moves(self._state.mission)
            self._absences.rebind(self._bindings)
