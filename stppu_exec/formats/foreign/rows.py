"""Splits a table in a text file into rows, as spreadsheets and reports write them."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Iterator
from pathlib import Path

from stppu_exec.formats.mission.tree import refuse
from stppu_exec.formats.text import decode, read_bytes
from stppu_exec.model.errors import MissionError, Problem

_ALIGNED = "  "
SEPARATORS = ("\t", ";", ",", "|", _ALIGNED, " ")
SAMPLED_LINES = 200
MOST_PROBLEMS = 20
SUMMARY = re.compile(r"((grand )?totals?|sum|average|mean):?", re.IGNORECASE)
"""The label of a row or a column that a spreadsheet worked out from the others."""
Row = tuple[int, list[str]]  # a line's number, and its cells


def find_table(folder: Path, name: str, line: int | None, what: str) -> str:
    """The path of a file that a mission in `folder` names on `line`."""
    path = str(folder / os.path.expanduser(name.replace("\0", " ")))
    if not os.path.isfile(path):
        raise refuse(line, f"there is no file {path} to read {what} from")
    return path


def read_table_text(path: str) -> tuple[str, list[Problem]]:
    """A table's text, and notices on its encoding. Raises MissionError for a workbook."""
    content = read_bytes(path, MissionError)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise MissionError(Problem("this is a workbook; save its sheet as CSV", path))
    return decode(content, path)


def rows_of(lines: list[str], separator: str) -> Iterator[Row]:
    """The line number and the cells of each row that holds anything."""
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
        if any(plain := [*map(_plain, cells)]):
            yield line, plain


def _plain(cell: str) -> str:
    """A cell without single quotes around it, or the one that marks a number as text."""
    cell = " ".join(cell.split())
    if cell.startswith("'") and (cell.endswith("'") or not cell[1].isalpha()):
        return cell.strip("'")
    return cell
