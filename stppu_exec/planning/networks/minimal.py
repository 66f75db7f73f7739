"""Presents minimal networks to users, with points by name and times in the mission's unit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.distances import Distances
from stppu_exec.planning.networks.network import Network


class MinimalNetwork:
    """The tightest bounds between any two of `points`. Every value within them has a schedule."""

    def __init__(self, mission: Mission, distances: Distances, points: Sequence[str]) -> None:
        self.points = tuple(points)
        self._index = {point: mission.index[point] for point in points}
        self._to_units = mission.timescale.to_units
        self._distances = distances
        self._row = lru_cache(maxsize=256)(distances.row)

    def between(self, source: str, target: str) -> tuple[float, float]:
        """The least and the most that `target - source` can be.

        Raises MissionError for a name that is not among `points`.
        """
        tail, head = self._number(source), self._number(target)
        return self._to_units(-self._row(head)[tail]), self._to_units(self._row(tail)[head])

    def earliest(self) -> dict[str, float]:
        """Each point's earliest time after `start`. Together they are a schedule."""
        return self._named(self._distances.earliest)

    def latest(self) -> dict[str, float]:
        """Each point's latest time after `start`, which is infinite if nothing bounds it."""
        return self._named(self._distances.latest())

    def _named(self, ticks: Sequence[float]) -> dict[str, float]:
        return {point: self._to_units(ticks[number]) for point, number in self._index.items()}

    def _number(self, point: str) -> int:
        if point not in self._index:
            raise MissionError(f"this network has no point {point}")
        return self._index[point]


class DynamicNetwork(MinimalNetwork):
    """Bounds and waits that every dynamic strategy keeps, and that are enough to execute by."""

    def __init__(self, mission: Mission, distances: Distances, form: Network) -> None:
        super().__init__(mission, distances, mission.points)
        self._form = form

    def wait(self, point: str, observed: str) -> float:
        """How long after its link starts `point` has to wait, unless `observed` happens first.

        Raises MissionError for an unknown point, or if `observed` ends no contingent duration.
        """
        link = next((k for k in self._form.links if k.end == self._number(observed)), None)
        if link is None:
            raise MissionError(f"{observed} is not an observed point")
        row = self._row(self._number(point))
        waits = [wait for wait in self._form.waits if wait.observed == link.end]
        delays = [link.hi - row[link.end], *(wait.delay - row[wait.point] for wait in waits)]
        return self._to_units(min(link.hi, max(*delays, -row[link.start])))

    def waits(self) -> list[tuple[str, str, float]]:
        """(point, observed, delay) for each wait that the executive has to watch."""
        observed = {link.end for link in self._form.links}
        return [
            (self.points[point], self.points[end], self._to_units(delay))
            for point, end, delay in self._form.waits
            if point not in observed
        ]
