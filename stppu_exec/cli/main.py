"""The `stppu` command: picks a subcommand and turns errors into exit statuses."""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections.abc import Sequence

from stppu_exec.cli.json_keys import describe_keys
from stppu_exec.cli.output import BAD_INPUT, warn
from stppu_exec.formats.bundled import version
from stppu_exec.model.errors import StppuError
from stppu_exec.planning.networks.collection import import_quickly

# Each is a module of `commands` with `add_arguments(parser)` and `run(arguments) -> int`. Only
# the one in use is imported, so no command pays for another's libraries.
COMMANDS = {
    "new": "write a commented starter mission",
    "check": "say what can be promised for a mission, and why no more",
    "plan": "plan a mission and write the plan file",
    "simulate": "run a mission offline many times and compare executives",
    "run": "run a mission on ROS 2",
    "amend": "change the mission of a run that is under way",
    "watch": "show what a running executive is doing",
    "replay": "list what happened in a run, and check its decisions",
    "report": "write an HTML page about a mission or a run",
    "fit": "learn a mission's durations from past runs",
    "convert": "rewrite a mission in another format, or make one from a PDDL plan",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _parser(words)
    if not words:
        parser.exit(BAD_INPUT, parser.format_help())
    arguments = parser.parse_args(words)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except StppuError as error:
        for problem in error.problems:
            warn(str(problem))
        return BAD_INPUT
    except KeyboardInterrupt:
        warn("interrupted")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # Python flushes again at exit, which would fail again, loudly.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    return status


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stppu", description="Plan and run missions with uncertain durations and preferences."
    )
    parser.add_argument("--version", action="version", version=f"stppu {version()}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, job in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=job,
            description=job,
            epilog=describe_keys(name),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if words and words[0] == name:
            command = import_quickly(f"stppu_exec.cli.commands.{name}")
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
    return parser
