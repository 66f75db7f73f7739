"""All that a program can rely on, as plain data. Run as a script, it prints a release's sample."""

import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import tempfile
from argparse import ArgumentParser
from pathlib import Path

import stppu_exec as api
from stppu_exec.cli.main import COMMANDS, main

SAMPLES = Path(__file__).parents[1] / "samples"
ROOT = Path(api.__file__).parents[1]
TOO_TIGHT = """{"stppu": 1, "activities": {"a": {"duration": [1, 9], "contingent": true}},
"constraints": [{"from": "start", "to": "a.end", "within": [0, 5]}]}"""
# Keys below these are a mission's own names and levels.
BY_NAME = {
    *("times", "earliest", "latest", "witness", "distribution", "limiting", "clairvoyant"),
    *("failures", "states"),
}


def signature(function):
    """Each parameter as it can be passed: a position, or `*` for a keyword, and any default."""
    return {
        name: ("*" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else str(position))
        + ("" if p.default is p.empty else f"={p.default!r}")
        for position, (name, p) in enumerate(inspect.signature(function).parameters.items())
    }


def python():
    """Signatures by dotted name. What cannot be called has an empty one."""
    names = {}
    for name in api.__all__:
        value = getattr(api, name)
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        names[name] = signature(value) if callable(value) and not is_error else {}
        if inspect.isclass(value):
            inherited = dir(Exception) + dir(tuple)
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in [*dir(value), *(field.name for field in fields)]:
                if not member.startswith("_") and member not in inherited:
                    method = getattr(value, member, None)
                    names[f"{name}.{member}"] = (
                        signature(method) if inspect.isfunction(method) else {}
                    )
    return names


def flags():
    found = []
    for command in COMMANDS:
        parser = ArgumentParser()
        importlib.import_module(f"stppu_exec.cli.commands.{command}").add_arguments(parser)
        for position, action in enumerate(parser._actions):
            for flag in action.option_strings or [f"argument {position}"]:
                found.append(f"{command} {flag} default {action.default!r}")
                found += [f"{command} {flag} {choice}" for choice in action.choices or ()]
    return found


def keys_of(document, path):
    if isinstance(document, list):
        return sorted({key for item in document for key in keys_of(item, path)})
    found = []
    for key, value in document.items() if isinstance(document, dict) else ():
        found += [f"{path}.{key}", *(() if key in BY_NAME else keys_of(value, f"{path}.{key}"))]
    return found


def json_keys():
    found = set()
    with tempfile.TemporaryDirectory() as folder:
        tight, plan = Path(folder, "tight.json"), Path(folder, "plan")
        tight.write_text(TOO_TIGHT)
        for words in (
            ["check", "ice-probe"],
            ["check", tight],
            ["plan", "ice-probe", "-o", plan],
            ["plan", tight, "-o", plan],
            ["simulate", "ice-probe", "--runs", "1"],
            ["replay", SAMPLES / "journal-1.journal"],
            ["replay", SAMPLES / "journal-2.journal"],
            ["check", SAMPLES / "mission-1-risk.yaml"],
            ["check", "patrol"],
            ["plan", "patrol", "-o", plan],
            ["simulate", "patrol", "--runs", "1", "--fail", "garage=2"],
            ["simulate", SAMPLES / "mission-1-risk.yaml", "--runs", "5"],
        ):
            with contextlib.redirect_stdout(io.StringIO()) as output:
                main([*map(str, words), "--json"])
            found.update(keys_of(json.loads(output.getvalue()), words[0]))
    return sorted(found)


def interfaces():
    """Each file's fields and constants in order, since a ROS type is its exact layout."""
    files = [file for kind in ("msg", "srv", "action") for file in (ROOT / kind).iterdir()]
    return {
        file.name: [
            " ".join(words)
            for line in file.read_text().splitlines()
            if (words := line.partition("#")[0].split())
        ]
        for file in sorted(files)
    }


def executables():
    return re.findall(r"(?m)^(stppu\w*) = ", (ROOT / "pyproject.toml").read_text())


def launch_arguments():
    """Read from the source, as launch itself is not on PyPI. A computed default has no text."""
    found = []
    for file in sorted((ROOT / "launch").glob("*.launch.py")):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Tuple) and len(node.elts) == 3:
                name, default = node.elts[:2]
            elif isinstance(node, ast.Call) and ast.unparse(node.func) == "DeclareLaunchArgument":
                name, default = node.args[0], node.keywords[0].value
            else:
                continue
            if isinstance(name, ast.Constant):
                found.append(f"{file.name} {name.value} {getattr(default, 'value', '...')!r}")
    return found


if __name__ == "__main__":
    parts = (python, flags, json_keys, interfaces, executables, launch_arguments)
    print(json.dumps({part.__name__: part() for part in parts}, indent=1))
