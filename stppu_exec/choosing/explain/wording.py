"""Puts names, amounts and windows into the words of a mission's author."""

from __future__ import annotations

from collections.abc import Sequence

from stppu_exec.model.choices import GRAINS, format_amount
from stppu_exec.model.interval import INF, Interval
from stppu_exec.model.mission import Mission

_MOST_NAMED = 5


def joined(names: Sequence[str]) -> str:
    """Names as `a, b and c`. Of a long list, it gives the first few and counts the rest."""
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def amount(grains: int) -> str:
    """An amount in millionths, as its author would write it."""
    return format_amount(grains / GRAINS)


def window(mission: Mission, span: Interval) -> str:
    """A window as `opens to closes`, in dates if the mission has an epoch."""
    opens, closes = (
        mission.format_moment(int(end) * mission.timescale.tick_ns) if end < INF else "the end"
        for end in span
    )
    return f"{opens} to {closes}"
