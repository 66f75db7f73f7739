"""`stppu simulate` with trouble: runs through the executive's own fault policy and recovery."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from statistics import fmean
from typing import Any

from stppu_exec.cli.choices import confidence_document
from stppu_exec.cli.cores import over_cores
from stppu_exec.cli.output import (
    FAILURE,
    SUCCESS,
    progress_bar,
    say,
    say_json,
    say_paragraph,
    say_table,
)
from stppu_exec.formats.mission.fault_injection import read_failures, read_lateness
from stppu_exec.model.mission import Mission
from stppu_exec.model.timescale import UNIT_NS
from stppu_exec.planning.plan import Plan
from stppu_exec.report.risks import describe_successes, failure_rows
from stppu_exec.simulation.situations import draw_situations
from stppu_exec.simulation.successes import Successes
from stppu_exec.simulation.trials import Trial, play, trial_of

_MOST_ROWS = 10


def run_trials(
    arguments: argparse.Namespace, plan: Plan, given: Mapping[str, float], runs: int
) -> int:
    mission, trials, successes = plan.mission, [], Successes()
    failures, late = read_failures(mission, arguments.fail), read_lateness(mission, arguments.late)

    def trial_in(situation: Sequence[float]) -> Trial:
        return trial_of(play(plan, situation, failures, late, steering=arguments.steering))

    situations = islice(draw_situations(mission, arguments.draw, arguments.seed, given), runs)
    with progress_bar("Simulating") as progress:
        for trial in over_cores(trial_in, situations):
            trials.append(trial)
            successes.count(None if trial.state == "succeeded" else trial.cause)
            if progress:
                progress(len(trials), runs)
    document = _document(trials, [c.name for c in mission.constraints])
    done = Counter(w.name for trial in trials for w in trial.work if w.state == "done")
    document |= work_document(mission, done, runs)
    document |= success_document(successes) | confidence_document(mission)
    if arguments.json:
        say_json(
            document | {"seed": arguments.seed} | ({"times": trials[0].times} if runs == 1 else {})
        )
    else:
        if runs > 1:
            say_successes(successes)
            say()
        _say(document, trials, plan)
    return FAILURE if falls_short(successes, mission) else SUCCESS


def falls_short(record: Successes, mission: Mission) -> bool:
    """With distributions, some of many runs are expected to fail."""
    if mission.estimates and record.runs > 1:
        return record.success_interval[1] < 1 - mission.risk
    return record.violations > 0


def success_document(record: Successes) -> dict[str, Any]:
    return {
        "success_rate": record.success_rate,
        "success_interval": record.success_interval,
        "failures": dict(record.failures.most_common()),
    }


def say_successes(record: Successes, hopeless: int = 0) -> None:
    say_paragraph(describe_successes(record, hopeless))
    if record.failures:
        say_table(failure_rows(record))


def work_document(mission: Mission, done: Counter[str], runs: int) -> dict[str, Any]:
    """The mean value, and in how many runs each optional activity was done."""
    optional = [a for a in mission.as_written.activities if a.optional]
    return {
        "value": sum(a.value * done[a.name] for a in optional) / runs,
        "ran": {a.name: done[a.name] for a in optional},
    }


def _document(trials: list[Trial], names: list[str]) -> dict[str, Any]:
    return {
        "runs": len(trials),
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
    # Drawn durations fall between ticks, where further digits would only distract.
    grain = min(mission.timescale.tick_ns, UNIT_NS["ms"])
    moments = (round(mission.timescale.to_ns(time) / grain) * grain for time, _, _ in shown.log)
    say_table(
        [
            [mission.format_moment(at), text]
            for at, (_, _, text) in zip(moments, shown.log, strict=True)
        ]
    )
    if shown.dropped:
        say(f"Skipped or shed: {', '.join(shown.dropped)}.")
    if shown.state != "succeeded":
        say(f"Reason: {shown.reason}")
