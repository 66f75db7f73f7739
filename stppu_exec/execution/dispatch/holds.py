"""Keeps points back for as long as the hard bounds allow, whatever that costs in preference."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from stppu_exec.execution.dispatch.decisions import Window
from stppu_exec.model.mission import Mission


class Holds:
    """The reasons that a dispatcher has to keep points back.

    `everything` is an operator's hold. `engaged` are ends of activities whose work goes on.

    Once such an end has happened its work is being stopped. What follows it waits for that, and
    so does another goal for the same server. `barred` points do not go at all: a new plan will
    say what becomes of them. Nor does a point for as long as `is_blocked` says so, which is told
    the commands that the same step has made before it.
    """

    def __init__(
        self,
        mission: Mission,
        is_blocked: Callable[[str, Sequence[Window]], bool] = lambda *_: False,
    ) -> None:
        self.is_blocked = is_blocked
        self.everything = False
        self.engaged: set[int] = set()
        self.unserved: set[int] = set()
        """Points whose server is away."""
        self.barred: set[int] = set()
        actions = [(a, a.action.name) for a in mission.activities if a.action]
        self._server_at_start = {mission.index[a.start]: name for a, name in actions}
        self._server_at_end = {mission.index[a.end]: name for a, name in actions}
        self._optional_starts = {mission.index[a.start] for a in mission.activities if a.optional}

    def note_missed(self, point: int) -> None:
        """Bar an optional activity's start once its window has closed, as it can still be shed."""
        if point in self._optional_starts:
            self.barred.add(point)

    def keep_back(self, point: int, heard: list[bool], predecessors: list[list[int]]) -> bool:
        """Whether a point is held: by an operator, for a server, or for work that is stopping."""
        if self.everything:
            return True
        stopping = {end for end in self.engaged if heard[end]}
        return bool(stopping or self.unserved) and self._waits_for(
            stopping, point, heard, predecessors
        )

    def _waits_for(
        self, stopping: set[int], point: int, heard: list[bool], predecessors: list[list[int]]
    ) -> bool:
        busy = {self._server_at_end.get(end) for end in stopping} - {None}
        seen, to_come = {point}, [point]
        for later in to_come:
            if later in self.unserved:
                return True
            if self._server_at_start.get(later) in busy or stopping & {*predecessors[later]}:
                return True
            new = [p for p in predecessors[later] if not heard[p] and p not in seen]
            seen.update(new)
            to_come += new
        return False
