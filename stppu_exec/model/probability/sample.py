"""One duration that a past run had."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class DurationSample:
    """If it was `cut_off`, the duration would have been at least this long.

    `action` is what the activity did, where its record says so.
    """

    name: str
    nanoseconds: int
    cut_off: bool
    path: str
    line: int | None = None
    action: str = ""
