"""`stppu simulate`: what-if runs, offline, beside two simpler executives."""

from __future__ import annotations

import argparse
from collections import Counter
from typing import Any

from stppu_exec.cli import arguments as shared
from stppu_exec.cli.output import FAILURE, SUCCESS, progress_bar, say, say_json, say_table
from stppu_exec.cli.plan import refuse
from stppu_exec.execution.offline.monte_carlo import Comparison, Performance, compare
from stppu_exec.execution.offline.simulation import simulate
from stppu_exec.execution.offline.situations import draw_situations
from stppu_exec.formats.mission.durations import read_durations
from stppu_exec.planning.planner import describe_plan, make_plan, why_no_plan
from stppu_exec.report.tables import cause_rows, comparison_rows, mean_entries, scorecard_rows

_DEFAULT_RUNS = 1000
_BAR_WIDTH = 40
_MOST_ROWS = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_mission(parser)
    parser.add_argument(
        "--runs",
        type=shared.positive,
        metavar="N",
        help=f"how many runs (default {_DEFAULT_RUNS}, or 1 if no duration is left to chance)",
    )
    shared.add_durations(parser)
    shared.add_json(parser)
    shared.add_steering(parser)


def run(arguments: argparse.Namespace) -> int:
    mission = shared.read_mission(arguments)
    given = read_durations(mission, arguments.duration)
    with progress_bar("Planning") as progress:
        plan = make_plan(mission, "dynamic", progress)
    if plan is None:
        return refuse(arguments, why_no_plan(mission))
    certain = arguments.draw in ("shortest", "longest") or len(given) == len(mission.links)
    runs, seed, draw = (
        arguments.runs or (1 if certain else _DEFAULT_RUNS),
        arguments.seed,
        arguments.draw,
    )
    with progress_bar("Simulating") as progress:
        comparison = compare(
            plan,
            runs=runs,
            seed=seed,
            draw=draw,
            given=given,
            progress=progress,
            steering=arguments.steering,
        )
    times = None
    if runs == 1:
        durations = map(
            mission.timescale.to_units, next(draw_situations(mission, draw, seed, given))
        )
        times = simulate(
            plan, dict(zip(mission.links, durations, strict=True)), steering=arguments.steering
        ).times
    if arguments.json:
        say_json(_document(comparison) | {"seed": seed} | ({"times": times} if times else {}))
    else:
        say(
            f"{describe_plan(plan)}.\n"
            f"{runs:,} run{'s' * (runs > 1)}, {draw} durations, seed {seed}:\n"
        )
        _say_comparison(comparison)
        if times:
            say(f"\nTimes, in {mission.timescale.unit}")
            say_table(
                [[f"{times[point]:.12g}", point] for point in sorted(times, key=times.__getitem__)]
            )
    return FAILURE if comparison.planned.violations else SUCCESS


def _say_comparison(comparison: Comparison) -> None:
    planned = comparison.planned
    say_table(comparison_rows(comparison))
    if comparison.fixed is None:
        say("  No fixed schedule keeps this mission's hard bounds.")
    say("\nPreference reached")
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
        "clairvoyant": _distribution(comparison.clairvoyant),
    }


def _record(record: Performance) -> dict[str, Any]:
    return {
        "runs": record.runs,
        "violations": record.violations,
        "mean_preference": record.mean_preference,
        "mean_regret": record.mean_regret,
        "optimal_runs": record.optimal_runs,
        "success_rate": record.success_rate,
        "average": record.average,
        "scores": record.scores,
        "distribution": _distribution(record.distribution),
        "limiting": dict(record.limiting.most_common()),
    }


def _distribution(counts: Counter[float]) -> dict[str, int]:
    return {str(level): counts[level] for level in sorted(counts)}
