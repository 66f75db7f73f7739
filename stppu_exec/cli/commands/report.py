"""`stppu report`: one HTML page about a mission, or about a run from its journal."""

from __future__ import annotations

import argparse
import os

from stppu_exec.cli import arguments as shared
from stppu_exec.cli.choices import choose_shown
from stppu_exec.cli.cores import over_cores
from stppu_exec.cli.output import FAILURE, SUCCESS, progress_bar, say, warn
from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.stored.journal import JOURNAL_MAGIC, read_journal
from stppu_exec.formats.text import begins_with
from stppu_exec.report.assessment import assess
from stppu_exec.report.html.page import render, render_no_choice
from stppu_exec.report.timeline.templates import NO_PLOTLY, timeline_scripts
from stppu_exec.simulation.monte_carlo import compare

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
    journal = None
    if os.path.isdir(arguments.mission) or begins_with(arguments.mission, JOURNAL_MAGIC):
        journal = read_journal(arguments.mission)
        shared.refuse_to_overwrite(journal.path, arguments.output)
        mission = journal.plan.mission
    else:
        mission = shared.read_mission(arguments)
    shared.refuse_to_overwrite(mission.path, arguments.output)
    choice = choose_shown(arguments, mission, "dynamic")
    if choice.mission is None:
        write_atomically(arguments.output, render_no_choice(mission, choice).encode())
        say(f"Wrote {arguments.output}.")
        return FAILURE
    mission = choice.mission
    with progress_bar("Planning") as progress:
        assessment = assess(mission, progress, brief=True)
    comparison = None
    if plan := assessment.dynamic.plan:
        affordable = int(_BUDGET / len(mission.points) ** _GROWTH)
        with progress_bar("Simulating") as progress:
            runs = arguments.runs or max(_FEWEST_RUNS, min(_MOST_RUNS, affordable))
            comparison = compare(
                plan,
                runs=runs,
                seed=arguments.seed,
                progress=progress,
                steering=arguments.steering,
                spread=over_cores,
            )
    write_atomically(arguments.output, render(assessment, comparison, journal).encode())
    say(f"Wrote {arguments.output}.")
    if not timeline_scripts("report.js"):
        warn(NO_PLOTLY)
    went_well = journal.state.outcome == "succeeded" if journal else assessment.dynamic.controllable
    return SUCCESS if went_well else FAILURE
