"""Gives an `Executive` its inputs one at a time, and journals each before anything acts on it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence

from stppu_exec.execution import events, inputs
from stppu_exec.execution.executive import Executive
from stppu_exec.formats.stored.journal import Entry, JournalWriter, Origin
from stppu_exec.formats.stored.repair_record import Bridged, Repaired
from stppu_exec.model.errors import JournalError


class WriteAheadQueue:
    """A run's inputs in order. No command is sent until the journal holds the decision on it.

    `send` dispatches points to the robot, and `react` is called with every event afterwards.
    If the journal cannot be written, `on_error` gets the cause and gives the input that ends the
    run, which could not be resumed safely.
    """

    def __init__(
        self,
        executive: Executive,
        journal: JournalWriter | None,
        send: Callable[[Sequence[str]], inputs.Sent],
        react: Callable[[events.Event], None],
        on_error: Callable[[str], inputs.Input],
    ) -> None:
        self._executive, self._journal = executive, journal
        self._send, self._react, self._on_error = send, react, on_error
        self._waiting: deque[tuple[inputs.Input, Repaired | Bridged | None]] = deque()
        self.is_handling = False

    def tell(self, told: inputs.Input, stored: Repaired | Bridged | None = None) -> None:
        """Handle an input, or queue it behind the one in hand. `stored` is its journal record."""
        self._waiting.append((told, stored))
        if not self.is_handling:
            self.is_handling = True
            try:
                while self._waiting and self._executive.state.ending is None:
                    self._handle(*self._waiting.popleft())
            finally:
                self.is_handling = False

    def write(self, record: Entry | Origin, *, durable: bool = False) -> bool:
        """Append a record to the journal, if there is one. False if that fails."""
        if self._journal:
            try:
                self._journal.append(record, durable=durable)
            except JournalError as error:
                self._journal.abandon()
                self.close()
                self._waiting.appendleft((self._on_error(str(error)), None))
                return False
        return True

    def close(self) -> None:
        """Close the journal."""
        if self._journal:
            self._journal.close()
            self._journal = None

    def _handle(self, told: inputs.Input, stored: Repaired | Bridged | None) -> None:
        caused = self._executive.handle(told)
        commands = caused[-1].points if caused and isinstance(caused[-1], events.Commanded) else ()
        if self._journal:
            must_last = any(isinstance(event, events.Ended | events.Amended) for event in caused)
            if not self.write(Entry(stored or told, caused), durable=bool(commands) or must_last):
                commands = ()
        if commands:
            self._waiting.appendleft((self._send(commands), None))
        for event in caused:
            self._react(event)
