"""The rows of a table in a text file, as spreadsheets and reports write them."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

from stppu_exec.formats.mission.tree import refuse
from stppu_exec.formats.text import decode, read_bytes
from stppu_exec.model.errors import MissionError, Problem

_ALIGNED = "  "
SEPARATORS = ("\t", ";", ",", "|", _ALIGNED, " ")
SAMPLED_LINES = 200
MOST_PROBLEMS = 20
Row = tuple[int, list[str]]  # a line's number, and its cells


def read_table_text(path: str) -> tuple[str, list[Problem]]:
    content = read_bytes(path, MissionError)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise MissionError(Problem("this is a workbook; save its sheet as CSV", path))
    return decode(content, path)


def rows_of(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything."""
    lines = [
        "" if line.lstrip().startswith("#") and separator not in line else line for line in lines
    ]
    if separator in (_ALIGNED, " "):
        gap = r"\s{2,}|\t" if separator == _ALIGNED else r"\s+"
        numbered = [(n, re.split(gap, line.strip())) for n, line in enumerate(lines, start=1)]
    else:
        reader = csv.reader(
            (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True
        )
        try:
            numbered = [(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise refuse(reader.line_num, f"not valid CSV: {error}") from None
    for line, cells in numbered:
        if any(plain := [" ".join(cell.split()).strip("'") for cell in cells]):
            yield line, plain


def with_decimal_point(cell: str, separator: str, line: int) -> str:
    # Where cells end in semicolons, a point may set off thousands just as a comma may.
    marks = ",." if separator == ";" else ","
    if re.fullmatch(rf"[1-9][0-9]{{0,2}}[{marks}][0-9]{{3}}", cell):
        raise refuse(line, f"{cell} is ambiguous; write it with no separator, or with a unit")
    comma = separator != "," and re.fullmatch(r"[-+]?[0-9]+,[0-9]+", cell)
    return cell.replace(",", ".") if comma else cell
