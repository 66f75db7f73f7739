"""What it takes to choose bounds for many distributions, and to renew them in a run."""

import random
import time
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import islice

import stppu_exec as api
from bench.measuring import fastest, median_and_p99, row
from bench.steering import TimedSteering
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.inputs import Sent, Tick
from stppu_exec.execution.recovery.repair import repairs
from stppu_exec.simulation.nominal import Simulator
from stppu_exec.simulation.situations import draw_situations

SIZES = ((1, 10), (1, 100), (1, 1000), (4, 10), (4, 50), (5, 200))


def lanes(count: int, length: int) -> api.Mission:
    """Lanes of lognormal work that wait for each other now and then, under one tight deadline."""
    rng, activities = random.Random(0), {}
    for step in range(length):
        for lane in range(count):
            before = {lane, rng.randrange(count) if rng.random() < 0.2 else lane} if step else ()
            activities[f"job{lane}_{step}"] = {
                "duration": {"lognormal": [rng.randint(40, 80), 0.15]},
                "after": [f"job{other}_{step - 1}" for other in sorted(before)],
                **({"deadline": 105 * length} if step == length - 1 else {}),
            }
    return api.build_mission(risk=1, activities=activities)


def bounds() -> None:
    for count, length in SIZES:
        mission, began = lanes(count, length), time.perf_counter()
        choice = api.choose(mission, reasons=False)
        choosing, plan = time.perf_counter() - began, api.best_dc(choice.mission).plan
        run = Executive(plan)
        run.handle(Tick(0))
        run.handle(Sent(0, (0,) * len(run.state.unsent)))
        while run.request is None:
            run.handle(Tick(run.wake_at))
        planning, renewing = fastest(
            partial(api.best_dc, choice.mission),
            lambda run=run: next(repairs(run.request.remainder)).plan,
        )
        row(
            f"{count} x {length} distributions",
            f"floor {choice.success_floor:.4f}, confidence {choice.confidence:.3f}; "
            f"chosen in {choosing / planning:.0f}x Best-DC ({choosing:.2f} s), "
            f"renewed in {renewing / planning:.0f}x ({renewing * 1e3:.0f} ms)",
        )


def steering() -> None:
    """Without the sampled floor, as where waiting can help."""
    plan, samples = api.best_dc(replace(api.choose(lanes(4, 50)).mission, sampled=None)).plan, []
    for situation in islice(draw_situations(plan.mission, "random", 1), 5):
        spent = defaultdict(float)
        Simulator(plan, partial(TimedSteering, spent)).run(situation)
        samples += spent.values()
    median, p99 = median_and_p99(samples)
    row(
        "Steering per event, 4 x 50 distributions",
        f"median {median * 1e3:.2f} ms, p99 {p99 * 1e3:.2f} ms",
    )


def simulations() -> None:
    """The sequence meets its deadline 99.8% of the time, so most runs leave their bounds."""

    def sequence(duration: object, deadline: float) -> api.Plan:
        steps = {
            f"step{n}": {"duration": duration, "contingent": True, "after": [f"step{n - 1}"][:n]}
            for n in range(20)
        }
        steps["step19"]["deadline"] = deadline
        return api.best_dc(api.build_mission(activities=steps)).plan

    plans = sequence({"lognormal": [60, 0.2]}, 1393), sequence([50, 69], 1393)
    drawn, plain = fastest(*(partial(api.compare, plan, runs=1000) for plan in plans), repeats=2)
    row(
        "1,000 simulated runs of 20 distributions",
        f"{drawn / plain:.1f}x those with plain bounds ({drawn:.1f} s)",
    )
