"""Small PDDL tasks, written out or drawn at random, and the runs of the missions made from them."""

import random
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

import stppu_exec as api
from support.pddl_validator import Validator

EXAMPLE = Path(__file__).parents[2] / "config/pddl"
DEPOT = tuple((EXAMPLE / name).read_text() for name in ("domain.pddl", "problem.pddl", "plan.txt"))
FACTS, FUNCTIONS = ("(p)", "(q)", "(r)", "(s)"), ("(x)", "(y)")


def durative(name, duration, needs="", does=""):
    limits = duration if str(duration).startswith("(") else f"(= ?duration {duration})"
    return (
        f"(:durative-action {name} :parameters () :duration {limits}\n"
        f"  :condition (and {needs}) :effect (and {does}))\n"
    )


def instant(name, needs="", does=""):
    return f"(:action {name} :parameters () :precondition (and {needs}) :effect (and {does}))\n"


def domain(*actions):
    declared = f"(:predicates {' '.join(FACTS)}) (:functions {' '.join(FUNCTIONS)})"
    return f"(define (domain d) {declared}\n{''.join(actions)})"


def problem(init="", goal=""):
    return f"(define (problem p) (:domain d)\n(:init {init})\n(:goal (and {goal})))"


def plan_text(steps):
    return "".join(f"{float(t):.3f}: {call} [{float(d):.3f}]\n" for t, call, d in steps)


def as_plan(mission, times):
    at = {point: Fraction(str(time)) for point, time in times.items()}
    return [(at[a.start], a.description, at[a.end] - at[a.start]) for a in mission.activities]


def executed(mission, plan, chance):
    """The executive's run, with each duration at a bound or between."""
    ticks = {
        end: chance.choice([*link.within, chance.randint(*link.within)])
        for end, link in mission.links.items()
    }
    durations = {end: mission.timescale.to_units(count) for end, count in ticks.items()}
    return as_plan(mission, api.simulate(plan, durations).times)


def any_schedules(mission, chance, count, reach=6):
    """Schedules that keep the constraints, most of them with many points at their limits."""
    weights = np.full((len(mission.points),) * 2, np.inf)
    weights[0, 1:], weights[1:, 0] = 10**3 * mission.timescale.to_ticks(1), 0
    for c in mission.constraints:
        source, target = mission.index[c.source], mission.index[c.target]
        weights[source, target] = min(weights[source, target], c.within.hi)
        weights[target, source] = min(weights[target, source], -c.within.lo)
    distances = floyd_warshall(csgraph_from_dense(weights, null_value=np.inf))
    second = mission.timescale.to_ticks(1)
    for _ in range(count):
        lo, hi, times = -distances[:, 0], distances[0], {}
        for point in chance.sample(range(len(lo)), len(lo)):
            near = min(hi[point], lo[point] + reach * second)
            others = [t for t in times.values() if lo[point] <= t <= hi[point]]
            time = chance.choice(
                [lo[point], near, chance.randint(int(lo[point]), int(near)), *others[:3]]
            )
            lo, hi = (
                np.maximum(lo, time - distances[:, point]),
                np.minimum(hi, time + distances[point]),
            )
            times[mission.points[point]] = time
        yield as_plan(mission, {p: mission.timescale.to_units(t) for p, t in times.items()})


def random_task(seed):
    """A domain, a problem and a plan. Each part is drawn, and kept if the plan stays valid."""
    chance = random.Random(seed)
    lengths = {f"a{n}": chance.choice([0, 1, 2, 2, 3, 5]) for n in range(chance.randint(3, 6))}
    names = [*lengths, *chance.choices(list(lengths), k=chance.randint(0, 2))]
    steps = sorted((Fraction(chance.randrange(14), 2), f"({n})", lengths[n]) for n in names)
    parts = {(name, key): [] for name in lengths for key in ("needs", "does")}
    parts["init"] = [
        *chance.sample(FACTS, 2),
        *(f"(= {f} {chance.randint(0, 4)})" for f in FUNCTIONS),
    ]
    parts["goal"] = []
    for name, d in lengths.items():
        ranged = [f"(>= ?duration {d / 2})", f"(<= ?duration {d * 2})"]
        parts[name, "limits"] = chance.choice([[f"(= ?duration {d})"]] * 2 + [ranged])

    def texts():
        limits = {n: f"(and {' '.join(parts[n, 'limits'])})" for n in lengths}
        bodies = {n: [" ".join(parts[n, key]) for key in ("needs", "does")] for n in lengths}
        actions = (
            durative(n, limits[n], *b) if lengths[n] else instant(n, *b) for n, b in bodies.items()
        )
        return domain(*actions), problem(" ".join(parts["init"]), " ".join(parts["goal"]))

    def offer(key, part):
        parts[key].append(part)
        if Validator(*texts()).flaw(steps):
            parts[key].pop()

    for time in chance.sample(range(1, 24), chance.choice([0, 0, 2, 4])):
        offer("init", f"(at {time / 2} {_literal(chance)})")
    numeric = chance.choice([0, 0.5, 1])
    for name, length in lengths.items():
        for when in ("at start", "at end") if length else ("",):
            for function in chance.sample(FUNCTIONS, chance.choice([0, 1, 1, 2])):
                effect = (
                    _change(chance, function, length)
                    if chance.random() < numeric
                    else _literal(chance)
                )
                offer((name, "does"), f"({when} {effect})" if length else effect)
    for name in chance.choices(list(lengths), k=chance.choice([4, 8, 16])):
        when = chance.choice(["at start", "at end", "over all", "over all", "over all"])
        condition = _condition(chance, numeric)
        offer((name, "needs"), f"({when} {condition})" if lengths[name] else condition)
    for name in chance.sample(list(lengths), 2 * (numeric > 0)):
        limit = f"(+ {chance.choice(FUNCTIONS)} {chance.randint(-2, 2)})"
        offer((name, "limits"), f"({chance.choice(['<=', '>=', '='])} ?duration {limit})")
    for _ in range(3):
        offer("goal", _condition(chance, numeric))
    return *texts(), steps


def _literal(chance):
    return chance.choice(["{}", "(not {})"]).format(chance.choice(FACTS))


def _change(chance, function, length):
    kind = chance.choice(["increase", "decrease"] * 3 + ["assign"])
    amounts = [1, 2, 3] * 2 + [chance.choice(FUNCTIONS)] + ["(- ?duration 2)"] * (length > 0)
    return f"({kind} {function} {chance.choice(amounts)})"


def _condition(chance, numeric):
    if chance.random() < 0.15:
        joint = chance.choice(["(or {} {})", "(imply {} {})", "(not (and {} {}))"])
        return joint.format(_condition(chance, numeric), _condition(chance, numeric))
    if chance.random() >= numeric:
        return _literal(chance)
    side = chance.choice([*FUNCTIONS * 3, "(- (x) (y))", "(+ (x) (* -2 (y)))", "(* (x) (y))"])
    return f"({chance.choice(['<', '<=', '>=', '>', '='])} {side} {chance.randint(-2, 6)})"
