"""Cuts a mission at each preference level, and narrows its links to the durations that fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.cuts import cut_network
from stppu_exec.planning.networks.distances import Distances, solve
from stppu_exec.planning.networks.network import Network


@dataclass(frozen=True)
class Level:
    """A consistent cut. The links of `network` are its box: what path consistency leaves."""

    value: float
    network: Network
    distances: Distances


def upper_levels(
    mission: Mission,
    *,
    reaction: int = 0,
    tick: Callable[[], None] = lambda: None,
    values: Sequence[float] | None = None,
) -> Iterator[Level]:
    """The levels above the lowest, up to the best that any schedule reaches.

    `tick` is called twice for each, as the work goes on. `values` replace the mission's levels.
    """
    for value in mission.levels[1:] if values is None else values:
        network = cut_network(mission, value, reaction=reaction)
        tick()
        distances = solve(network) if network else None
        tick()
        if network is None or distances is None:
            return
        yield Level(value, replace(network, links=distances.box(network.links)), distances)
