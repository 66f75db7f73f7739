"""Waits for an activity whose outcome is read from watched topics."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from stppu_exec.ros.bindings.conditions import Wait
from stppu_exec.ros.bindings.connections import BoundCondition
from stppu_exec.ros.bindings.work import WorkContext


class OutcomeWait:
    """Watches one condition for each outcome of an activity.

    The first condition to be met ends the activity. In a tie, the first one listed wins.
    `expect` is called with that time, or None to withdraw it, and with the outcome's name.
    """

    def __init__(
        self,
        conditions: Mapping[str, BoundCondition],
        now: Callable[[], int],
        expect: Callable[[int | None, str], None],
        context: WorkContext,
    ) -> None:
        self._expect, self._times = expect, dict[str, int]()
        self._order = [*conditions]
        self._waits = [
            Wait(bound, now, partial(self._on_change, outcome), context)
            for outcome, bound in conditions.items()
        ]

    def close(self) -> None:
        """Stop watching all of the conditions."""
        for wait in self._waits:
            wait.close()

    def _on_change(self, outcome: str, at: int | None) -> None:
        if at is None:
            self._times.pop(outcome, None)
        else:
            self._times[outcome] = at
        met = filter(self._times.__contains__, self._order)
        first = min(met, key=self._times.__getitem__, default="")
        self._expect(self._times.get(first), first)
