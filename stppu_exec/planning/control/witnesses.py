"""Bounds alpha from above, by finding sets of situations that no one strategy can serve.

Pin every link but one at durations with which a level can be reached, and leave the last all the
range in which it still can. Any executive that promises the level must reach it in all of those
situations, and must obey what the rungs below derived. If that is not controllable, none does.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from random import Random

import numpy as np

from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.levels import Level
from stppu_exec.planning.networks.network import Link, Network

_WORK = 60_000
_FIXED_WORK_PER_TRY = 100
# Pinning takes a dense table over the links' points for each link.
_MOST_LINKS = 150
_RANDOM_CORNERS = 6


def lowest_refuted(levels: Sequence[Level], serves: Callable[[Network], bool]) -> int:
    """The position of the lowest level that is shown to be beyond promising, or past the last.

    `serves` says whether a network is controllable on top of the promised rungs.
    """
    network = levels[0].network
    tries = _WORK // (len(network.edges) + network.size + _FIXED_WORK_PER_TRY)
    if len(network.links) > _MOST_LINKS:
        return len(levels)
    for position, level in enumerate(levels):
        # The first level decides whether alpha is exact, so it has half of what is left.
        share = tries if level is levels[-1] else tries // 2
        for _, witness in zip(range(share), _candidates(level), strict=False):
            tries -= 1
            if not serves(witness):
                return position
    return len(levels)


def _candidates(level: Level) -> Iterator[Network]:
    network = level.network
    for pinned, order in _corners(level):
        for free in order:
            links = [*pinned[:free], network.links[free], *pinned[free + 1 :]]
            distances = solve(replace(network, links=links))
            assert distances is not None, "the corner itself has a schedule"
            (links[free],) = distances.box([links[free]])
            yield replace(network, links=links)


def _corners(level: Level) -> Iterator[tuple[list[Link], list[int]]]:
    """Extreme situations that can reach the level, each with an order to free its links in."""
    links, earliest = level.network.links, level.distances.earliest
    points = sorted({point for link in links for point in link[:2]})
    place = {point: number for number, point in enumerate(points)}
    table = np.array([level.distances.row(point)[points] for point in points])
    uncertain = [number for number, link in enumerate(links) if link.lo < link.hi]
    by_time = sorted(uncertain, key=lambda number: earliest[links[number].end])
    generator, seen = Random(0), set()
    # Long durations first leave later ones to make up for them, which nobody can count on.
    ways = [(order, share) for share in (1.0, 0.0) for order in (by_time, by_time[::-1])]
    ways += [(generator.sample(by_time, len(by_time)), 0.7) for _ in range(_RANDOM_CORNERS)]
    for order, share_long in ways:
        distance, pinned = table, list(links)
        for number in order:
            start, end = place[links[number].start], place[links[number].end]
            long = generator.random() < share_long
            duration = float(distance[start, end] if long else -distance[end, start])
            pinned[number] = links[number]._replace(lo=duration, hi=duration)
            for tail, head, weight in ((start, end, duration), (end, start, -duration)):
                distance = np.minimum(distance, distance[:, tail, None] + weight + distance[head])
        if tuple(pinned) not in seen:
            seen.add(tuple(pinned))
            yield pinned, order[::-1]
