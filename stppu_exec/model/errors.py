"""Defines the errors that bad input raises. Anything else that escapes is a bug of ours."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One mistake in an input, or one notice about it: its `cause`, and its `path` and `line`."""

    cause: str
    path: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        if self.path is None:
            return self.cause if self.line is None else f"line {self.line}: {self.cause}"
        place = self.path if self.line is None else f"{self.path}:{self.line}"
        return f"{place}: {self.cause}"


class StppuError(Exception):
    """The base of all errors for bad input. `problems` holds all that was found wrong with it."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class MissionError(StppuError):
    """A mission, or a situation or schedule given for one, is malformed."""


class PlanError(StppuError):
    """A plan is damaged, or was written by a newer release."""


class JournalError(StppuError):
    """A journal cannot be read, written or resumed."""
