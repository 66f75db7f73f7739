"""Writes and reads journals: each is one run, in an append-only file that also holds its plan.

The first line is `stppu-journal VERSION CRC JSON` with the plan and the release that wrote it.
Every later one is `CRC JSON`: the origin, and then the entries. An entry is one input of the
executive with the events that it caused. A crash can tear only the last line, which is then
dropped, so the events always add up to a state that the executive was in.

To read a journal is to fold its events. `old_journals.py` makes events of formats 1 and 2.
"""

from __future__ import annotations

import base64
import contextlib
import fcntl
import json
import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from stppu_exec.execution import events, inputs, reasons, sentences
from stppu_exec.execution.state import RunState
from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.bundled import version
from stppu_exec.formats.stored.checks import MALFORMED, checked
from stppu_exec.formats.stored.event_record import EVENTS, INPUTS, Inherited, from_record, record_of
from stppu_exec.formats.stored.mission_record import digest_of
from stppu_exec.formats.stored.old_journals import Migration
from stppu_exec.formats.stored.plan_file import decode_plan
from stppu_exec.formats.stored.repair_record import Bridged, Repaired
from stppu_exec.formats.text import read_bytes
from stppu_exec.model.errors import JournalError, Problem, StppuError
from stppu_exec.model.limits import MAX_JOURNAL_BYTES
from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Plan

JOURNAL_FORMAT = 3
JOURNAL_MAGIC = b"stppu-journal "
SUFFIX = ".journal"
_ABANDONED = ".abandoned"
FIRST_ENTRY_LINE = 3
_encode = json.JSONEncoder(default=record_of, separators=(",", ":")).encode
_FILE_NAME = re.compile(rf"run-([0-9]+){re.escape(SUFFIX)}")


@dataclass(frozen=True)
class Origin:
    """When `start` was: on the ROS clock, and on the steady clock of the boot that is named."""

    run: str
    stamp: int
    steady: int
    boot: str
    sim_time: bool


class Entry(NamedTuple):
    """One input of the executive, as it is stored, and the events that it caused."""

    told: inputs.Input | Repaired | Bridged | Inherited
    events: Sequence[events.Event]


@dataclass(frozen=True)
class Journal:
    """A journal that has been read: its plan, its entries, and the `state` that they add up to.

    `reached` is the time of the last decision, and `length` the number of bytes that are whole.

    `release` is the version that wrote it. Formats 1 and 2 have none, and no `entries`.
    """

    path: str
    origin: Origin
    plan: Plan
    encoded_plan: bytes
    state: RunState
    entries: list[Entry]
    reached: int
    length: int
    torn: bool
    release: str

    @property
    def is_current(self) -> bool:
        """Whether this release made its decisions, and so would make them again."""
        return self.release == version()

    @cached_property
    def digest(self) -> str:
        """The digest of the mission in its plan."""
        return digest_of(self.plan.mission)


class NeverBeganError(JournalError):
    """The executive ended before it had decided anything."""


def latest_journal(folder: str | os.PathLike[str]) -> Path | None:
    """The folder's journal with the highest number, or None if it has none."""
    numbered = _numbered(Path(folder))
    return numbered[max(numbered)] if numbered else None


def read_journal(
    path: str | os.PathLike[str],
    new_state: Callable[[Mission], RunState] = RunState,
    before_line: int | None = None,
) -> Journal:
    """The journal in a file, or the latest one in a folder.

    Its events are applied to a `new_state`. `before_line` leaves out that line and all after it.

    Raises JournalError if there is none, or it is damaged or of a newer format.
    """
    file = os.fspath(latest_journal(path) or "") if os.path.isdir(path) else os.fspath(path)
    if not file:
        raise JournalError(Problem("the folder holds no journal", os.fspath(path)))
    content = read_bytes(file, JournalError, MAX_JOURNAL_BYTES)
    first = re.match(re.escape(JOURNAL_MAGIC) + rb"([0-9]{1,9}) (.*)\n", content)
    if first is None:
        raise JournalError(Problem("not a journal", file, 1))
    number = int(first[1])
    if not 1 <= number <= JOURNAL_FORMAT:
        cause = (
            f"journal format {number} is unknown or newer than this release, "
            f"which reads formats up to {JOURNAL_FORMAT}"
        )
        raise JournalError(Problem(cause, file, 1))
    with _damage_at(file, 1):
        header = _verified(first[2])
        encoded = base64.b64decode(header["plan"], validate=True)
        plan, release = decode_plan(encoded), checked(header.get("release", ""), str)
    *lines, unfinished = content[first.end() :].split(b"\n")
    if before_line is not None:
        kept = before_line - FIRST_ENTRY_LINE + 1
        lines, unfinished = lines[:kept], b"\n".join([*lines[kept:], unfinished])
    if lines and not unfinished and not _is_intact(lines[-1]):
        unfinished = lines.pop() + b"\n"
    if not lines:
        raise NeverBeganError(Problem("the run of this journal never began", file))
    with _damage_at(file, FIRST_ENTRY_LINE - 1):
        origin = from_record({"origin": Origin}, _verified(lines[0]))
    records = []
    for line, text in enumerate(lines[1:], start=FIRST_ENTRY_LINE):
        with _damage_at(file, line):
            records.append(_verified(text))
    state, entries = new_state(plan.mission), list[Entry]()
    if number < JOURNAL_FORMAT:
        reached = _fold_old_records(file, state, records)
    else:
        entries = _fold_entries(file, state, records)
        reached = max((entry.told.at for entry in entries), default=0)
    if state.ending is None and os.path.exists(file + _ABANDONED):
        stopped = events.Stopped(state.until, "failed", f"the journal {file} could not be written")
        state.apply(events.Concluded(state.until, "failed", 0.0, (stopped,)))
        state.apply(events.Ended(state.until, ""))
    length, torn = len(content) - len(unfinished), bool(unfinished)
    return Journal(file, origin, plan, encoded, state, entries, reached, length, torn, release)


def _fold_entries(file: str, state: RunState, records: list[dict[str, Any]]) -> list[Entry]:
    entries = []
    for line, record in enumerate(records, start=FIRST_ENTRY_LINE):
        with _damage_at(file, line):
            caused = [from_record(EVENTS, event) for event in checked(record["events"], list)]
            entries.append(Entry(from_record(INPUTS, record["input"]), caused))
            for event in caused:
                state.apply(event)
            # Whatever can be read can then be shown.
            [*sentences.news(state.mission, caused)]
            reasons.reason(state)
    return entries


def _fold_old_records(file: str, state: RunState, records: list[dict[str, Any]]) -> int:
    migration = Migration(state, records)
    for place in range(len(records)):
        with _damage_at(file, FIRST_ENTRY_LINE + place):
            migration.apply(place)
    return migration.reached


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
        """The newest journal, or None if there is none or its run never began."""
        try:
            return read_journal(self.path) if latest_journal(self.path) else None
        except NeverBeganError:
            return None

    def begin(self, encoded_plan: bytes) -> JournalWriter:
        """Make the next journal, with its plan, and give its writer.

        The slow part is done here, before the clock starts. Append the Origin next.
        """
        file = self.path / f"run-{max(_numbered(self.path), default=0) + 1:06}{SUFFIX}"
        return self._write(str(file), _header(encoded_plan))

    def upgrade(self, journal: Journal) -> Journal:
        """Write another release's journal again as this one's. The original is kept beside it."""
        kept = f"{journal.path}.before-{version()}"
        self._write(kept, read_bytes(journal.path, JournalError, MAX_JOURNAL_BYTES)).close()
        entry = Entry(Inherited(journal.reached), journal.state.events)
        lines = _entry_line(journal.origin), _entry_line(entry)
        self._write(journal.path, b"".join([_header(journal.encoded_plan), *lines])).close()
        return read_journal(journal.path)

    def _write(self, file: str, content: bytes) -> JournalWriter:
        try:
            write_atomically(file, content)
        except StppuError as error:
            raise JournalError(*error.problems) from error
        with _writing(file):
            os.fsync(self._folder)
        return JournalWriter(file, len(content))

    def close(self) -> None:
        """Close the folder, which lets another executive use it."""
        os.close(self._folder)


class JournalWriter:
    """Appends after the first `length` bytes. A torn record beyond them is cut off."""

    def __init__(self, path: str, length: int) -> None:
        self.path, self._length = path, length
        with _writing(path):
            os.truncate(path, length)
            self._file = os.open(path, os.O_WRONLY | os.O_APPEND)

    def append(self, record: Entry | Origin, *, durable: bool = False) -> None:
        """Add a record, or raise JournalError and leave the file as it was.

        `durable` waits until the record would outlast a power cut, not just the process.
        """
        line = rest = _entry_line(record)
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
        """Close the file."""
        os.close(self._file)


def _numbered(folder: Path) -> dict[int, Path]:
    matches = ((_FILE_NAME.fullmatch(path.name), path) for path in folder.glob(f"*{SUFFIX}"))
    return {int(match[1]): path for match, path in matches if match}


def _header(encoded_plan: bytes) -> bytes:
    header = {"release": version(), "plan": base64.b64encode(encoded_plan).decode()}
    return b"%s%d %s" % (JOURNAL_MAGIC, JOURNAL_FORMAT, _line(header))


def _entry_line(record: Entry | Origin) -> bytes:
    if isinstance(record, Origin):
        return _line({"kind": "origin", **vars(record)})
    return _line({"input": record.told, "events": record.events})


def _line(body: dict[str, Any]) -> bytes:
    text = _encode(body).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _is_intact(line: bytes) -> bool:
    return line[:9] == b"%08x " % zlib.crc32(line[9:])


def _verified(line: bytes) -> dict[str, Any]:
    if not _is_intact(line):
        raise ValueError("its checksum does not match")
    return checked(json.loads(line[9:]), dict)


@contextlib.contextmanager
def _damage_at(path: str, line: int) -> Iterator[None]:
    try:
        yield
    except (*MALFORMED, StppuError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise JournalError(Problem(f"the journal is damaged: {cause}", path, line)) from error


@contextlib.contextmanager
def _writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JournalError(Problem(f"cannot write the journal: {error.strerror}", path)) from error
