"""Planning, plans, the dispatcher and the command line."""

import contextlib
import re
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


def long_explanations() -> None:
    for name, make in (
        ("drives", lambda count: long_conflict(2 * count)),
        ("errands", lambda count: errands(2 * count, slack=-0.1)),
        ("five lanes", lambda count: traverse(2 * count, controllable=False)),
    ):
        small, large = fastest(*(partial(api.explain, make(count)) for count in (100, 1000)))
        row(
            f"Explaining 100 and 1,000 activities that do not fit, {name}",
            f"{large / small:.1f}x the time ({small:.2f} s, {large:.2f} s)",
        )


def laps() -> None:
    """The manual's example of a repeat."""
    page = (Path(__file__).parents[1] / "docs/tables-and-repeats.md").read_text()
    mission, table = (re.findall(rf"(?s)```{kind}\n(.*?)```", page)[1] for kind in ("yaml", "csv"))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "waypoints.csv").write_text(table)
        Path(folder, "rounds.yaml").write_text(mission)
        imports, plan = fastest(
            python("-c", "import numpy, scipy.sparse.csgraph"),
            python("-m", "stppu_exec", "plan", f"{folder}/rounds.yaml", "-o", f"{folder}/r.plan"),
        )
    row(
        f"`stppu plan`, 24 hourly laps of six waypoints from {len(mission.splitlines())} lines",
        f"{plan / imports:.1f}x importing NumPy and csgraph ({plan:.1f} s)",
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
        "100,001 windows": "stppu: 1\nwindows:\n w:\n" + " - [10, 20]\n" * 100_001,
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
    refusals_of_copies()


def refusals_of_copies() -> None:
    goal = "action: {name: go, type: a/action/Go, goal: {pose: {position: {x: 1, y: 2}}}}"
    work = "activities: {go: {duration: [1, 2], contingent: true, optional: true, " + goal + "}}"
    with tempfile.TemporaryDirectory() as folder:
        for name, rows, group in (
            ("a million laps", 0, "repeats: {lap: {times: 1000000, "),
            ("4,999 laps of optional work", 0, "repeats: {lap: {times: 4999, "),
            ("a table of 4,999 optional targets", 4999, "tables: {t: {file: t.csv, "),
            ("a table of a million rows", 10**6, "tables: {t: {file: t.csv, "),
        ):
            Path(folder, "t.csv").write_text("name\n" + "".join(f"t{n}\n" for n in range(rows)))
            Path(folder, "m.yaml").write_text(f"stppu: 1\n{group}{work}}}}}")

            def refuse():
                with contextlib.suppress(api.MissionError):
                    api.load_mission(f"{folder}/m.yaml")
                    raise AssertionError("it was read")

            row(f"Refusing {name}", f"{fastest(refuse)[0]:.2f} s")
