"""`stppu new`: write a commented mission to start from, and the schema for editors."""

from __future__ import annotations

import argparse
import json
import os
from pathlib import Path

from stppu_exec.cli.output import SUCCESS, say
from stppu_exec.formats.atomic import write_atomically
from stppu_exec.model.errors import Problem, StppuError

_TEMPLATES = Path(__file__).parents[2] / "formats/mission"
_SCHEMA = "mission.schema.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `stppu new`."""
    parser.add_argument("file", nargs="?", default="mission.yaml", help="default: mission.yaml")


def run(arguments: argparse.Namespace) -> int:
    """Write the starter mission and its schema. Gives the exit status."""
    file = Path(arguments.file)
    if os.path.lexists(file):
        raise StppuError(Problem("it exists already, and is left as it is", arguments.file))
    name = "".join(filter(str.isprintable, file.stem))[:100].strip() or "mission"
    starter = (_TEMPLATES / "starter.yaml").read_text(encoding="utf-8")
    named = starter.replace("name: starter", f"name: {json.dumps(name, ensure_ascii=False)}", 1)
    write_atomically(file, named.encode())
    schema = file.with_name(_SCHEMA)
    if not os.path.lexists(schema):
        write_atomically(schema, (_TEMPLATES / _SCHEMA).read_bytes())
    say(f"Wrote {file}, and {schema} for your editor. Next: stppu check {file}")
    return SUCCESS
