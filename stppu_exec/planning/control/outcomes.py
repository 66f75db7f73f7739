"""Finds which preference levels can be promised for every outcome of a mission that branches.

Hard bounds survive the dropping of a branch as they are. A promise may not: it excuses the
durations that leave a level's box, as nobody could reach the level with them. If a branch narrowed
that box and is then not taken, somebody could. So a level counts only if each duration's box was
narrowed by nothing but constraints that hold whenever that duration runs.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import Guard
from stppu_exec.planning.networks.cuts import cut_network
from stppu_exec.planning.networks.levels import Level, upper_levels

Guards = Mapping[str, frozenset[Guard]]
"""For each point that some outcome rules out: the outcomes that it depends on."""
_Box = dict[int, tuple[float, float]]


class OutcomeLevels:
    """Judges preference levels against the branches that a run may drop."""

    def __init__(self, mission: Mission, guards: Guards) -> None:
        self._mission, self._guards = mission, guards
        self._boxes: dict[frozenset[Guard], dict[float, _Box]] = {}

    def best_case(self) -> float:
        """An upper bound on a run's score, whatever its outcomes."""
        return max(self._boxes_under(frozenset()), default=self._mission.levels[0])

    def can_promise(self, level: Level) -> bool:
        """Whether the level's box stays the same, whichever branches are dropped."""
        mission = self._mission
        plain = cut_network(mission, level.value, reaction=mission.reaction)
        assert plain is not None, "the level was made from it"
        whole = {link.end: (link.lo, link.hi) for link in plain.links}
        for _, end, lo, hi in level.network.links:
            if (lo, hi) != whole[end]:
                guards = self._guards.get(mission.points[end], frozenset())
                if (lo, hi) != self._boxes_under(guards).get(level.value, {}).get(end):
                    return False
        return True

    def _boxes_under(self, known: frozenset[Guard]) -> dict[float, _Box]:
        """Each level's box, with only the constraints that hold whenever these outcomes come."""
        if known not in self._boxes:
            mission, guards = self._mission, self._guards
            sure = tuple(
                c
                for c in mission.constraints
                if all(guards.get(point, known) <= known for point in (c.source, c.target))
            )
            part = Mission(mission.name, mission.points, sure, timescale=mission.timescale)
            part = replace(part, reaction=mission.reaction, chosen=mission.chosen)
            levels = upper_levels(part, reaction=mission.reaction, values=mission.levels[1:])
            self._boxes[known] = {
                level.value: {link.end: (link.lo, link.hi) for link in level.network.links}
                for level in levels
            }
        return self._boxes[known]
