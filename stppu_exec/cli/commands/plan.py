"""`stppu plan`: plan offline and write the plan file."""

from __future__ import annotations

import argparse
from dataclasses import replace

from stppu_exec.choosing.planner import Planned
from stppu_exec.cli import arguments as shared
from stppu_exec.cli import choices
from stppu_exec.cli.output import FAILURE, SUCCESS, say, say_json, warn
from stppu_exec.execution.whereabouts import whereabouts
from stppu_exec.formats.stored.journal import Journal, read_journal
from stppu_exec.formats.stored.plan_file import save_plan
from stppu_exec.model.choices import format_amount
from stppu_exec.model.errors import Problem, StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.model.movers import Mover
from stppu_exec.planning.planner import describe_plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu plan`."""
    shared.add_mission(parser)
    shared.add_output(parser, "plan file")
    shared.add_strategy(parser)
    shared.add_seconds(parser)
    shared.add_json(parser)
    parser.add_argument(
        "--after",
        metavar="JOURNAL",
        help="begin with the stock levels and places with which that run ended",
    )


def run(arguments: argparse.Namespace) -> int:
    """Plan the mission, and write the plan file. Gives the exit status."""
    mission = shared.read_mission(arguments)
    shared.refuse_to_overwrite(mission.path, arguments.output)
    if arguments.after:
        mission = after(mission, read_journal(arguments.after))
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


def after(mission: Mission, journal: Journal) -> Mission:
    """The mission as it begins where the journal's run ended."""
    state = journal.state
    if state.is_running:
        cause = (
            "its run has not ended, so it is not known what that leaves; resume or abort it first"
        )
        raise StppuError(Problem(cause, journal.path))
    stocks = dict(mission.stocks)
    for name, stock in mission.stocks.items():
        if name in state.mission.stocks:
            stocks[name] = replace(stock, initial=min(max(0.0, state.level(name)), stock.capacity))
            warn(f"{name} begins at {format_amount(stocks[name].initial)}, where that run left it")
        else:
            warn(f"that run had no {name}, so it begins as the mission says")
    movers = {name: _mover_after(name, mission, journal) for name in mission.movers}
    return replace(mission, stocks=stocks, movers=movers)


def _mover_after(name: str, mission: Mission, journal: Journal) -> Mover:
    """A place that could not be reached then may be tried again."""
    mover = mission.movers[name]
    if name not in journal.state.mission.as_written.movers:
        warn(f"that run had no {name}, so it begins as the mission says")
        return mover
    where = whereabouts(journal.state, name)._replace(closed=())
    if unknown := [place for place in (where.place, *where.astray) if place not in mover.places]:
        cause = f"that run left {name} at or near {unknown[0]}, which is none of its places here"
        raise StppuError(Problem(cause, mission.path, mover.line))
    way = f"on the way from {where.place} to {' or '.join(where.astray)}"
    warn(f"{name} begins {way if where.astray else f'at {where.place}'}, where that run left it")
    return where.of(mover)


def refuse(arguments: argparse.Namespace, planned: Planned) -> int:
    """Say why there is no plan, and give the exit status."""
    reason, nearest = planned.reason, planned.nearest
    warn(f"{reason}." + " `stppu check` says what to change." * (planned.proven or bool(nearest)))
    if arguments.json:
        best = choices.confidence_document(nearest) if nearest else {}
        say_json({"controllable": False if planned.proven else None, "reason": reason} | best)
    return FAILURE
