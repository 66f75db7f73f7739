"""Fits each mover's range of speeds to its past moves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

from stppu_exec.model.errors import Problem
from stppu_exec.model.mission import Mission
from stppu_exec.model.movers import Mover
from stppu_exec.model.probability.chances import format_risk
from stppu_exec.model.probability.sample import DurationSample

_DIGITS, _FEWEST = 3, 3


class SpeedFit(NamedTuple):
    """The narrowest `speed` that allows every move that was seen, and how many those were."""

    speed: tuple[float, float]
    whole: int
    cut_off: int


def learn_speeds(
    mission: Mission, samples: Sequence[DurationSample]
) -> tuple[dict[str, SpeedFit], list[Problem]]:
    """A new speed for each mover that has enough samples, by its name, and warnings.

    A mover's `settle` stays as it is.
    """
    fits, warnings = {}, []
    for name, mover in mission.movers.items():
        seen = [*_moves_of(name, mover, samples)]
        whole = [(distance, sample) for distance, sample in seen if not sample.cut_off]
        least = _speeds(mission, seen, mover.settle.hi)
        most = _speeds(mission, whole, mover.settle.lo)
        if mover.speed is None:
            cause = "its times are left as before, as only a speed is learnt"
        elif len(whole) < _FEWEST:
            cause = f"its speed is left as before, for want of {_FEWEST} whole moves"
        elif len(most) < len(whole):
            cause = "its speed is left as before, as a move took less than its least `settle`"
        else:
            slowest, fastest = min([*least, max(most)]), max(most)
            speed = _rounded(slowest, ROUND_FLOOR), _rounded(fastest, ROUND_CEILING)
            fits[name] = SpeedFit(speed, len(whole), len(seen) - len(whole))
            chance = format_risk(2 / (len(whole) + 1))
            cause = (
                f"after {len(whole)} moves, the next leaves its new speed with a chance of {chance}"
            )
        warnings.append(Problem(f"{name}: {cause}", mission.path, mover.line))
    return fits, warnings


def _moves_of(
    name: str, mover: Mover, samples: Sequence[DurationSample]
) -> Iterator[tuple[float, DurationSample]]:
    """A mover's samples with their distances, except for pairs with a time of their own."""
    for sample in samples:
        move = sample.move
        if (
            move
            and move.mover == name
            and (distance := mover.distance(move.origin, move.destination))
        ):
            yield distance, sample


def _speeds(
    mission: Mission, moves: Sequence[tuple[float, DurationSample]], settle: int
) -> list[float]:
    """The speeds of the moves that took longer than these ticks of settling."""
    scale = mission.timescale
    spans = ((distance, sample.nanoseconds - settle * scale.tick_ns) for distance, sample in moves)
    return [distance / scale.ns_to_units(span) for distance, span in spans if span > 0]


def _rounded(speed: float, rounding: str) -> float:
    return float(Context(_DIGITS, rounding).create_decimal(f"{speed:.12g}"))
