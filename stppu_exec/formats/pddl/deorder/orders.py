"""Deorders a valid plan: finds orders between its happenings that make every schedule valid.

Happenings that interfere stay in the plan's order, and apart. The rest commute, so each happening
finds the same values as in the plan, and so does the goal. `invariants.py` sees to the rest.

Interference is that of PDDL 2.1: increases and decreases commute, and so do two adds. Timed initial
literals become earliest times and deadlines, and one that undoes the goal is a deadline for every
step. A step overlaps itself only if it did in the plan.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator

from stppu_exec.formats.pddl.deorder.invariants import Protector, Stretch
from stppu_exec.formats.pddl.deorder.precedence import (
    GOAL_EXPIRES,
    GOAL_WAITS,
    REPEATS,
    Order,
    Precedence,
    Reason,
)
from stppu_exec.formats.pddl.parse.formulas import Atom, atoms
from stppu_exec.formats.pddl.parse.steps import Happening, Role, Step
from stppu_exec.formats.pddl.validate.replay import Replay

GOAL_EVENT = "the goal"
# How many times fewer orders an event must take to be worth its name.
_WORTH_AN_EVENT = 3


def needed_orders(replay: Replay, is_long: Callable[[Happening, Happening], bool]) -> list[Order]:
    """The orders that keep a replayed plan valid, without those that others imply.

    `is_long` says whether a start and its end, or two timed literals, are apart without an order.
    """
    precedence = Precedence(replay.moments)
    _separate_interference(precedence)
    stretches = _stretches(replay)
    protector = Protector(replay, precedence)
    for step, stretch in stretches.items():
        for invariant in step.operator.invariants:
            protector.protect(invariant, stretch)
    _separate_repeats(stretches, precedence)
    waiting = list(_secure_goals(replay, precedence))
    return precedence.fewest(is_long) + waiting


def through_events(orders: list[Order]) -> list[Order]:
    """The same orders, made fewer: where many steps follow the same many, by one event between."""
    earlier: dict[tuple[Happening | str, bool, Reason], list[Happening | str]] = defaultdict(list)
    for before, after, apart, reason in orders:
        earlier[after, apart, reason].append(before)
    later: dict[tuple[tuple[Happening | str, ...], bool, Reason], list[Happening | str]] = {}
    for (after, apart, reason), befores in earlier.items():
        later.setdefault((tuple(befores), apart, reason), []).append(after)
    fewer, events = [], 0
    for (first, apart, reason), second in later.items():
        if len(first) * len(second) <= _WORTH_AN_EVENT * (len(first) + len(second)):
            fewer += [Order(before, after, apart, reason) for after in second for before in first]
            continue
        event = f"stage {(events := events + 1)}"
        fewer += [Order(before, event, apart, reason) for before in first]
        fewer += [Order(event, after, False, reason) for after in second]
    return fewer


def _separate_interference(precedence: Precedence) -> None:
    """An atom's users come in runs of one role, and each run follows the one before."""
    runs: dict[Atom, tuple[Role, int, int]] = {}
    for happening, bit in precedence.bit.items():
        for atom, role in happening.snap.roles.items():
            last_role, previous, current = runs.get(atom, (role, 0, 0))
            if role != last_role or role == "mixed":
                previous, current = current, 0
            runs[atom] = role, previous, current | bit
            precedence.separate(previous, happening)


def _stretches(replay: Replay) -> dict[Step, Stretch]:
    stretches: dict[Step, Stretch] = {}
    for number, moment in enumerate(replay.moments):
        for happening in moment:
            if step := happening.step:
                begun = stretches.get(step) or Stretch(happening, happening, number, number)
                stretches[step] = begun._replace(end=happening, last=number)
    return stretches


def _separate_repeats(stretches: dict[Step, Stretch], precedence: Precedence) -> None:
    """A robot cannot do one thing twice at once, so a step overlaps itself only where it did."""
    before: dict[Atom, list[Stretch]] = defaultdict(list)
    for step, stretch in stretches.items():
        call = step.operator.call
        ended = sum(precedence.bit[s.end] for s in before[call] if s.last < stretch.first)
        touching = sum(precedence.bit[s.end] for s in before[call] if s.last == stretch.first)
        precedence.separate(ended, stretch.start, Reason(REPEATS, call))
        precedence.no_later(touching, stretch.start, Reason(REPEATS, call))
        before[call].append(stretch)


def _secure_goals(replay: Replay, precedence: Precedence) -> Iterator[Order]:
    """A run ends after the timed literals that the goal needs, and before one that undoes it.

    If the goal comes only after the plan's end, this gives the order of an event that awaits it.
    """
    last = replay.last_moment()
    is_late = bool(replay.unmet_goals(last))
    timed = [
        (write.moment, write.happening, goal)
        for goal in replay.task.goals
        for atom in atoms(goal)
        for write in replay.writes.get(atom, [])
        if write.happening.step is None
    ]
    timed.sort(key=lambda entry: entry[0])
    if is_late:
        yield Order(timed[-1][1], GOAL_EVENT, False, Reason(GOAL_WAITS, timed[-1][2]))
        return
    for moment, literal, _ in timed:
        if moment > last and (undone := replay.unmet_goals(moment)):
            steps = (precedence.bit[literal] - 1) & ~precedence.timed
            precedence.separate(steps, literal, Reason(GOAL_EXPIRES, undone[0]))
            break
    if come := [entry for entry in timed if entry[0] <= last]:
        _, literal, goal = come[-1]
        if not precedence.is_before_a_step(precedence.timed & -precedence.bit[literal]):
            final = [happening for happening in replay.moments[last] if happening.step][-1]
            precedence.no_later(precedence.bit[literal], final, Reason(GOAL_WAITS, goal))
