"""Turns a mission's outcomes and `if`s into the JSON that plans store, and back."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from stppu_exec.formats.stored.binding_record import (
    binding_from_record,
    binding_record,
    expectations_from_record,
)
from stppu_exec.formats.stored.checks import checked, span
from stppu_exec.model.mission import Mission
from stppu_exec.model.outcomes import Guard, Outcome


def branch_record(mission: Mission) -> dict[str, Any]:
    """The outcomes and the `if` of each activity that has any, by its name."""
    return {
        a.name: {
            "outcomes": [
                [o.name, o.chance, [*map(asdict, o.expect)], o.when and binding_record(o.when)]
                for o in a.outcomes
            ],
            "if": a.condition,
            "shortest_success": a.shortest_success,
        }
        for a in mission.activities
        if a.outcomes or a.condition or a.shortest_success
    }


def branch_fields(record: dict[str, Any], name: str) -> dict[str, Any]:
    """The fields of an `Activity` that such a record holds for this name."""
    if (fields := record.get(name)) is None:
        return {}
    return {
        "outcomes": tuple(_outcome(*row) for row in fields["outcomes"]),
        "condition": Guard(*(checked(word, str) for word in fields["if"]))
        if fields["if"]
        else None,
        "shortest_success": span(fields["shortest_success"]),
    }


def _outcome(name: str, chance: float | None, expect: list[Any], when: Any) -> Outcome:
    if chance is not None and not 0 <= chance <= 1:
        raise ValueError("a chance is out of range")
    return Outcome(
        checked(name, str),
        chance,
        expectations_from_record(expect),
        binding_from_record(when, ("when",), None) if when else None,
    )
