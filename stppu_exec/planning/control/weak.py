"""Checks weak controllability: whether every situation has some schedule. It equals OWC.

The situations that have a schedule form a convex set, so only extreme ones need trying. There
are exponentially many, and the search fixes one link at a time. A branch ends as soon as the
rest is dynamically controllable, or path consistency squeezes a link.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.closure import Closure, is_controllable
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.network import Link, Network

_DEFAULT_WORK = 500_000
_FIXED_WORK_PER_BRANCH = 100
_LEAST_BUDGET = 20


@dataclass(frozen=True)
class WeakResult:
    """The answer of `check_wc`. `controllable` is None if `budget` branches did not settle it.

    If it is False, `witness` is a situation with no schedule: a duration for each observed point,
    in the mission's unit.
    """

    controllable: bool | None
    witness: dict[str, float] | None
    budget: int


def check_wc(mission: Mission, *, budget: int | None = None) -> WeakResult:
    """Whether someone who knew all durations in advance could always keep the hard bounds.

    `budget` is the most branches to try. The default shrinks as missions grow, so that the
    search takes seconds.

    Raises MissionError if the mission still has choices to make.
    """
    network = hard_network(mission)
    budget = default_budget(network) if budget is None else budget
    controllable, durations = search_situations(network, budget)
    if durations is None:
        return WeakResult(controllable, None, budget)
    witness = dict(zip(mission.links, map(mission.timescale.to_units, durations), strict=True))
    return WeakResult(False, witness, budget)


def default_budget(network: Network) -> int:
    """The number of branches that can be searched in some seconds, for a network of this size."""
    work = len(network.edges) + network.size + _FIXED_WORK_PER_BRANCH
    return max(_LEAST_BUDGET, _DEFAULT_WORK // work)


def search_situations(network: Network, budget: int) -> tuple[bool | None, list[float] | None]:
    """Checks weak controllability in at most `budget` branches.

    Gives the verdict, which is None if they ran out, and the durations of a failing situation.
    """
    branches = [list(network.links)]
    for tried in range(budget):
        links = branches.pop()
        branch = replace(network, links=links)
        closure = Closure(branch)
        if not closure.holds():
            witness = _squeezed_situation(branch)
            if witness is None and tried == 0:
                witness = _uniform_situation(branch)
            if witness is not None:
                return False, witness
            branches += _split(links, closure.suspects)
        if not branches:
            return True, None
    return None, None


def _squeezed_situation(network: Network) -> list[float] | None:
    """A situation with a duration that no schedule has, whatever the others are."""
    durations = [link.hi for link in network.links]
    distances = solve(network)
    if distances is None:
        return durations
    box = distances.box(network.links)
    for number, (link, narrowed) in enumerate(zip(network.links, box, strict=True)):
        if narrowed != link:
            durations[number] = link.lo if narrowed.lo > link.lo else link.hi
            return durations
    return None


def _uniform_situation(network: Network) -> list[float] | None:
    """All durations long, or all short, if that fails. Most real conflicts show there."""
    for durations in ([link.hi for link in network.links], [link.lo for link in network.links]):
        if not is_controllable(project(network, durations)):
            return durations
    return None


def project(network: Network, durations: Sequence[float]) -> Network:
    """The STP that is left when each link takes the given duration."""
    links = [
        Link(link.start, link.end, duration, duration)
        for link, duration in zip(network.links, durations, strict=True)
    ]
    return replace(network, links=links).plain()


def _split(links: list[Link], suspects: Sequence[int]) -> list[list[Link]]:
    """Two branches that fix the free link nearest to the conflict at either extreme."""
    nearness = {point: rank for rank, point in reversed(list(enumerate(suspects)))}
    far = len(suspects)
    number = min(
        (number for number, link in enumerate(links) if link.lo < link.hi),
        key=lambda n: min(nearness.get(links[n].start, far), nearness.get(links[n].end, far)),
    )
    link = links[number]
    return [
        [*links[:number], link._replace(lo=duration, hi=duration), *links[number + 1 :]]
        for duration in (link.lo, link.hi)
    ]
