"""Checks values from stored JSON, which may be of any shape."""

from __future__ import annotations

from typing import TypeVar

from stppu_exec.model.errors import MissionError
from stppu_exec.model.limits import MAX_SPAN_NS

Kind = TypeVar("Kind")
# What reading well-formed JSON of the wrong shape can raise.
MALFORMED = (
    *(ValueError, TypeError, LookupError, AttributeError),
    *(OverflowError, RecursionError, MissionError),
)


def checked(value: object, kind: type[Kind]) -> Kind:
    """The value, if it is of this type and any text is valid. Raises one of MALFORMED if not."""
    if not isinstance(value, kind):
        raise TypeError(f"{value!r:.40} is not of type {kind.__name__}")
    if isinstance(value, str):
        value.encode()  # JSON can spell half a surrogate pair, which nothing could print
    return value


def span(value: object) -> int:
    """The value, if it is an integer of at most a century's nanoseconds. Raises otherwise."""
    if checked(value, int) > MAX_SPAN_NS:
        raise ValueError("a time is out of range")
    return checked(value, int)
