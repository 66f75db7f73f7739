"""Ways to choose what nature does: one duration in ticks for each of a mission's links."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from stppu_exec.execution.recovery.repair import fine_tick
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import Mission
from stppu_exec.planning.control.schedules import by_observed_point

Draw = Literal["random", "extreme", "shortest", "longest"]


def draw_situations(
    mission: Mission, draw: Draw, seed: int, given: Mapping[str, float] | None = None
) -> Iterator[list[float]]:
    """Situations without end. `given` fixes the durations of some links, even out of bounds.

    `random` is uniform over each link's ticks, and `extreme` tosses a coin between its bounds. A
    random estimate follows its distribution instead, out of its bounds and between ticks too.
    """
    bounds = {
        end: (int(link.within.lo), int(link.within.hi)) for end, link in mission.links.items()
    }
    for end, duration in (given or {}).items():
        bounds[end] = (mission.timescale.to_ticks(duration),) * 2
    estimates = {end: d for end, d in mission.estimates.items() if end not in (given or ())}
    generator, grain = random.Random(seed), fine_tick(mission)

    def at_random(end: str) -> float:
        if end not in estimates:
            return generator.randint(*bounds[end])
        drawn = round(estimates[end].quantile(generator.random()) / grain) * grain
        return drawn / mission.timescale.tick_ns

    while True:
        if draw == "random":
            yield [at_random(end) for end in bounds]
        elif draw == "extreme":
            yield [generator.choice(ends) for ends in bounds.values()]
        else:
            yield [lo if draw == "shortest" else hi for lo, hi in bounds.values()]


def completed(mission: Mission, durations: Mapping[str, float], seed: int) -> dict[str, float]:
    """The durations by observed point, in the mission's unit. Those not given are drawn."""
    given, scale = by_observed_point(mission, durations), mission.timescale
    if given.keys() >= mission.links.keys():
        return given
    drawn = zip(mission.links, next(draw_situations(mission, "random", seed)), strict=True)
    return {end: scale.to_units(round(ticks)) for end, ticks in drawn} | given


def admitting(mission: Mission, situation: Sequence[float]) -> Mission:
    """With its estimates' bounds widened to take in the situation. Itself, if they do already."""
    wider = {
        link.name: Interval(min(link.within.lo, math.floor(d)), max(link.within.hi, math.ceil(d)))
        for link, d in zip(mission.links.values(), situation, strict=True)
        if link.distribution and not link.within.lo <= d <= link.within.hi
    }
    return mission.with_bounds(wider)
