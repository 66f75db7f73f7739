"""Defines what an executive asks of whoever drives it."""

from __future__ import annotations

from dataclasses import dataclass

from stppu_exec.execution.recovery.remainder import Remainder
from stppu_exec.execution.replanning.situation import Situation


@dataclass(frozen=True)
class Request:
    """A request for a repair. With a `situation`, the work may be chosen again if it has to be.

    It `must_revise` if the choice in force has lost its footing, as when a stock is low.
    """

    remainder: Remainder
    situation: Situation | None = None
    must_revise: bool = False
