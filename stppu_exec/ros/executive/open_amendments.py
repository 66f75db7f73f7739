"""Remembers who waits for the verdict on each amendment."""

from __future__ import annotations

from collections.abc import Callable

from stppu_exec.execution.replanning.verdicts import Verdict


class OpenAmendments:
    """The amendments that a run has been asked for, and has not answered yet."""

    def __init__(self) -> None:
        self._waiting: list[tuple[str, Callable[[Verdict], None]]] = []

    def add(self, identity: str, answer: Callable[[Verdict], None]) -> None:
        """Have `answer` told the verdict on this amendment, once."""
        self._waiting.append((identity, answer))

    def answer(self, verdict: Verdict, identity: str | None = None) -> None:
        """Tell the verdict to those who asked for this amendment, or with None to all."""
        waiting, self._waiting = self._waiting, []
        for asked, answer in waiting:
            if identity in (asked, None):
                answer(verdict)
            else:
                self._waiting.append((asked, answer))
