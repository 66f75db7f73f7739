"""Keeps track of the time that a search may take, and reports that it is still going."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


class OutOfTimeError(Exception):
    """The budget is spent. It ends whatever is under way, and the best found so far stands."""


class Budget:
    """A time limit in wall seconds, which blocks can take shares of.

    `on_tick` is called often, always on the caller's thread. What it raises ends the search.
    """

    def __init__(self, seconds: float, on_tick: Callable[[], None] = lambda: None) -> None:
        self.seconds = seconds
        self._began = time.monotonic()
        self._until = self._began + seconds
        self.on_tick = on_tick
        self.interrupted = False
        self.cut_short = False
        """Whether the clock has stopped any work, which another run might then take further."""

    @property
    def spent(self) -> float:
        """The seconds since the budget began."""
        return time.monotonic() - self._began

    @property
    def left(self) -> float:
        """The seconds left in the present share, or 0 after Ctrl-C. Seeing 0 sets `cut_short`."""
        left = 0.0 if self.interrupted else max(0.0, self._until - time.monotonic())
        self.cut_short |= not left
        return left

    def check(self) -> None:
        """Call `on_tick`, and raise OutOfTimeError if no time is left."""
        self.on_tick()
        if not self.left:
            raise OutOfTimeError

    @contextmanager
    def share(self, fraction: float, most: float = float("inf")) -> Iterator[None]:
        """A block that ends quietly after this share of what is left, or on Ctrl-C."""
        until = self._until
        self._until = time.monotonic() + min(most, fraction * self.left)
        try:
            with suppress(OutOfTimeError):
                yield
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            self._until = until
