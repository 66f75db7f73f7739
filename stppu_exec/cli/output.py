"""Prints for every command, so that users' text can never drive the terminal."""

from __future__ import annotations

import ctypes
import json
import os
import re
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING, TextIO

from stppu_exec.model.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_QUICK_SECONDS = 0.2
_WIDTH = 96
_CODE, _NO_BREAK = re.compile("`[^`]*`"), "\N{NO-BREAK SPACE}"

SUCCESS = 0
FAILURE = 1
BAD_INPUT = 2


def say(text: str = "") -> None:
    """Print a line on standard output."""
    _write(text, sys.stdout)


def say_paragraph(text: str, indent: int = 0, hang: int = 0) -> None:
    """Print text wrapped to the terminal. It breaks no name at a hyphen, and no `code` at all."""
    first, rest = " " * indent, " " * (indent + hang)
    kept_whole = _CODE.sub(lambda code: code[0].replace(" ", _NO_BREAK), text)
    wrapped = textwrap.fill(
        kept_whole,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_on_hyphens=False,
        break_long_words=False,
    )
    say(_CODE.sub(lambda code: code[0].replace(_NO_BREAK, " "), wrapped))


def warn(text: str) -> None:
    """Print a line on standard error."""
    _write(text, sys.stderr)


def say_json(document: Mapping[str, object]) -> None:
    """Print a document as one line of JSON."""
    print(json.dumps(document, allow_nan=False), flush=True)


@contextmanager
def stdout_kept_clean() -> Iterator[None]:
    """Keep Fast DDS from writing its complaints into the JSON on standard output."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    encodable = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    print(encodable, file=stream, flush=True)


def say_table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows in aligned columns."""
    for line in table_lines(rows):
        say(line)


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows as lines, indented and in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None] | None]:
    """A callback for (done, total, label) that draws on a terminal, once the work proves slow."""
    if not sys.stderr.isatty():
        yield None
        return
    show_at = time.monotonic() + _QUICK_SECONDS
    with ExitStack() as stack:

        @cache
        def bar() -> tuple[Progress, TaskID]:
            # Imported late, so that quick commands do not pay for it.
            from rich.console import Console  # noqa: PLC0415
            from rich.progress import Progress  # noqa: PLC0415

            shown = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            return shown, shown.add_task(label)

        def update(done: int, total: int, new_label: str = label) -> None:
            if time.monotonic() > show_at:
                shown, task = bar()
                shown.update(task, completed=done, total=total, description=new_label)

        yield update
