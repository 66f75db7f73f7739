"""Reads times that a propagator gives as counts of steps, under lines that say what a step is."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction

from stppu_exec.formats.foreign.cells import Column
from stppu_exec.formats.foreign.window_rows import STEP_WORDS
from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.dates import is_date
from stppu_exec.formats.mission.moments import MomentReader
from stppu_exec.formats.mission.tree import Scalar, refuse
from stppu_exec.model.curves import Exact
from stppu_exec.model.errors import Problem
from stppu_exec.model.timescale import UNIT_NS

_REMARK_AND_VALUE = r" *(?:[(\[]([^)\]]*)[)\]])? *(?:is\b|of\b|[:=,;\t])? *(.+)"
_STEP = re.compile(rf"[#\s]*(?:time[ _]?)?step(?:[ _]?size)?\b{_REMARK_AND_VALUE}", re.IGNORECASE)
_EPOCH = re.compile(rf"[#\s]*epoch\b{_REMARK_AND_VALUE}", re.IGNORECASE)
_JULIAN_DATE = re.compile(r"24[0-9]{5}(\.[0-9]{0,20})?")
_JULIAN_DATE_OF_1970 = Fraction("2440587.5")
_OTHER_CLOCK = re.compile(r"\b(?:jd)?(tai|tt|tdb|gps|local)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Steps:
    """The length of a step, and the time of step 0 after `start`, in nanoseconds."""

    step_ns: Exact
    origin_ns: Exact

    def length_ns(self, cell: Scalar) -> Exact:
        """The nanoseconds in a cell's count of steps."""
        return values.number(cell, "a count of steps", 10**15) * self.step_ns


def counts_steps(column: Column) -> bool:
    """Whether a column's heading says that it counts steps."""
    return not column.words.isdisjoint(STEP_WORDS) or column.note.lower() in STEP_WORDS


def read_steps(titles: list[str], line: int, moments: MomentReader) -> Steps:
    """The step and its origin, from the `titles` above the first row, which is on `line`.

    Raises MissionError if they give no length of a step.
    """
    step, origin = None, None
    for number, title in enumerate(titles, start=1):
        plain = _plain(title)
        if stated := _STEP.fullmatch(plain):
            step = _step_ns(stated[2], (stated[1] or "").strip().lower()) or step
        elif stated := _EPOCH.fullmatch(plain):
            origin = _origin_ns(Scalar(stated[2], number), stated[1] or "", moments)
    if step is None:
        cause = (
            "its times are counts of steps, and it does not say how long a step is; "
            "add a line such as `step: 30s` above its header"
        )
        raise refuse(line, cause)
    return Steps(step, origin or Fraction(0))


def unused_step(titles: list[str]) -> list[Problem]:
    """A notice for a line that gives a step, above bare numbers that are not headed as steps."""
    cause = (
        "this step is not used, and the numbers below are read as times; "
        "if they count steps, head them `start index` and `end index`"
    )
    lines = (n for n, title in enumerate(titles, start=1) if _STEP.fullmatch(_plain(title)))
    return [Problem(cause, line=n) for n in lines if re.search("[0-9]", titles[n - 1])][:1]


def _plain(title: str) -> str:
    return title.replace('"', "").strip(",;\t ")


def _step_ns(word: str, unit: str) -> Exact | None:
    """A step's length, or None without a unit: the mission's own would be a guess."""
    step = values.parse_time(word + unit * word[-1].isdigit(), 0)
    return step if isinstance(step, Fraction) and step > 0 else None


def _origin_ns(epoch: Scalar, remark: str, moments: MomentReader) -> Exact:
    if moments.epoch_ns is None:
        cause = "the mission has no epoch, so step 0 is taken for its start"
        moments.notices.append(Problem(cause, line=epoch.line))
        return Fraction(0)
    if not _OTHER_CLOCK.search(remark):
        if _JULIAN_DATE.fullmatch(epoch.text):
            return (Fraction(epoch.text) - _JULIAN_DATE_OF_1970) * UNIT_NS["d"] - moments.epoch_ns
        if is_date(epoch.text):
            return moments.time_ns(epoch, "its epoch")
    raise refuse(epoch.line, "its epoch is not read; give it in UTC, as a date or a Julian date")
