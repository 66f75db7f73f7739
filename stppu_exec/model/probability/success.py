"""Records what sampling has shown of a mission's chance of success."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class SampledSuccess:
    """A run succeeds with at least this `chance`, if it waits for nothing past `wait_limits`.

    Those are in nanoseconds after `start`, and a point that has none goes as early as it can.
    `blame` has the durations that cause the most failures, each with its share of them.
    """

    chance: float
    wait_limits: tuple[tuple[str, int], ...] = ()
    blame: tuple[tuple[str, float], ...] = ()

    @cached_property
    def wait_limit_of(self) -> dict[str, int]:
        """The wait limits by point, in nanoseconds after `start`."""
        return dict(self.wait_limits)
