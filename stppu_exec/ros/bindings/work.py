"""What a goal and a call have in common: work that a server does, and how it ends."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from stppu_exec.ros.bindings.connections import BoundRequest
from stppu_exec.ros.runtime.loop import Callback, Loop

WATCH_SECONDS = 1.0
# Work that ends by itself just as it is stopped needs this long to say so.
GRACE_SECONDS = 0.1
_WATCHES_UNTIL_GONE = 3


class Ending(NamedTuple):
    """`failure` and `note` are clauses that begin with the server. `result` is a success's."""

    failure: str = ""
    result: Any = None
    note: str = ""
    unknown: bool = False
    stuck: bool = False
    """The server may still be at it."""


@dataclass(frozen=True)
class Setting:
    """`timeout` is for a binding without its own. Times are wall seconds."""

    loop: Loop
    timeout: Callable[[], float]
    tolerance: float
    changed: Callback


class Work:
    """`ended` is called exactly once. That can be before the work is `settled`, but not after."""

    def __init__(
        self, bound: BoundRequest, setting: Setting, ended: Callable[[Ending], None]
    ) -> None:
        self._bound, self._setting, self._server = bound, setting, bound.server
        self._ended: Callable[[Ending], None] | None = ended
        self._timer = setting.loop.alarm(self._on_timeout)
        self._watch = setting.loop.alarm(self._on_watch)
        self._absences = 0
        self.settled = False
        """Whether it is over, or nothing more can be done about it."""

    def send(self, payload: Any) -> None:
        raise NotImplementedError

    def pick_up(self, *, ended: bool) -> None:
        """Follow what an earlier process sent. If its activity has `ended`, stop it."""
        raise NotImplementedError

    def stop(self) -> None:
        raise NotImplementedError

    def _on_timeout(self) -> None:
        raise NotImplementedError

    def _is_there(self) -> bool:
        return self._server.ready

    def _on_watch(self) -> None:
        self._absences = 0 if self._is_there() else self._absences + 1
        if self._absences >= _WATCHES_UNTIL_GONE:
            self._settle(self._failure("is gone, and its work is lost"))
        elif not self.settled:
            self._watch.set_in(WATCH_SECONDS)

    @property
    def _timeout(self) -> float:
        return self._bound.timeout or self._setting.timeout()

    def _about_server(self, clause: str) -> str:
        return f"the {self._server.role} {self._server.name} {clause}"

    def _failure(self, clause: str, *, unknown: bool = False, stuck: bool = False) -> Ending:
        return Ending(self._about_server(clause), unknown=unknown, stuck=stuck)

    def _judged(self, result: Any) -> Ending:
        complaint = self._bound.verdict.complaint(result)
        return self._failure(complaint) if complaint else Ending(result=result)

    def _report(self, ending: Ending) -> None:
        ended, self._ended = self._ended, None
        if ended:
            ended(ending)

    def _settle(self, ending: Ending) -> None:
        if not self.settled:
            self.settled = True
            self._timer.cancel()
            self._watch.cancel()
            self._report(ending)
            self._setting.changed()
