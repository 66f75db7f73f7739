"""Reads the keys that hold for a whole mission: its format, unit, resolution and policies."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, get_args

from stppu_exec.formats.mission import values
from stppu_exec.formats.mission.moments import MomentReader
from stppu_exec.formats.mission.tree import (
    Node,
    Table,
    collecting,
    refuse,
)
from stppu_exec.model import limits
from stppu_exec.model.errors import Problem
from stppu_exec.model.mission import FaultPolicy
from stppu_exec.model.timescale import Timescale

MISSION_FORMAT = 1


class SettingsReader:
    """Reads the single values at a mission's top. A bad one goes to `problems`, and is left out."""

    def __init__(self, root: Table, problems: list[Problem]) -> None:
        self._root, self._problems = root, problems

    def check_version(self) -> None:
        """Note a missing `stppu`, and raise MissionError for a format that is not this one."""
        node = self._root.values.get("stppu")
        if node is None:
            cause = f"the format is not stated; begin with `stppu: {MISSION_FORMAT}`"
            self._problems.append(Problem(cause, line=self._root.line))
        elif values.text(node, "stppu").removesuffix(".0") != str(MISSION_FORMAT):
            cause = (
                f"mission format {values.text(node, 'stppu')!r} is unknown or newer than this "
                f"release, which reads format {MISSION_FORMAT}"
            )
            raise refuse(node.line, cause)

    def timescale(self) -> Timescale:
        """The `unit` and the `resolution`."""
        timescale = Timescale()
        if node := self._root.values.get("unit"):
            with collecting(self._problems, node.line):
                word = values.text(node, "unit").lower()
                timescale = Timescale(values.UNIT_NAMES.get(word, word))
        if node := self._root.values.get("resolution"):
            with collecting(self._problems, node.line):
                tick = values.finite_time_ns(node, timescale.unit_ns, "resolution")
                if tick.denominator != 1:
                    raise refuse(node.line, "the resolution must be whole nanoseconds")
                if tick > limits.MAX_SPAN_NS:
                    raise refuse(node.line, "the resolution cannot be longer than a century")
                timescale = Timescale(timescale.unit, int(tick))
        return timescale

    def granularity(self) -> Fraction:
        """The step between the levels at which preference curves are cut."""
        if node := self._root.values.get("granularity"):
            with collecting(self._problems, node.line):
                granularity = values.level(node, "granularity")
                finest = Fraction(1, limits.MAX_LEVELS - 1)
                if granularity < finest:
                    raise refuse(node.line, f"granularity must be at least {float(finest)}")
                return granularity
        return Fraction(1, 10)

    def fields(self, timescale: Timescale, moments: MomentReader) -> dict[str, Any]:
        """The other settings, as fields of a `Mission`. The epoch goes to `moments`."""
        settings: dict[str, Any] = {}
        for key, node in self._root.values.items():
            with collecting(self._problems, node.line):
                if key == "name":
                    settings[key] = values.name(node, key)
                elif key == "epoch":
                    moments.read_epoch(node)
                elif key == "on_fault":
                    settings[key] = values.choice(node, get_args(FaultPolicy), key)
                elif key == "replan":
                    settings[key] = values.flag(node, key)
                elif key == "risk":
                    settings[key] = float(values.chance(node, key))
                elif key == "reaction":
                    settings[key] = math.ceil(_span_ns(node, key, timescale) / timescale.tick_ns)
                elif key in ("tolerance", "patience"):
                    settings[f"{key}_ns"] = math.floor(_span_ns(node, key, timescale))
        return settings


def _span_ns(node: Node, key: str, timescale: Timescale) -> Fraction:
    span = values.finite_time_ns(node, timescale.unit_ns, key)
    if not 0 <= span <= limits.MAX_SPAN_NS:
        raise refuse(node.line, f"{key} cannot be negative, or longer than a century")
    return span
