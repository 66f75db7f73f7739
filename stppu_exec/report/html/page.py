"""Renders the HTML report: one file, which fetches nothing from anywhere."""

from __future__ import annotations

import os

from stppu_exec.choosing.chooser import Choice
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.execution.state import RunState
from stppu_exec.formats.stored.journal import Journal
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.dates import format_date
from stppu_exec.model.errors import Problem
from stppu_exec.model.mission import Mission
from stppu_exec.model.timescale import SECOND_NS
from stppu_exec.planning.planner import describe_plan
from stppu_exec.report import choices, risks, tables
from stppu_exec.report.assessment import Assessment
from stppu_exec.report.html import charts
from stppu_exec.report.html.figures import chart_style, svg
from stppu_exec.report.remedies import describe_remedies
from stppu_exec.report.timeline.document import Timeline
from stppu_exec.report.timeline.moment import Document
from stppu_exec.report.timeline.run_log import RunLog
from stppu_exec.report.timeline.templates import fill
from stppu_exec.simulation.monte_carlo import Comparison

_MOST_SCORES = 50


def render_mission(assessment: Assessment, comparison: Comparison | None) -> str:
    """The page of a mission that has not run. `comparison` has its simulated runs, if any."""
    timeline = Timeline(assessment.mission, assessment.dynamic.plan)
    document = timeline.of_plan() if timeline.is_consistent else None
    return _render(assessment.mission, None, assessment, comparison, document)


def render_run(
    journal: Journal,
    damage: Problem | None,
    assessment: Assessment | None,
    comparison: Comparison | None,
) -> str:
    """The page of a run, whose journal was read into a `RunLog` up to any `damage`."""
    plan, run = journal.plan, journal.state
    assert isinstance(run, RunLog)
    scorecard = Scorecard.final(run)
    return _render(
        plan.mission,
        run,
        assessment,
        comparison,
        Timeline(plan.mission, plan).of_run(run, journal.reached, "unfinished"),
        source=_describe_source(journal),
        damage=damage,
        is_torn=journal.torn,
        promise=describe_plan(plan),
        scorecard=scorecard,
        score_rows=tables.scorecard_rows(scorecard.entries, _MOST_SCORES),
    )


def render_no_choice(mission: Mission, choice: Choice) -> str:
    """The page of a mission for which no choice of work exists, with the clash and its remedies."""
    remedies = describe_remedies(mission, choice.clash) if choice.clash else []
    bounds_rows = choice.nearest and risks.bounds_rows(choice.nearest, _MOST_SCORES)
    return fill(
        "html/no_choice.html",
        mission=mission,
        choice=choice,
        bounds_rows=bounds_rows,
        remedies=remedies,
    )


def _render(
    mission: Mission,
    run: RunState | None,
    assessment: Assessment | None,
    comparison: Comparison | None,
    timeline: Document | None,
    **fields: object,
) -> str:
    curves = _by_interest([c for c in mission.constraints if len(c.cuts) > 1], comparison, run)
    shown = curves[: charts.MOST_CURVES]
    is_scored = comparison and len(mission.levels) > 1
    with chart_style():
        pictures = {
            "curves": shown and svg(charts.preference_curves(mission, shown, run)),
            "estimates": mission.estimates and svg(charts.estimate_curves(mission, run)),
            "distribution": is_scored and comparison and svg(charts.score_distribution(comparison)),
        }
    return fill(
        "html/page.html",
        "report" if timeline else "",
        timeline=timeline,
        choice_sentence=choices.describe_choice(mission),
        left_out_rows=choices.left_out_rows(mission),
        bounds_sentence=risks.describe_bounds(mission),
        bounds_rows=risks.bounds_rows(mission, _MOST_SCORES),
        success_sentence=comparison
        and risks.describe_successes(comparison.planned, comparison.hopeless),
        failure_rows=comparison and risks.failure_rows(comparison.planned),
        assessment=assessment,
        mission=mission,
        run=run,
        comparison=comparison,
        comparison_rows=comparison and tables.comparison_rows(comparison),
        mean_rows=comparison
        and tables.scorecard_rows(tables.mean_entries(comparison), _MOST_SCORES),
        cause_rows=comparison and tables.cause_rows(comparison.planned),
        conflict_rows=assessment and tables.conflict_rows(assessment),
        ladder_rows=assessment and tables.ladder_rows(assessment),
        constraint_rows=_constraint_rows(run.mission if run else mission, run),
        hidden_curves=len(curves) - len(shown),
        **pictures,
        **fields,
    )


def _describe_source(journal: Journal) -> str:
    """Which journal a run is from, and when it was. A simulated clock tells no date."""
    origin, name = journal.origin, os.path.basename(journal.path)
    stamp = os.stat(journal.path).st_mtime_ns if origin.sim_time else origin.stamp
    date = f"{format_date(stamp - stamp % SECOND_NS).replace('T', ' ').removesuffix('Z')} UTC"
    if origin.sim_time:
        return f"It ran on a simulated clock. Its journal is {name}, last written on {date}."
    return f"The run is from {date}, and its journal is {name}."


def _by_interest(
    constraints: list[Constraint], comparison: Comparison | None, run: RunState | None
) -> list[Constraint]:
    """If not all fit, those that scored lowest, or most often set the score, come first."""

    def interest(constraint: Constraint) -> tuple[float, int]:
        _, liked = charts.outcome_of(run, constraint) or (0.0, 1.0)
        limiting = comparison.planned.limiting[constraint.name] if comparison else 0
        return -1.0 if liked is None else liked, -limiting

    return (
        sorted(constraints, key=interest) if len(constraints) > charts.MOST_CURVES else constraints
    )


def _constraint_rows(mission: Mission, run: RunState | None) -> tables.Rows:
    rows = [
        [
            "constraint",
            "line",
            "from",
            "to",
            "hard bounds",
            *(["real", "score"] if run else []),
        ]
    ]
    for c in mission.constraints:
        bounds = tables.hard_bounds(mission, c) + ", uncertain" * c.contingent
        rows.append([c.name, str(c.line or ""), c.source, c.target, bounds])
        if real := charts.outcome_of(run, c):
            rows[-1] += [f"{real[0]:.3f}", "broken" if real[1] is None else f"{real[1]:g}"]
        elif run:
            rows[-1] += ["", ""]
    return rows
