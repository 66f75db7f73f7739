"""`stppu convert`: write a mission or a PDDL plan in format 1, or one level as GraphML."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from stppu_exec.cli import arguments as shared
from stppu_exec.cli.choices import choose_shown
from stppu_exec.cli.output import FAILURE, SUCCESS, say, warn
from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.foreign.graphml_writer import write_graphml
from stppu_exec.formats.mission.tree import Scalar
from stppu_exec.formats.mission.writer import save_mission
from stppu_exec.model.errors import Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.model.probability.chances import describe_confidence
from stppu_exec.planning.control.blocks import cut
from stppu_exec.report.choices import describe_choice

_GRAPHML = (".stnu", ".graphml")
_PDDL_FLAGS = ("domain", "problem", "actions", "spread")
_JAVA_INT_MAX = 2**31 - 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu convert`."""
    shared.add_mission(parser)
    shared.add_output(parser, "file (.yaml, .yml, .json, or .stnu or .graphml for GraphML)")
    parser.add_argument("--level", type=float, help="write only the cut at this preference level")
    shared.add_seconds(parser)
    pddl = parser.add_argument_group("for a PDDL plan or a planner's log, in place of the mission")
    pddl.add_argument("--domain", metavar="FILE", help="the PDDL domain")
    pddl.add_argument("--problem", metavar="FILE", help="the PDDL problem")
    pddl.add_argument(
        "--actions", metavar="FILE", help="a side file with each action's duration and binding"
    )
    pddl.add_argument(
        "--spread", metavar="SHARE", help="let steps take this much more or less time, such as 0.2"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the mission or the PDDL plan in another format. Gives the exit status."""
    output = arguments.output
    suffix = Path(output).suffix.lower()
    if any(getattr(arguments, flag) is not None for flag in _PDDL_FLAGS):
        mission, commented = _read_pddl(arguments)
        if suffix in (".yaml", ".yml") and arguments.level is None:
            write_atomically(output, commented.encode())
            say(f"Wrote {output}.")
            return SUCCESS
    else:
        mission = shared.read_mission(arguments)
        shared.refuse_to_overwrite(mission.path, output)
    needs_bounds = arguments.level is not None and mission.estimates
    if (suffix in _GRAPHML or needs_bounds) and mission.has_choices:
        choice = choose_shown(arguments, mission, "dynamic")
        if choice.mission is None:
            warn(f"{choice.reason}. This output can hold only a mission whose choices are made.")
            return FAILURE
        mission = choice.mission
        warn(f"This output has no choices, so they are made first. {describe_choice(mission)}")
    if mission.estimates and (suffix in _GRAPHML or needs_bounds):
        warn(
            f"Distributions give way to bounds that hold {describe_confidence(mission.confidence)}."
        )
    if arguments.level is not None:
        plain = cut(mission, arguments.level) if 0 <= arguments.level <= 1 else None
        if plain is None:
            cause = f"not every constraint has a cut at level {arguments.level:g}"
            raise StppuError(Problem(cause, mission.path))
        mission = plain
    if suffix in _GRAPHML:
        write_atomically(output, write_graphml(mission))
        _warn_of_losses(mission)
        say(f"Wrote {output}, in ticks of {mission.timescale.format(1)}.")
    elif suffix in (".yaml", ".yml", ".json"):
        save_mission(mission, output)
        say(f"Wrote {output}.")
    else:
        raise StppuError(Problem("name it .yaml, .yml, .json, .stnu or .graphml", output))
    return SUCCESS


def _read_pddl(arguments: argparse.Namespace) -> tuple[Mission, str]:
    # Imported late, so that other conversions do not pay for it.
    from stppu_exec.formats.pddl.convert import activities, conversion  # noqa: PLC0415

    if not arguments.domain or not arguments.problem:
        raise StppuError("a PDDL plan needs both --domain and --problem")
    given = (arguments.mission, arguments.domain, arguments.problem, arguments.actions or "")
    plan, domain, problem, side = map(os.path.expanduser, given)
    for path in (plan, domain, problem, side):
        shared.refuse_to_overwrite(path, arguments.output)
    share = arguments.spread
    spread = None if share is None else activities.read_spread(Scalar(share, None))
    converted = conversion.convert_plan(plan, domain, problem, side or None, spread)
    for notice in converted.mission.notices:
        warn(str(notice))
    return converted.mission, converted.yaml


def _warn_of_losses(mission: Mission) -> None:
    if len(mission.levels) > 1:
        warn("GraphML has no preferences, so these are the hard bounds; --level picks a cut")
    if mission.reaction or mission.bindings or any(a.work for a in mission.activities):
        warn("GraphML has no reaction time and no bindings, so they are left out")
    if mission.epoch_ns is not None or any(a.retries for a in mission.activities):
        warn("GraphML has no epoch and no retries, so they are left out")
    if any(
        _JAVA_INT_MAX <= abs(end) < float("inf") for c in mission.constraints for end in c.within
    ):
        warn("some bounds are beyond the 32-bit integers of CSTNU Tool; use a coarser resolution")
