"""What every command prints with, so that users' text can never drive the terminal."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping
from typing import TextIO

SUCCESS = 0
FAILURE = 1
BAD_INPUT = 2


def printable(text: str) -> str:
    """`text` with control characters, other than line ends, spelled out."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    _write(text, sys.stdout)


def warn(text: str) -> None:
    _write(text, sys.stderr)


def say_json(document: Mapping[str, object]) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    encodable = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    print(encodable, file=stream, flush=True)
