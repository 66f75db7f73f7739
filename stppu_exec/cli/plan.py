"""`stppu plan`: plan offline and write the plan file."""

from __future__ import annotations

import argparse

from stppu_exec.cli import arguments as shared
from stppu_exec.cli.output import FAILURE, SUCCESS, progress_bar, say, say_json, warn
from stppu_exec.formats.stored.plan_file import save_plan
from stppu_exec.planning.planner import describe_plan, make_plan, why_no_plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_mission(parser)
    shared.add_output(parser, "plan file")
    shared.add_strategy(parser)
    shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    mission = shared.read_mission(arguments)
    shared.refuse_to_overwrite(mission.path, arguments.output)
    with progress_bar("Planning") as progress:
        plan = make_plan(mission, arguments.strategy, progress)
    if plan is None:
        return refuse(arguments, why_no_plan(mission))
    save_plan(plan, arguments.output)
    if arguments.json:
        promise = {
            key: getattr(plan, key)
            for key in ("alpha", "optimal", "exact", "floor", "alpha_at_most")
        }
        say_json({"controllable": True, "strategy": plan.strategy, **promise})
    else:
        say(f"{describe_plan(plan)}. Wrote {arguments.output}.")
    return SUCCESS


def refuse(arguments: argparse.Namespace, reason: str) -> int:
    warn(f"{reason}. `stppu check` says what to change.")
    if arguments.json:
        say_json({"controllable": False, "reason": reason})
    return FAILURE
