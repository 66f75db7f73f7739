"""Imports point one way, and only the ROS layer touches ROS."""

import ast
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "stppu_exec"
LAYERS = ["model", "planning", "execution", "formats", "ros", "report", "cli"]
GENERATED = {"msg", "srv", "action"}
NOT_ROS = {
    "stppu_exec",
    "numpy",
    "scipy",
    "yaml",
    "jinja2",
    "matplotlib",
    "rich",
    *sys.stdlib_module_names,
}
IO = {"os", "io", "time", "pathlib", "socket", "subprocess", "threading"}


def imports(layer):
    for file in (PACKAGE / layer).glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0
                yield file.name, node.module.split(".")


def test_every_folder_is_a_layer():
    assert {file.parent.name for file in PACKAGE.glob("*/*.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_what_is_below_it(layer):
    below = set(LAYERS[: LAYERS.index(layer) + 1]) | (GENERATED if layer == "ros" else set())
    for file, (top, *rest) in imports(layer):
        assert top != "stppu_exec" or (rest and rest[0] in below), file
        assert top in NOT_ROS or layer == "ros", file
        assert top not in IO or layer not in LAYERS[:3], file
        assert top != "pickle", file
