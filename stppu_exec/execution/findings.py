"""Describes how one of a mission's peers stands, in plain values for those who show it."""

from __future__ import annotations

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """The state of one server or topic that a mission uses.

    A `missing` or `wrong` peer keeps a run from starting. `silent` and `unmatched` do not.
    """

    peer: str
    type: str
    state: Literal["ready", "missing", "wrong", "silent", "unmatched"]
    detail: str = ""
