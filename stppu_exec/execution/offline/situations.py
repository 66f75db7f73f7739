"""Ways to choose what nature does: one duration in ticks for each of a mission's links."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from typing import Literal

from stppu_exec.model.mission import Mission

Draw = Literal["random", "extreme", "shortest", "longest"]


def draw_situations(
    mission: Mission, draw: Draw, seed: int, given: Mapping[str, float] | None = None
) -> Iterator[list[int]]:
    """Situations without end. `given` fixes the durations of some links, even out of bounds.

    `random` is uniform over each link's ticks, and `extreme` tosses a coin between its bounds.
    """
    bounds = {
        end: (int(link.within.lo), int(link.within.hi)) for end, link in mission.links.items()
    }
    for end, duration in (given or {}).items():
        bounds[end] = (mission.timescale.to_ticks(duration),) * 2
    generator = random.Random(seed)
    while True:
        if draw == "random":
            yield [generator.randint(lo, hi) for lo, hi in bounds.values()]
        elif draw == "extreme":
            yield [generator.choice(ends) for ends in bounds.values()]
        else:
            yield [lo if draw == "shortest" else hi for lo, hi in bounds.values()]
