"""`stppu replay`: decide a journalled run again, and show that the decisions are the same."""

from __future__ import annotations

import argparse

from stppu_exec.cli.arguments import add_json
from stppu_exec.cli.output import FAILURE, SUCCESS, say, say_json, say_table, warn
from stppu_exec.cli.scorecards import scorecard_document, scorecard_text
from stppu_exec.execution.records import commands_in_doubt
from stppu_exec.execution.run import State
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.formats.stored.journal import read_journal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("journal", help="a journal file, or a folder to take the latest from")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    journal = read_journal(arguments.journal)
    if journal.torn:
        warn(f"{journal.path}: the last record is torn, and is left out")
    replayed, mission = journal.replay(), journal.plan.mission
    scale, in_doubt = mission.timescale, commands_in_doubt(journal.records)
    scorecard = Scorecard.final(mission, replayed.times, replayed.ledger.scores)
    if arguments.json:
        say_json(
            {
                "state": replayed.state.value,
                "preference": replayed.preference,
                "reason": replayed.reason,
                "times": {point: scale.ns_to_units(at) for point, at in replayed.times.items()},
                "faults": [fault.text for fault in replayed.faults],
                "dropped": [*replayed.recovery.dropped],
                "in_doubt": in_doubt,
            }
            | scorecard_document(scorecard)
        )
    else:
        happened = [
            (at, "observed" if point in mission.links else "dispatched", point)
            for point, at in replayed.times.items()
        ]
        happened += [(fault.at, "fault", fault.text) for fault in replayed.faults]
        happened += [(note.at, note.deed, note.text) for note in replayed.recovery.notes]
        happened.sort(key=lambda row: row[0])
        say_table([[mission.format_moment(round(at, -3)), *rest] for at, *rest in happened])
        if in_doubt:
            say(f"Perhaps never sent: {', '.join(in_doubt)}")
        state = "unfinished" if replayed.state is State.RUNNING else replayed.state.value
        reason = f": {replayed.reason}" if replayed.reason else ""
        say(
            f"Every decision is reproduced. {mission.name} {state}, "
            f"preference {replayed.preference:g}{reason}{scorecard_text(scorecard)}"
        )
    return SUCCESS if replayed.state is State.SUCCEEDED else FAILURE
