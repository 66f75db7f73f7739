import argparse
import importlib
from pathlib import Path

from bench import (
    branches,
    choosing,
    dream,
    offline,
    pages,
    pddl,
    peer,
    replanning,
    risk,
    steering,
    tours,
)

parser = argparse.ArgumentParser(prog="make bench ARGS=", description="Prints a Markdown table.")
parser.add_argument(
    "--only",
    nargs="+",
    metavar="PART",
    help="only these parts of the benchmark",
)
parser.add_argument("--missions", nargs="+", type=Path, default=[], help="more missions to plan")
parser.add_argument(
    "--networks", nargs="+", type=Path, default=[], help="GraphML files for the peer"
)
parser.add_argument("--peer", metavar="COMMAND", help=peer.compare.__doc__)
parser.add_argument("--rcpsp", type=Path, metavar="FOLDER", help=choosing.rcpsp.__doc__)
parser.add_argument("--dream", type=Path, metavar="FOLDER", help=dream.dream.__doc__)
parser.add_argument("--optw", type=Path, metavar="FOLDER", help=tours.orienteering.__doc__)
parser.add_argument("--journals", type=Path, metavar="FOLDER", help=pages.pages.__doc__)
parser.add_argument("--runs", type=int, default=40, help="of each DREAM network")
parser.add_argument("--days", nargs="+", default=choosing.DAYS, metavar="KIND-SEED")
parser.add_argument("--seconds", type=float, default=30, help="for choosing on each day")
arguments = parser.parse_args()
parts = {
    "planning": lambda: offline.planning(arguments.missions),
    "scaling": offline.scaling,
    "refusals": offline.refusals,
    "explanations": lambda: (offline.explanations(), offline.long_explanations()),
    "laps": offline.laps,
    "branches": branches.checks_in_a_row,
    "dispatcher": offline.dispatcher,
    "gains": steering.gains,
    "steering": steering.costs,
    "commands": offline.commands,
    "pages": lambda: pages.pages(arguments.journals),
    "pddl": pddl.conversions,
    "day": lambda: choosing.days(arguments.days, arguments.seconds),
    "annealing": lambda: replanning.days_without_solver(arguments.days, arguments.seconds / 10),
    "replanning": replanning.new_plans,
    "rcpsp": lambda: choosing.rcpsp(arguments.rcpsp),
    "tours": lambda: (tours.orienteering(arguments.optw), tours.growth()),
    "bounds": lambda: (risk.bounds(), risk.steering(), risk.simulations()),
    "dream": lambda: dream.dream(arguments.dream, arguments.runs),
    "peer": lambda: peer.compare(arguments.peer, arguments.networks),
    "repairs": lambda: importlib.import_module("bench.on_ros").run_repairs(),
    "new-plans": lambda: importlib.import_module("bench.on_ros").run_new_plans(),
    "ros": lambda: importlib.import_module("bench.on_ros").run_all(),
}
if unknown := set(arguments.only or ()) - parts.keys():
    parser.error(f"there is no part {unknown.pop()}; there are {', '.join(parts)}")
print("| work | result |\n| --- | --- |")
for name in arguments.only or parts:
    parts[name]()
