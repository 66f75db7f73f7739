"""Judges a timed plan by the definitions of PDDL 2.1 and 2.2, straight from the text.

It shares no code with the converter, and does not use unified-planning.
"""

import operator
import re
from fractions import Fraction
from functools import reduce
from itertools import combinations, product
from typing import NamedTuple

OPERATORS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "<": operator.lt, "<=": operator.le, "=": operator.eq, ">=": operator.ge, ">": operator.gt,
}  # fmt: skip
NUMERIC = ("increase", "decrease", "assign")


class Event(NamedTuple):
    label: str
    conditions: list
    effects: list
    also_reads: tuple = ()


def parse(text):
    stack = [[]]
    for token in re.findall(r"[()]|[^\s()]+", re.sub(r";.*", "", text.lower())):
        if token == "(":
            stack.append([])
        else:
            item = tuple(stack.pop()) if token == ")" else token
            stack[-1].append(Fraction(item) if re.fullmatch(r"-?[\d.]+", token) else item)
    return stack[0][0]


def typed(words):
    groups = re.findall(r"(.+?)(?: - (\S+)|$)", " ".join(words))
    return [(name, kind or "object") for names, kind in groups for name in names.split()]


def bound(term, binding):
    if isinstance(term, tuple):
        return tuple(bound(part, binding) for part in term)
    return binding.get(term, term)


def listed(term):
    if term[:1] == ("and",):
        return [leaf for part in term[1:] for leaf in listed(part)]
    return [term] if term else []


def atoms(term):
    if not isinstance(term, tuple):
        return set()
    if term[0] in (*OPERATORS, "and", "or", "not"):
        return set().union(*map(atoms, term[1:]))
    return {term}


def value(term, state):
    if not isinstance(term, tuple):
        return term
    head, parts = term[0], term[1:]
    if head in ("and", "or"):
        return (all if head == "and" else any)(value(part, state) for part in parts)
    if head == "not":
        return not value(parts[0], state)
    if head in OPERATORS:
        return reduce(OPERATORS[head], [value(part, state) for part in parts])
    return state.get(term, False)


def footprint(event):
    changes = [effect for effect in event.effects if effect[0] in NUMERIC]
    facts = [effect for effect in event.effects if effect[0] not in NUMERIC]
    return {
        "read": atoms(("and", *event.conditions, *event.also_reads, *(c[2] for c in changes))),
        "add": {fact for fact in facts if fact[0] != "not"},
        "delete": {fact[1] for fact in facts if fact[0] == "not"},
        "shift": {change[1] for change in changes if change[0] != "assign"},
        "assign": {change[1] for change in changes if change[0] == "assign"},
    }


def interfere(first, second):
    pairs = product(footprint(first).items(), footprint(second).items())
    return any(a & b and (one != other or one == "assign") for (one, a), (other, b) in pairs)


def after(state, events):
    new = dict(state)
    for event in events:
        new |= dict.fromkeys(footprint(event)["delete"], False)
        new |= dict.fromkeys(footprint(event)["add"], True)
        for kind, target, term in (effect for effect in event.effects if effect[0] in NUMERIC):
            by = value(term, state) * (-1 if kind == "decrease" else 1)
            new[target] = by if kind == "assign" else new[target] + by
    return new


class Validator:
    def __init__(self, domain, problem):
        sections = [*parse(domain)[2:], *parse(problem)[2:]]
        self.actions = {
            s[1]: dict(zip(s[2::2], s[3::2], strict=True)) for s in sections if "action" in s[0]
        }
        parts = {section[0]: section[1:] for section in sections}
        self.objects = typed(parts.get(":objects", ()))
        self.goal, self.initial, self.timed = self.spelled_out(parts[":goal"][0]), {}, {}
        for fact in parts[":init"]:
            if fact[0] == "at" and isinstance(fact[1], Fraction):
                self.timed.setdefault(fact[1], []).append(fact[2])
            else:
                self.initial |= {fact[1]: fact[2]} if fact[0] == "=" else {fact: True}

    def spelled_out(self, term):
        if not isinstance(term, tuple) or not term:
            return term
        if term[0] == "imply":
            return self.spelled_out(("or", ("not", term[1]), term[2]))
        if term[0] not in ("forall", "exists"):
            return tuple(map(self.spelled_out, term))
        ((variable, kind),) = typed(term[1])
        cases = [bound(term[2], {variable: name}) for name, own in self.objects if own == kind]
        return self.spelled_out(("and" if term[0] == "forall" else "or", *cases))

    def flaw(self, plan, *, check_durations=True):
        """What is wrong with steps of (time, "(move a b)", duration), or None.

        The goal must hold when the last step ends.
        """
        events = {time: [Event("a literal", [], effects)] for time, effects in self.timed.items()}
        invariants, last = [], 0
        for start, text, duration in plan:
            name, *objects = parse(text)
            names = [variable for variable, _ in typed(self.actions[name][":parameters"])]
            binding = dict(zip(names, objects, strict=True)) | {"?duration": duration}
            action = {k: self.spelled_out(bound(v, binding)) for k, v in self.actions[name].items()}
            if ":duration" not in action:
                parts = (listed(action.get(key, ())) for key in (":precondition", ":effect"))
                events.setdefault(start, []).append(Event(text, *parts))
                last = max(last, start)
                continue
            needs, does = (
                {
                    when: [
                        x
                        for part in listed(action[key])
                        if part[1] == when
                        for x in listed(part[2])
                    ]
                    for when in ("start", "all", "end")
                }
                for key in (":condition", ":effect")
            )
            limits = listed(action[":duration"])
            at_start = needs["start"] + limits * check_durations
            events.setdefault(start, []).append(Event(text, at_start, does["start"], limits))
            events.setdefault(start + duration, []).append(Event(text, needs["end"], does["end"]))
            invariants += [(start, start + duration, text, c) for c in needs["all"]]
            last = max(last, start + duration)
        state = self.initial
        for time in sorted(time for time in events if time <= last):
            for first, second in combinations(events[time], 2):
                if interfere(first, second):
                    return f"{first.label} and {second.label} interfere at {time}"
            for event in events[time]:
                if not all(value(condition, state) for condition in event.conditions):
                    return f"{event.label} lacks a condition at {time}"
            state = after(state, events[time])
            for start, end, text, condition in invariants:
                if start <= time < end and not value(condition, state):
                    return f"{text} loses an invariant at {time}"
        return None if value(self.goal, state) else "the goal is not reached"
