"""Collects past durations from journals and tables."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from stppu_exec.execution.attempts import Phase
from stppu_exec.formats.foreign.duration_tables import read_duration_table
from stppu_exec.formats.stored.journal import (
    JOURNAL_MAGIC,
    SUFFIX,
    Journal,
    NeverBeganError,
    read_journal,
)
from stppu_exec.formats.text import begins_with
from stppu_exec.model.bindings import Action
from stppu_exec.model.errors import Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.sample import DurationSample

_PDDL_STEP = re.compile(r"\(([^\s()]+)[^()]*\)")
_NUMBERING = re.compile(r"(?<=[^\W\d_])[-_ .]?[0-9][-_0-9]*$")


def action_of(mission: Mission, name: str) -> str:
    """What repeats have in common: a PDDL action, a ROS action or service, or a numbered name."""
    activity = mission.activity_named.get(name)
    if activity and (step := _PDDL_STEP.fullmatch(activity.description)):
        return step[1]
    if activity and (work := activity.work):
        return (work.name if isinstance(work, Action) else work.service).lstrip("/")
    return _NUMBERING.sub("", name)


def gather(mission: Mission, paths: Iterable[str]) -> tuple[list[DurationSample], list[Problem]]:
    """The durations in these journals and tables, and notices about them.

    A folder stands for all of its journals, and no run counts twice. Raises StppuError for a file
    that cannot be read, or a folder without journals.
    """
    samples, notices, seen = list[DurationSample](), list[Problem](), set[object]()
    names = [link.name for link in mission.links.values()]
    for file in _files(paths):
        if os.path.realpath(file) in seen:
            continue
        seen.add(os.path.realpath(file))
        if not begins_with(file, JOURNAL_MAGIC) and not file.endswith(SUFFIX):
            found, warnings = read_duration_table(file, names, mission.timescale.unit_ns)
            samples, notices = samples + found, notices + warnings
            continue
        try:
            journal = read_journal(file)
        except NeverBeganError as error:
            notices += error.problems
            continue
        if journal.origin in seen:
            notices.append(Problem("this run was read already, and counts once", file))
        else:
            seen.add(journal.origin)
            samples += _samples_in(journal)
    return samples, notices


def _files(paths: Iterable[str]) -> Iterator[str]:
    for path in map(os.path.expanduser, paths):
        if not os.path.isdir(path):
            yield path
        elif journals := sorted(Path(path).glob(f"*{SUFFIX}")):
            yield from map(str, journals)
        else:
            raise StppuError(Problem("the folder holds no journal", path))


def _samples_in(journal: Journal) -> Iterator[DurationSample]:
    """A journal's durations. One is cut off if it failed, was given up, or outlasted the run."""
    state, mission = journal.state, journal.state.mission
    last = max(state.until, journal.reached)
    spans = [
        (name, (last if end is None else end) - start, phase is not Phase.DONE)
        for name, start, end, phase in state.attempts
        if mission.constraint_named[name].contingent
    ]
    spans += [
        (link.name, state.times.get(end, last) - state.times[link.source], end not in state.times)
        for end, link in mission.links.items()
        if link.name not in mission.activity_named and link.source in state.times
    ]
    astray = {name: bool(mover.astray) for name, mover in mission.as_written.movers.items()}
    for name, lasted, cut_off in spans:
        move = activity.move if (activity := mission.activity_named.get(name)) else None
        # After a move that failed, the next begins nobody knows where.
        if move is None or not astray.get(move.mover):
            action = action_of(mission, name)
            yield DurationSample(
                name, max(0, lasted), cut_off, journal.path, action=action, move=move
            )
        if move:
            astray[move.mover] = cut_off
