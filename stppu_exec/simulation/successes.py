"""Counts how often runs succeed, how well that is known, and why the others do not."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

_Z_95 = 1.959964


@dataclass
class Successes:
    """A count of `runs`, and of `violations`: those that did not succeed.

    `failures` counts the violations by their cause.
    """

    runs: int = 0
    violations: int = 0
    failures: Counter[str] = field(default_factory=Counter, kw_only=True)

    @property
    def success_rate(self) -> float:
        """The share of the runs that succeeded."""
        return 1 - self.violations / self.runs

    @property
    def success_interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the success rate, by Wilson's score method."""
        rate, weight = self.success_rate, _Z_95**2 / self.runs
        middle = (rate + weight / 2) / (1 + weight)
        half = math.sqrt(weight * rate * (1 - rate) + weight**2 / 4) / (1 + weight)
        return max(0.0, min(rate, middle - half)), min(1.0, max(rate, middle + half))

    def count(self, failure: str | None) -> None:
        """Count one more run, with the cause of its failure, or None if it succeeded."""
        self.runs += 1
        if failure is not None:
            self.violations += 1
            self.failures[failure] += 1
