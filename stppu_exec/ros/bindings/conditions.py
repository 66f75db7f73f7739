"""One wait for a `when` binding, from the start of its link."""

from __future__ import annotations

from collections.abc import Callable

from stppu_exec.ros.bindings.connections import BoundCondition
from stppu_exec.ros.bindings.topics import Watcher


class Wait:
    """`expect` is told when the point happens, which may lie ahead, or None if that is off."""

    def __init__(
        self, bound: BoundCondition, now: Callable[[], int], expect: Callable[[int | None], None]
    ) -> None:
        self._bound, self._expect = bound, expect
        self._holding = self._left_over = False
        self._watcher = Watcher(bound.holds, self._on_message, now)
        condition = bound.condition
        # With no field, a message is an event and not a state, so an old one means nothing.
        is_state = condition.field_path is not None and not condition.changes
        bound.reader.watch(self._watcher, state_counts=is_state)

    def close(self) -> None:
        self._bound.reader.unwatch(self._watcher)

    def _on_message(self, holds: bool, at: int | None) -> None:
        condition = self._bound.condition
        if at is None:
            self._left_over = holds and condition.changes
        elif not holds:
            self._left_over = False
            if self._holding:
                self._holding = False
                self._expect(None)
        elif not self._holding and not self._left_over:
            self._holding = True
            self._expect(at + condition.steady_ns)
