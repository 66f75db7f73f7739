"""Searches for a better rest of a run, alike in the planner's node and in the executive."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.selection import Schedule
from stppu_exec.choosing.search.annealing import WORK_PER_SECOND, anneal
from stppu_exec.model.mission import Mission

# A tenth of a second's work for 50 activities, and one second's for 1,000.
_WORK_FOR_50, _GROWTH = WORK_PER_SECOND // 10, 0.75
_MOST_WORK_PER_PAIR = 2000


class Question(NamedTuple):
    """A mission with choices, and when the plan in force would start each of its activities."""

    mission: Mission
    starts: Mapping[str, int]


def answer(question: Question) -> Schedule | None:
    """The best schedule that a fixed amount of annealing finds, or None. It never varies."""
    count = len(question.mission.activities)
    work = min(_WORK_FOR_50 * (count / 50) ** _GROWTH, _MOST_WORK_PER_PAIR * count**2)
    return anneal(Catalog(question.mission), work, question.starts)
