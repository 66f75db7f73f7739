"""Loads missions from files of any known format, and from Python values."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from stppu_exec.formats.bundled import bundled_missions
from stppu_exec.formats.foreign.graphml_reader import read_graphml
from stppu_exec.formats.foreign.heatlab import is_heatlab, read_heatlab
from stppu_exec.formats.foreign.hunsberger import is_hunsberger, read_hunsberger
from stppu_exec.formats.foreign.named_files import files_in
from stppu_exec.formats.mission import syntax
from stppu_exec.formats.mission.reader import read_mission
from stppu_exec.formats.mission.settings_reader import MISSION_FORMAT
from stppu_exec.formats.mission.tree import Table, from_python
from stppu_exec.formats.sizes import refuse_oversized
from stppu_exec.formats.stored.journal import JOURNAL_MAGIC
from stppu_exec.formats.stored.plan_file import PLAN_MAGIC
from stppu_exec.formats.text import decode, read_bytes
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.mission import Mission
from stppu_exec.planning.networks.collection import collection_paused

_NO_MISSIONS = {
    PLAN_MAGIC: "this is a plan, not a mission; `load_plan` opens it",
    JOURNAL_MAGIC: "this is a journal, not a mission; `stppu replay` and `stppu report` read it",
}


def load_mission(path: str | os.PathLike[str]) -> Mission:
    """Read a mission file (YAML or JSON), CSTNU Tool GraphML, a plain STNU or HEATlab JSON.

    The name of a bundled example, such as `rover`, stands for its file. A MissionError holds
    every problem in the file; the mission's `notices` hold what is only worth knowing.
    """
    file = find_mission(path)
    content = read_bytes(file, MissionError)
    for magic, cause in _NO_MISSIONS.items():
        if content.startswith(magic):
            raise MissionError(Problem(cause, file))
    text, notices = decode(content, file)
    try:
        with collection_paused():
            mission = parse_mission(text, Path(file))
        # A file with a name or windows is a draft, which a program may open to add to.
        if mission.name == Path(file).stem and not mission.windows:
            refuse_empty(mission)
    except MissionError as error:
        raise MissionError(*(_placed(p, file) for p in error.problems), *notices) from None
    notices += [_placed(notice, file) for notice in mission.notices]
    return replace(mission, path=file, notices=tuple(notices))


def build_mission(**keys: object) -> Mission:
    """A mission from the keys of a mission file, given as Python dicts, lists and numbers.

    The key `stppu` may be left out, and files that it names count from the working folder. A
    MissionError holds every problem that was found.
    """
    root = from_python({"stppu": MISSION_FORMAT, **keys})
    return read_mission(root, "mission", [], files_in(Path()))


def refuse_empty(mission: Mission) -> None:
    """Raises MissionError if the mission has no activity, event or constraint."""
    if len(mission.points) == 1 and not mission.constraints:
        cause = "there is nothing to do: it has no activity, event or constraint"
        raise MissionError(Problem(cause, mission.path, 1))


def find_mission(path: str | os.PathLike[str]) -> str:
    """The file that a path or an example's name stands for. A file of that name comes first.

    Raises MissionError if there is neither.
    """
    file = os.path.expanduser(path) if "\0" not in os.fspath(path) else ""
    if os.path.isfile(file):
        return file
    examples = bundled_missions()
    if file in examples:
        return str(examples[file])
    if not os.path.exists(file):
        cause = f"there is no such file; the bundled examples are {', '.join(examples)}"
        raise MissionError(Problem(cause, os.fspath(path)))
    return file


def _placed(problem: Problem, file: str) -> Problem:
    return replace(problem, path=problem.path or file)


def parse_mission(text: str, file: Path) -> Mission:
    """The mission that `file` would give if it held `text`."""
    refuse_oversized(text)
    name = file.stem.encode(errors="replace").decode()
    if text.lstrip().startswith("<") and not text.lstrip().startswith("<<"):
        return read_graphml(text, name)
    if is_hunsberger(text):
        return read_hunsberger(text, name)
    problems: list[Problem] = []
    try:
        root = syntax.parse(text, problems)
    except MissionError:
        _refuse_pddl(text)
        raise
    if not (isinstance(root, Table) and "stppu" in root.values):
        _refuse_pddl(text)
    if is_heatlab(root):
        return read_heatlab(root, name, problems)
    return read_mission(root, name, problems, files_in(file.parent))


def _refuse_pddl(text: str) -> None:
    # Imported late, so that reading a mission does not pay for it.
    from stppu_exec.formats.pddl.parse.plan_text import looks_like_pddl  # noqa: PLC0415

    if looks_like_pddl(text):
        cause = "this is PDDL; `stppu convert PLAN --domain D --problem P -o FILE` makes a mission"
        raise MissionError(Problem(cause, line=1))
