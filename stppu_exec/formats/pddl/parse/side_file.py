"""Reads the side file: what each PDDL action is on the robot, and how long it really takes.

Its values are those of a mission file. They are filled in here, and read by the mission reader.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from stppu_exec.formats.mission import syntax, values
from stppu_exec.formats.mission.reader import ACTIVITY_KEYS, MISSION_KEYS
from stppu_exec.formats.mission.tree import (
    Items,
    Node,
    Scalar,
    Table,
    collecting,
    refuse,
    suggestion,
)
from stppu_exec.formats.pddl.parse.formulas import Atom, Span, show
from stppu_exec.formats.pddl.parse.steps import Step, Task
from stppu_exec.formats.pddl.parse.task_reader import Signatures
from stppu_exec.model.errors import MissionError, Problem

# The plan decides what is done and in which order, so no key may add to that or leave a step out.
_FROM_THE_PLAN = (
    *("activities", "constraints", "events", "bindings", "one_of"),
    *("after", "optional", "value", "needs"),
)
OWN_KEYS = ("actions", "tables", "separation")
OWN_ACTION_KEYS = ("spread", "start", "end")
_KEYS = (*OWN_KEYS, *(key for key in MISSION_KEYS if key not in _FROM_THE_PLAN))
_ACTION_KEYS = (
    *OWN_ACTION_KEYS,
    *(key for key in ACTIVITY_KEYS if key not in (*_FROM_THE_PLAN, "description")),
)
_VARIABLE = re.compile(r"\$(?:(\$)|\{([\w-]+)\}|([\w-]+)(?:\(([^()]*)\))?)")


@dataclass(frozen=True)
class SideFile:
    """A side file's contents: the mission's own `settings`, and the keys for each action.

    `actions` pairs a pattern with its keys, the most general first. `*` is any object.
    """

    path: str | None = None
    settings: Table = field(default_factory=lambda: Table(None))
    separation: Node | None = None
    actions: tuple[tuple[Atom, Table], ...] = ()
    tables: Table = field(default_factory=lambda: Table(None))

    @property
    def folder(self) -> Path:
        """The folder that the side file's relative paths count from."""
        return Path(self.path).parent if self.path else Path()

    def entry(self, step: Step, duration: Fraction, task: Task) -> Table:
        """The step's keys, with its arguments filled in."""
        call, entry = step.operator.call, Table(None)
        for pattern, fields in self.actions:
            pairs = zip(pattern.objects, call.objects, strict=False)
            if pattern.name == call.name and all(own in ("*", given) for own, given in pairs):
                entry = Table(
                    fields.line, entry.values | fields.values, entry.key_lines | fields.key_lines
                )
        variables = dict(zip(step.operator.parameters, call.objects, strict=True))
        filler = _Filler(step, {"duration": show(duration), **variables}, self.tables, task)
        filled = {key: filler.filled(node) for key, node in entry.values.items()}
        return Table(entry.line, filled, entry.key_lines)


def read_side_file(text: str, path: str, signatures: Signatures) -> SideFile:
    """The side file in a text, checked against the domain's actions. Raises MissionError."""
    if not re.sub("#.*", "", text).strip():
        raise refuse(1, "the file is empty; a side file begins with `actions:`")
    problems: list[Problem] = []
    root = values.table(syntax.parse(text, problems), "a side file")
    problems += _unknown_keys(root, _KEYS, "the side file")
    actions, tables = [], Table(None)
    with collecting(problems, root.line):
        tables = values.table(root.values.get("tables", tables), "tables")
        entries = values.table(root.values.get("actions", Table(None)), "actions")
        for key, node in entries.values.items():
            with collecting(problems, entries.key_lines[key]):
                pattern, fields = _pattern(key, signatures), values.table(node, key)
                problems += _unknown_keys(fields, _ACTION_KEYS, key)
                actions.append((pattern, fields))
    if problems:
        raise MissionError(*problems)
    actions.sort(key=lambda action: sum(name != "*" for name in action[0].objects))
    settings = {key: node for key, node in root.values.items() if key not in OWN_KEYS}
    lines = {key: root.key_lines[key] for key in settings}
    separation = root.values.get("separation")
    return SideFile(path, Table(root.line, settings, lines), separation, tuple(actions), tables)


def _unknown_keys(fields: Table, known: tuple[str, ...], what: str) -> list[Problem]:
    return [
        Problem(f"{key} cannot be set in {what}: it follows from the plan", line=line)
        for key, line in fields.key_lines.items()
        if key in _FROM_THE_PLAN
    ] + values.unknown_keys(fields, (*known, *(_FROM_THE_PLAN & fields.values.keys())), what)


def _pattern(key: str, signatures: Signatures) -> Atom:
    name, *objects = key.lower().strip("() ").split() or [""]
    if name not in signatures:
        raise MissionError(f"the domain has no action {name}{suggestion(name, signatures)}")
    if objects and len(objects) != len(signatures[name]):
        expected = Atom(name, tuple(f"?{parameter}" for parameter in signatures[name]))
        raise MissionError(f"{key} does not fit {expected}; write * for any object")
    return Atom(name, tuple(objects))


@dataclass(frozen=True)
class _Filler:
    step: Step
    variables: Mapping[str, str]
    tables: Table
    task: Task

    def filled(self, node: Node) -> Node:
        if isinstance(node, Table):
            filled = {key: self.filled(value) for key, value in node.values.items()}
            return Table(node.line, filled, node.key_lines)
        if isinstance(node, Items):
            return Items(node.line, [self.filled(item) for item in node.items])
        if whole := _VARIABLE.fullmatch(node.text):
            return self._value(whole, node.line)
        what = "what stands inside other text"
        text = _VARIABLE.sub(lambda m: values.text(self._value(m, node.line), what), node.text)
        return Scalar(text, node.line)

    def _value(self, found: re.Match[str], line: int | None) -> Node:
        if found[1]:
            return Scalar("$", line)
        name = (found[2] or found[3]).lower()
        if found[4] is None:
            return Scalar(self._variable(name, line), line)
        words = found[4].lower().replace(",", " ").split()
        keys = tuple(self._variable(word.lstrip("$?"), line) for word in words)
        if name in self.task.functions and _member(self.tables, name) is None:
            if isinstance(value := self.task.initial.get(Atom(name, keys)), Span):
                return Scalar(str(value), line)
            raise refuse(line, f"the problem gives {Atom(name, keys)} no value, for {self.step}")
        node: Node = self.tables
        for owner, key in zip(("tables", name, *keys), (name, *keys), strict=False):
            table = values.table(node, owner)
            if (member := _member(table, key)) is None:
                hint = suggestion(key, table.values)
                raise refuse(line, f"{owner} has no entry {key}, for {self.step}{hint}")
            node = member
        return node

    def _variable(self, name: str, line: int | None) -> str:
        if name not in self.variables:
            known = ", ".join(f"${variable}" for variable in self.variables)
            cause = f"{self.step.operator.call.name} has no ${name}, only {known}"
            raise refuse(line, f"{cause}; write ${{name}} before more letters, and $$ for a dollar")
        return self.variables[name]


def _member(table: Table, name: str) -> Node | None:
    """The value under a key in any letter case, as PDDL's names are, or None."""
    if name in table.values:
        return table.values[name]
    return next((node for key, node in table.values.items() if key.lower() == name), None)
