"""Planning, plans, the dispatcher and the command line."""

import contextlib
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import johnson

import stppu_exec as api
from bench.generator import errands, long_conflict, traverse
from bench.measuring import fastest, median_and_p99, python, row
from stppu_exec.execution.executive import Executive
from stppu_exec.formats.mission.writer import mission_document
from stppu_exec.formats.stored.plan_file import decode_plan, encode_plan
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.network import tightest
from stppu_exec.simulation.nominal import Simulator
from stppu_exec.simulation.situations import draw_situations


def one_apsp(mission: api.Mission):
    weights = tightest(hard_network(mission).all_edges())
    tails, heads = np.array(list(weights), dtype=np.int32).T
    graph = csr_matrix((list(weights.values()), (tails, heads)), shape=(len(mission.points),) * 2)
    return partial(johnson, graph)


def planning(files: list[Path]) -> None:
    missions = [traverse(points, controllable=c) for points in (1000, 2000) for c in (True, False)]
    for mission in (*missions, traverse(5000), *map(api.load_mission, files)):
        ours, apsp = fastest(partial(api.best_dc, mission), one_apsp(mission))
        result, peak = api.best_dc(mission), peak_memory(partial(api.best_dc, mission))
        verdict = f"alpha {result.alpha:g}" if result.controllable else "not controllable"
        row(
            f"Best-DC, {mission.name}, {len(mission.levels)} levels, {verdict}",
            f"{ours / apsp:.2f} APSP ({ours:.3f} s), {peak / 2**20:.0f} MiB",
        )
    mission = traverse(1000)
    encoded = encode_plan(api.best_dc(mission).plan)
    planned, ready = fastest(
        partial(api.best_dc, mission), lambda: Executive(decode_plan(encoded)).prepare()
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
        Executive(plan).prepare()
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
    with tempfile.TemporaryDirectory() as folder:
        mission, page = f"{folder}/errands.yaml", f"{folder}/errands.html"
        api.save_mission(errands(2000), mission)
        (report,) = fastest(python("-m", "stppu_exec", "report", mission, "-o", page))
    row("`stppu report`, 1,000 activities", f"{report / imports:.1f}x that import ({report:.1f} s)")


def scaling() -> None:
    for name, slack in (("loose", 1.5), ("tight", 0.4)):
        small, large = (errands(points, slack=slack) for points in (960, 9600))
        times = fastest(partial(api.best_dc, small), partial(api.best_dc, large))
        memory = [peak_memory(partial(api.best_dc, mission)) for mission in (small, large)]
        row(
            f"Best-DC, 960 to 9,600 points, {name} deadline",
            f"{times[1] / times[0]:.1f}x the time ({times[0]:.2f} s, {times[1]:.2f} s), "
            f"{memory[1] / memory[0]:.1f}x the memory",
        )


def peak_memory(job) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def refusals() -> None:
    texts = {
        "500,001 constraints": "stppu: 1\nconstraints:\n"
        + "- {from: a, to: b, within: [0, 1]}\n" * 500_001,
        "30 million values": "stppu: 1\nanchors: [" + "1," * 30_000_000 + "1]",
    }
    with tempfile.NamedTemporaryFile("w") as file:
        for name, text in texts.items():
            Path(file.name).write_text(text)

            def refuse():
                with contextlib.suppress(api.MissionError):
                    api.load_mission(file.name)

            refusing, reading = fastest(refuse, Path(file.name).read_text)
            row(
                f"Refusing {name}", f"{refusing / reading:.0f}x reading the file ({refusing:.2f} s)"
            )
