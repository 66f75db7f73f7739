"""Applies happenings to a state by the rules of PDDL 2.1, and says why one cannot happen."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from stppu_exec.formats.pddl.parse.formulas import (
    DURATION,
    ZERO,
    Atom,
    Formula,
    Lookup,
    Span,
    UndefinedError,
    Value,
    amount,
    atoms,
    holds,
    show,
)
from stppu_exec.formats.pddl.parse.steps import Happening, Moments, Role, Step, Task

# A step's duration, given the state at its start. It raises InvalidPlanError if there is none.
Timing = Callable[[Step, Lookup], Span]


class InvalidPlanError(Exception):
    """The plan breaks a rule of PDDL 2.1. `step` is the one at fault, if any is."""

    def __init__(self, step: Step | None, cause: str) -> None:
        super().__init__(f"{step}: {cause}" if step else cause)
        self.step = step


class Write(NamedTuple):
    """What a happening left in an atom, and for a number how far it moved it, if that is known."""

    moment: int
    happening: Happening
    value: bool | Span
    shift: Span | None


class Replay:
    """A task's state as happenings are applied to it, with every write that led there."""

    def __init__(self, task: Task, timing: Timing) -> None:
        self.task = task
        self.moments: Moments = []
        self.writes: dict[Atom, list[Write]] = {}
        self.durations: dict[Step, Span] = {}
        self._timing = timing
        self._watched: dict[Atom, dict[tuple[Step, Formula], None]] = defaultdict(dict)

    def lookup(self, step: Step | None, moment: int | None = None) -> Lookup:
        """The state as it is now, or as it was after a moment."""

        def value(atom: Atom) -> Value:
            if atom == DURATION:
                return self.durations.get(step) if step else None
            writes = self.writes.get(atom, [])
            count = len(writes) if moment is None else bisect_right(writes, moment, key=_moment)
            return writes[count - 1].value if count else self.task.initial.get(atom)

        return value

    def advance(self, moment: list[Happening]) -> None:
        """Let these happen at once. If they cannot, raise InvalidPlanError and change nothing."""
        refuse_interference(moment)
        self.moments.append([])
        try:
            for happening in moment:
                self._apply(happening)
            self._check_invariants(moment)
        except InvalidPlanError:
            self.retreat()
            raise

    def retreat(self) -> None:
        """Undo the last moment."""
        for happening in reversed(self.moments.pop()):
            for atom in {effect.atom for effect in happening.snap.effects}:
                self.writes[atom].pop()
            self._watch(happening.step, running=happening.is_end)

    def last_moment(self) -> int:
        """The number of the moment at which the last step ends. Only timed literals come later."""
        return max(n for n, moment in enumerate(self.moments) if any(h.step for h in moment))

    def unmet_goals(self, moment: int | None) -> list[Formula]:
        """The goals that do not hold after a moment, or with None now."""
        return [goal for goal in self.task.goals if not holds(goal, self.lookup(None, moment))]

    def check_goals(self) -> None:
        """Raises InvalidPlanError unless the goals hold at the last step's end, or in the end."""
        for goal in self.unmet_goals(self.last_moment()) if self.unmet_goals(None) else ():
            self._require(goal, None, "the plan ends, and its goal needs", self.last_moment())

    def _apply(self, happening: Happening) -> None:
        step, lookup = happening.step, self.lookup(happening.step)
        try:
            if step and not happening.is_end:
                self._check_start(step)
            else:
                for condition in happening.snap.conditions:
                    self._require(condition, step, "at its end, it needs")
            changes = _changes(happening, lookup)
        except UndefinedError as error:
            where = "" if step else f"at time {show(happening.time)}, a timed effect fails: "
            raise InvalidPlanError(step, f"{where}{error}") from None
        for atom, (value, shift) in changes.items():
            write = Write(len(self.moments) - 1, happening, value, shift)
            self.writes.setdefault(atom, []).append(write)
        self._watch(step, running=not happening.is_end)
        self.moments[-1].append(happening)

    def _check_start(self, step: Step) -> None:
        """A wrong duration often only follows from a condition that fails, so those come first."""
        conditions = step.operator.start.conditions
        when = "at its start, it needs" if step.operator.end else "it needs"
        for condition in conditions:
            if DURATION not in atoms(condition):
                self._require(condition, step, when)
        self.durations[step] = self._timing(step, self.lookup(None))
        for condition in conditions:
            if DURATION in atoms(condition):
                self._require(condition, step, when)

    def _watch(self, step: Step | None, *, running: bool) -> None:
        if step is None:
            return
        for invariant in step.operator.invariants:
            for atom in atoms(invariant):
                if running:
                    self._watched[atom][step, invariant] = None
                else:
                    self._watched[atom].pop((step, invariant), None)

    def _check_invariants(self, moment: list[Happening]) -> None:
        due: dict[tuple[Step, Formula], None] = {}
        for happening in moment:
            if (step := happening.step) and not happening.is_end:
                due |= {(step, invariant): None for invariant in step.operator.invariants}
            for effect in happening.snap.effects:
                due |= self._watched.get(effect.atom, {})
        for step, invariant in due:
            self._require(invariant, step, "throughout, it needs")

    def _require(
        self, condition: Formula, step: Step | None, when: str, moment: int | None = None
    ) -> None:
        lookup = self.lookup(step, moment)
        if holds(condition, lookup):
            return
        read = {atom: lookup(atom) for atom in atoms(condition)}
        facts = [self._account(atom, value, moment) for atom, value in read.items()][:4]
        cause = f"{when} {show(condition)}"[:400] + (", but " + " and ".join(facts)) * bool(facts)
        raise InvalidPlanError(step, cause)

    def _account(self, atom: Atom, value: Value, moment: int | None) -> str:
        if isinstance(value, Span):
            return f"{show(atom)} is {value}"
        if atom.name in self.task.functions:
            return f"{atom} has no value"
        writes = [w for w in self.writes.get(atom, []) if moment is None or w.moment <= moment]
        if not writes:
            return f"{atom} is {'true' if holds(atom, lambda _: value) else 'false'}"
        return f"{describe(writes[-1].happening)} has made {atom} {'true' if value else 'false'}"


def replayed(task: Task, moments: Moments, timing: Timing) -> Replay:
    """The replay of these moments in order. Raises InvalidPlanError if they are no valid plan."""
    replay = Replay(task, timing)
    for moment in moments:
        replay.advance(moment)
    replay.check_goals()
    return replay


def describe(happening: Happening) -> str:
    """A happening in words, to stand inside a message."""
    if happening.step is None:
        return f"the timed literal at {show(happening.time)}"
    side = "end" if happening.is_end else "start"
    return (
        f"the {side} of {happening.step}," if happening.step.operator.end else f"{happening.step},"
    )


def _moment(write: Write) -> int:
    return write.moment


def refuse_interference(moment: list[Happening]) -> None:
    """Raises InvalidPlanError if any two of these happenings cannot happen at once."""
    seen: dict[Atom, tuple[Role, Happening]] = {}
    for happening in moment if len(moment) > 1 else ():
        for atom, role in happening.snap.roles.items():
            other_role, other = seen.setdefault(atom, (role, happening))
            if other is not happening and (role != other_role or role == "mixed"):
                own, other = (happening, other) if happening.step else (other, happening)
                cause = (
                    f"it {'ends' if own.is_end else 'starts'} at {show(own.time)} together with "
                    f"{describe(other)} and they interfere over {atom}"
                )
                raise InvalidPlanError(own.step, cause)


def _changes(happening: Happening, lookup: Lookup) -> dict[Atom, tuple[bool | Span, Span | None]]:
    """Every value is taken in the state before, and an add wins over a delete."""
    changes: dict[Atom, tuple[bool | Span, Span | None]] = {}
    assigned = set()
    for change, atom, formula in happening.snap.effects:
        value, shift = changes.get(atom, (None, None))
        if change in ("add", "delete"):
            changes[atom] = change == "add" or value is True, None
            continue
        if atom in assigned or (change == "assign" and atom in changes):
            raise UndefinedError(f"it assigns {atom} and changes it again at once")
        by = amount(formula, lookup)
        if change == "assign":
            assigned.add(atom)
            old = lookup(atom)
            changes[atom] = by, by.combined("-", old) if isinstance(old, Span) else None
        else:
            shift = (shift or ZERO).combined(change, by)
            changes[atom] = amount(atom, lookup).combined("+", shift), shift
    return changes
