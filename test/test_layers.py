"""Imports point one way, between layers and between their rooms. Only one layer touches ROS."""

import ast
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "stppu_exec"
# Lowest first. A layer's own files stand where "." does, unless they are named.
HOUSE = {
    "model": ["."],
    "planning": ["networks", "plan", "control", "explain", ".", "risk"],
    "choosing": ["budget", "lowering", "cpsat", "search", "explain", "."],
    "execution": ["dispatch", "."],
    "simulation": ["."],
    "formats": [".", "mission", "stored", "foreign", "pddl", "loading", "amending"],
    "ros": ["runtime", "bindings", "executive", ".", "client", "demo"],
    "learning": ["."],
    "report": [".", "timeline", "live", "html"],
    "cli": [".", "commands"],
    "testing": ["."],
}
# Folders that stand level with their layer's own files.
BESIDE = {
    ("model", "probability"),
    ("execution", "recovery"),
    ("execution", "supervision"),
    ("execution", "replanning"),
}
PLACES = [(layer, room) for layer, rooms in HOUSE.items() for room in rooms]
PURE = {"model", "planning", "execution", "simulation"}
SOLVER = {"cpsat", "with_solver", "searches", "chooser", "planner"}
GENERATED = {"msg", "srv", "action"}
NOT_ROS = {"numpy", "scipy", "yaml", "jinja2", "matplotlib", "rich", *sys.stdlib_module_names}
IO = {"os", "io", "time", "pathlib", "socket", "subprocess", "threading"}


def place_of(layer, room=".", *_):
    return layer, room if room in HOUSE.get(layer, ()) else "."


def imported(source):
    """Each name in full, so that `from package import room` shows the room."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def is_allowed(place, top, *rest):
    if top != "stppu_exec":
        forbidden = top == "pickle" or (top in IO and place[0] in PURE)
        if top == "ortools":
            return place[0] == "choosing"
        if top == "unified_planning":
            return place == ("formats", "pddl")
        if top in ("pytest", "launch", "launch_testing"):
            return place[0] == "testing"
        return not forbidden and (top in NOT_ROS or place[0] == "ros")
    if rest and rest[0] in GENERATED:
        return place[0] == "ros"
    is_on_board = place[0] == "execution" or place[1] == "executive"
    if is_on_board and rest[:1] == ("choosing",) and SOLVER.intersection(rest):
        return False
    return bool(rest) and place_of(*rest) in PLACES[: PLACES.index(place) + 1]


def trespasses(package):
    for file in sorted(package.glob("*/**/*.py")):
        parts = file.relative_to(package).with_suffix("").parts
        place = place_of(*parts)
        if place not in PLACES or (len(parts) > 2 and place[1] == "." and parts[:2] not in BESIDE):
            yield f"{'.'.join(parts)} is in no known room"
            continue
        for name in imported(file.read_text()):
            if not is_allowed(place, *name):
                yield f"{'.'.join(parts)} imports {'.'.join(name)}"


def test_every_file_imports_only_what_is_below_it():
    assert list(trespasses(PACKAGE)) == []


def test_every_room_exists():
    for layer, room in PLACES:
        assert (PACKAGE / layer / room).is_dir() or (PACKAGE / layer / f"{room}.py").exists()


@pytest.mark.parametrize(
    ("file", "source"),
    [
        ("ros/runtime/a.py", "from stppu_exec.ros.executive.node import ExecutiveNode"),
        ("ros/runtime/deep/a.py", "from stppu_exec.ros import demo"),
        ("formats/mission/a.py", "import stppu_exec.formats.loading"),
        ("execution/dispatch/a.py", "def later():\n    import time"),
        ("simulation/a.py", "from stppu_exec.formats import text"),
        ("formats/stored/a.py", "import rclpy"),
        ("cli/a.py", "from stppu_exec.msg import Status"),
        ("ros/executive/a.py", "import ortools"),
        ("formats/loading.py", "import unified_planning"),
        ("ros/executive/a.py", "from stppu_exec.choosing import planner"),
        ("execution/a.py", "from stppu_exec.choosing.chooser import choose"),
        ("ros/attic/a.py", ""),
        ("attic/a.py", ""),
    ],
)
def test_a_trespass_is_seen_at_any_depth(tmp_path, file, source):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(source)
    assert len(list(trespasses(tmp_path))) == 1
