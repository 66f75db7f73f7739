"""Tells a run which of its servers are away, so that the points which need them wait."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from stppu_exec.execution import events
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.bindings.connections import Bindings, BoundRequest
from stppu_exec.ros.bindings.effects import Listener
from stppu_exec.ros.bindings.endpoints import Client
from stppu_exec.ros.bindings.survey import Survey
from stppu_exec.ros.bindings.work import SETTLE_SECONDS
from stppu_exec.ros.runtime.loop import Loop

# rclpy has no callback for changes to the graph.
_POLL_SECONDS = 0.25
_DEFAULT_PATIENCE_SECONDS = 60.0


class Absences:
    """Polls a run's servers, and reports the points that must wait for one that is away.

    `is_bounded` says whether a hard bound will end the wait. If none will, it ends after the
    mission's `patience`, or a minute.
    """

    def __init__(
        self,
        bindings: Bindings,
        survey: Survey,
        listener: Listener,
        loop: Loop,
        is_bounded: Callable[[], bool],
    ) -> None:
        self._endpoints, self._survey = bindings.endpoints, survey
        self._listener, self._state, self._is_bounded = listener, listener.state, is_bounded
        self._points: dict[Client, list[str]] = {}
        self.rebind(bindings)
        patience = self._state.mission.patience_ns
        self._patience = _DEFAULT_PATIENCE_SECONDS if patience is None else patience / SECOND_NS
        self._gone_at: dict[Client, float] = {}
        self._needed_since: dict[Client, float] = {}
        self._poll = loop.alarm(self.look)

    def rebind(self, bindings: Bindings) -> None:
        """Note which points need which server, after the bindings have changed."""
        self._points = {}
        work = ((point, request) for point, (_, request) in bindings.work.items())
        for point, command in (*work, *bindings.commands.items()):
            if isinstance(command, BoundRequest):
                self._points.setdefault(command.server, []).append(point)

    def look(self) -> None:
        """Report any change in the points that wait, and keep polling until the run concludes."""
        if not self._points or not self._state.is_running:
            return
        self._poll.set_in(_POLL_SECONDS)
        kept = {p for s, points in self._points.items() if self._is_waited_for(s) for p in points}
        if kept != self._state.unserved:
            self._listener.report(events.ServersAway(self._listener.now(), (*sorted(kept),)))

    def _is_waited_for(self, server: Client) -> bool:
        now, absence = time.monotonic(), self._absence(server)
        if not absence:
            self._needed_since.pop(server, None)
            return now < self._gone_at.get(server, -math.inf) + SETTLE_SECONDS
        state = self._state
        planned = (point for point in self._points[server] if point in state.mission.index)
        if any(point not in state.times and not state.is_dropped(point) for point in planned):
            self._listener.warn(f"the {server.role} {server.name} {absence}; waiting for it")
        # While other work runs, the server may not be needed yet.
        if state.under_way or self._is_bounded():
            self._needed_since.pop(server, None)
            return True
        return now < self._needed_since.setdefault(server, now) + self._patience

    def _absence(self, server: Client) -> str:
        if not server.ready:
            self._gone_at[server], server.owners = time.monotonic(), set()
            return "is not there"
        if not server.owners:
            self._endpoints.find_owners([server])
        return server.inactivity() if self._survey.waits_for_active(server) else ""
