"""`stppu replay`: show a journalled run, and check that it would be decided the same way."""

from __future__ import annotations

import argparse

from stppu_exec.cli.arguments import add_json
from stppu_exec.cli.output import FAILURE, SUCCESS, say, say_json, say_table, warn
from stppu_exec.cli.scorecards import scorecard_document, scorecard_text
from stppu_exec.execution import reasons, sentences
from stppu_exec.execution.scorecard import Scorecard
from stppu_exec.formats.stored.journal import read_journal
from stppu_exec.formats.stored.redecision import decide_again

_NOT_CHECKED = "Another release wrote this journal, so its decisions are not made again."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu replay`."""
    parser.add_argument("journal", help="a journal file, or a folder to take the latest from")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """List a journal's events, and check its decisions. Gives the exit status."""
    journal = read_journal(arguments.journal)
    if journal.torn:
        warn(f"{journal.path}: the last record is torn, and is left out")
    if journal.is_current:
        decide_again(journal)
    state, mission, scorecard = journal.state, journal.state.mission, Scorecard.final(journal.state)
    reason = reasons.reason(state)
    if arguments.json:
        # A command in doubt counts as sent.
        times = state.times | dict.fromkeys(state.unsent, journal.reached)
        say_json(
            {
                "state": state.outcome,
                "preference": state.preference,
                "reason": reason,
                "times": {point: mission.timescale.ns_to_units(at) for point, at in times.items()},
                "faults": [sentences.describe(fault, mission) for fault in state.faults],
                "dropped": [*state.dropped],
                "in_doubt": [*state.unsent],
                "safing": state.safing,
                "value": state.value,
            }
            | scorecard_document(scorecard)
        )
    else:
        say_table(
            [
                [mission.format_moment(round(line.at, -3)), line.kind, line.text]
                for line in sentences.lines(mission, state.events)
            ]
        )
        if state.unsent:
            say(f"Perhaps never sent: {', '.join(state.unsent)}")
        zero = reasons.zero_score(state)
        check = "Every decision is reproduced." if journal.is_current else _NOT_CHECKED
        say(
            f"{check} {mission.name} {'unfinished' if state.is_running else state.outcome}, "
            f"preference {state.preference:g}{f': {reason}' * bool(reason)}"
            f"{f'; {zero}' * bool(zero)}{scorecard_text(scorecard)}"
        )
    return SUCCESS if state.outcome == "succeeded" else FAILURE
