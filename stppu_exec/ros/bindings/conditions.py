"""Waits for a topic to meet a `when` binding, from the start of its link."""

from __future__ import annotations

from collections.abc import Callable

from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.ros.bindings.connections import BoundCondition
from stppu_exec.ros.bindings.topics import Watcher
from stppu_exec.ros.bindings.work import WorkContext

_CHECK_SECONDS = 0.05
# A publisher that has repeated itself this often sends at a rate, and not only on a change.
_REPEATS_OF_A_STREAM = 3
_MISSED_PERIODS = 5


class Wait:
    """Watches a topic for one condition.

    `expect` is called with the time at which the point happens. With `for`, that lies in the
    future, and a later call with None withdraws it if the condition stops holding.

    A reading holds until the next one, unless its publisher leaves or stops repeating it.
    """

    def __init__(
        self,
        bound: BoundCondition,
        now: Callable[[], int],
        expect: Callable[[int | None], None],
        context: WorkContext,
    ) -> None:
        self._condition, self._reader = bound.condition, bound.reader
        self._now, self._expect, self._warn = now, expect, context.warn
        self._left_over = False
        self._holds_since: int | None = None
        self._last: tuple[bool, int] | None = None
        self._repeats = self._longest_gap = self._publishers = 0
        self._first_passed_over: int | None = None
        self._check = context.loop.alarm(self._check_publishers)
        self._watcher = Watcher(bound.holds, self._on_message, now)
        # With no field, a message is an event and not a state, so an old one means nothing.
        is_state = self._condition.field_path is not None and not self._condition.changes
        self._reader.watch(self._watcher, state_counts=is_state)

    def close(self) -> None:
        """Stop watching, and warn if a `for` was met though its readings had long stopped."""
        self._check.cancel()
        self._reader.unwatch(self._watcher)
        since, steady = self._holds_since, self._condition.steady_ns
        if since is None or self._last is None or self._now() < since + steady:
            return
        # Any steady rate that gives two readings within the span gives one in its second half.
        if self._last[1] < since + steady // 3 and not self._reader.is_latched:
            self._warn(
                f"the last reading on {self._reader.topic} was taken to hold for the rest of "
                f"{steady / SECOND_NS:g} s; nothing came to confirm it"
            )

    def _on_message(self, holds: bool | None, at: int | None) -> None:
        if at is None:
            self._left_over = bool(holds) and self._condition.changes
        elif holds is None:
            self._pass_over(at)
        else:
            if self._last and self._last[0] == holds:
                self._repeats += 1
                self._longest_gap = max(self._longest_gap, at - self._last[1])
            self._last = holds, at
            self._take(holds, at)

    def _take(self, holds: bool, at: int) -> None:
        if not holds:
            self._left_over = False
            self._take_back()
        elif self._holds_since is None and not self._left_over:
            self._holds_since = at
            self._expect(at + self._condition.steady_ns)
            if self._condition.steady_ns:
                self._publishers = self._reader.publishers
                self._check_publishers()

    def _take_back(self) -> None:
        self._check.cancel()
        if self._holds_since is not None:
            self._holds_since = None
            self._expect(None)

    def _pass_over(self, at: int) -> None:
        """Skip a message that lacks the field, and warn if all have lacked it for a second."""
        if self._first_passed_over is None:
            self._first_passed_over = at
        waited = at - self._first_passed_over
        if self._last is None and waited >= SECOND_NS and not self._condition.where:
            fields = " and ".join(test.field_path for test in self._condition.comparisons)
            self._warn(f"no message on {self._reader.topic} has had {fields} so far")

    def _check_publishers(self) -> None:
        assert self._last is not None
        publishers, silence = self._reader.publishers, self._now() - self._last[1]
        if publishers < max(1, self._publishers):
            self._start_over("a publisher has left")
        elif self._repeats >= _REPEATS_OF_A_STREAM and silence > max(
            _MISSED_PERIODS * self._longest_gap, SECOND_NS
        ):
            self._start_over("the readings have stopped")
        else:
            self._publishers = publishers
            self._check.set_in(_CHECK_SECONDS)

    def _start_over(self, why: str) -> None:
        self._take_back()
        self._warn(
            f"on {self._reader.topic} {why}, so the {self._condition.steady_ns / SECOND_NS:g} s "
            "for which its condition must hold begin again at the next reading"
        )
