"""Defines the plan, which is what planning hands to the executive."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.network import Network

Strategy = Literal["dynamic", "strong"]


@dataclass(frozen=True)
class Rung:
    """A preference level and its dispatchable form. The form's links are the level's box.

    A `soft` rung leaves out the level's deadlines, and meets them whenever anyone could.
    `tick_ns` is that of the form, if it is finer than the mission's; no plan file has such a rung.
    """

    level: float
    form: Network
    soft: bool = False
    tick_ns: int | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """A mission that is ready to run, with a proof of what can be promised for it.

    In every situation, a run keeps all hard bounds and scores at least `floor`, and at least
    `alpha` or else the best that anyone could have scored in that situation. It is `optimal` if it
    always scores that best. No executive of its `strategy` could promise more than `alpha_at_most`,
    and it is `exact` if that is known to be `alpha`. With probabilistic durations, all this holds
    while they keep their bounds, and `confidence` is the chance of that.

    A dynamic plan has `rungs`, lowest first, and `aims`: the levels above alpha, which are tried
    for and not promised. A strong plan has a `schedule`: the tick of each of `mission.dispatched`.
    """

    mission: Mission = field(repr=False)
    strategy: Strategy
    alpha: float
    optimal: bool
    exact: bool
    floor: float
    rungs: tuple[Rung, ...] = field(default=(), repr=False)
    aims: tuple[Rung, ...] = field(default=(), repr=False)
    schedule: tuple[int, ...] = field(default=(), repr=False)
    alpha_at_most: float = 1.0

    @property
    def confidence(self) -> float:
        """The chance that the durations stay within the bounds that the promise counts on."""
        return self.mission.confidence

    @property
    def success_floor(self) -> float:
        """The least chance that a run keeps every hard bound, if durations are independent."""
        return self.mission.success_floor
