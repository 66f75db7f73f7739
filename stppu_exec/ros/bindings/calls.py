"""One service call, from its request to its answer."""

from __future__ import annotations

from typing import Any

from stppu_exec.ros.bindings.work import GRACE_SECONDS, WATCH_SECONDS, Ending, Work


class Request(Work):
    """A command: it has a timeout, and is never cut short."""

    _future: Any = None

    def send(self, payload: Any) -> None:
        self._future = self._server.client.call_async(payload)
        self._future.add_done_callback(lambda done: self._settle(self._judged(done.result())))
        self._set_timer()

    def pick_up(self, *, ended: bool) -> None:
        lost = self._failure(
            "had its request from an executive that died", unknown=True, stuck=True
        )
        self._setting.loop.post(lambda: self._settle(Ending() if ended else lost))

    def stop(self) -> None:
        """A call cannot be taken back, so its answer is waited for."""

    def _set_timer(self) -> None:
        self._timer.set_in(self._timeout)

    def _on_timeout(self) -> None:
        self._settle(
            self._failure(
                f"did not answer within {self._timeout:g} s", stuck=isinstance(self, LongRequest)
            )
        )

    def _settle(self, ending: Ending) -> None:
        if self._future is not None and not self._future.done() and not self.settled:
            self._server.client.remove_pending_request(self._future)
        super()._settle(ending)


class LongRequest(Request):
    """An activity: it may take as long as its bounds allow, and no longer than its end."""

    _stopping = False

    def stop(self) -> None:
        if not self.settled and not self._stopping:
            self._stopping = True
            self._timer.set_in(max(GRACE_SECONDS, self._setting.tolerance))

    def _set_timer(self) -> None:
        self._watch.set_in(WATCH_SECONDS)
        if self._bound.timeout:
            super()._set_timer()

    def _on_timeout(self) -> None:
        if self._stopping:
            self._settle(
                self._failure("has not answered, and a call cannot be cancelled", stuck=True)
            )
        else:
            super()._on_timeout()
