"""Lists what each preference got in a run, beside what it could have got."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from stppu_exec.execution.state import RunState
from stppu_exec.model.score import average
from stppu_exec.planning.explain.bottlenecks import possible_scores


class Entry(NamedTuple):
    """One wish, with the preference that it `got` and the most that was `possible`.

    `got` is None until both of the wish's points have happened.
    """

    wish: str
    got: float | None
    possible: float


@dataclass(frozen=True)
class Scorecard:
    """An entry for each wish, and the weighted `average` of what they got."""

    entries: Sequence[Entry] = field(default=())
    average: float = 1.0

    @classmethod
    def so_far(cls, state: RunState) -> Scorecard:
        """The scorecard of a run under way. To be quick, `possible` is the top of each curve."""
        wishes, scores = state.mission.wishes, state.scores
        entries = [Entry(w.name, scores.get(w.name), w.cuts[-1][0]) for w in wishes]
        return cls(entries, average([w for w in wishes if w.name in scores], scores))

    @classmethod
    def final(cls, state: RunState) -> Scorecard:
        """The scorecard of a finished run, with what its durations left possible for each wish."""
        possible = possible_scores(state.mission, state.times, state.scores)
        entries = [Entry(name, state.scores.get(name), most) for name, most in possible.items()]
        return cls(entries, average(state.wishes, state.scores))
