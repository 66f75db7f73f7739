"""`stppu simulate`: run a mission offline, beside two simpler executives."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Mapping
from typing import Any

from stppu_exec.cli import arguments as shared
from stppu_exec.cli.choices import confidence_document, plan_shown
from stppu_exec.cli.commands.plan import refuse
from stppu_exec.cli.cores import over_cores
from stppu_exec.cli.fault_injection import add_amendments, add_fault_injection, read_amendments
from stppu_exec.cli.output import FAILURE, SUCCESS, progress_bar, say, say_json, say_table, warn
from stppu_exec.cli.trials import (
    CERTAIN_DRAWS,
    Trouble,
    falls_short,
    run_trials,
    say_successes,
    success_document,
    work_document,
)
from stppu_exec.formats.mission.durations import read_durations
from stppu_exec.formats.mission.fault_injection import read_failures, read_lateness, read_outcomes
from stppu_exec.model.mission import Mission
from stppu_exec.model.revision import scope_of
from stppu_exec.planning.explain.facts import name_of
from stppu_exec.planning.planner import describe_plan, make_plan
from stppu_exec.report.tables import cause_rows, comparison_rows, mean_entries, scorecard_rows
from stppu_exec.simulation.monte_carlo import Comparison, Performance, compare
from stppu_exec.simulation.nominal import simulate
from stppu_exec.simulation.situations import admitting, draw_situations, for_plan
from stppu_exec.simulation.trials import final_problem

_DEFAULT_RUNS = 1000
_TROUBLED_RUNS = 100
_BAR_WIDTH = 40
_MOST_ROWS = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu simulate`."""
    shared.add_mission(parser)
    parser.add_argument(
        "--runs",
        type=shared.positive,
        metavar="N",
        help=f"how many runs (default {_DEFAULT_RUNS}; {_TROUBLED_RUNS} with trouble or outcomes; "
        "1 if no duration is left to chance; with `replan`, as many as take about 30 s)",
    )
    shared.add_durations(parser)
    shared.add_json(parser)
    shared.add_steering(parser)
    add_fault_injection(parser)
    add_amendments(parser)
    shared.add_seconds(parser)


def run(arguments: argparse.Namespace) -> int:
    """Run the mission offline, and say how it went. Gives the exit status."""
    mission = shared.read_mission(arguments)
    # A slip of the pen need not wait for the plan.
    amendments = read_amendments(mission, arguments.amend)
    problem = final_problem(mission, amendments)
    read_durations(problem, arguments.duration)
    read_lateness(problem, arguments.late)
    read_failures(problem, arguments.fail)
    outcomes = read_outcomes(problem, arguments.outcome)
    planned = plan_shown(arguments, mission, "dynamic")
    if planned.nearest:
        warn(f"{planned.reason}. It cannot be run, but this is how it would fare.")
    plan = make_plan(planned.nearest, "dynamic") if planned.nearest else planned.plan
    if plan is None:
        return refuse(arguments, planned)
    mission = plan.mission
    scope = final_problem(mission, amendments) if amendments else scope_of(mission)
    scripted = read_durations(scope, arguments.duration)
    given = for_plan(mission, scripted)
    outside = _outside_bounds(scope, scripted)
    outside += (text for text in _outside_bounds(mission, scripted) if text not in outside)
    certain = arguments.draw in CERTAIN_DRAWS or (
        len(scripted) == len(scope.links) and len(given) == len(mission.links)
    )
    certain &= problem.branches.deciders.keys() <= outcomes.keys()
    first = next(draw_situations(mission, arguments.draw, arguments.seed, given))
    # One run that leaves its estimates' bounds is best shown step by step.
    told = (arguments.runs or certain) == 1 and admitting(mission, first) is not mission
    troubled = (
        outside or arguments.fail or arguments.late != "0" or told or mission.replan or amendments
    )
    by_trials = troubled or mission.branches
    trouble = Trouble(arguments, plan, scope, scripted, amendments)
    if mission.replan and not (arguments.runs or certain):
        arguments.runs = trouble.affordable_runs()
    runs, seed, draw = (
        arguments.runs or (1 if certain else _TROUBLED_RUNS if by_trials else _DEFAULT_RUNS),
        arguments.seed,
        arguments.draw,
    )
    if not arguments.json:
        say(f"{describe_plan(plan)}.")
        say(f"{runs:,} run{'s' * (runs > 1)}, {draw} durations, seed {seed}:\n")
    if by_trials:
        for text in outside:
            warn(f"{text}, so the plan's promise does not hold for these runs")
        # Programs read the comparison's keys, whether or not a mission branches.
        compared = _document(_compare(trouble, runs)) if arguments.json and not troubled else {}
        return run_trials(trouble, runs, compared) or (FAILURE if planned.nearest else SUCCESS)
    comparison = _compare(trouble, runs)
    times = None
    if runs == 1:
        durations = (mission.timescale.to_units(round(ticks)) for ticks in first)
        times = simulate(
            plan, dict(zip(mission.links, durations, strict=True)), steering=arguments.steering
        ).times
    if arguments.json:
        document = _document(comparison) | confidence_document(mission)
        document |= work_document(mission, comparison.done, runs)
        say_json(document | {"seed": seed} | ({"times": times} if times else {}))
    else:
        if mission.estimates:
            say_successes(comparison.planned, comparison.hopeless)
            say()
        _say_comparison(comparison, mission)
        if times:
            say(f"\nTimes, in {mission.timescale.unit}")
            say_table(
                [[f"{times[point]:.12g}", point] for point in sorted(times, key=times.__getitem__)]
            )
    return FAILURE if planned.nearest or falls_short(comparison.planned, mission) else SUCCESS


def _compare(trouble: Trouble, runs: int) -> Comparison:
    arguments, plan = trouble.arguments, trouble.plan
    with progress_bar("Simulating") as progress:
        return compare(
            plan,
            runs=runs,
            seed=arguments.seed,
            draw=arguments.draw,
            given=for_plan(plan.mission, trouble.durations),
            progress=progress,
            steering=arguments.steering,
            spread=over_cores,
            outcomes=read_outcomes(trouble.scope, arguments.outcome),
        )


def _outside_bounds(mission: Mission, given: Mapping[str, float]) -> list[str]:
    scale, texts = mission.timescale, []
    for end, duration in for_plan(mission, given).items():
        link, ticks = mission.links[end], scale.to_ticks(duration)
        if link.preference_of(ticks) is None:
            lo, hi = map(scale.format, link.within)
            took = scale.format(ticks)
            texts.append(f"{name_of(link)} is given {took}, outside its bounds of {lo} to {hi}")
    return texts


def _say_comparison(comparison: Comparison, mission: Mission) -> None:
    planned = comparison.planned
    if not (mission.has_preferences or mission.estimates or planned.violations):
        say("Every run succeeded. The mission has no preferences, so there is no score to compare.")
        return
    say_table(comparison_rows(comparison))
    if comparison.fixed is None:
        say("  No fixed schedule keeps this mission's hard bounds.")
    if not mission.has_preferences:
        return
    say("\nHow often each score was reached. A run scores its least liked preference.")
    shares = {level: count / planned.runs for level, count in planned.distribution.items()}
    say_table(
        [
            [f"{level:g}", f"{share:6.1%}", "#" * round(share * _BAR_WIDTH)]
            for level, share in sorted(shares.items(), reverse=True)
        ]
    )
    if comparison.possible:
        say("\nEach preference, on average")
        say_table(scorecard_rows(mean_entries(comparison), _MOST_ROWS))
    if planned.causes:
        say("\nWhat most often sets the score")
        say_table(cause_rows(planned))


def _document(comparison: Comparison) -> dict[str, Any]:
    return _record(comparison.planned) | {
        "blind": _record(comparison.blind),
        "fixed": comparison.fixed and _record(comparison.fixed),
        "possible": comparison.possible,
        "hopeless": comparison.hopeless,
        "clairvoyant": _distribution(comparison.clairvoyant),
    }


def _record(record: Performance) -> dict[str, Any]:
    return {
        "runs": record.runs,
        "violations": record.violations,
        "mean_preference": record.mean_preference,
        "mean_regret": record.mean_regret,
        "optimal_runs": record.optimal_runs,
        **success_document(record),
        "average": record.average,
        "scores": record.scores,
        "distribution": _distribution(record.distribution),
        "limiting": dict(record.limiting.most_common()),
    }


def _distribution(counts: Counter[float]) -> dict[str, int]:
    return {str(level): counts[level] for level in sorted(counts)}
