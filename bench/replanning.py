"""How long it takes to plan again, and how good the search is without the solver."""

import contextlib
import random
import statistics
import time
from unittest import mock

import stppu_exec as api
from bench.choosing import on_processor_time
from bench.days import day
from bench.measuring import fastest, row
from stppu_exec.choosing.search import searches
from stppu_exec.simulation import driver

_PLANS = 12


class _EnoughError(Exception):
    pass


def crowded_day(count: int) -> api.Mission:
    """About half of the jobs fit at their longest durations."""
    rng, hours = random.Random(count), count * 500

    def job() -> dict:
        longest, opens = rng.randint(8, 45) * 60, rng.choice([0, rng.randrange(hours - 4000)])
        return {
            "duration": [longest * 45 // 100, longest],
            "contingent": True,
            "optional": True,
            "value": rng.randint(1, 9),
            "uses": rng.choice([["arm"], ["mast"], ["arm", "mast"]]),
            "takes": {"battery": longest // 60},
            "during": [[opens, min(hours, opens + 9000) if opens else hours]],
        }

    return api.build_mission(
        resolution="1s",
        replan=True,
        resources={"arm": 1, "mast": 1},
        stocks={"battery": 20 * count},
        activities={f"job{n}": job() for n in range(count)},
    )


def new_plans() -> None:
    """The first plans of a run, which are the largest. Each is asked for, searched and proven."""
    for count in (50, 1000):
        plan = api.best_dc(api.choose(crowded_day(count), 10, reasons=False).mission).plan
        seconds, answer = [], driver.proposal_for

        def timed(situation, seconds=seconds, answer=answer):
            if len(seconds) == _PLANS:
                raise _EnoughError
            began = time.process_time()
            proposal = answer(situation)
            seconds.append(time.process_time() - began)
            return proposal

        with mock.patch.object(driver, "proposal_for", timed), contextlib.suppress(_EnoughError):
            api.try_out(plan, {})
        (proof,) = fastest(lambda plan=plan: api.best_dc(plan.mission))
        median = statistics.median(seconds)
        row(
            f"Planning again, {count:,} activities",
            f"median {median / proof:.0f}x Best-DC on the first plan ({median:.2f} s)",
        )


def days_without_solver(names: list[str], seconds: float) -> None:
    for name in names:
        kind, seed = name.split("-")
        mission, began = api.build_mission(**day(int(seed), kind=kind)), time.process_time()
        with mock.patch.object(searches, "has_solver", return_value=False), on_processor_time():
            choice = api.choose(mission, seconds, reasons=False)
        spent = time.process_time() - began
        row(f"The same without the solver, {name}", f"value {choice.value:g} in {spent:.1f} s")
