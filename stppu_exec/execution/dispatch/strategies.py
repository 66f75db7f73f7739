"""Makes the dispatcher for a plan of either strategy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from stppu_exec.execution.dispatch.advice import Advisor
from stppu_exec.execution.dispatch.decisions import AnyDispatcher
from stppu_exec.execution.dispatch.dispatcher import Dispatcher
from stppu_exec.execution.dispatch.fixed import FixedDispatcher
from stppu_exec.execution.dispatch.holds import Holds
from stppu_exec.planning.plan import Plan


def dispatcher_for(
    plan: Plan,
    *,
    tolerance: int = 0,
    past: Mapping[str, int] | None = None,
    advisor: Advisor | None = None,
    holds: Holds | None = None,
) -> AnyDispatcher:
    """A new dispatcher for one run of a plan. The arguments are those of `Dispatcher`.

    A fixed schedule takes no advice, and no hold but that of a point that is blocked.
    """
    if plan.strategy == "strong":
        return FixedDispatcher(plan, tolerance=tolerance, past=past, holds=holds)
    return Dispatcher(plan, tolerance=tolerance, past=past, advisor=advisor, holds=holds)


class Successor(NamedTuple):
    """The dispatcher of a new plan, with the holds that it obeys."""

    dispatcher: AnyDispatcher
    holds: Holds
