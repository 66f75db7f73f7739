"""Planning, plans, the dispatcher and the command line."""

import json
import shlex
import subprocess
import time
import tracemalloc
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import johnson

import stppu_exec as api
from bench.generator import long_conflict, traverse
from bench.measuring import fastest, median_and_p99, python, row
from stppu_exec.execution.offline.simulation import Simulator
from stppu_exec.execution.offline.situations import draw_situations
from stppu_exec.execution.run import Run
from stppu_exec.formats.mission.writer import mission_document
from stppu_exec.formats.stored.plan_file import decode_plan, encode_plan
from stppu_exec.planning.cuts import hard_network
from stppu_exec.planning.network import tightest


def one_apsp(mission: api.Mission):
    weights = tightest(hard_network(mission).all_edges())
    tails, heads = np.array(list(weights), dtype=np.int32).T
    graph = csr_matrix((list(weights.values()), (tails, heads)), shape=(len(mission.points),) * 2)
    return partial(johnson, graph)


def planning(files: list[Path]) -> None:
    missions = [traverse(points, controllable=c) for points in (1000, 2000) for c in (True, False)]
    for mission in (*missions, traverse(5000), *map(api.load_mission, files)):
        ours, apsp = fastest(partial(api.best_dc, mission), one_apsp(mission))
        tracemalloc.start()
        result = api.best_dc(mission)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        verdict = f"alpha {result.alpha:g}" if result.controllable else "not controllable"
        row(
            f"Best-DC, {mission.name}, {len(mission.levels)} levels, {verdict}",
            f"{ours / apsp:.2f} APSP ({ours:.3f} s), {peak / 2**20:.0f} MiB",
        )
    mission = traverse(1000)
    encoded = encode_plan(api.best_dc(mission).plan)
    planned, ready = fastest(
        partial(api.best_dc, mission), lambda: Run(decode_plan(encoded)).prepare()
    )
    row(
        "Plan of 1,000 points",
        f"{len(encoded) / 1e6:.2f} MB, ready in {ready / planned:.2f} of the planning time",
    )


def explanations() -> None:
    for name, mission in (
        ("one deadline", traverse(200, controllable=False)),
        ("every constraint in the conflict", long_conflict(200)),
        ("the next level", with_soft_deadline(traverse(200))),
    ):
        (seconds,) = fastest(partial(api.explain, mission), repeats=2)
        row(
            f"Explanation at 200 points, {name}",
            f"{seconds:.2f} s for {len(api.explain(mission).conflict)} constraints",
        )


def with_soft_deadline(mission: api.Mission) -> api.Mission:
    """The mission, with a preferred finishing time that long drives can miss at the top level."""
    document = mission_document(mission)
    deadline = {"from": "start", "to": mission.points[-1], "within": [0, "inf"]}
    longest = {end: link.cuts[-1][1].hi for end, link in mission.links.items()}
    finish = api.optimal_schedule(mission, longest).times[deadline["to"]]
    document["constraints"].append(deadline | {"prefer": {0.9: [0, "inf"], 1: [0, finish - 20]}})
    return api.build_mission(**document)


def dispatcher() -> None:
    for points in (200, 1000, 5000):
        plan, samples = api.best_dc(traverse(points)).plan, []
        Run(plan).prepare()
        step = api.Dispatcher.step

        def timed_step(self, now, step=step, samples=samples):
            began = time.perf_counter()
            decision = step(self, now)
            samples.append(time.perf_counter() - began)
            # As the executive does, once its commands are out.
            self.prepare()
            return decision

        situations = draw_situations(plan.mission, "random", 1)
        with patch.object(api.Dispatcher, "step", timed_step):
            for _ in range(10_000 // points):
                Simulator(plan).run(next(situations))
        median, p99 = median_and_p99(samples)
        row(
            f"Dispatcher per event, {points:,} points",
            f"median {median * 1e3:.3f} ms, p99 {p99 * 1e3:.3f} ms",
        )


def commands() -> None:
    imports, check = fastest(
        python("-c", "import numpy, scipy.sparse.csgraph"),
        python("-m", "stppu_exec", "check", "rover"),
        repeats=5,
    )
    row("`stppu check rover`", f"{check / imports:.2f}x importing NumPy and csgraph")


def peer(command: str | None, files: list[Path]) -> None:
    """`COMMAND ALGORITHM FILE` prints JSON with `controllable` and the algorithm's `seconds`."""
    for file in files:
        mission = api.load_mission(file)
        verdict = api.is_dynamically_controllable(mission)
        for algorithm, job in (
            ("RUL2021", api.is_dynamically_controllable),
            ("FD_STNU", api.best_dc),
        ):
            work = f"{len(mission.points):,} points, {'' if verdict else 'not '}controllable"
            (ours,) = fastest(partial(job, mission), repeats=15)
            if command is None:
                row(f"`{job.__name__}`, {work}", f"{ours:.3f} s")
                continue
            output = subprocess.run(
                [*shlex.split(command), algorithm, file], check=True, capture_output=True
            )
            theirs = json.loads(output.stdout)
            if theirs["controllable"] != verdict:
                raise SystemExit(f"{file}: {algorithm} disagrees")
            seconds = theirs["seconds"]
            row(
                f"Against {algorithm}, {work}",
                f"{seconds / ours:.1f}x as fast ({ours:.3f} s, {seconds:.3f} s)",
            )
