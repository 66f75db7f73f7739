"""Turns a file on disk into text and back, whatever editor saved it."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata

from stppu_exec.model.errors import MissionError, Problem, StppuError
from stppu_exec.model.limits import MAX_FILE_BYTES

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# XML's declaration, or an editor's comment in the first two lines: `# coding: cp1251`.
_DECLARED = re.compile(rb"""(?:<\?xml|(?:[^\n]*\n)?[ \t]*#)[^\n>]*coding[=:][ "']*([\w.-]+)""")
# A declaration is read as ASCII, so it can only be true of a code page that extends ASCII.
_CODE_PAGES = re.compile(
    r"iso-8859-([1-9]|1[013-6])|(windows-|cp)125[0-8]|cp(874|932|936|949|950)|gbk|shift_jis",
    re.IGNORECASE,
)
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: str, error: type[StppuError], most: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, or `error` if it cannot be read or is beyond the size limit."""
    try:
        with open(path, "rb") as file:
            # To ask for the limit would reserve that much memory, so a file is asked for its size.
            size = os.fstat(file.fileno()).st_size or most
            content = file.read(min(size, most) + 1)
    except (OSError, ValueError) as cause:
        reason = cause.strerror if isinstance(cause, OSError) else cause
        raise error(Problem(f"cannot read: {reason}", path)) from cause
    if len(content) > most:
        raise error(Problem(f"the file is larger than {most // 2**20} MiB", path))
    return content


def begins_with(path: str, magic: bytes) -> bool:
    """Whether a file begins with these bytes. False for a pipe, which looking would empty."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(len(magic)) == magic


def decode(content: bytes, path: str) -> tuple[str, list[Problem]]:
    """The text with plain line ends and composed accents, and a notice if it took a guess."""
    encoding, notices = _marked_encoding(content), []
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding:
            cause = f"the file is marked as {encoding} but is not; save it as UTF-8"
            raise MissionError(Problem(cause, path, line)) from error
        if not content[: error.start].isascii():
            cause = "this line is not UTF-8, though earlier ones are; save the file as UTF-8"
            raise MissionError(Problem(cause, path, line)) from error
        text = content.decode("cp1252", "replace")
        cause = (
            "not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8, "
            "or name its code page in a first line such as `# coding: cp1251`"
        )
        notices.append(Problem(cause, path, line))
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    return unicodedata.normalize("NFC", text), notices


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if content[:4].count(0) == 2:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    declared = _DECLARED.match(content)
    name = declared[1].decode() if declared else ""
    return name if _CODE_PAGES.fullmatch(name) else None


def encode_like(text: str, original: bytes) -> bytes:
    """The text as bytes, with the encoding and the line ends of the `original` file."""
    encoding = _marked_encoding(original) or "utf-8"
    try:
        before = original.decode(encoding)
    except UnicodeDecodeError:
        encoding, before = "cp1252", original.decode("cp1252", "replace")
    line_end = re.search(r"\r\n?|\n", before)
    return text.replace("\n", line_end[0] if line_end else "\n").encode(encoding, "replace")
