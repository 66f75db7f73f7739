"""The base class of goals and calls: waiting for the server, stopping, and reporting the end."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from stppu_exec.ros.bindings.connections import BoundCommand, BoundRequest
from stppu_exec.ros.bindings.endpoints import Client
from stppu_exec.ros.runtime.loop import Callback, Loop

WATCH_SECONDS = 1.0
# Work that ends by itself just as it is stopped needs this long to say so.
GRACE_SECONDS = 0.1
_WATCHES_UNTIL_GONE = 3
_ABSENT_POLL_SECONDS = 0.1
# A server that we have found may not yet have found us. What is sent in that gap can be lost.
SETTLE_SECONDS = 1.0


class Ending(NamedTuple):
    """How a command ended.

    `failure` is the cause if it failed, and `note` a warning if it did not. `result` is the reply
    to a success. With `unknown`, the work may have succeeded, but nothing shows it.
    """

    failure: str = ""
    result: Any = None
    note: str = ""
    unknown: bool = False
    stuck: bool = False
    """Whether the server may still be carrying it out."""
    began: bool = True
    """False if no server ever took the work on."""


@dataclass(frozen=True)
class WorkContext:
    """What all of a run's work shares: its loop, its time limits and its callbacks.

    `timeout` gives the limit for a binding without its own. It and `tolerance` are wall seconds.
    `changed` is called when any work is over, `send` sends a binding's `stop`, and `find_owner`
    looks up the node behind a server.
    """

    loop: Loop
    timeout: Callable[[], float]
    tolerance: float
    changed: Callback
    warn: Callable[[str], None]
    send: Callable[[BoundCommand], None]
    find_owner: Callable[[Client], None]


class Work:
    """One goal or call, from waiting for its server to its end.

    `ended` is called exactly once. A goal that timed out is still followed after that, until it
    is `settled`.
    """

    def __init__(
        self, bound: BoundRequest, context: WorkContext, ended: Callable[[Ending], None]
    ) -> None:
        self._bound, self._context, self._server = bound, context, bound.server
        self._ended: Callable[[Ending], None] | None = ended
        self._timer = context.loop.alarm(self._on_timeout)
        self._watch = context.loop.alarm(self._on_watch)
        self._poll = context.loop.alarm(self._send_if_back)
        self._absences, self._waits_until = 0, 0.0
        self._is_sent = self._was_gone = False
        self._make: Callable[[], Any] = lambda: None
        self._stopped_at: float | None = None
        self.settled = False
        """Whether it is over, or nothing more can be done about it."""
        self.unconfirmed = ""
        """Once it is settled: a sentence, if the robot may still be carrying it out."""

    def begin(self, payload: Any, make: Callable[[], Any], max_wait: float) -> None:
        """Send the payload. A server that is away is waited for, up to `max_wait` seconds.

        It is then sent what `make` gives, so that a stamp of `now` is not an old one.
        """
        self._make, self._waits_until = make, time.monotonic() + max_wait
        if self._server.ready or not max_wait:
            self._is_sent = True
            self._send(payload)
        else:
            self._wait_for_server()

    def pick_up(self, *, ended: bool) -> None:
        """Follow what an earlier process sent. If its activity has `ended`, stop it."""
        raise NotImplementedError

    def stop(self) -> None:
        """Ask the work to stop, or give it up if it was not sent yet.

        Only the first call counts.
        """
        if self.settled or self._stopped_at is not None:
            return
        self._stopped_at = time.monotonic()
        if self._is_sent:
            self._stop()
        else:
            self._poll.set_in(0)

    def _send(self, payload: Any) -> None:
        raise NotImplementedError

    def _stop(self) -> None:
        raise NotImplementedError

    def _warn_of_duplicates(self) -> None:
        if self._server.count > 1:
            warning = "is on the graph more than once; unless the others are dead, they act too"
            self._context.warn(self._about_server(warning))

    def _send_stop(self) -> None:
        if self._bound.stop:
            self._context.send(self._bound.stop)

    @property
    def _absence(self) -> str:
        """Why nothing can be sent to the server now, if that is so."""
        return "" if self._server.ready else "is not there"

    def _wait_for_server(self) -> None:
        self._is_sent, self._was_gone = False, not self._server.ready
        self._timer.cancel()
        self._poll.set_in(_ABSENT_POLL_SECONDS)
        self._context.warn(self._about_server(f"{self._absence or 'was away'}; waiting for it"))

    def _send_if_back(self) -> None:
        absence = self._absence
        if self._stopped_at is not None or (absence and time.monotonic() > self._waits_until):
            clause = f"{absence or 'was not ready in time'}, so its work never began"
            self._settle(self._failure(clause)._replace(began=False))
        elif absence:
            self._was_gone |= not self._server.ready
            self._poll.set_in(_ABSENT_POLL_SECONDS)
        elif self._was_gone:
            self._was_gone = False
            self._poll.set_in(SETTLE_SECONDS)
        else:
            self._is_sent = True
            self._send(self._make())

    def _on_timeout(self) -> None:
        raise NotImplementedError

    def _is_there(self) -> bool:
        return self._server.ready

    def _on_watch(self) -> None:
        self._absences = 0 if self._is_there() else self._absences + 1
        if self._absences >= _WATCHES_UNTIL_GONE:
            self._lose("is gone, and its work is lost")
        elif not self.settled:
            self._watch.set_in(WATCH_SECONDS)

    def _lose(self, clause: str, *, stuck: bool = False) -> None:
        """Fail work that its server has lost, and send its `stop`.

        What the server had set going, such as a controller, may not have ended with it.
        """
        if not self.settled:
            self._send_stop()
            self._settle(self._failure(clause, stuck=stuck))

    @property
    def _lateness(self) -> float:
        """Seconds since it was told to stop, or 0 if that is within the tolerance."""
        late = 0.0 if self._stopped_at is None else time.monotonic() - self._stopped_at
        return late if late > max(GRACE_SECONDS, self._context.tolerance) else 0.0

    def _stopped(self) -> Ending:
        late = self._lateness
        return Ending(note=self._about_server(f"took {late:.2f} s to stop") if late else "")

    @property
    def _timeout(self) -> float:
        return self._bound.timeout or self._context.timeout()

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
            self._poll.cancel()
            if ending.stuck:
                self.unconfirmed = self._about_server(
                    "has not confirmed that it stopped, so the robot may still be moving"
                )
            self._report(ending)
            self._context.changed()
