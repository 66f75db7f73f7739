"""Shows choosing and planning: their progress, what was left out, and what clashes."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from typing import Any

from stppu_exec.choosing.chooser import Choice, Standing, choose
from stppu_exec.choosing.planner import Planned, plan_choice
from stppu_exec.cli.output import progress_bar, say, say_paragraph, say_table
from stppu_exec.model.choices import format_amount
from stppu_exec.model.mission import Mission
from stppu_exec.planning.plan import Strategy
from stppu_exec.report.choices import describe_choice, describe_tours
from stppu_exec.report.remedies import describe_remedies, remedy_documents
from stppu_exec.report.risks import bounds_rows, describe_bounds

_MOST_LEFT_OUT = 20
_MOST_ESTIMATES = 10


def choose_shown(arguments: argparse.Namespace, mission: Mission, strategy: Strategy) -> Choice:
    """Make the mission's choices under a progress bar. One without any is passed on unchecked."""
    if not mission.has_choices:
        return Choice(mission)
    with progress_bar("Choosing") as progress:

        def show(standing: Standing) -> None:
            value, bound = standing.value, format_amount(standing.bound)
            best = (
                "nothing yet"
                if value is None
                else f"value {format_amount(value)} of at most {bound}"
            )
            if progress:
                label = f"Choosing: {best}. Ctrl-C takes the best so far"
                label = label if mission.has_work_to_place else "Choosing bounds"
                progress(int(100 * standing.spent / standing.seconds), 100, label)

        return choose(mission, arguments.seconds, strategy=strategy, progress=show)


def plan_shown(arguments: argparse.Namespace, mission: Mission, strategy: Strategy) -> Planned:
    """Choose and plan, under progress bars."""
    choice = choose_shown(arguments, mission, strategy)
    with progress_bar("Planning") as progress:
        return plan_choice(choice, strategy, progress)


def say_choice(mission: Mission) -> None:
    """Print what was kept and left out, and the chosen bounds, if there were choices."""
    if mission.chosen is None:
        return
    if paragraphs := [*filter(None, (describe_choice(mission), *describe_tours(mission)))]:
        say()
    for paragraph in paragraphs:
        say_paragraph(paragraph)
    by_value = sorted(mission.left_out, key=lambda entry: -entry.value)
    for entry in by_value[:_MOST_LEFT_OUT]:
        _say_item(f"{entry.name} (value {format_amount(entry.value)}): {entry.reason}.", 2)
        if entry.remedies:
            _say_item(f"To let it in: {'; or '.join(entry.remedies)}.", 4)
    if by_value[_MOST_LEFT_OUT:]:
        say(f"  and {len(by_value) - _MOST_LEFT_OUT} more, which `--json` and `stppu report` list")
    if mission.estimates:
        say()
        say_paragraph(describe_bounds(mission))
        say_table(bounds_rows(mission, _MOST_ESTIMATES))


def say_no_choice(mission: Mission, choice: Choice) -> None:
    """Print why the mission has no plan, and the edits that would give it one."""
    say_paragraph(f"{choice.reason}.")
    if choice.nearest:
        say()
        say_table(bounds_rows(choice.nearest, _MOST_ESTIMATES))
    if choice.clash is None:
        return
    if not choice.nearest:
        say("\nThese cannot all hold:")
    elif choice.clash.summary:
        say()
        say_paragraph(f"{choice.clash.summary}.")
    for part in choice.clash.parts:
        _say_item(part.cause + (f" (line {part.line})" if part.line else ""), 2)
    if choice.clash.remedies:
        say("\nAny one change below is enough for the whole mission:")
    for remedy in describe_remedies(mission, choice.clash):
        _say_item(remedy, 2)


def _say_item(text: str, indent: int) -> None:
    say_paragraph(text, indent, hang=2)


def choice_document(mission: Mission) -> dict[str, Any]:
    """The JSON keys about what was chosen. Empty for a mission that had no choices."""
    if mission.chosen is None:
        return {}
    choice = {"kept": list(mission.activity_named), **asdict(mission.chosen)}
    return {"choice": choice | _bounds_document(mission)} | confidence_document(mission)


def confidence_document(mission: Mission) -> dict[str, Any]:
    """The JSON keys about risk. Empty for a mission without distributions."""
    stated = {
        "success_floor": mission.success_floor,
        "confidence": mission.confidence,
        "risk": mission.risk,
        "assumes": "independent durations",
    }
    blame = {"blame": dict(mission.sampled.blame)} if mission.sampled else {}
    return stated | blame if mission.estimates else {}


def _bounds_document(mission: Mission) -> dict[str, Any]:
    to_units = mission.timescale.to_units
    bounds = {
        mission.links[end].name: [*map(to_units, mission.links[end].within)]
        for end in mission.estimates
    }
    return {"confidence": mission.confidence, "bounds": bounds} if bounds else {}


def no_choice_document(mission: Mission, choice: Choice) -> dict[str, Any]:
    """The JSON keys for a mission that has no plan."""
    clash = choice.clash and {
        "parts": [{"text": part.cause, "line": part.line} for part in choice.clash.parts],
        "remedies": choice.clash.remedies,
        "edits": remedy_documents(mission, choice.clash),
    }
    none = {"kept": None, "proven": choice.proven, "reason": choice.reason, "clash": clash}
    if choice.nearest is None:
        return {"choice": none}
    return {"choice": none | _bounds_document(choice.nearest)} | confidence_document(choice.nearest)
