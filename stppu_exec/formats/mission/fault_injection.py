"""Reads injected faults as people type them: activities that fail, outcomes, and a late start."""

from __future__ import annotations

from collections.abc import Iterable

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.tree import Scalar, suggestion
from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import Mission
from stppu_exec.simulation.outcomes import check_outcomes


def read_failures(mission: Mission, words: Iterable[str]) -> dict[str, int]:
    """How many attempts fail, by activity, from `NAME` or `NAME=COUNT`."""
    failures, known = {}, mission.activity_named
    for word in words:
        name, _, count = (word, "", "1") if mission.can_fail(word) else word.rpartition("=")
        if not mission.can_fail(name.strip()):
            name = name or word
            raise MissionError(f"the plan has no activity {name}{suggestion(name, known)}")
        if not (count.strip().isdecimal() and len(count) < 9):
            raise MissionError(f"{word!r} is not of the form NAME or NAME=COUNT")
        failures[name.strip()] = int(count)
    return failures


def read_outcomes(mission: Mission, words: Iterable[str]) -> dict[str, str]:
    """Each activity's outcome, from `NAME=OUTCOME`."""
    outcomes = {}
    for word in words:
        name, _, outcome = map(str.strip, word.rpartition("="))
        if not (name and outcome):
            raise MissionError(f"{word!r} is not of the form NAME=OUTCOME")
        outcomes[name] = outcome
    check_outcomes(mission, outcomes)
    return outcomes


def read_lateness(mission: Mission, time: str) -> int:
    """How late a run starts, in nanoseconds. Raises MissionError without an epoch."""
    late = values.finite_time_ns(Scalar(time, None), mission.timescale.unit_ns, "late")
    if late < 0:
        raise MissionError("a run cannot be late by less than 0")
    if late and mission.epoch_ns is None:
        raise MissionError("only a mission with an epoch can start late, and this one has none")
    return int(late)
