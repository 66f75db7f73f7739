"""Reads a domain and a problem with unified-planning, and grounds the plan's actions in them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import Any

from unified_planning.environment import get_environment
from unified_planning.io import PDDLReader

from stppu_exec.formats.mission.tree import refuse, suggestion
from stppu_exec.formats.pddl.parse.dialect import DURATION_NAME, LIMIT_NAME
from stppu_exec.formats.pddl.parse.formulas import DURATION, Atom, Form, Formula, Span, conjuncts
from stppu_exec.formats.pddl.parse.steps import Change, Effect, Happening, Limit, Operator, Snap
from stppu_exec.formats.pddl.parse.syntax import Term, listed, render
from stppu_exec.model.errors import MissionError, Problem

_MOST_INSTANCES = 1_000_000
_SYMBOLS = {"PLUS": "+", "MINUS": "-", "TIMES": "*", "DIV": "/", "LE": "<=", "LT": "<"}
_OPPOSITE = {"<": ">=", "<=": ">"}
_PLACE = re.compile(r"(?is)[\s.,]*(\(at char|(error |found )?(in expression )?(from |at )?line:).*")
_NUMBER = re.compile(r"[-+]?([0-9]{1,40}\.?[0-9]{0,60}|\.[0-9]{1,60})(e[-+]?[0-9]{1,3})?")
_REWORDED = {
    r"(?s)^Not able to handle: [\[<].*": "this needs `at start`, `at end` or `over all`, once",
    r"^Not able to handle: \(([^\s()]+)(?s:.*)": r"there is no predicate or function \1",
    r"^Found invalid expression: ": "there is nothing called ",
    r"(?s)^Expected .*": "a word or a bracket is out of place",
    r"(?s)^Name (\S+) already defined.*": r"\1 is declared twice",
    r"is not well-formed": "has an argument of the wrong type",
}
Binding = Mapping[str, str]


class Model:
    """A parsed domain and problem. Raises MissionError, with file and line, for bad PDDL."""

    def __init__(self, domain: Term, domain_path: str, problem: Term, problem_path: str) -> None:
        try:
            self._problem = _parse(domain, problem)
        # The library reports bad input with errors of any kind.
        except Exception as error:
            in_domain = _located(domain, domain_path)
            raise in_domain or _explained(error, problem, problem_path) from error
        self._objects = {thing.name: thing for thing in self._problem.all_objects}
        self._instances = 0

    def initial(self, facts: Iterable[Term]) -> dict[Atom, bool | Span]:
        """The initial state that these facts give. Raises MissionError for a bad one."""
        fluents = {fluent.name: fluent for fluent in self._problem.fluents}
        state: dict[Atom, bool | Span] = {}
        for fact in facts:
            term, value = _stated(fact)
            atom = Atom(term.head, tuple(term.words[1:]))
            try:
                if (fluent := fluents.get(atom.name)) is None:
                    hint = suggestion(atom.name, fluents)
                    raise MissionError(f"the domain has no {atom.name}{hint}")
                if fluent.type.is_bool_type() != isinstance(value, bool):
                    raise MissionError("a function has a number, and a fact has none")
                self._bound(fluent.signature, atom)
            except MissionError as error:
                raise refuse(fact.line, f"{atom}: {error}") from None
            if state.setdefault(atom, value) != value:
                raise refuse(fact.line, f"{atom} is given two values")
        return state

    def functions(self) -> frozenset[str]:
        """The names of the numeric functions."""
        return frozenset(f.name for f in self._problem.fluents if not f.type.is_bool_type())

    def timed(self) -> tuple[Happening, ...]:
        """The timed initial literals, as one happening for each time, in order."""
        happenings = (
            Happening(Snap(effects=self._effects(effects, {})), Fraction(timing.delay))
            for timing, effects in self._problem.timed_effects.items()
        )
        return tuple(sorted(happenings, key=lambda happening: happening.time))

    def goals(self) -> tuple[Formula, ...]:
        """The goal, as a list of ground conditions that must all hold."""
        return self._conditions(self._problem.goals, {})

    def operator(self, call: Atom, parameters: tuple[str, ...]) -> Operator:
        """The ground action for a call. Raises MissionError if its arguments do not fit."""
        action = self._problem.action(call.name)
        binding = self._bound(action.parameters, call)
        if not hasattr(action, "duration"):
            conditions = self._conditions(action.preconditions, binding)
            effects = self._effects(action.effects, binding)
            return Operator(call, parameters, Snap(conditions, effects))
        needs: dict[tuple[bool, bool], tuple[Formula, ...]] = {
            (when.lower.is_from_end(), when.upper.is_from_end()): self._conditions(nodes, binding)
            for when, nodes in action.conditions.items()
        }
        does = {t.is_from_end(): self._effects(e, binding) for t, e in action.effects.items()}
        limits = {c: limit for c in needs.get((False, False), ()) if (limit := _limit(c))}
        at_start = tuple(c for c in needs.get((False, False), ()) if c not in limits)
        start = Snap(at_start, does.get(False, ()), tuple(limits.values()))
        end = Snap(needs.get((True, True), ()), does.get(True, ()))
        return Operator(call, parameters, start, end, needs.get((False, True), ()))

    def _bound(self, parameters: list[Any], atom: Atom) -> Binding:
        if len(parameters) != len(atom.objects):
            expected = Atom(atom.name, tuple(f"?{parameter.name}" for parameter in parameters))
            raise MissionError(f"it has the wrong number of arguments for {_plain(str(expected))}")
        binding = {}
        for parameter, name in zip(parameters, atom.objects, strict=True):
            if name not in self._objects:
                raise MissionError(f"there is no object {name}{suggestion(name, self._objects)}")
            if not (kind := self._objects[name].type).is_subtype(parameter.type):
                raise MissionError(f"{name} is of type {kind.name}, not {parameter.type.name}")
            binding[f"?{parameter.name}"] = name
        return binding

    def _conditions(self, nodes: Iterable[Any], binding: Binding) -> tuple[Formula, ...]:
        return tuple(c for node in nodes for c in conjuncts(self._condition(node, binding, True)))

    def _condition(self, node: Any, binding: Binding, positive: bool) -> Formula:
        """A ground condition, with each negation moved in to a fact and quantifiers expanded."""
        kind, parts = node.node_type.name, node.args
        every, some = ("and", "or") if positive else ("or", "and")
        if kind == "NOT":
            return self._condition(parts[0], binding, not positive)
        if kind == "BOOL_CONSTANT":
            return Form(every if node.is_true() else some, ())
        if kind in ("AND", "OR", "IMPLIES"):
            signs = [not positive, positive] if kind == "IMPLIES" else [positive] * len(parts)
            joined = (self._condition(p, binding, s) for p, s in zip(parts, signs, strict=True))
            return Form(every if kind == "AND" else some, tuple(joined))
        if kind in ("FORALL", "EXISTS"):
            bindings = self._bindings(node.variables(), binding)
            joined = (self._condition(parts[0], wider, positive) for wider in bindings)
            return Form(every if kind == "FORALL" else some, tuple(joined))
        if kind == "FLUENT_EXP":
            fact = self._atom(node, binding)
        elif kind == "EQUALS" and parts[0].type.is_user_type():
            fact = Atom("=", tuple(self._object(part, binding) for part in parts))
        elif kind in ("EQUALS", "LE", "LT"):
            sides = tuple(self._number(part, binding) for part in parts)
            return _comparison(_SYMBOLS.get(kind, "="), sides, positive)
        else:
            raise MissionError(f"a condition with {kind.lower()} is not supported")
        return fact if positive else Form("not", (fact,))

    def _number(self, node: Any, binding: Binding) -> Formula:
        if node.is_constant():
            return Fraction(node.constant_value())
        if node.is_fluent_exp():
            return self._atom(node, binding)
        parts = tuple(self._number(part, binding) for part in node.args)
        return Form(_SYMBOLS[node.node_type.name], parts)

    def _effects(self, effects: Iterable[Any], binding: Binding) -> tuple[Effect, ...]:
        return tuple(
            self._effect(effect, wider)
            for effect in effects
            for wider in self._bindings(effect.forall, binding)
        )

    def _effect(self, effect: Any, binding: Binding) -> Effect:
        atom = self._atom(effect.fluent, binding)
        if effect.value.is_bool_constant():
            return Effect("add" if effect.value.is_true() else "delete", atom)
        if effect.fluent.type.is_bool_type():
            raise MissionError(f"{atom} is a fact, so it cannot be assigned")
        change: Change = "+" if effect.is_increase() else "-" if effect.is_decrease() else "assign"
        return Effect(change, atom, self._number(effect.value, binding))

    def _bindings(self, variables: Iterable[Any], binding: Binding) -> Iterator[Binding]:
        ranges = {v.name: [o.name for o in self._problem.objects(v.type)] for v in variables}
        for objects in product(*ranges.values()):
            self._instances += bool(ranges)
            if self._instances > _MOST_INSTANCES:
                raise MissionError(f"quantifiers expand to over {_MOST_INSTANCES:,} cases")
            yield {**binding, **dict(zip(ranges, objects, strict=True))}

    def _atom(self, node: Any, binding: Binding) -> Atom:
        if (name := node.fluent().name) == DURATION_NAME:
            return DURATION
        return Atom(name, tuple(self._object(part, binding) for part in node.args))

    def _object(self, node: Any, binding: Binding) -> str:
        if node.is_object_exp():
            return str(node.object().name)
        if node.is_parameter_exp():
            return binding[f"?{node.parameter().name}"]
        return binding[node.variable().name]


def _stated(fact: Term) -> tuple[Term, bool | Span]:
    """What an initial fact is about, and the value that it gives that."""
    term, value = fact, True
    if fact.head == "not" and len(fact.parts) == 2:
        term, value = fact.parts[1], False
    is_number = fact.head == "=" and len(fact.parts) == 3 and _NUMBER.fullmatch(fact.words[2])
    if is_number:
        term = listed(fact.line, fact.parts[1]) if fact.words[1] else fact.parts[1]
    if not term.parts or not all(term.words):
        raise refuse(fact.line, "an initial fact is (p a b), (= (f a b) 1.5) or (at 10 (p a b))")
    return term, Span.at(Fraction(fact.words[2])) if is_number else value


def _comparison(symbol: str, sides: tuple[Formula, ...], positive: bool) -> Form:
    if positive:
        return Form(symbol, sides)
    if symbol == "=":
        return Form("or", (Form("<", sides), Form(">", sides)))
    return Form(_OPPOSITE[symbol], sides)


def _limit(condition: Formula) -> Limit | None:
    if not isinstance(condition, Form) or condition.parts[:1] != (Atom(LIMIT_NAME),):
        return None
    return Limit(condition.symbol, condition.parts[1])


def _parse(domain: Term, problem: Term | None) -> Any:
    # Its reader makes some variables in the global environment, so no private one will do.
    environment = get_environment()
    strict, environment.error_used_name = environment.error_used_name, False
    try:
        with warnings.catch_warnings():
            # PDDL lets a type, a predicate, an action and an object share a name.
            warnings.simplefilter("ignore")
            return PDDLReader().parse_problem_string(
                render(domain)[0], problem and render(problem)[0]
            )
    finally:
        environment.error_used_name = strict


def _located(domain: Term, path: str) -> MissionError | None:
    """The library names no file and often no line, so the domain is read one action at a time."""
    actions = [part for part in domain.parts if part.head.endswith("action")]
    declarations = domain.parts[: len(domain.parts) - len(actions)]
    for action in ([], *([action] for action in actions)):
        alone = listed(domain.line, *declarations, *action)
        try:
            _parse(alone, None)
        except Exception as error:
            return _explained(error, alone, path)
    return None


def _explained(error: Exception, root: Term, path: str) -> MissionError:
    """The library's error in our words, at its line or else at the last section."""
    text, lines = str(error), render(root)[1]
    found = re.search(r"(?i)line: ?([0-9]+)", text)
    line = lines[min(int(found[1]), len(lines)) - 1] if found else root.parts[-1].line
    text = re.sub(r"^\w+Error\(['\"](.*)['\"]\)", r"\1", _PLACE.sub("", text))
    if isinstance(error, KeyError):
        text = f"the type {error.args[0]} is not declared"
    elif type(error) in (IndexError, AttributeError, TypeError, AssertionError):
        text = "an expression in this section is malformed"
    for pattern, words in _REWORDED.items():
        text = re.sub(pattern, words, text)
    cause = " ".join(_plain(text).split())[:300]
    return MissionError(Problem(f"not valid PDDL: {cause}", path, line))


def _plain(text: str) -> str:
    """A text with the author's names in place of those that the library was given."""
    return re.sub(f"{DURATION_NAME}|{LIMIT_NAME}", "?duration", text).replace("stppu--", "")
