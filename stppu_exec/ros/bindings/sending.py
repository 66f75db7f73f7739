"""Sends one bound command of any kind."""

from __future__ import annotations

from collections.abc import Callable

from stppu_exec.model.errors import MissionError
from stppu_exec.ros.bindings.calls import LongRequest, Request
from stppu_exec.ros.bindings.connections import BoundCommand, BoundMessage, BoundRequest
from stppu_exec.ros.bindings.fields import Sources
from stppu_exec.ros.bindings.goals import Goal
from stppu_exec.ros.bindings.work import Ending, Work, WorkContext

Ended = Callable[[Ending], None]


class Sender:
    """Sends a run's messages, calls and goals, and tracks them until they are over.

    `ended` is called once for every command, and never before `send` has returned.
    """

    def __init__(self, run: str, context: WorkContext, sources: Sources) -> None:
        self._run, self._context, self._sources = run, context, sources
        self._work: list[Work] = []
        self._posted = 0
        self.unconfirmed: list[str] = []
        """A sentence for each piece of work that has settled and may still be going on."""

    @property
    def settled(self) -> bool:
        """Whether all that was sent is over. Asking also collects the `unconfirmed` work."""
        self.unconfirmed += [work.unconfirmed for work in self._work if work.unconfirmed]
        self._work = [work for work in self._work if not work.settled]
        return not self._work and not self._posted

    def stop_all(self) -> None:
        """Stop every goal and call that has not settled."""
        for work in self._work:
            work.stop()

    def send(
        self,
        command: BoundCommand,
        name: str,
        ended: Ended,
        *,
        long: bool = False,
        max_wait: float = 0.0,
    ) -> Work | None:
        """Send a command, and give its `Work` if a goal or a call was begun.

        `name` tells a goal from the others of its run. A `long` call has no timeout but its own.

        A server that is away is waited for, up to `max_wait` seconds.
        """
        try:
            payload = command.payload.make(self._sources)
        except MissionError as error:
            self._post(ended, Ending(str(error), began=False))
            return None
        if isinstance(command, BoundMessage):
            command.writer.publisher.publish(payload)
            self._post(ended, _delivery(command))
            return None
        work = self.work_for(command, name, ended, long=long)
        work.begin(payload, lambda: command.payload.make(self._sources), max_wait)
        return work

    def work_for(self, request: BoundRequest, name: str, ended: Ended, *, long: bool) -> Work:
        """A new goal or call, which is tracked from now on and is not sent yet."""
        if request.server.role == "service":
            self._work.append((LongRequest if long else Request)(request, self._context, ended))
        else:
            self._work.append(Goal(request, self._context, ended, f"{self._run}/{name}"))
        return self._work[-1]

    def _post(self, ended: Ended, ending: Ending) -> None:
        def tell() -> None:
            self._posted -= 1
            ended(ending)
            self._context.changed()

        self._posted += 1
        self._context.loop.post(tell)


def _delivery(command: BoundMessage) -> Ending:
    """How a published message ended: a note if nobody listens, a failure if they cannot hear."""
    publisher = command.writer.publisher
    if publisher.get_subscription_count():
        return Ending()
    if command.writer.peers():
        return Ending(f"no subscriber to {publisher.topic_name} matches its type and QoS")
    return Ending(note=f"nobody heard the message on {publisher.topic_name}")
