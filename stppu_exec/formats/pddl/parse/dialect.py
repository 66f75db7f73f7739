"""Rewrites PDDL as people write it into the part that unified-planning reads, meaning the same.

What a mission cannot keep is refused here by its name. Actions that the plan does not use are left
out, so they may hold anything.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from stppu_exec.formats.mission.tree import refuse, suggestion
from stppu_exec.formats.pddl.parse.formulas import COMPARISONS
from stppu_exec.formats.pddl.parse.syntax import Term, listed
from stppu_exec.model.errors import MissionError

# The library knows `?duration` only in `:duration`, and few forms of that. So it is given these
# functions instead: one for conditions and effects, and one that marks a duration's limits.
DURATION_NAME, LIMIT_NAME = "stppu--duration", "stppu--limit"
_ACTIONS = (":action", ":durative-action")
_DECLARATIONS = (":types", ":constants", ":predicates", ":functions")
_NO_BEARING = (":requirements", ":metric", ":length", ":domain")
_KEYS = {
    ":action": (":parameters", ":precondition", ":effect"),
    ":durative-action": (":parameters", ":duration", ":condition", ":effect"),
}
# The library passes over what is one too many.
_ARITIES = {"not": 1} | dict.fromkeys(
    ("imply", "forall", "exists", "increase", "decrease", "assign", "/", *COMPARISONS), 2
)
_UNSUPPORTED = {
    "when": "conditional effects",
    "#t": "continuous effects",
    "preference": "preferences",
    "either": "types of several kinds",
    "oneof": "uncertain facts",
    "probabilistic": "probabilistic effects",
    ":constraints": "trajectory constraints",
    ":process": "processes",
    ":event": "events",
    ":task": "hierarchical tasks",
    ":method": "hierarchical tasks",
    ":htn": "hierarchical tasks",
    ":observe": "sensing actions",
}


@dataclass(frozen=True)
class Domain:
    """A rewritten domain, and what its problem and its plan need to know of it.

    `parameters` has the names of every action's, used or not, without the question mark.
    """

    root: Term
    parameters: dict[str, tuple[str, ...]]
    derived: frozenset[str]
    constants: dict[str, str]
    types: frozenset[str]


def plain_domain(root: Term, used: Collection[str]) -> Domain:
    """The domain rewritten, with only the actions that are `used`. Raises MissionError."""
    sections = _sections(root, "domain", (*_DECLARATIONS, *_ACTIONS, ":derived"))
    derived = frozenset(s.parts[1].head for s in sections if s.head == ":derived" and s.parts[1:])
    parameters, actions = {}, []
    for action in (section for section in sections if section.head in _ACTIONS):
        name = "".join(action.words[1:2])
        if name in parameters:
            raise refuse(action.line, f"there are two actions called {name}")
        fields = dict(zip(action.words[2::2], action.parts[3::2], strict=False))
        declared = fields[":parameters"].words if ":parameters" in fields else []
        parameters[name] = tuple(word[1:] for word in declared if word.startswith("?"))
        if name in used:
            if len(set(parameters[name])) < len(parameters[name]):
                raise refuse(action.line, f"{name} has a parameter twice")
            _refuse_unsupported(action, derived)
            actions.append(_action(action, fields))
    types, constants, predicates, functions = (_merged(sections, key) for key in _DECLARATIONS)
    for declaration in predicates.parts + functions.parts:
        # These types only check the domain's own text, so the widest will do.
        declaration.parts = [
            Term(p.line, "object") if p.head == "either" else p for p in declaration.parts
        ]
    _drop_number_types(functions)
    functions.parts += [listed(root.line, name) for name in (DURATION_NAME, LIMIT_NAME)]
    # The library has the type `object` only if a declaration uses it.
    predicates.parts.append(listed(root.line, "stppu--any", "?x"))
    objects: dict[str, str] = {}
    types = _types(types)
    kept = (types, _objects(constants, objects, types.words), predicates, functions, *actions)
    plain = listed(root.line, "define", listed(root.line, "domain", "d"), *kept)
    _keep_sides(plain)
    for term in plain.walk():
        # PlanSys2 numbers the variables when it writes a domain.
        if term.word.startswith("?") and term.word[1:2].isdigit():
            term.word = f"?stppu--{term.word[1:]}"
    return Domain(plain, parameters, derived, objects, frozenset(types.words))


def plain_problem(root: Term, domain: Domain) -> tuple[Term, list[Term]]:
    """The problem rewritten, and apart from it the initial facts, which the library is slow on."""
    sections = _sections(root, "problem", (":objects", ":init", ":goal"))
    objects, init, goal = (_merged(sections, key) for key in (":objects", ":init", ":goal"))
    for section in (objects, init, goal):
        _refuse_unsupported(section, domain.derived)
    if not any(section.head == ":goal" for section in sections):
        raise refuse(root.line, "the problem has no :goal")
    facts = [fact for part in init.parts[1:] for fact in _facts(part)]
    plain = listed(
        root.line,
        "define",
        listed(root.line, "problem", "p"),
        listed(root.line, ":domain", "d"),
        _objects(objects, dict(domain.constants), domain.types),
        listed(init.line, ":init", *filter(_is_timed, facts)),
        listed(goal.line, ":goal", listed(goal.line, "and", *goal.parts[1:])),
    )
    _keep_sides(plain)
    return plain, [fact for fact in facts if not _is_timed(fact)]


def _keep_sides(root: Term) -> None:
    """The library would turn `(>= a b)` round, and messages should show what was written."""
    for term in root.walk():
        if opposite := {">=": "<", ">": "<="}.get(term.head):
            term.parts = listed(
                term.line, "not", listed(term.line, opposite, *term.parts[1:])
            ).parts


def _sections(root: Term, kind: str, known: Collection[str]) -> list[Term]:
    if len(root.parts) < 2 or root.parts[1].head != kind:
        raise refuse(root.line, f"this is not a {kind}, which begins with (define ({kind} NAME)")
    for section in root.parts[2:]:
        if section.head in _UNSUPPORTED and section.parts[1:]:
            raise _unsupported(section.line, section.head)
        if section.head not in (*known, *_NO_BEARING, *_UNSUPPORTED):
            word = section.head or section.word or "()"
            raise refuse(section.line, f"{word} is no part of a {kind}{suggestion(word, known)}")
    return root.parts[2:]


def _merged(sections: list[Term], key: str) -> Term:
    found = [section for section in sections if section.head == key]
    return listed(found[0].line if found else 1, key, *(p for s in found for p in s.parts[1:]))


def _unsupported(line: int, word: str) -> MissionError:
    return refuse(line, f"{_UNSUPPORTED[word]} (`{word}`) are not supported")


def _refuse_unsupported(root: Term, derived: Collection[str]) -> None:
    for term in root.walk():
        word = term.word if term.word[:1] in ("#", ":") else term.head
        if word in _UNSUPPORTED:
            raise _unsupported(term.line, word)
        if term.head in _ARITIES and len(term.parts) != _ARITIES[word] + 1:
            raise refuse(term.line, f"`{word}` takes {_ARITIES[word]}, not {len(term.parts) - 1}")
        if term.head in derived:
            raise refuse(term.line, f"derived predicates are not supported, and {word} is one")


def _typed(section: Term) -> Iterator[tuple[Term, str]]:
    names, parts = list[Term](), iter(section.parts[1:])
    for part in parts:
        if part.word == "-" or part.word.startswith("-"):
            kind = Term(part.line, part.word[1:]) if part.word[1:] else next(parts, part)
            if kind.head == "either":
                raise _unsupported(kind.line, kind.head)
            yield from ((name, kind.word) for name in names)
            names = []
        else:
            names.append(part)
    yield from ((name, "object") for name in names)


def _types(section: Term) -> Term:
    parents: dict[str, tuple[Term, str]] = {}
    for name, parent in _typed(section):
        earlier = parents.get(name.word, (name, "object"))[1]
        if "object" not in (earlier, parent) and earlier != parent:
            raise refuse(name.line, f"{name.word} has two supertypes, which is not supported")
        parents[name.word] = name, earlier if parent == "object" else parent
    for name, parent in list(parents.values()):
        parents.setdefault(parent, (Term(name.line, parent), "object"))
    parents.pop("object", None)
    for name, _ in parents.values():
        top = name.word
        for _ in parents:
            top = parents.get(top, (name, "object"))[1]
        if top != "object":
            raise refuse(name.line, f"the supertypes of {name.word} run in a circle")
    declared = [(name, "-", Term(name.line, parent)) for name, parent in parents.values()]
    return listed(section.line, ":types", *(part for three in declared for part in three), "object")


def _objects(section: Term, types: dict[str, str], known: Collection[str]) -> Term:
    """The typed objects, each once. PlanSys2 declares constants again as objects."""
    plain = listed(section.line, section.head)
    for name, kind in _typed(section):
        if kind not in known:
            raise refuse(name.line, f"the domain has no type {kind}{suggestion(kind, known)}")
        if name.word not in types:
            plain.parts += listed(name.line, name, "-", kind).parts
        if types.setdefault(name.word, kind) != kind:
            raise refuse(name.line, f"{name.word} has two types, which is not supported")
    return plain


def _drop_number_types(functions: Term) -> None:
    for part in functions.parts[1:]:
        if part.word not in ("", "-", "number", "-number"):
            raise refuse(part.line, f"object fluents (`- {part.word}`) are not supported")
    functions.parts[1:] = [part for part in functions.parts[1:] if not part.word]


def _action(action: Term, fields: dict[str, Term]) -> Term:
    line, keys = action.line, _KEYS[action.head]
    for key in action.parts[2::2]:
        if key.word not in keys or key.word not in fields:
            raise refuse(key.line, f"{action.words[1]} should have one of {', '.join(keys)} here")
    if len(fields) < len(action.parts[2::2]):
        raise refuse(line, f"{action.words[1]} has a key twice")
    _refuse_idle_variables(fields.get(":effect", listed(line)), set())
    bodies = {
        key: listed(line, "and", *([fields[key]] if key in fields and _says(fields[key]) else []))
        for key in keys
    }
    bodies[":parameters"] = fields.get(":parameters", listed(line))
    if ":duration" in keys:
        if ":duration" not in fields:
            raise refuse(line, f"{action.words[1]} has no :duration")
        bodies[":condition"].parts += _limits(fields[":duration"])
    for term in (term for body in bodies.values() for term in body.walk()):
        if term.word == "?duration" and ":duration" in keys:
            term.word = DURATION_NAME
        elif term.head in ("scale-up", "scale-down") and len(term.parts) == 3:
            factor = listed(term.line, "*" if term.head == "scale-up" else "/", *term.parts[1:])
            term.parts = listed(term.line, "assign", term.parts[1], factor).parts
    bodies[":duration"] = listed(line, "=", "?duration", "1")
    return listed(line, *action.parts[:2], *(part for key in keys for part in (key, bodies[key])))


def _refuse_idle_variables(effect: Term, variables: set[str]) -> None:
    """The library would apply such an effect once, and not once for each object."""
    if effect.head == "forall":
        own = {word for word in effect.parts[1].words if word.startswith("?")}
        _refuse_idle_variables(effect.parts[2], variables | own)
    elif effect.head == "and" or effect.words in (["at", "start", ""], ["at", "end", ""]):
        for part in (part for part in effect.parts if part.parts):
            _refuse_idle_variables(part, variables)
    elif idle := variables - {term.word for term in effect.walk()}:
        raise refuse(effect.line, f"an effect under forall without {min(idle)} is not supported")


def _says(term: Term) -> bool:
    return bool(term.word or term.parts)


def _limits(term: Term) -> Iterator[Term]:
    if term.head == "and":
        yield from (limit for part in term.parts[1:] for limit in _limits(part))
    elif term.words == ["at", "start", ""]:
        yield from _limits(term.parts[2])
    elif term.words == ["at", "end", ""]:
        raise refuse(term.line, "limits on a duration `at end` are not supported")
    elif term.head in COMPARISONS and len(term.parts) == 3 and term.words[1] == "?duration":
        yield listed(
            term.line, "at", "start", listed(term.line, term.head, LIMIT_NAME, term.parts[2])
        )
    elif _says(term):
        raise refuse(term.line, "a duration is (= ?duration VALUE), or limits with <= and >=")


def _is_timed(fact: Term) -> bool:
    return fact.head == "at" and len(fact.parts) == 3 and bool(fact.parts[2].parts)


def _facts(term: Term) -> Iterator[Term]:
    if term.head == "and":
        yield from (fact for part in term.parts[1:] for fact in _facts(part))
    elif _is_timed(term):
        for fact in _facts(term.parts[2]):
            if fact.head == "=":
                fact.parts[0].word = "assign"
            yield listed(term.line, *term.parts[:2], fact)
    else:
        yield term
