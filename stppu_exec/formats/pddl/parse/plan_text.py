"""Reads a plan's steps, from the plan alone or from a planner's whole log."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from stppu_exec.formats.mission.values import DECIMAL_COMMA
from stppu_exec.formats.pddl.parse.formulas import Atom
from stppu_exec.model import limits
from stppu_exec.model.errors import MissionError, Problem

_NUMBER = r"(?:[0-9]{1,20}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:e[-+]?[0-9]{1,2})?"
_CALL = r"\(\s*(?P<call>[a-z][\w\s-]*)\)"
_STEP = re.compile(
    rf"(?:-?(?=0\.0+:))?(?:(?P<time>{_NUMBER})\s*:\s*)?{_CALL}"
    # LPG ends a step with `[D:2.5; C:0.1]`, or with a stray bracket. Fast Downward adds a cost.
    rf"\s*(?:\[\s*(?:d:)?(?P<duration>{_NUMBER})\s*(?:;\s*c:{_NUMBER})?\]\)?|\({_NUMBER}\))?"
    r"\s*(?:;.*)?"
)
_MEANT_AS_STEP = re.compile(r"[-+]?[0-9][0-9.,]*\s*:?\s*\([a-z]|\(.*\)\s*\[.*\]$")
# Colours, and what `ros2 launch` puts before each line.
_DECORATION = re.compile(r"\x1b\[[0-9;]*m|^\[[\w.-]+-[0-9]+\] ")
_HEADING = re.compile(r";.*(solution found|plan found|found (new )?plan)")
_OPTICS_GOAL = "(g)"
_SHAPE = "write it as `0.0: (move r1 a b) [5.0]`, one to a line"
# C++ streams, and so PlanSys2, print this many digits.
_STREAM_DIGITS = 6


class Line(NamedTuple):
    """One step as it is printed, on the line of this `number`."""

    number: int
    call: Atom
    time: Decimal | None
    duration: Decimal | None


@dataclass(frozen=True)
class Rounding:
    """How a plan's numbers were printed: to some decimals, and perhaps to six digits in all.

    With whole durations there was nothing to round, and `decimals` is None.
    """

    decimals: int | None
    six_digits: bool

    def error(self, number: Fraction) -> Fraction:
        """The most that printing can have moved a number of this size."""
        # Fewer than two decimals are likelier to be stripped zeros than so coarse a rounding.
        kept = [] if self.decimals is None else [2 if self.decimals == 2 else 3]
        if self.six_digits and (left := _STREAM_DIGITS - len(str(int(number)))) < 3:
            kept.append(left)
        return Fraction(10) ** -min(kept) / 2 if kept else Fraction(0)


@dataclass(frozen=True)
class PlanText:
    """A plan's steps as they are printed, how its numbers were rounded, and notices."""

    lines: tuple[Line, ...]
    rounding: Rounding
    notices: tuple[Problem, ...]


def read_plan_text(text: str, path: str) -> PlanText:
    """The last plan in the text. Raises MissionError if there is none, or a step is unreadable."""
    plans = _plans(text, path)
    if not plans:
        cause = "there is no plan in it; a step is `0.0: (move r1 a b) [5.0]`, or `(move r1 a b)`"
        raise MissionError(Problem(cause, path, 1))
    lines = plans[-1]
    if excess := limits.exceeded(points=2 * len(lines) + 1):
        raise MissionError(Problem(excess, path, lines[0].number))
    if odd := [line for line in lines if (line.time is None) != (lines[0].time is None)]:
        raise MissionError(
            Problem("some steps have a time and some have none", path, odd[0].number)
        )
    notices = []
    if len(plans) > 1:
        cause = f"the file has {len(plans)} plans, and the last is taken, which begins here"
        notices.append(Problem(cause, path, lines[0].number))
    if _is_numbered(lines):
        lines = [line._replace(time=None) for line in lines]
    numbers = [n.as_tuple() for line in lines for n in (line.time, line.duration) if n is not None]
    is_whole = all(line.duration == int(line.duration) for line in lines if line.duration)
    rounding = Rounding(
        None if is_whole else max(-int(number.exponent) for number in numbers),
        all(len(number.digits) <= _STREAM_DIGITS for number in numbers),
    )
    return PlanText(tuple(lines), rounding, tuple(notices))


def looks_like_pddl(text: str) -> bool:
    """Whether a line near the top is a step, or begins a domain or a problem."""
    lines = text[:10_000].lower().split("\n")
    return any(_STEP.fullmatch(line.rstrip()) or re.match(r"\(\s*define\b", line) for line in lines)


def _plans(text: str, path: str) -> list[list[Line]]:
    """Runs of steps. Blank lines and comments do not end one, unless they announce a plan."""
    plans: list[list[Line]] = [[]]
    for number, raw in enumerate(text.lower().split("\n"), 1):
        written = _DECORATION.sub("", raw).strip()
        if plans[-1] and plans[-1][0].time is not None and written.startswith(_OPTICS_GOAL):
            plans.append([])
        elif step := _STEP.fullmatch(written):
            name, *objects = step["call"].split()
            time, duration = (Decimal(n) if n else None for n in step.group("time", "duration"))
            plans[-1].append(Line(number, Atom(name, tuple(objects)), time, duration))
        elif _MEANT_AS_STEP.match(written) or (plans[-1] and written.startswith("(")):
            hint = DECIMAL_COMMA if re.search("[0-9],[0-9]", written) else _SHAPE
            raise MissionError(Problem(f"this step cannot be read; {hint}", path, number))
        elif plans[-1] and written and (written[0] != ";" or _HEADING.match(written)):
            plans.append([])
    plans = [plan for plan in plans if plan]
    # In a log, a word in brackets can look like a step, but it has no time.
    return [plan for plan in plans if plan[0].time is not None] or plans


def _is_numbered(lines: list[Line]) -> bool:
    """Whether `0:`, `1:`, `2:` only count the steps."""
    first = lines[0].time
    return first in (0, 1) and all(
        line.duration is None and str(line.time) == str(int(first or 0) + n)
        for n, line in enumerate(lines)
    )
