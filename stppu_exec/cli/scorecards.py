"""Shows what each preference got in a run, as text and as JSON."""

from __future__ import annotations

from typing import Any

from stppu_exec.cli.output import table_lines
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.report.tables import scorecard_rows

_MOST_ROWS = 15


def scorecard_text(scorecard: Scorecard) -> str:
    """What each preference got, as a table after a blank line. Empty without preferences."""
    if not scorecard.entries:
        return ""
    lines = table_lines(scorecard_rows(scorecard.entries, _MOST_ROWS))
    return "\n".join(["", "", f"Average preference {scorecard.average:.3g}", *lines])


def scorecard_document(scorecard: Scorecard) -> dict[str, Any]:
    """The JSON keys about what each preference got."""
    return {
        "average": scorecard.average,
        "scores": {wish: got for wish, got, _ in scorecard.entries if got is not None},
        "possible": {wish: possible for wish, _, possible in scorecard.entries},
    }
