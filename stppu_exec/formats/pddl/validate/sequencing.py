"""Puts a plan's happenings in an order in which the plan is valid, or says why it is not.

Printing rounds times, and some planners leave no gap between an end and the start that needs it.
So a plan that is not valid as printed is tried again with its ties broken. That can do no harm:
the order is checked like any other, and the mission keeps the happenings apart.
"""

from __future__ import annotations

from bisect import insort
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from stppu_exec.formats.pddl.parse.formulas import holds
from stppu_exec.formats.pddl.parse.plan_text import Rounding
from stppu_exec.formats.pddl.parse.steps import Happening, Step, Task
from stppu_exec.formats.pddl.validate.durations import EPSILON, FINEST
from stppu_exec.formats.pddl.validate.replay import (
    InvalidPlanError,
    Replay,
    Timing,
    refuse_interference,
)


class Sequenced(NamedTuple):
    """A valid replay, and what was wrong `as_printed` if ties had to be broken for it."""

    replay: Replay
    as_printed: InvalidPlanError | None = None


class _Due(NamedTuple):
    """A happening, and the times that its printed one may stand for."""

    early: Fraction
    late: Fraction
    happening: Happening


def sequence(task: Task, timing: Timing, rounding: Rounding) -> Sequenced:
    """The plan's happenings in a valid order. Raises InvalidPlanError if none is found."""
    strict, lenient = Replay(task, timing), Replay(task, timing)
    if task.steps[0].time is None:
        _one_after_another(strict)
        return Sequenced(strict)
    try:
        _by_time(strict, lambda _: Fraction(0), _take_all)
    except InvalidPlanError as as_printed:
        try:
            _by_time(lenient, lambda happening: _uncertainty(happening, rounding), _take_first_fit)
        except InvalidPlanError:
            if sum(map(len, lenient.moments)) <= sum(map(len, strict.moments)):
                raise as_printed from None
            raise
        return Sequenced(lenient, as_printed)
    return Sequenced(strict)


def _start(step: Step, time: Fraction) -> Happening:
    return Happening(step.operator.start, time, step)


def _end(start: Happening, replay: Replay) -> Happening | None:
    if (step := start.step) is None or start.is_end or step.operator.end is None:
        return None
    duration = step.duration or replay.durations[step].lo
    return Happening(step.operator.end, start.time + max(duration, FINEST), step, is_end=True)


def _by_time(
    replay: Replay,
    uncertainty: Callable[[Happening], Fraction],
    take: Callable[[Replay, list[_Due]], None],
) -> None:
    def due(happening: Happening) -> _Due:
        return _Due(
            happening.time - uncertainty(happening),
            happening.time + uncertainty(happening),
            happening,
        )

    def turn(entry: _Due) -> tuple[Fraction, bool, bool]:
        """An end that may be as early as a start goes before it."""
        return entry.early, not entry.happening.is_end, entry.happening.step is not None

    starts = (_start(step, step.time or Fraction(0)) for step in replay.task.steps)
    pending = sorted(map(due, (*replay.task.timed, *starts)), key=turn)
    while pending:
        tied = _tied(pending)
        take(replay, tied)
        taken = set(replay.moments[-1])
        pending[: len(tied)] = [entry for entry in tied if entry.happening not in taken]
        for happening in replay.moments[-1]:
            if end := _end(happening, replay):
                insort(pending, due(end), key=turn)
    replay.check_goals()


def _tied(pending: list[_Due]) -> list[_Due]:
    """The pending happenings that could be the next, given how their times were rounded."""
    tied, soonest = [pending[0]], pending[0]
    for entry in pending[1:]:
        if entry.early >= soonest.late and entry.happening.time != soonest.happening.time:
            break
        tied.append(entry)
        soonest = entry if entry.late < soonest.late else soonest
    return tied


def _uncertainty(happening: Happening, rounding: Rounding) -> Fraction:
    if (step := happening.step) is None:
        return FINEST / 4
    error = rounding.error(step.time or happening.time)
    if happening.is_end:
        return max(FINEST / 2, error + rounding.error(step.duration or Fraction(0)))
    # Starts that a planner kept apart are printed apart, unless digits were cut.
    return error if error > EPSILON / 2 else Fraction(0)


def _take_all(replay: Replay, tied: list[_Due]) -> None:
    replay.advance([entry.happening for entry in tied])


def _take_first_fit(replay: Replay, tied: list[_Due]) -> None:
    """The first that can happen and spoils no other; or else any that can; or several at once."""
    refuse_interference([entry.happening for entry in tied if entry.early == entry.late])
    happenings = [entry.happening for entry in tied]
    for happening in happenings:
        changed = {effect.atom for effect in happening.snap.effects}
        readers = [h for h in happenings if h is not happening and changed & h.snap.reads.keys()]
        ready = [reader for reader in readers if _is_ready(replay, reader)]
        with suppress(InvalidPlanError):
            replay.advance([happening])
            if all(_is_ready(replay, reader) for reader in ready):
                return
            replay.retreat()
    # Two steps may each need throughout what the other's start gives, or its end takes.
    together = ([h for h in happenings if h.is_end == side] for side in (True, False))
    for moment in filter(None, (*([happening] for happening in happenings), *together)):
        with suppress(InvalidPlanError):
            replay.advance(moment)
            return
    replay.advance(happenings[:1])


def _is_ready(replay: Replay, happening: Happening) -> bool:
    return all(holds(c, replay.lookup(happening.step)) for c in happening.snap.conditions)


def _one_after_another(replay: Replay) -> None:
    """A plan without times. A step that cannot go yet waits for a timed literal."""
    now, timed = Fraction(0), list(replay.task.timed)
    for step in replay.task.steps:
        done, errors = len(replay.moments), []
        for start in (now, *(literal.time + EPSILON for literal in timed)):
            try:
                now = _carry_out(replay, _start(step, start), timed) + EPSILON
                break
            except InvalidPlanError as error:
                errors.append(error)
                while len(replay.moments) > done:
                    replay.retreat()
        else:
            raise errors[0]
        del timed[: sum(moment[0].step is None for moment in replay.moments[done:])]
    for literal in timed:
        replay.advance([literal])
    replay.check_goals()


def _carry_out(replay: Replay, start: Happening, timed: list[Happening]) -> Fraction:
    """One whole step, and the literals that come before its end. Gives the time of that."""
    happening: Happening | None = start
    coming = deque(timed)
    while happening:
        now = happening.time
        while coming and coming[0].time <= now:
            replay.advance([coming.popleft()])
        replay.advance([happening])
        happening = _end(happening, replay)
    return now
