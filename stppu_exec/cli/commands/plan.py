"""`stppu plan`: plan offline and write the plan file."""

from __future__ import annotations

import argparse

from stppu_exec.choosing.planner import Planned
from stppu_exec.cli import arguments as shared
from stppu_exec.cli import choices
from stppu_exec.cli.output import FAILURE, SUCCESS, say, say_json, warn
from stppu_exec.formats.stored.plan_file import save_plan
from stppu_exec.planning.planner import describe_plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_mission(parser)
    shared.add_output(parser, "plan file")
    shared.add_strategy(parser)
    shared.add_seconds(parser)
    shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    mission = shared.read_mission(arguments)
    shared.refuse_to_overwrite(mission.path, arguments.output)
    planned = choices.plan_shown(arguments, mission, arguments.strategy)
    if (plan := planned.plan) is None:
        return refuse(arguments, planned)
    save_plan(plan, arguments.output)
    if arguments.json:
        promise = {
            key: getattr(plan, key)
            for key in ("alpha", "optimal", "exact", "floor", "alpha_at_most")
        }
        chosen = choices.choice_document(plan.mission)
        say_json({"controllable": True, "strategy": plan.strategy, **promise, **chosen})
    else:
        say(f"{describe_plan(plan)}. Wrote {arguments.output}.")
        choices.say_choice(plan.mission)
    return SUCCESS


def refuse(arguments: argparse.Namespace, planned: Planned) -> int:
    reason, nearest = planned.reason, planned.nearest
    warn(f"{reason}." + " `stppu check` says what to change." * (planned.proven or bool(nearest)))
    if arguments.json:
        best = choices.confidence_document(nearest) if nearest else {}
        say_json({"controllable": False if planned.proven else None, "reason": reason} | best)
    return FAILURE
