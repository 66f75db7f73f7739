"""A journal: one run, in one append-only file that also holds its plan.

The first line is `stppu-journal VERSION CRC JSON` with the plan. Every later one is `CRC JSON`:
the origin, and then the records. A crash can tear only the last line, which is then dropped.

Format 2 adds the records that make a replay need no solver, which are advice and the plans of
repairs, and those of holds, of the robot's work and its results, and of the safing.
"""

from __future__ import annotations

import base64
import contextlib
import fcntl
import json
import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

from stppu_exec.execution.records import (
    FIRST_RECORD_LINE,
    Ended,
    Record,
    Stepped,
    replay,
)
from stppu_exec.execution.run import Run, State
from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.stored.checks import MALFORMED, checked
from stppu_exec.formats.stored.mission_record import digest_of
from stppu_exec.formats.stored.repair_record import plan_of_text, read_repair
from stppu_exec.formats.text import read_bytes
from stppu_exec.model.errors import JournalError, Problem, StppuError
from stppu_exec.model.limits import MAX_JOURNAL_BYTES
from stppu_exec.planning.plan import Plan

JOURNAL_FORMAT = 2
JOURNAL_MAGIC = b"stppu-journal "
SUFFIX = ".journal"
_ABANDONED = ".abandoned"
_RECORDS = {kind.__name__.lower(): kind for kind in get_args(Record)}
_FILE_NAME = re.compile(rf"run-([0-9]+){re.escape(SUFFIX)}")
_LATEST_TIME = 2**63
_FIELD_TYPES = {"str": str, "int": int, "float": float, "bool": bool}


@dataclass(frozen=True)
class Origin:
    """When `start` was: on the ROS clock, and on the steady clock of the boot that is named."""

    run: str
    stamp: int
    steady: int
    boot: str
    sim_time: bool


@dataclass(frozen=True)
class Journal:
    """`length` is the number of bytes that are whole records."""

    path: str
    origin: Origin
    plan: Plan
    records: list[Record]
    length: int
    torn: bool
    version: int

    @property
    def ending(self) -> Ended | None:
        """How the run ended, or None if it can be resumed."""
        if os.path.exists(self.path + _ABANDONED):
            return Ended("failed", 0.0, f"the journal {self.path} could not be written")
        return next((record for record in self.records if isinstance(record, Ended)), None)

    @cached_property
    def digest(self) -> str:
        return digest_of(self.plan.mission)

    @property
    def reached(self) -> int:
        """The time of the last decision."""
        return next((r.at for r in reversed(self.records) if isinstance(r, Stepped)), 0)

    def replay(self) -> Run:
        try:
            run = replay(self.plan, self.records, read_repair, as_released=self.version == 1)
        except StppuError as error:
            raise JournalError(*(replace(p, path=self.path) for p in error.problems)) from None
        if (ending := self.ending) and ending not in self.records:
            # The journal could not be written, so the run was cut short without a record of it.
            run.state, run.reason = State.FAILED, ending.reason
        return run


class NeverBeganError(JournalError):
    """The executive ended before it had decided anything."""


def latest_journal(folder: str | os.PathLike[str]) -> Path | None:
    numbered = _numbered(Path(folder))
    return numbered[max(numbered)] if numbered else None


def read_journal(path: str | os.PathLike[str]) -> Journal:
    """The journal in a file, or the latest one in a folder."""
    file = os.fspath(latest_journal(path) or "") if os.path.isdir(path) else os.fspath(path)
    if not file:
        raise JournalError(Problem("the folder holds no journal", os.fspath(path)))
    content = read_bytes(file, JournalError, MAX_JOURNAL_BYTES)
    first = re.match(re.escape(JOURNAL_MAGIC) + rb"([0-9]{1,9}) (.*)\n", content)
    if first is None:
        raise JournalError(Problem("not a journal", file, 1))
    version = int(first[1])
    if not 1 <= version <= JOURNAL_FORMAT:
        cause = (
            f"journal format {version} is unknown or newer than this release, "
            f"which reads formats up to {JOURNAL_FORMAT}"
        )
        raise JournalError(Problem(cause, file, 1))
    with _damage_at(file, 1):
        plan = plan_of_text(_verified(first[2])["plan"])
    *lines, unfinished = content[first.end() :].split(b"\n")
    if lines and not unfinished and not _is_intact(lines[-1]):
        unfinished = lines.pop() + b"\n"
    if not lines:
        raise NeverBeganError(Problem("the run of this journal never began", file))
    with _damage_at(file, FIRST_RECORD_LINE - 1):
        origin = _built({"origin": Origin}, _verified(lines[0]))
    records = []
    for number, line in enumerate(lines[1:], start=FIRST_RECORD_LINE):
        with _damage_at(file, number):
            records.append(_built(_RECORDS, _verified(line)))
    length = len(content) - len(unfinished)
    return Journal(file, origin, plan, records, length, bool(unfinished), version)


class JournalFolder:
    """A folder of journals that only this executive writes to."""

    def __init__(self, path: str) -> None:
        self.path = Path(path).expanduser()
        with _writing(str(self.path)):
            self.path.mkdir(parents=True, exist_ok=True)
            self._folder = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.flock(self._folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self.close()
            cause = "another executive is using this journal folder"
            raise JournalError(Problem(cause, str(self.path))) from error

    def latest(self) -> Journal | None:
        try:
            return read_journal(self.path) if latest_journal(self.path) else None
        except NeverBeganError:
            return None

    def begin(self, encoded_plan: bytes) -> JournalWriter:
        """The slow part is done here, before the clock starts. Append the Origin next."""
        file = self.path / f"run-{max(_numbered(self.path), default=0) + 1:06}{SUFFIX}"
        header = {"plan": base64.b64encode(encoded_plan).decode()}
        content = b"%s%d %s" % (JOURNAL_MAGIC, JOURNAL_FORMAT, _line(header))
        try:
            write_atomically(file, content)
        except StppuError as error:
            raise JournalError(*error.problems) from error
        with _writing(str(file)):
            os.fsync(self._folder)
        return JournalWriter(str(file), len(content))

    def close(self) -> None:
        os.close(self._folder)


class JournalWriter:
    """Appends after the first `length` bytes. A torn record beyond them is cut off."""

    def __init__(self, path: str, length: int) -> None:
        self.path, self._length = path, length
        with _writing(path):
            os.truncate(path, length)
            self._file = os.open(path, os.O_WRONLY | os.O_APPEND)

    def append(self, record: Record | Origin, *, durable: bool = False) -> None:
        """`durable` waits until the record would outlast a power cut, not just the process."""
        line = rest = _line({"kind": type(record).__name__.lower(), **vars(record)})
        with _writing(self.path):
            try:
                while rest:
                    rest = rest[os.write(self._file, rest) :]
                if durable:
                    os.fsync(self._file)
            except OSError:
                # Half a record would damage whatever could be written after it.
                os.ftruncate(self._file, self._length)
                raise
        self._length += len(line)

    def abandon(self) -> None:
        """Mark the run as over without writing a byte, which even a full disk allows."""
        with contextlib.suppress(OSError):
            Path(self.path + _ABANDONED).touch()

    def close(self) -> None:
        os.close(self._file)


def _numbered(folder: Path) -> dict[int, Path]:
    matches = ((_FILE_NAME.fullmatch(path.name), path) for path in folder.glob(f"*{SUFFIX}"))
    return {int(match[1]): path for match, path in matches if match}


def _line(body: dict[str, Any]) -> bytes:
    text = json.dumps(body).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _is_intact(line: bytes) -> bool:
    return line[:9] == b"%08x " % zlib.crc32(line[9:])


def _verified(line: bytes) -> dict[str, Any]:
    if not _is_intact(line):
        raise ValueError("its checksum does not match")
    return checked(json.loads(line[9:]), dict)


def _built(kinds: dict[str, Any], body: dict[str, Any]) -> Any:
    kind = kinds[body.pop("kind")]
    for field in fields(kind):
        value = body[field.name]
        listed = re.fullmatch(r"list\[(\w+)\]", str(field.type))
        for item in checked(value, list) if listed else [value]:
            checked(item, _FIELD_TYPES[listed[1] if listed else str(field.type)])
            # The steady clock counts from the boot, and an epoch can lie before that.
            least = -_LATEST_TIME if field.name == "steady" else 0
            if isinstance(item, int | float) and not least <= item < _LATEST_TIME:
                raise ValueError("a number is out of range")
    return kind(**body)


@contextlib.contextmanager
def _damage_at(path: str, line: int) -> Iterator[None]:
    try:
        yield
    except (*MALFORMED, StppuError) as error:
        raise JournalError(Problem(f"the journal is damaged: {error}", path, line)) from error


@contextlib.contextmanager
def _writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JournalError(Problem(f"cannot write the journal: {error.strerror}", path)) from error
