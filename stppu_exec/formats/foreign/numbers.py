"""Reads numbers as spreadsheets write them: with a decimal comma, or with thousands set off."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from stppu_exec.formats.mission.tree import refuse

_UNIT = r"(?P<unit> ?[a-zµμ]+)?"
_GROUPED = re.compile(
    r"(?P<whole>[-+]?[1-9][0-9]{0,2}(?P<group>[,. '\u2019])[0-9]{3}(?:(?P=group)[0-9]{3})*)"
    rf"(?:(?!(?P=group))(?P<mark>[.,])(?P<part>[0-9]+))?{_UNIT}"
)
_DECIMAL = re.compile(rf"[-+]?[0-9]+(?P<mark>[.,])[0-9]+(?:[eE][-+]?[0-9]+)?{_UNIT}")
_EITHER = re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?P<mark>[.,])[0-9]{{3}}{_UNIT}")


@dataclass(frozen=True)
class Numbers:
    """How one table writes numbers. `mark` is its decimal mark, if its cells show just one."""

    separator: str
    mark: str | None = None

    @classmethod
    def shown_by(cls, cells: Iterable[str], separator: str) -> Numbers:
        """The style that a table's cells show, where they leave no doubt of their decimal mark."""
        clear = (cell for cell in set(cells) if not _EITHER.fullmatch(cell))
        found = (_DECIMAL.fullmatch(cell) or _GROUPED.fullmatch(cell) for cell in clear)
        marks = {match["mark"] for match in found if match and match["mark"]}
        return cls(separator, marks.pop() if len(marks) == 1 else None)

    def plain(self, cell: str, line: int | None) -> str:
        """A cell with a decimal point and no other mark. What is no number is left as it is.

        Raises MissionError if its mark could be for decimals or for thousands.
        """
        if re.match(r"\u2212[0-9]", cell):
            cell = f"-{cell[1:]}"
        if either := _EITHER.fullmatch(cell):
            mark = either["mark"]
            if self.mark:
                return cell.replace(mark, "." if mark == self.mark else "")
            # Where cells end in semicolons, a point may set off thousands just as a comma may.
            if mark == "," or (self.separator == ";" and not either["unit"]):
                cause = f"{cell} is ambiguous: its {mark} may mark decimals or thousands"
                raise refuse(line, f"{cause}; write it with no mark, or with four decimals")
            return cell
        if _DECIMAL.fullmatch(cell):
            return cell.replace(",", ".")
        grouped = _GROUPED.fullmatch(cell)
        # With points alone, it could be a version or an address.
        if grouped and (grouped["group"] != "." or "," in (grouped["mark"], self.mark)):
            part = f".{grouped['part']}" if grouped["part"] else ""
            return grouped["whole"].replace(grouped["group"], "") + part + (grouped["unit"] or "")
        return cell
