"""Scores complete schedules, and finds the best one for durations that are known in advance."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from numbers import Real

from stppu_exec.model.errors import MissionError
from stppu_exec.model.mission import START, Mission
from stppu_exec.model.score import preferences
from stppu_exec.planning.control.weak import project
from stppu_exec.planning.networks.closure import is_controllable
from stppu_exec.planning.networks.cuts import cut_network, require_chosen
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.network import Network


@dataclass(frozen=True)
class Schedule:
    """A time for every point, in the mission's unit, and the preference that it earns."""

    times: dict[str, float]
    preference: float


def schedule_preference(mission: Mission, times: Mapping[str, float]) -> float | None:
    """A schedule's least preference on any constraint, or None if it breaks a hard bound.

    `times` has the time of every point, by name and in the mission's unit. Raises MissionError for
    a point that is missing or unknown, or if the mission still has choices to make.
    """
    require_chosen(mission)
    scale = mission.timescale
    check_times(times, mission.index, "time", "point")
    exact = {point: scale.to_ns(time) for point, time in times.items()}
    liked = preferences(mission, exact)
    if None in liked or min(exact.values()) < exact[START]:
        return None
    return min((level for level in liked if level is not None), default=1.0)


def optimal_schedule(
    mission: Mission, durations: Mapping[str, float] | None = None
) -> Schedule | None:
    """The earliest schedule of the highest preference, or None if there is no schedule.

    `durations` fixes every contingent duration, by its name or its observed point, in the mission's
    unit. Without it, those are chosen too. Raises MissionError for a duration that is missing,
    unknown or out of bounds.

    This is the paper's chop solver: a binary search over cuts.
    """
    clairvoyant = Clairvoyant(mission)
    situation = None if durations is None else situation_ticks(mission, durations)
    level = clairvoyant.best(situation)
    network = None if level is None else clairvoyant.network(level, situation)
    distances = solve(network) if network else None
    if level is None or distances is None:
        return None
    times = map(mission.timescale.to_units, distances.earliest)
    return Schedule(dict(zip(mission.points, times, strict=True)), level)


def situation_ticks(mission: Mission, durations: Mapping[str, float]) -> list[int]:
    """A situation as the nearest tick for each of `mission.links`, checked against its bounds."""
    durations = by_observed_point(mission, durations)
    check_times(durations, mission.links, "duration", "observed point")
    scale, ticks = mission.timescale, []
    for point, link in mission.links.items():
        ticks.append(scale.to_ticks(durations[point]))
        if link.preference_of(ticks[-1]) is None:
            lo, hi = map(scale.format, link.allowed)
            raise MissionError(f"{link.name} takes {lo} to {hi}, not {scale.format(ticks[-1])}")
    return ticks


def by_observed_point(mission: Mission, durations: Mapping[str, float]) -> dict[str, float]:
    """The durations, keyed by the observed point that each ends at.

    A duration may be given under its link's name, such as `drive`, or its end, `drive.end`.
    """
    found = {mission.end_of(name) or name: time for name, time in durations.items()}
    if len(found) < len(durations):
        twice = next(n for n in durations if n not in found and mission.end_of(n) in durations)
        raise MissionError(f"{twice} and {mission.end_of(twice)} are one duration, given twice")
    return found


def check_times(given: Mapping[str, float], points: Collection[str], what: str, kind: str) -> None:
    """Raises MissionError unless `given` has a number for each of `points`, and for no other.

    `what` and `kind` are the message's words for a number and for a point.
    """
    problems = [f"there is no {what} for {point}" for point in points if point not in given]
    for point, time in given.items():
        if point not in points:
            problems.append(f"{point} is no {kind} of the mission")
        elif not isinstance(time, Real):
            problems.append(f"the {what} for {point} is not a number: {time!r}")
    if problems:
        raise MissionError(*problems)


class Clairvoyant:
    """Finds the best preference that was possible, had the durations been known in advance.

    It serves many situations of one mission, and cuts each level only once.
    """

    def __init__(self, mission: Mission) -> None:
        self._levels = mission.levels
        self._cut = cache(lambda level: cut_network(mission, level))

    def best(self, situation: Sequence[int] | None, reached: float | None = None) -> float | None:
        """The highest preference of any schedule. `reached` is one that is known to have been."""
        first = 0 if reached is None else bisect_right(self._levels, reached)

        def fails(level: float) -> bool:
            network = self.network(level, situation)
            return network is None or not is_controllable(network)

        # What a run reached is usually the best, so one look above it often settles the matter.
        if first == len(self._levels) or fails(self._levels[first]):
            return reached
        return self._levels[bisect_left(self._levels, True, lo=first + 1, key=fails) - 1]

    def network(self, level: float, situation: Sequence[int] | None) -> Network | None:
        """The level's STP in the situation, or None if it is plainly inconsistent."""
        network = self._cut(level)
        if network is None or situation is None:
            return network and network.plain()
        pairs = zip(network.links, situation, strict=True)
        if all(link.lo <= duration <= link.hi for link, duration in pairs):
            return project(network, [float(duration) for duration in situation])
        return None
