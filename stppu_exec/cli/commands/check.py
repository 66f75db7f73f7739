"""`stppu check`: say what can be promised for a mission, and which edits would promise more."""

from __future__ import annotations

import argparse
import math
from collections.abc import Mapping
from typing import Any

from stppu_exec.cli import choices, outcomes
from stppu_exec.cli.arguments import add_json, add_mission, add_seconds, read_mission
from stppu_exec.cli.output import (
    FAILURE,
    SUCCESS,
    progress_bar,
    say,
    say_json,
    say_paragraph,
    say_table,
)
from stppu_exec.planning.explain.explanations import Suggestion
from stppu_exec.report.advice import Advice
from stppu_exec.report.assessment import Assessment, assess
from stppu_exec.report.tables import ladder_rows, level_tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu check`."""
    add_mission(parser)
    add_seconds(parser)
    output = parser.add_mutually_exclusive_group()
    add_json(output)
    output.add_argument(
        "--tables", action="store_true", help="add the verdict and the networks of each level"
    )
    parser.add_argument(
        "--conflict", action="store_true", help="list every constraint that stands in the way"
    )


def run(arguments: argparse.Namespace) -> int:
    """Say what can be promised for the mission, or what to change. Gives the exit status."""
    mission = read_mission(arguments)
    choice = choices.choose_shown(arguments, mission, "dynamic")
    if choice.mission is None:
        if arguments.json:
            # Without a proof, it is not known that there is no plan.
            dynamic = {"controllable": False if choice.proven else None}
            heading = {"name": mission.name, "unit": mission.timescale.unit, "dynamic": dynamic}
            say_json(heading | choices.no_choice_document(mission, choice))
        else:
            choices.say_no_choice(mission, choice)
        return FAILURE
    mission = choice.mission
    with progress_bar("Planning") as progress:
        assessment = assess(mission, progress)
    if arguments.json:
        branching = outcomes.check_document(mission, controllable=assessment.dynamic.controllable)
        say_json(_document(assessment) | choices.choice_document(mission) | branching)
    else:
        say_assessment(assessment, conflict=arguments.conflict)
    if arguments.tables:
        for title, rows in (("The ladder", ladder_rows(assessment)), *level_tables(mission)):
            say(f"\n{title}")
            say_table(rows)
    return SUCCESS if assessment.dynamic.controllable else FAILURE


def say_assessment(assessment: Assessment, *, conflict: bool = False) -> None:
    """Print the advice and the verdicts. With `conflict`, list every constraint involved."""
    say(f"{assessment.mission.name}: {assessment.headline}")
    advice = assessment.advice
    if advice and not assessment.dynamic.controllable:
        say_paragraph(f"{advice.conflict_summary}.", 2)
    choices.say_choice(assessment.mission)
    if assessment.mission.branches:
        outcomes.say_outcomes(assessment.mission, controllable=assessment.dynamic.controllable)
    if assessment.cap:
        say()
        say_paragraph(assessment.cap_sentence)
    if advice:
        _say_advice(advice, conflict=conflict)
    # The paper's kinds of control come last, after what the author can act on.
    subject = "the chosen work" if assessment.mission.left_out else "it"
    within = ", within the bounds above" * bool(assessment.mission.estimates)
    say(f"\nDoes {subject} always fit{within}?")
    for kind, verdict in assessment.verdicts():
        say(f"  {kind}")
        say_paragraph(verdict, 4)


def _say_advice(advice: Advice, *, conflict: bool) -> None:
    sections = advice.sections()
    if conflict:
        heading = f"{advice.conflict_heading}. Any one change below removes this conflict:"
        sections.append((heading, [advice.row(c) for c in advice.explanation.conflict]))
    for heading, edits in sections:
        say()
        say_paragraph(heading)
        for edit in edits:
            say(f"  {edit}")
    if not conflict:
        summary = f"{advice.conflict_summary}. " * (advice.explanation.level is not None)
        say()
        say_paragraph(f"{summary}`stppu check --conflict` lists every constraint involved.")


def _document(assessment: Assessment) -> dict[str, Any]:
    def fields(result: object, names: str) -> dict[str, Any]:
        return {name: getattr(result, name) for name in names.split()}

    strong = assessment.strong
    document: dict[str, Any] = {
        "name": assessment.mission.name,
        "unit": assessment.mission.timescale.unit,
        "dynamic": fields(assessment.dynamic, "controllable alpha optimal exact floor best_case"),
        "strong": fields(strong, "controllable alpha optimal floor earliest")
        | {"latest": strong.latest and _null_for_infinity(strong.latest)},
        "weak": fields(assessment.weak, "controllable witness budget"),
    }
    if not assessment.dynamic.exact:
        document["dynamic"]["alpha_at_most"] = assessment.dynamic.alpha_at_most
    if assessment.cap:
        document["cap"] = fields(assessment.cap, "reason low limits")
    if advice := assessment.advice:
        explanation = advice.explanation

        def edit(suggestion: Suggestion) -> dict[str, Any]:
            keys = advice.rewriting(suggestion)
            return fields(suggestion, "line side level old new enough") | (
                {"write": keys} if keys else {}
            )

        suggestions = {name: edit(s) for name, s in explanation.suggestions.items()}
        document["explanation"] = {
            "remedies": [{"name": s.changed.name} | edit(s) for s in explanation.remedies],
            "level": explanation.level,
            "constraints": [
                {"name": c.name, "line": c.line, "suggestion": suggestions.get(c.name)}
                for c in explanation.conflict
            ],
        }
        if explanation.level is None:
            document["conflict"] = [constraint.name for constraint in explanation.conflict]
    return document


def _null_for_infinity(times: Mapping[str, float]) -> dict[str, float | None]:
    return {point: time if math.isfinite(time) else None for point, time in times.items()}
