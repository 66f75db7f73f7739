"""How good a choice is within its time: on a satellite's day, and on RCPSP/max."""

import math
import random
import statistics
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import stppu_exec as api
from bench.days import day
from bench.measuring import row
from stppu_exec.choosing import budget

DAYS = ["passes-1", "passes-2", "passes-3", "slews-1", "files-1"]
SETS = ("j10", "j20", "j30", "ubo50")
INSTANCES, SECONDS, DRAWS = 50, 10, 10


def on_processor_time():
    """So that other work on the machine does not change what a budget buys."""
    return mock.patch.object(budget, "time", SimpleNamespace(monotonic=time.process_time))


def days(names: list[str], seconds: float) -> None:
    for name in names:
        kind, seed = name.split("-")
        mission, began = api.build_mission(**day(int(seed), kind=kind)), time.process_time()
        with on_processor_time():
            plan = api.best_dc(mission, seconds=seconds).plan
        chosen, spent = plan.mission.chosen, time.process_time() - began
        helped = sum(bool(entry.remedies) for entry in chosen.left_out)
        row(
            f"A day of 200 targets, {name}",
            f"value {chosen.value:g} in {spent:.1f} s, {1 - chosen.value / chosen.bound:.1%} below "
            f"the bound; remedies for {helped} of {len(chosen.left_out)} left out",
        )


def rcpsp(folder: Path | None) -> None:
    """A folder that holds j10, j20, j30 and ubo50, each with files PSP1.SCH to PSP50.SCH."""
    for name in SETS if folder else ():
        files = {file.name.lower(): file for file in (folder / name).iterdir()}
        makespans, proven, impossible = [], 0, 0
        for number in range(1, INSTANCES + 1):
            choice = api.choose(project(files[f"psp{number}.sch"]), SECONDS, reasons=False)
            if choice.mission:
                makespans.append(mean_makespan(choice.mission))
            proven += choice.proven and choice.mission is not None
            impossible += choice.proven and choice.mission is None
        row(
            f"RCPSP/max {name}",
            f"{len(makespans)} plans ({proven} proven best), {impossible} proven impossible; "
            f"mean makespan {statistics.mean(makespans):.1f}",
        )


def project(file: Path) -> api.Mission:
    """A ProGen/max file. Its lags join starts, and its first and last jobs take no time."""
    rows = [line.split() for line in file.read_text().splitlines() if line.strip()]
    jobs = int(rows[0][0]) + 2
    points = ["start", *(f"job-{n}.start" for n in range(1, jobs - 1)), "finish"]
    constraints = [
        {"from": points[int(job)], "to": points[int(later)], "within": [lag.strip("[]"), "inf"]}
        for job, _, count, *rest in rows[1 : 1 + jobs]
        for later, lag in zip(rest[: int(count)], rest[int(count) :], strict=True)
    ]
    activities = {
        f"job-{job}": {
            "duration": uncertain(int(duration)),
            "contingent": True,
            "uses": {f"r{n}": amount for n, amount in enumerate(amounts)},
        }
        for job, _, duration, *amounts in rows[2 + jobs : 2 * jobs]
    }
    return api.build_mission(
        name=file.stem,
        resolution=1,
        resources={f"r{n}": capacity for n, capacity in enumerate(rows[-1])},
        events=["finish"],
        activities=activities,
        constraints=constraints,
    )


def uncertain(duration: int) -> list[int]:
    return [int(max(1, duration - math.sqrt(duration))), int(duration + math.sqrt(duration))]


def mean_makespan(mission: api.Mission) -> float:
    """Draws are whole numbers below the upper bound, as in van den Houten et al."""
    plan, rng = api.best_dc(mission).plan, random.Random(0)
    draws = [
        {end: rng.randrange(*link.within) for end, link in mission.links.items()}
        for _ in range(DRAWS)
    ]
    return statistics.mean(max(api.simulate(plan, draw).times.values()) for draw in draws)
