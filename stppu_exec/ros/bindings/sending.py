"""Sends one bound command of any kind."""

from __future__ import annotations

from collections.abc import Callable

from stppu_exec.model.errors import MissionError
from stppu_exec.ros.bindings.calls import LongRequest, Request
from stppu_exec.ros.bindings.connections import BoundCommand, BoundMessage, BoundRequest
from stppu_exec.ros.bindings.fields import Sources
from stppu_exec.ros.bindings.goals import Goal
from stppu_exec.ros.bindings.work import Ending, Setting, Work

Ended = Callable[[Ending], None]


class Sender:
    """Sends a run's messages, calls and goals, and keeps track of them until they settle.

    `ended` hears of every command once, and never before `send` has returned.
    """

    def __init__(self, run: str, setting: Setting, sources: Sources) -> None:
        self._run, self._setting, self._sources = run, setting, sources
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
        patience: float = 0.0,
    ) -> Work | None:
        """Send a command, and give its `Work` if a goal or a call was begun.

        `name` tells a goal from the others of its run. A `long` call has no timeout but its own.

        A server that is away is waited for, up to `patience` seconds.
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
        work.begin(payload, lambda: command.payload.make(self._sources), patience)
        return work

    def work_for(self, request: BoundRequest, name: str, ended: Ended, *, long: bool) -> Work:
        """A new goal or call, which is tracked from now on and is not sent yet."""
        if request.server.role == "service":
            self._work.append((LongRequest if long else Request)(request, self._setting, ended))
        else:
            self._work.append(Goal(request, self._setting, ended, f"{self._run}/{name}"))
        return self._work[-1]

    def _post(self, ended: Ended, ending: Ending) -> None:
        def tell() -> None:
            self._posted -= 1
            ended(ending)
            self._setting.changed()

        self._posted += 1
        self._setting.loop.post(tell)


def _delivery(command: BoundMessage) -> Ending:
    """How a published message ended: a note if nobody listens, a failure if they cannot hear."""
    publisher = command.writer.publisher
    if publisher.get_subscription_count():
        return Ending()
    if command.writer.peers():
        return Ending(f"no subscriber to {publisher.topic_name} matches its type and QoS")
    return Ending(note=f"nobody heard the message on {publisher.topic_name}")
