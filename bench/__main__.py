import argparse
import importlib
from pathlib import Path

from bench import choosing, offline, steering

parser = argparse.ArgumentParser(prog="make bench ARGS=", description="Prints a Markdown table.")
parser.add_argument(
    "--only",
    nargs="+",
    choices=(
        "planning",
        "explanations",
        "dispatcher",
        "gains",
        "steering",
        "commands",
        "day",
        "rcpsp",
        "peer",
        "ros",
    ),
)
parser.add_argument("--missions", nargs="+", type=Path, default=[], help="more missions to plan")
parser.add_argument(
    "--networks", nargs="+", type=Path, default=[], help="GraphML files for the peer"
)
parser.add_argument("--peer", metavar="COMMAND", help=offline.peer.__doc__)
parser.add_argument("--rcpsp", type=Path, metavar="FOLDER", help=choosing.rcpsp.__doc__)
arguments = parser.parse_args()
parts = {
    "planning": lambda: offline.planning(arguments.missions),
    "explanations": offline.explanations,
    "dispatcher": offline.dispatcher,
    "gains": steering.gains,
    "steering": steering.costs,
    "commands": offline.commands,
    "day": choosing.days,
    "rcpsp": lambda: choosing.rcpsp(arguments.rcpsp),
    "peer": lambda: offline.peer(arguments.peer, arguments.networks),
    "ros": lambda: importlib.import_module("bench.on_ros").run_all(),
}
print("| work | result |\n| --- | --- |")
for name in arguments.only or parts:
    parts[name]()
