"""The HTML report: one file, which fetches nothing from anywhere."""

from __future__ import annotations

from stppu_exec.choosing.chooser import Choice
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.execution.state import RunState
from stppu_exec.formats.stored.journal import Journal
from stppu_exec.model.constraint import Constraint
from stppu_exec.model.mission import Mission
from stppu_exec.report import choices, risks, tables
from stppu_exec.report.assessment import Assessment
from stppu_exec.report.html import charts, outcome, supplies
from stppu_exec.report.html.figures import chart_style, svg
from stppu_exec.report.remedies import describe_remedies
from stppu_exec.report.timeline.data import Timeline
from stppu_exec.report.timeline.templates import fill, timeline_scripts
from stppu_exec.simulation.monte_carlo import Comparison

_MOST_SCORES = 50


def render(assessment: Assessment, comparison: Comparison | None, journal: Journal | None) -> str:
    mission, run = assessment.mission, journal.state if journal else None
    until = max(journal.reached, journal.state.until) if journal else 0
    scorecard = Scorecard.final(run) if run else None
    curves = _by_interest([c for c in mission.constraints if len(c.cuts) > 1], comparison, run)
    shown = curves[: charts.MOST_CURVES]
    with chart_style():
        use = assessment.dynamic.plan and supplies.supply_chart(assessment.dynamic.plan, run)
        pictures = {
            "supplies": use and svg(use),
            "curves": shown and svg(charts.preference_curves(mission, shown, run)),
            "estimates": mission.estimates and svg(charts.estimate_curves(mission, run)),
            "distribution": comparison and svg(charts.score_distribution(comparison)),
        }
    timeline = Timeline.of(mission).following(run) if run else Timeline.of(mission)
    return fill(
        "html/page.html",
        timeline_scripts("report.js"),
        timeline={
            "plan": timeline.document(),
            "run": run
            and timeline.run_document(run, "unfinished" if run.is_running else run.outcome, until),
        },
        has_windows=bool(timeline.earliest),
        story=run and outcome.story(run, until),
        choice_sentence=choices.describe_choice(mission),
        left_out_rows=choices.left_out_rows(mission),
        bounds_sentence=risks.describe_bounds(mission),
        bounds_rows=risks.bounds_rows(mission, _MOST_SCORES),
        success_sentence=comparison
        and risks.describe_successes(comparison.planned, comparison.hopeless),
        failure_rows=comparison and risks.failure_rows(comparison.planned),
        hidden_supplies=len(mission.resources) + len(mission.stocks) - supplies.MOST_SUPPLIES,
        assessment=assessment,
        mission=mission,
        run=run,
        comparison=comparison,
        comparison_rows=comparison and tables.comparison_rows(comparison),
        scorecard=scorecard,
        score_rows=scorecard and tables.scorecard_rows(scorecard.entries, _MOST_SCORES),
        mean_rows=comparison
        and tables.scorecard_rows(tables.mean_entries(comparison), _MOST_SCORES),
        cause_rows=comparison and tables.cause_rows(comparison.planned),
        conflict_rows=tables.conflict_rows(assessment),
        ladder_rows=tables.ladder_rows(assessment),
        constraint_rows=_constraint_rows(run.mission if run else mission, run),
        hidden_curves=len(curves) - len(shown),
        **pictures,
    )


def render_no_choice(mission: Mission, choice: Choice) -> str:
    remedies = describe_remedies(mission, choice.clash) if choice.clash else []
    bounds_rows = choice.nearest and risks.bounds_rows(choice.nearest, _MOST_SCORES)
    return fill(
        "html/no_choice.html",
        mission=mission,
        choice=choice,
        bounds_rows=bounds_rows,
        remedies=remedies,
    )


def _by_interest(
    constraints: list[Constraint], comparison: Comparison | None, run: RunState | None
) -> list[Constraint]:
    """If not all fit, those that scored lowest, or most often set the score, come first."""

    def interest(constraint: Constraint) -> tuple[float, int]:
        _, liked = outcome.outcome_of(run, constraint) or (0.0, 1.0)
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
            *(["real", "preference"] if run else []),
        ]
    ]
    for c in mission.constraints:
        bounds = tables.hard_bounds(mission, c) + ", uncertain" * c.contingent
        rows.append([c.name, str(c.line or ""), c.source, c.target, bounds])
        if real := outcome.outcome_of(run, c):
            rows[-1] += [f"{real[0]:.3f}", "broken" if real[1] is None else f"{real[1]:g}"]
        elif run:
            rows[-1] += ["", ""]
    return rows
