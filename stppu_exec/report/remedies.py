"""Words a clash's remedies, each with the line to edit and the text to write."""

from __future__ import annotations

from typing import Any

from stppu_exec.formats.mission.templates.origins import TemplateLine
from stppu_exec.formats.mission.writer import constraint_keys, flow_text
from stppu_exec.model.choices import Clash, Remedy
from stppu_exec.model.mission import Mission


def describe_remedies(mission: Mission, clash: Clash) -> list[str]:
    """Each remedy as a sentence, with its line and the text to write."""
    return [_describe(mission, remedy) for remedy in clash.edits]


def remedy_documents(mission: Mission, clash: Clash) -> list[dict[str, Any]]:
    """Each remedy as JSON."""
    return [
        {
            "text": remedy.text,
            "line": remedy.line,
            "write": _keys(mission, remedy),
            "leaves_out_all": remedy.leaves_out_all,
        }
        for remedy in clash.edits
    ]


def _keys(mission: Mission, remedy: Remedy) -> dict[str, Any] | None:
    """None for a copy, whose numbers may come from a cell or count from its lap."""
    changed = remedy.changed
    if changed is None or isinstance(changed.line, TemplateLine):
        return None
    return constraint_keys(changed, mission)


def _describe(mission: Mission, remedy: Remedy) -> str:
    text = remedy.text + (f" (line {remedy.line})" if remedy.line else "")
    if keys := _keys(mission, remedy):
        text += f": write `{flow_text(keys)}`"
    return text + ". That leaves out all of the optional work" * remedy.leaves_out_all
