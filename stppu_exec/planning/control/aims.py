"""Builds aims: networks for the levels above alpha, which the dispatcher tries for.

Nothing here is promised, and the dispatcher never lets an aim take it off its rung. So an aim
has only to be a good bet, and each level makes up to two. The first is the level's minimal
network, cut down to what the top rung allows. Its earliest times count on the longest durations,
which is a poor bet. The second, tried before it, is controllable over the longer part of the
level's box, and so waits until more durations would do.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from stppu_exec.planning.networks.closure import close
from stppu_exec.planning.networks.distances import solve
from stppu_exec.planning.networks.levels import Level
from stppu_exec.planning.networks.network import Network, merged
from stppu_exec.planning.plan import Rung

_QUARTERS = 4


def aims_above(top: Network, levels: Sequence[Level]) -> Iterator[Rung]:
    """The aims for the levels that the rung `top` leaves possible, least wanted first."""
    kept = list(top.edges_with_waits())
    for level in levels:
        network = replace(level.network, edges=merged(level.network.edges, kept))
        distances = solve(network)
        if distances is None:
            return
        yield Rung(level.value, distances.form)
        box = distances.box(network.links)
        for quarters in range(_QUARTERS, 0, -1):
            longer = [
                link._replace(lo=link.hi - round((link.hi - link.lo) * quarters / _QUARTERS))
                for link in box
            ]
            if form := close(replace(network, links=longer)):
                yield Rung(level.value, form)
                break
