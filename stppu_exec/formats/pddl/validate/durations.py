"""Finds what a domain lets a step last, and what the plan meant by the duration that it printed."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from stppu_exec.formats.pddl.parse.formulas import ZERO, Lookup, Span, amount, show
from stppu_exec.formats.pddl.parse.plan_text import Rounding
from stppu_exec.formats.pddl.parse.steps import Step
from stppu_exec.formats.pddl.validate.replay import InvalidPlanError

# In the plan's unit: the gap and the precision that planners keep, and the finest kept here.
EPSILON, FINEST = Fraction(1, 1000), Fraction(1, 10**6)
FOREVER = Fraction(10**18)


class Allowed(NamedTuple):
    """The least and the most that a domain lets a step last, in the plan's unit."""

    lo: Fraction
    hi: Fraction

    def __str__(self) -> str:
        if self.hi == FOREVER:
            return f"at least {show(self.lo)}"
        return str(Span(self.lo, self.hi))


def allowed(step: Step, lookup: Lookup) -> Allowed:
    """The durations that meet the domain's limits, whichever values their functions have."""
    lo, hi = Fraction(0), FOREVER
    for symbol, formula in step.operator.start.limits:
        value, margin = amount(formula, lookup), 0 if "=" in symbol else FINEST
        if "<" not in symbol:
            lo = max(lo, value.hi + margin)
        if ">" not in symbol:
            hi = min(hi, value.lo - margin)
    return Allowed(lo, hi)


class Planned:
    """The timing of the plan as it stands. It notes what the domain allowed each step."""

    def __init__(self, rounding: Rounding) -> None:
        self.allowed: dict[Step, Allowed] = {}
        self._rounding = rounding

    def __call__(self, step: Step, lookup: Lookup) -> Span:
        """The duration that the plan means for a step. Raises InvalidPlanError if none fits."""
        if step.operator.end is None:
            return ZERO
        lo, hi = self.allowed[step] = allowed(step, lookup)
        if lo > hi + EPSILON:
            cause = f"the domain allows it no duration: at least {show(lo)}, at most {show(hi)}"
            raise InvalidPlanError(step, cause)
        printed = step.duration if step.duration is not None else lo or hi
        if printed >= FOREVER:
            raise InvalidPlanError(step, "neither the plan nor the domain says how long it takes")
        meant = min(max(printed, lo), hi)
        if abs(printed - meant) > max(EPSILON, self._rounding.error(printed)):
            cause = f"it lasts {show(printed)}, but the domain says {self.allowed[step]}"
            raise InvalidPlanError(step, cause)
        if meant % FINEST:
            meant = printed if abs(printed - meant) <= EPSILON else round(meant, 3)
        return Span.at(max(FINEST, round(meant / FINEST) * FINEST))
