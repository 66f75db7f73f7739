"""Defines a sample: one duration that a past run had."""

from __future__ import annotations

from dataclasses import dataclass

from stppu_exec.model.moves import Move


@dataclass(frozen=True)
class DurationSample:
    """How long the named duration took once. If it was `cut_off`, it would have taken longer.

    `action` is what the activity did, where its record says so. A `move` is one that began
    at its origin.
    """

    name: str
    nanoseconds: int
    cut_off: bool
    path: str
    line: int | None = None
    action: str = ""
    move: Move | None = None
