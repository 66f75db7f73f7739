"""Explains the usual large conflict quickly: a sequence of steps too long for its deadline.

In general, each constraint of a conflict takes some controllability checks to keep and to advise
on, so the time grows with the square of its size. A sequence needs a few checks in all:

- To start each step at once is best, so it fits exactly if its longest durations add up to no
  more than the deadline. Every bound on it is then short by the same amount.
- Without any one step, what came before it hangs loose and can always be done, and what comes
  after it is a part of what is left without the first. So if the first is needed, all are.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from stppu_exec.model.constraint import Constraint
from stppu_exec.model.interval import INF
from stppu_exec.model.mission import START
from stppu_exec.planning.networks.cycles import earliest_or_cycle


@dataclass(frozen=True)
class Overrun:
    """A sequence that can miss its deadline.

    Each of `steps` begins where the one before it ends, and the last ends at the `deadline`.
    """

    steps: tuple[Constraint, ...]
    deadline: Constraint

    @cached_property
    def ends(self) -> dict[str, int]:
        """By a step's name, the ticks from the first step's start to its end, at the longest."""
        names = (step.name for step in self.steps)
        return dict(zip(names, accumulate(int(_longest(s)) for s in self.steps), strict=True))

    @property
    def excess(self) -> int:
        """The ticks by which the deadline is missed if every step takes its longest."""
        return self.ends[self.steps[-1].name] - int(self.deadline.within.hi)

    def trimmed(self, passes: Callable[[Sequence[Constraint]], bool]) -> list[Constraint]:
        """The deadline and the fewest last steps that fail with it, which are irreducible."""

        def passes_from(first: int) -> bool:
            return passes([*self.steps[first:], self.deadline])

        firsts = range(1, len(self.steps) + 1)
        dropped = 0 if passes_from(1) else bisect_left(firsts, True, key=passes_from)
        return [*self.steps[dropped:], self.deadline]


def as_overrun(constraints: Sequence[Constraint], reaction: int) -> Overrun | None:
    """These constraints as a sequence that misses its deadline, if they are that and no more."""
    ((last, count),) = Counter(c.target for c in constraints).most_common(1)
    for deadline in (c for c in constraints if c.target == last) if count == 2 else ():
        before = {c.target: c for c in constraints if c is not deadline}
        steps, point = [], last
        while point != START and (step := before.pop(point, None)):
            steps.append(step)
            point = step.source
        if (
            len(steps) == len(constraints) - 1
            and deadline.source in (point, START)
            and point != last
            and _is_deadline(deadline)
            and all(_is_step(step, reaction) for step in steps)
            and (overrun := Overrun(tuple(steps[::-1]), deadline)).excess > 0
        ):
            return overrun
    return None


def too_long_at_the_longest(
    constraints: Sequence[Constraint], index: dict[str, int]
) -> list[Constraint]:
    """Some constraints that cannot all hold if every link takes its longest, or else none."""
    times, cycle = _earliest(constraints, index, ())
    missed = [c for c in constraints if c.source == START and times[index[c.target]] > c.within.hi]
    # The first deadline to be missed has the shortest sequence, and is the one to mend first.
    bounds = [min(missed, key=lambda c: c.within.hi)] if missed else constraints
    names = {c.name for c in cycle or _earliest(constraints, index, bounds)[1]}
    return [c for c in constraints if c.name in names]


def _earliest(
    constraints: Sequence[Constraint], index: dict[str, int], upper_bounds: Sequence[Constraint]
) -> tuple[list[float], list[Constraint]]:
    """Each point's earliest time, or else a cycle, with only these constraints' upper bounds."""
    arcs = [(c, c.source, c.target, _longest(c)) for c in constraints if _longest(c) > -INF]
    arcs += [(c, c.target, c.source, -c.within.hi) for c in upper_bounds if c.within.hi < INF]
    leaving: list[list[tuple[int, int]]] = [[] for _ in index]
    # One more delay, of 0, keeps every point after start.
    leaving[0] += [(point, len(arcs)) for point in range(1, len(index))]
    for number, (_, tail, head, _) in enumerate(arcs):
        leaving[index[tail]].append((index[head], number))
    times, cycle = earliest_or_cycle(leaving, [*(arc[-1] for arc in arcs), 0])
    return times, [arcs[number][0] for number in cycle if number < len(arcs)]


def _longest(step: Constraint) -> float:
    return step.within.hi if step.contingent else step.within.lo


def _is_deadline(constraint: Constraint) -> bool:
    return not constraint.contingent and constraint.within.lo <= 0 and constraint.within.hi < INF


def _is_step(constraint: Constraint, reaction: int) -> bool:
    """Whether its end can follow its start, however late that is and whoever decides it."""
    lo, hi = constraint.within
    return constraint.contingent or (lo >= 0 and hi >= reaction)
