"""Defines one move of a mover, from a place to the next."""

from __future__ import annotations

from typing import NamedTuple


class Move(NamedTuple):
    """Which mover goes from where to where. A plan may hold the same move several times."""

    mover: str
    origin: str
    destination: str

    @property
    def name(self) -> str:
        """The name of its activity, such as `base: dock -> lab`."""
        return f"{self.mover}: {self.origin} -> {self.destination}"
