"""Follows one service call, from its request to its answer."""

from __future__ import annotations

from typing import Any

from stppu_exec.ros.bindings.work import GRACE_SECONDS, WATCH_SECONDS, Ending, Work

# The server's node is looked up a moment after the request, so that the lookup delays no dispatch.
_IDENTIFY_SECONDS = 0.05


class Request(Work):
    """A service call that is bound to a point. It ends with its answer or its timeout."""

    _future: Any = None
    _instances: set[bytes] | None = None
    _count = 0

    def pick_up(self, *, ended: bool) -> None:
        """Settle an earlier process's call, whose answer is lost. It fails unless it `ended`."""
        self._is_sent = True
        lost = self._failure(
            "was called before the executive restarted, and its answer is lost",
            unknown=True,
            stuck=True,
        )
        if not ended:
            self._send_stop()
        self._context.loop.post(lambda: self._settle(Ending() if ended else lost))

    def _send(self, payload: Any) -> None:
        self._future = self._server.client.call_async(payload)
        self._future.add_done_callback(lambda done: self._on_answer(done.result()))
        self._context.loop.post(self._warn_of_duplicates)
        self._watch.set_in(_IDENTIFY_SECONDS)
        self._set_timer()

    def _stop(self) -> None:
        """A call cannot be taken back, so its answer is waited for."""

    def _on_answer(self, answer: Any) -> None:
        self._settle(self._judged(answer))

    def _set_timer(self) -> None:
        self._timer.set_in(self._timeout)

    def _on_timeout(self) -> None:
        self._settle(self._failure(f"did not answer within {self._timeout:g} s"))

    def _on_watch(self) -> None:
        """Fail the call if its server was restarted. A killed one stays on the graph for long."""
        count = self._server.count
        if self._instances is None:
            if not self._server.instances():
                self._context.find_owner(self._server)
            self._instances, self._count = self._server.instances(), count
            self._watch.set_in(WATCH_SECONDS)
            return
        instances = self._server.instances()
        is_replaced = bool(self._instances) and not instances & self._instances
        if count and (count > self._count > 0 or is_replaced):
            self._lose("was started again during the call, and its work is lost")
        else:
            self._count = count or self._count
            super()._on_watch()

    def _settle(self, ending: Ending) -> None:
        if self._future is not None and not self._future.done() and not self.settled:
            self._server.client.remove_pending_request(self._future)
        super()._settle(ending)


class LongRequest(Request):
    """A service call that is an activity. It may take until that activity's end."""

    def _stop(self) -> None:
        self._send_stop()
        grace = max(GRACE_SECONDS, self._context.tolerance)
        self._timer.set_in(self._timeout if self._bound.stop else grace)

    def _on_answer(self, answer: Any) -> None:
        ending = self._judged(answer)
        # Work that was stopped usually answers that it did not succeed.
        if self._bound.stop and self._stopped_at is not None and (ending.failure or self._lateness):
            ending = self._stopped()
        self._settle(ending)

    def _set_timer(self) -> None:
        if self._bound.timeout:
            super()._set_timer()

    def _on_timeout(self) -> None:
        if self._stopped_at is None:
            self._lose(f"did not answer within {self._timeout:g} s", stuck=True)
        elif self._bound.stop:
            clause = f"has not answered within {self._timeout:g} s of its stop"
            self._settle(self._failure(clause, stuck=True))
        else:
            clause = "has not answered, and a call cannot be cancelled"
            self._settle(self._failure(clause, stuck=True))
