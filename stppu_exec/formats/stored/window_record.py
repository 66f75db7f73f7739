"""Turns windows into the JSON that plans store, and back."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from stppu_exec.formats.stored.checks import checked
from stppu_exec.model.interval import INF, Interval


def windows_record(windows: Iterable[Interval]) -> list[list[int | None]]:
    """Each window as a pair of ticks, with None for one that never closes."""
    return [[int(lo), None if math.isinf(hi) else int(hi)] for lo, hi in windows]


def windows_from_record(pairs: Iterable[Any]) -> tuple[Interval, ...]:
    """The windows that `windows_record` stored. Raises one of MALFORMED for anything else."""
    return tuple(
        Interval(checked(lo, int), INF if hi is None else checked(hi, int)) for lo, hi in pairs
    )
