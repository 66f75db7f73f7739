"""`stppu simulate` with trouble: runs through the executive's own fault policy and recovery."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from statistics import fmean
from typing import Any

from stppu_exec.cli.output import FAILURE, SUCCESS, progress_bar, say, say_json, say_table
from stppu_exec.execution.offline.situations import draw_situations
from stppu_exec.execution.offline.trials import Trial, try_out
from stppu_exec.formats.mission.mishaps import read_failures, read_lateness
from stppu_exec.planning.plan import Plan

_MOST_ROWS = 10


def run_trials(
    arguments: argparse.Namespace, plan: Plan, given: Mapping[str, float], runs: int
) -> int:
    mission, scale, trials = plan.mission, plan.mission.timescale, []
    failures = read_failures(mission, arguments.fail)
    late = scale.ns_to_units(read_lateness(mission, arguments.late))
    with progress_bar("Simulating") as progress:
        for situation in islice(
            draw_situations(mission, arguments.draw, arguments.seed, given), runs
        ):
            durations = dict(zip(mission.links, map(scale.to_units, situation), strict=True))
            trials.append(
                try_out(plan, durations, failures=failures, late=late, steering=arguments.steering)
            )
            if progress:
                progress(len(trials), runs)
    document = _document(trials, [c.name for c in mission.constraints])
    if arguments.json:
        say_json(
            document | {"seed": arguments.seed} | ({"times": trials[0].times} if runs == 1 else {})
        )
    else:
        _say(document, trials, plan)
    return SUCCESS if document["success_rate"] == 1 else FAILURE


def _document(trials: list[Trial], names: list[str]) -> dict[str, Any]:
    return {
        "runs": len(trials),
        "success_rate": fmean(trial.state == "succeeded" for trial in trials),
        "states": dict(Counter(trial.state for trial in trials)),
        "mean_preference": fmean(trial.preference for trial in trials),
        "average": fmean(trial.average for trial in trials),
        "scores": {name: fmean(trial.scores.get(name, 0) for trial in trials) for name in names},
        "dropped": dict(Counter(name for trial in trials for name in trial.dropped).most_common()),
    }


def _say(document: Mapping[str, Any], trials: list[Trial], plan: Plan) -> None:
    mission, runs = plan.mission, len(trials)
    states = ", ".join(f"{count} {state}" for state, count in document["states"].items())
    say(
        f"{states}; mean score {document['mean_preference']:.3f}, "
        f"average preference {document['average']:.3f}."
    )
    if document["dropped"] and runs > 1:
        say("\nSkipped or shed")
        say_table(
            [[f"{n / runs:6.1%}", name] for name, n in document["dropped"].items()][:_MOST_ROWS]
        )
    shown = next((trial for trial in trials if trial.state != "succeeded"), trials[0])
    outcome = "was aborted" if shown.state == "aborted" else shown.state
    say(f"\n{'The' if runs == 1 else 'A'} run that {outcome}")
    observed = [(time, point) for point, time in shown.times.items() if point in mission.links]
    rows = sorted([*observed, *shown.news, *shown.commands], key=lambda row: row[0])
    say_table([[mission.format_moment(mission.timescale.to_ns(time)), text] for time, text in rows])
    if shown.dropped:
        say(f"Skipped or shed: {', '.join(shown.dropped)}.")
    if shown.state != "succeeded":
        say(f"Reason: {shown.reason}")
