"""Defines an activity: two points, what carries it out, and what it asks of the mission."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from stppu_exec.model.bindings import Action, Call
from stppu_exec.model.limits import MAX_NAME_LENGTH
from stppu_exec.model.moves import Move
from stppu_exec.model.outcomes import FAILED, SUCCEEDED, Guard, Outcome


@dataclass(frozen=True)
class Activity:
    """A piece of work from `NAME.start` to `NAME.end`, whose duration is the constraint `NAME`.

    It holds `uses` from its start to its end, `takes` at its start and `gives` at its end, and
    lies in one of the windows called `during`. It is kept only if all that it `needs` is.

    It reports one of its `outcomes` at its end, and exists only if its `condition` is met. If its
    failure is an outcome, its duration begins at 0, and `shortest_success` has the written ticks.
    Each mover in `at` stays at that place meanwhile. `rates` are the changes in stocks for each
    hour that it runs. It has a `move` if the planner put it in, to get a mover to its next place.

    In a chosen mission, `optional` means that it may be shed on board, and `needs` also names the
    activities whose results or stocks it relies on.
    """

    name: str
    action: Action | None = None
    line: int | None = field(default=None, compare=False)
    call: Call | None = None
    retries: int = 0
    optional: bool = False
    value: float = 1.0
    needs: tuple[str, ...] = ()
    uses: Mapping[str, float] = field(default_factory=dict, hash=False)
    takes: Mapping[str, float] = field(default_factory=dict, hash=False)
    gives: Mapping[str, float] = field(default_factory=dict, hash=False)
    during: str | None = None
    description: str = field(default="", compare=False)
    retry_delay_ns: int = 0
    at: Mapping[str, str] = field(default_factory=dict, hash=False)
    rates: Mapping[str, float] = field(default_factory=dict, hash=False)
    move: Move | None = None
    outcomes: tuple[Outcome, ...] = ()
    condition: Guard | None = None
    shortest_success: int = 0

    @property
    def outcome_names(self) -> tuple[str, ...]:
        """The names of its own outcomes, without `succeeded` and `failed`."""
        return tuple(o.name for o in self.outcomes if o.name not in (SUCCEEDED, FAILED))

    @property
    def work(self) -> Action | Call | None:
        """The action or the service that carries it out."""
        return self.action or self.call

    @property
    def produces(self) -> bool:
        """Whether it adds to a stock, at its end or at a rate."""
        return bool(self.gives) or any(rate > 0 for rate in self.rates.values())

    def without_production(self) -> Activity:
        """A copy that adds nothing to any stock, and still takes all that this takes."""
        drains = {stock: rate for stock, rate in self.rates.items() if rate < 0}
        return replace(self, gives={}, rates=drains)

    @property
    def start(self) -> str:
        """The name of the point at which it begins."""
        return f"{self.name}.start"

    @property
    def end(self) -> str:
        """The name of the point at which it ends."""
        return f"{self.name}.end"

    @property
    def points(self) -> tuple[str, str]:
        """The names of its start and its end."""
        return self.start, self.end


def own_windows(activity: str) -> str:
    """The name of the windows that an activity lists in its own `during`."""
    return f"{activity[: MAX_NAME_LENGTH - 20]}'s window"
