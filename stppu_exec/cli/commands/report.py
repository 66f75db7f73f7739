"""`stppu report`: one HTML page about a mission, or about a run from its journal."""

from __future__ import annotations

import argparse
import os

from stppu_exec.cli import arguments as shared
from stppu_exec.cli.choices import choose_shown
from stppu_exec.cli.cores import over_cores
from stppu_exec.cli.output import FAILURE, SUCCESS, progress_bar, say
from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.stored.journal import FIRST_ENTRY_LINE, JOURNAL_MAGIC, Journal, read_journal
from stppu_exec.formats.text import begins_with
from stppu_exec.model.errors import JournalError
from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.collection import collection_paused
from stppu_exec.report.assessment import Assessment, assess
from stppu_exec.report.html.page import render_mission, render_no_choice, render_run
from stppu_exec.report.timeline.run_log import RunLog
from stppu_exec.simulation.monte_carlo import Comparison, compare

# By default, as many runs as take a second or two. A run's cost grows faster than its points.
_BUDGET, _GROWTH = 150_000, 1.45
_FEWEST_RUNS, _MOST_RUNS = 2, 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu report`."""
    parser.add_argument(
        "mission", help="a mission, a journal, or a folder of journals for its latest"
    )
    shared.add_output(parser, "HTML page")
    parser.add_argument("--runs", type=shared.positive, metavar="N", help="how many to simulate")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of random durations")
    shared.add_steering(parser)
    shared.add_seconds(parser)


def run(arguments: argparse.Namespace) -> int:
    """Write the page of a mission, or of a run. Gives the exit status."""
    is_run = os.path.isdir(arguments.mission) or begins_with(arguments.mission, JOURNAL_MAGIC)
    return _report_run(arguments) if is_run else _report_mission(arguments)


def _report_mission(arguments: argparse.Namespace) -> int:
    mission = shared.read_mission(arguments)
    shared.refuse_to_overwrite(mission.path, arguments.output)
    choice = choose_shown(arguments, mission, "dynamic")
    if choice.mission is None:
        _write(arguments, render_no_choice(mission, choice))
        return FAILURE
    assessment, comparison = _study(arguments, choice.mission)
    _write(arguments, render_mission(assessment, comparison))
    return SUCCESS if assessment.dynamic.controllable else FAILURE


def _report_run(arguments: argparse.Namespace) -> int:
    journal, damage = _read_up_to_damage(arguments.mission)
    for source in (journal.path, journal.plan.mission.path):
        shared.refuse_to_overwrite(source, arguments.output)
    # What an executive that reacts could have promised says nothing of a fixed schedule's run.
    is_fixed = journal.plan.strategy == "strong"
    assessment, comparison = (None, None) if is_fixed else _study(arguments, journal.plan.mission)
    problem = damage.problems[0] if damage else None
    _write(arguments, render_run(journal, problem, assessment, comparison))
    if damage:
        raise damage
    return SUCCESS if journal.state.outcome == "succeeded" else FAILURE


@collection_paused()
def _read_up_to_damage(path: str) -> tuple[Journal, JournalError | None]:
    """The journal, and its first damage if it has any. Raises JournalError if no run is left."""
    damage, line = None, None
    while True:
        try:
            return read_journal(path, RunLog, line), damage
        except JournalError as error:
            # All checksums are looked at before any record, so an earlier line may fail next.
            damage, line = error, error.problems[0].line
            if line is None or line < FIRST_ENTRY_LINE:
                raise


def _study(arguments: argparse.Namespace, mission: Mission) -> tuple[Assessment, Comparison | None]:
    """The verdicts on a chosen mission, and simulated runs if it has a plan."""
    with progress_bar("Planning") as progress:
        assessment = assess(mission, progress, brief=True)
    if assessment.dynamic.plan is None:
        return assessment, None
    affordable = int(_BUDGET / len(mission.points) ** _GROWTH)
    with progress_bar("Simulating") as progress:
        return assessment, compare(
            assessment.dynamic.plan,
            runs=arguments.runs or max(_FEWEST_RUNS, min(_MOST_RUNS, affordable)),
            seed=arguments.seed,
            progress=progress,
            steering=arguments.steering,
            spread=over_cores,
        )


def _write(arguments: argparse.Namespace, page: str) -> None:
    write_atomically(arguments.output, page.encode())
    say(f"Wrote {arguments.output}.")
