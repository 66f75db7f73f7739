"""Reads a plan's domain and problem, and grounds its steps into a task."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path

from stppu_exec.formats.mission.tree import placed, suggestion
from stppu_exec.formats.mission.values import MAX_SUGGESTIONS
from stppu_exec.formats.pddl.parse import syntax
from stppu_exec.formats.pddl.parse.dialect import plain_domain, plain_problem
from stppu_exec.formats.pddl.parse.formulas import Atom
from stppu_exec.formats.pddl.parse.plan_text import PlanText
from stppu_exec.formats.pddl.parse.steps import Operator, Step, Task
from stppu_exec.formats.text import decode, read_bytes
from stppu_exec.model.errors import MissionError, Problem
from stppu_exec.model.limits import MAX_NAME_LENGTH

Signatures = Mapping[str, tuple[str, ...]]


def read_text(path: str, notices: list[Problem]) -> str:
    """A file's text. Any notice on its encoding is added to `notices`."""
    text, found = decode(read_bytes(path, MissionError), path)
    notices += found
    return text


def read_task(
    plan: PlanText, domain_path: str, problem_path: str, notices: list[Problem]
) -> tuple[Task, Signatures]:
    """The task, and the parameters of each of the domain's actions."""
    if find_spec("unified_planning") is None:
        raise MissionError(
            "reading PDDL needs unified-planning; install the extra `pddl`, or "
            "`pip install unified-planning`. A mission that was converted elsewhere runs without it"
        )
    # Imported late, as it is optional and slow to load.
    from stppu_exec.formats.pddl.parse.library import Model  # noqa: PLC0415

    with placed(domain_path):
        written = syntax.parse(read_text(domain_path, notices))
        domain = plain_domain(written, {line.call.name for line in plan.lines})
    with placed(problem_path):
        written = syntax.parse(read_text(problem_path, notices))
        problem, facts = plain_problem(written, domain)
        model = Model(domain.root, domain_path, problem, problem_path)
        initial, timed, goals = model.initial(facts), model.timed(), model.goals()
    operators: dict[Atom, Operator] = {}
    steps, problems = [], list[Problem]()
    for number, (line, call, *printed) in enumerate(plan.lines, 1):
        try:
            if call not in operators:
                operators[call] = model.operator(call, _parameters(call, domain.parameters))
            time, duration = (None if n is None else Fraction(n) for n in printed)
            steps.append(Step(number, line, operators[call], time, duration))
        except MissionError as error:
            problems.append(Problem(f"step {number}, {call}: {error}", line=line))
            if len(problems) == MAX_SUGGESTIONS:
                break
    if problems:
        raise MissionError(*problems)
    name = "".join(written.parts[1].words[1:2]) or Path(problem_path).stem
    task = Task(name[:MAX_NAME_LENGTH], initial, model.functions(), timed, goals, tuple(steps))
    return task, domain.parameters


def _parameters(call: Atom, signatures: Signatures) -> tuple[str, ...]:
    if call.name not in signatures:
        hint = suggestion(call.name, signatures)
        raise MissionError(f"the domain has no action {call.name}{hint}")
    return signatures[call.name]
