"""Holds a document as a tree that remembers its lines and leaves every scalar as text.

YAML's own typing would turn the name `no` into False and the time `010` into 8, so what a scalar
means is decided by the reader of the key that it stands under.
"""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

from stppu_exec.model.errors import MissionError, Problem

MAX_DEPTH = 40


@dataclass(slots=True)
class Scalar:
    """A single value as the text that was written, with its line."""

    text: str
    line: int | None


@dataclass(slots=True)
class Items:
    """A list, with the line on which it begins."""

    line: int | None
    items: list[Node] = field(default_factory=list)


@dataclass(slots=True)
class Table:
    """A mapping, with the line on which it begins and that of each key."""

    line: int | None
    values: dict[str, Node] = field(default_factory=dict)
    key_lines: dict[str, int | None] = field(default_factory=dict)


Node = Scalar | Items | Table
Place = tuple[str | int, ...]
"""The keys and positions that lead from a document's root to one of its nodes."""


def refuse(line: int | None, cause: str) -> MissionError:
    """The error to raise for one mistake on a line."""
    return MissionError(Problem(cause, line=line))


@contextmanager
def collecting(problems: list[Problem], line: int | None) -> Iterator[None]:
    """Add a block's MissionError to `problems`, at `line` if it has no place, and read on."""
    try:
        yield
    except MissionError as error:
        problems += [p if p.path else replace(p, line=p.line or line) for p in error.problems]


@contextmanager
def placed(path: str | None) -> Iterator[None]:
    """Give this path to each problem of a block's MissionError that names no file."""
    try:
        yield
    except MissionError as error:
        raise MissionError(*(replace(p, path=p.path or path) for p in error.problems)) from None


def too_deep(line: int | None) -> MissionError:
    """The error to raise for lists and mappings that are nested too deep."""
    return refuse(line, f"lists and mappings are nested more than {MAX_DEPTH} deep")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest known word, or nothing if none is near."""
    by_folded = {name.casefold(): name for name in known}
    parts = word.replace(",", " ").split()
    if len(parts) > 1 and all(part.casefold() in by_folded for part in parts):
        return f"; write several names in square brackets, as in [{', '.join(parts)}]"
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.55)
    return f"; did you mean {by_folded[nearest[0]]}?" if nearest else ""


def from_python(value: object, depth: int = 0) -> Node:
    """The tree of dicts, lists and scalars that a program gave instead of a file."""
    if depth > MAX_DEPTH:
        raise too_deep(None)
    if isinstance(value, Mapping):
        values = {str(key): from_python(item, depth + 1) for key, item in value.items()}
        return Table(None, values, dict.fromkeys(values))
    if isinstance(value, Iterable) and not isinstance(value, str):
        return Items(None, [from_python(item, depth + 1) for item in value])
    if isinstance(value, timedelta):
        return Scalar(f"{value // timedelta(microseconds=1)}us", None)
    if isinstance(value, float):
        # Fifteen digits drop the noise of sums such as 0.1 + 0.2, which would cost a whole tick.
        return Scalar(f"{value:.15g}", None)
    return Scalar("" if value is None else str(value), None)


def to_python(node: Node) -> Any:
    """A tree as nested dicts and lists of text."""
    if isinstance(node, Table):
        return {key: to_python(value) for key, value in node.values.items()}
    if isinstance(node, Items):
        return [to_python(item) for item in node.items]
    return node.text
