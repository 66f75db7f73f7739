"""What steering gains, beside a clairvoyant, and what it costs."""

import time
from collections import defaultdict
from functools import partial
from itertools import islice, pairwise
from statistics import fmean

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import stppu_exec as api
from bench.generator import errands, traverse
from bench.measuring import fastest, median_and_p99, python, row
from stppu_exec.simulation.nominal import Simulator
from stppu_exec.simulation.situations import draw_situations

_RUNS = 200
_FAR_TICKS = 10**7


def clairvoyant_average(mission: api.Mission, situation: list[int], score: float) -> float:
    """The highest average of any schedule with that score: one switch for each step of a wish."""
    size, taken = len(mission.points), dict(zip(mission.links, situation, strict=True))
    rows, gains, base = [], [], 0.0
    for c in mission.constraints:
        gap = {mission.index[c.target]: 1, mission.index[c.source]: -1}
        if c.contingent:
            rows.append((gap, taken[c.target], taken[c.target]))
            continue
        cuts = [(level, cut) for level, cut in c.cuts if level >= score]
        rows.append((gap, *cuts[0][1]))
        base += c.weight * cuts[0][0] * bool(c.preference)
        widest = np.clip(cuts[0][1], -_FAR_TICKS, _FAR_TICKS)
        for (lower, _), (level, cut) in pairwise(cuts):
            switch, (lo, hi) = size + len(gains), np.clip(cut, -_FAR_TICKS, _FAR_TICKS)
            gains.append(c.weight * (level - lower))
            rows.append((gap | {switch: widest[0] - lo}, widest[0], np.inf))
            rows.append((gap | {switch: widest[1] - hi}, -np.inf, widest[1]))
    matrix = np.zeros((len(rows), size + len(gains)))
    for number, (terms, _, _) in enumerate(rows):
        matrix[number, list(terms)] = list(terms.values())
    found = milp(
        [0] * size + [-gain for gain in gains],
        constraints=LinearConstraint(matrix, [r[1] for r in rows], [r[2] for r in rows]),
        integrality=[0] * size + [1] * len(gains),
        bounds=Bounds(0, [0] + [np.inf] * (size - 1) + [1] * len(gains)),
        options={"presolve": False},
    )
    return (base - found.fun) / sum(wish.weight for wish in mission.wishes)


def gains() -> None:
    names = ("rover", "satellite", "field", "cloud-gap", "ice-probe")
    for mission in (*map(api.load_mission, names), errands(40)):
        plan = api.best_dc(mission).plan
        steered, plain = (api.compare(plan, runs=_RUNS, steering=on) for on in (True, False))
        limits = []
        for situation in islice(draw_situations(mission, "random", 0), _RUNS):
            durations = zip(mission.links, map(mission.timescale.to_units, situation), strict=True)
            best = api.optimal_schedule(mission, dict(durations)).preference
            limits.append(clairvoyant_average(mission, situation, best))
        records = {
            "steered": steered.planned,
            "plain": plain.planned,
            "blind": plain.blind,
            "fixed": plain.fixed,
        }
        best = steered.planned.mean_preference + steered.planned.mean_regret
        pairs = [f"{n} {r.average:.3f}/{r.mean_preference:.3f}" for n, r in records.items() if r]
        row(
            f"Average/score, {mission.name}",
            f"{', '.join(pairs)}, clairvoyant {fmean(limits):.3f}/{best:.3f}",
        )


class TimedSteering(api.Steering):
    """Adds up its time for each instant of a run."""

    def __init__(self, spent: dict) -> None:
        super().__init__()
        self.spent = spent

    def target(self, question, *, hurry):
        began = time.perf_counter()
        answer = super().target(question, hurry=hurry)
        self.spent[question.now] += time.perf_counter() - began
        return answer


def costs() -> None:
    for make in (errands, traverse):
        for points in (1000, 5000):
            plan, samples = api.best_dc(make(points)).plan, []
            api.Steering().prepare(plan)
            for situation in islice(draw_situations(plan.mission, "random", 1), 10_000 // points):
                spent = defaultdict(float)
                Simulator(plan, partial(TimedSteering, spent)).run(situation)
                samples += spent.values()
            median, p99 = median_and_p99(samples)
            row(
                f"Steering per event, {plan.mission.name}",
                f"median {median * 1e3:.2f} ms, p99 {p99 * 1e3:.2f} ms",
            )
    words = ("-m", "stppu_exec", "simulate", "rover", "--runs", "1000")
    steered, plain = fastest(python(*words), python(*words, "--no-steering"))
    row(
        "`stppu simulate rover --runs 1000`",
        f"{steered / plain:.2f}x what it takes without steering ({steered:.2f} s)",
    )
