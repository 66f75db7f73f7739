"""Draws situations: one duration in ticks for each of a mission's links."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, get_args

from stppu_exec.execution.recovery.repair import fine_tick
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.errors import MissionError
from stppu_exec.model.interval import Interval
from stppu_exec.model.mission import Mission
from stppu_exec.planning.control.schedules import by_observed_point

Draw = Literal["random", "extreme", "shortest", "longest"]
Unplanned = Callable[[Mission, Constraint], float]


def check_draw(draw: str) -> None:
    """Raises MissionError unless it names a way of drawing durations."""
    if draw not in get_args(Draw):
        raise MissionError(f"draw must be one of {', '.join(get_args(Draw))}, not {draw}")


def draw_situations(
    mission: Mission, draw: Draw, seed: int, given: Mapping[str, float] | None = None
) -> Iterator[list[float]]:
    """Situations without end. `given` fixes the durations of some links, even out of bounds.

    `random` is uniform over each link's ticks, and `extreme` tosses a coin between its bounds. A
    random probabilistic duration follows its distribution instead, out of its bounds and between
    ticks too.
    """
    check_draw(draw)
    bounds = {end: _bounds(mission, link) for end, link in mission.links.items()}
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


def _bounds(mission: Mission, link: Constraint) -> tuple[int, int]:
    """The least and the most ticks of an attempt that succeeds."""
    activity, (lo, hi) = mission.activity_named.get(link.name), map(int, link.within)
    return max(lo, min(hi, activity.shortest_success if activity else 0)), hi


def drawing(draw: Draw, seed: object, given: Mapping[str, float]) -> Unplanned:
    """A function that gives durations for work that the first plan left out.

    `given` are by a link's name or its end.

    Each is drawn from its own name and the seed, so it does not depend on what else is done.
    """

    def ticks(mission: Mission, link: Constraint) -> float:
        scale, generator = mission.timescale, random.Random(f"{seed} {link.name}")
        keys = link.target, link.name, f"{link.name}.end"
        if (time := next((given[key] for key in keys if key in given), None)) is not None:
            return scale.to_ticks(time)
        lo, hi = _bounds(mission, link)
        if draw != "random":
            return {"shortest": lo, "longest": hi}.get(draw, generator.choice((lo, hi)))
        if link.distribution:
            return round(link.distribution.quantile(generator.random()) / scale.tick_ns)
        return generator.randint(lo, hi)

    return ticks


def for_plan(mission: Mission, given: Mapping[str, float]) -> dict[str, float]:
    """The `given` durations of the mission's own links, by their ends.

    A move's holds for its repeats too.
    """
    shared = {a.end: f"{a.move.name}.end" for a in mission.moves if a.move}
    keys = {end: end if end in given else shared.get(end, end) for end in mission.links}
    return {end: given[key] for end, key in keys.items() if key in given}


def completed(mission: Mission, durations: Mapping[str, float], seed: int) -> dict[str, float]:
    """The durations by observed point, in the mission's unit. Those not given are drawn."""
    given, scale = by_observed_point(mission, durations), mission.timescale
    if given.keys() >= mission.links.keys():
        return given
    drawn = zip(mission.links, next(draw_situations(mission, "random", seed)), strict=True)
    return {end: scale.to_units(round(ticks)) for end, ticks in drawn} | given


def admitting(mission: Mission, situation: Sequence[float]) -> Mission:
    """The mission with its probabilistic durations' bounds widened to take in the situation.

    It is the same object if they do already.
    """
    wider = {
        link.name: Interval(min(link.within.lo, math.floor(d)), max(link.within.hi, math.ceil(d)))
        for link, d in zip(mission.links.values(), situation, strict=True)
        if link.distribution and not link.within.lo <= d <= link.within.hi
    }
    return mission.with_bounds(wider)
