"""One move of a mover, from a place to the next."""

from __future__ import annotations

from typing import NamedTuple


class Move(NamedTuple):
    """What makes an activity a move. A plan may hold the same one several times."""

    mover: str
    origin: str
    destination: str

    @property
    def name(self) -> str:
        return f"{self.mover}: {self.origin} -> {self.destination}"
