"""How one of a mission's peers stands, as plain values for those who show it."""

from __future__ import annotations

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """A `missing` or `wrong` peer keeps a run from starting. `silent` and `unmatched` do not."""

    peer: str
    type: str
    state: Literal["ready", "missing", "wrong", "silent", "unmatched"]
    detail: str = ""
