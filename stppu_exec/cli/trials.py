"""Makes and shows the runs of `stppu simulate` that need the whole executive, as faults do."""

from __future__ import annotations

import argparse
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import fmean
from typing import Any

from stppu_exec.cli import outcomes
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
from stppu_exec.formats.amending import Change
from stppu_exec.formats.mission.fault_injection import read_failures, read_lateness, read_outcomes
from stppu_exec.model.choices import format_amount
from stppu_exec.model.mission import Mission
from stppu_exec.model.revision import value_of
from stppu_exec.model.timescale import UNIT_NS
from stppu_exec.planning.plan import Plan
from stppu_exec.report.risks import describe_successes, failure_rows
from stppu_exec.simulation.outcomes import drawing_outcomes
from stppu_exec.simulation.situations import draw_situations, drawing, for_plan
from stppu_exec.simulation.successes import Successes
from stppu_exec.simulation.trials import Trial, amending, play, trial_of

CERTAIN_DRAWS = ("shortest", "longest")
"""The values of `--draw` that leave no duration to chance."""
_MOST_ROWS, _MOST_WORK = 10, 50
_SECONDS, _ROUND_NUMBERS = 30, (2, 5, 10, 20, 50, 100, 200, 500, 1000)


@dataclass(frozen=True)
class Trouble:
    """What the options script. `scope` has all the work that a run may come to do.

    `durations` are in the mission's unit, by observed point.
    """

    arguments: argparse.Namespace
    plan: Plan
    scope: Mission
    durations: Mapping[str, float]
    amendments: Sequence[tuple[float, Change]]

    def situations(self) -> Iterator[tuple[int, list[float]]]:
        """Numbered draws of the plan's durations, without end."""
        mission, arguments = self.plan.mission, self.arguments
        given = for_plan(mission, self.durations)
        return enumerate(draw_situations(mission, arguments.draw, arguments.seed, given))

    def trial(self, numbered: tuple[int, Sequence[float]]) -> Trial:
        """Run the executive in one of those situations, with the scripted trouble."""
        (number, situation), arguments, scale = numbered, self.arguments, self.scope.timescale
        simulation = play(
            self.plan,
            situation,
            read_failures(self.scope, arguments.fail),
            read_lateness(self.scope, arguments.late),
            steering=arguments.steering,
            unplanned=drawing(arguments.draw, arguments.seed + number, self.durations),
            script=[amending(scale.to_ns(at), change) for at, change in self.amendments],
            outcomes=drawing_outcomes(
                f"{arguments.seed} {number}", read_outcomes(self.scope, arguments.outcome)
            ),
        )
        return trial_of(simulation)

    def affordable_runs(self) -> int:
        """Times one run, and gives a round number of them that takes about half a minute."""
        began = time.monotonic()
        self.trial(next(self.situations()))
        most = _SECONDS / max(time.monotonic() - began, 1e-3)
        return max(runs for runs in _ROUND_NUMBERS if runs <= max(most, _ROUND_NUMBERS[0]))


def run_trials(trouble: Trouble, runs: int, more_keys: Mapping[str, Any]) -> int:
    """Make so many runs, print them, and give the exit status. `more_keys` join the JSON."""
    arguments, plan, trials, successes = trouble.arguments, trouble.plan, [], Successes()
    mission, situations = plan.mission, islice(trouble.situations(), runs)
    with progress_bar("Simulating") as progress:
        for trial in over_cores(trouble.trial, situations):
            trials.append(trial)
            successes.count(None if trial.state == "succeeded" else trial.cause)
            if progress:
                progress(len(trials), runs)
    document = {**more_keys} | _document(
        trials, [c.name for c in mission.constraints if c.kind != "box"]
    )
    done = Counter(w.name for trial in trials for w in trial.work if w.state == "done")
    document |= work_document(mission, done, runs, trouble.scope if trouble.amendments else None)
    document |= success_document(successes) | confidence_document(mission)
    document |= outcomes.trials_document(trouble.scope, trials)
    if arguments.json:
        # Where only outcomes ask for more than one run, the first still gives its times.
        is_single = runs == 1 or (arguments.draw in CERTAIN_DRAWS and not arguments.runs)
        times = {"times": trials[0].times} if is_single else {}
        say_json(document | {"seed": arguments.seed} | times)
    else:
        if runs > 1:
            say_successes(successes)
            say()
        _say(document, trials, plan)
    return FAILURE if falls_short(successes, mission) else SUCCESS


def falls_short(record: Successes, mission: Mission) -> bool:
    """Whether too many runs failed: any at all, or with distributions more than the risk."""
    if mission.estimates and record.runs > 1:
        return record.success_interval[1] < 1 - mission.risk
    return record.violations > 0


def success_document(record: Successes) -> dict[str, Any]:
    """The JSON keys about how often runs succeeded."""
    return {
        "success_rate": record.success_rate,
        "success_interval": record.success_interval,
        "failures": dict(record.failures.most_common()),
    }


def say_successes(record: Successes, hopeless: int = 0) -> None:
    """Print the rate of success, and the causes of the failures."""
    say_paragraph(describe_successes(record, hopeless))
    if record.failures:
        say_table(failure_rows(record))


def work_document(
    mission: Mission, done: Counter[str], runs: int, amended: Mission | None = None
) -> dict[str, Any]:
    """The mean value beside the first plan's, and the runs that did each optional activity."""
    optional = [a for a in (amended or mission.as_written).activities if a.optional]
    return {
        "value": sum(a.value * done[a.name] for a in optional) / runs,
        "planned_value": value_of(mission, mission.activity_named),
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


def _outcome(document: Mapping[str, Any], trials: list[Trial], mission: Mission) -> str:
    """How the runs ended, and for a mission with preferences how they scored."""
    runs, states = len(trials), document["states"]
    text = f"{states.get('aborted', 0):,} were aborted." * ("aborted" in states)
    if runs == 1:
        text = f"The run {'was ' * (trials[0].state == 'aborted')}{trials[0].state}."
    if not mission.has_preferences or "succeeded" not in states:
        return text
    text += (
        f" {'On average, the' if runs > 1 else 'The'} least liked preference scored "
        f"{document['mean_preference']:.3g}, and the mean of all was {document['average']:.3g}."
    )
    has_zero = any(trial.preference == 0 for trial in trials)
    text += " A run scores 0 if it fails, or if a duration leaves its bounds." * has_zero
    return text.strip()


def _say(document: Mapping[str, Any], trials: list[Trial], plan: Plan) -> None:
    mission, runs = plan.mission, len(trials)
    if outcome := _outcome(document, trials, mission):
        say_paragraph(outcome)
    if document["value"] or document["planned_value"]:
        value, planned = (
            format_amount(round(document[key], 2)) for key in ("value", "planned_value")
        )
        done = f"The optional work that was done is worth {value}{' on average' * (runs > 1)}"
        say_paragraph(f"{done}, and that of the first plan {planned}.")
    if "outcomes" in document and runs > 1:
        outcomes.say_counts(document["outcomes"], runs)
    if mission.replan and runs > 1:
        say("\nHow often each optional activity was done")
        counts = sorted(document["ran"].items(), key=lambda item: -item[1])
        say_table([[f"{n / runs:6.1%}", name] for name, n in counts[:_MOST_WORK]])
        if counts[_MOST_WORK:]:
            say(f"  and {len(counts) - _MOST_WORK} more, which `--json` lists")
    if document["dropped"] and runs > 1:
        say("\nSkipped or shed")
        say_table(
            [[f"{n / runs:6.1%}", name] for name, n in document["dropped"].items()][:_MOST_ROWS]
        )
    if (
        (mission.replan or mission.branches)
        and runs > 1
        and document["states"].keys() == {"succeeded"}
    ):
        say("\nTo see one run step by step, add --runs 1.")
        return
    shown = next((trial for trial in trials if trial.state != "succeeded"), trials[0])
    outcome = "was aborted" if shown.state == "aborted" else shown.state
    say("\nStep by step" if runs == 1 else f"\nA run that {outcome}")
    # Drawn durations fall between ticks, where further digits would only distract.
    grain = min(mission.timescale.tick_ns, UNIT_NS["ms"])
    moments = (round(mission.timescale.to_ns(at) / grain) * grain for at, _, _ in shown.log)
    say_table(
        [
            [mission.format_moment(at), text]
            for at, (_, _, text) in zip(moments, shown.log, strict=True)
        ]
    )
    if shown.dropped:
        say(f"Skipped or shed: {', '.join(shown.dropped)}.")
    if shown.state != "succeeded":
        say_paragraph(f"Reason: {shown.reason}.", hang=2)
    if shown.advice:
        say_paragraph(shown.advice)
