"""Writes a file so that a crash leaves either the old one or the whole new one."""

from __future__ import annotations

import os
import secrets
from pathlib import Path

from stppu_exec.model.errors import Problem, StppuError


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file at `path`, or raise StppuError and leave it as it was."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise StppuError(Problem("cannot write: it is not a regular file", os.fspath(path)))
    draft = target.with_name(f".stppu-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            try:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise StppuError(Problem(f"cannot write: {error.strerror}", os.fspath(path))) from error
