"""Tours: their value beside PyVRP's in the same time, and how their cost grows with the places."""

import math
import random
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import stppu_exec as api
from bench.measuring import row
from stppu_exec.choosing import budget
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.search.annealing import WORK_PER_SECOND, anneal

SECONDS = 2
# PyVRP weighs prizes against distance, which is only to break ties.
PRIZE = 10**4


def orienteering(folder: Path | None) -> None:
    """A folder of Righini and Salani's instances. PyVRP runs too if it is installed."""
    for path in sorted(folder.glob("*.txt")) if folder else ():
        sites, times = _instance(path)
        ours, spent = _timed(_ours, _mission(sites, times))
        result = f"value {ours:g} in {spent:.1f} s"
        if find_spec("pyvrp"):
            theirs, spent = _timed(_theirs, sites, times)
            result += f"; PyVRP {theirs:g} in {spent:.1f} s; {ours / theirs:.3f}x"
        row(f"Orienteering {path.stem}", result)


def growth() -> None:
    """Twice the places make a table four times as large."""
    costs = []
    for count in (100, 200, 400):
        with tempfile.TemporaryDirectory() as folder:
            mission, loading = _timed(api.load_mission, _scattered(Path(folder), count))
        catalog, steps = Catalog(mission), WORK_PER_SECOND / 200
        anneal(catalog, 1)
        costs.append((loading, _timed(anneal, catalog, steps * count)[1]))
    for what, (small, middle, large) in zip(
        ("Loading", "A search step"), zip(*costs, strict=True), strict=True
    ):
        row(
            f"{what}, from 100 to 200 to 400 places",
            f"{middle / small:.1f}x, {large / middle:.1f}x",
        )


def _timed(work, *arguments):
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def _instance(path):
    """Each site's service time, value and window of starts, and the times, in hundredths."""
    rows = [
        [*map(float, line.split())] for line in path.read_text().splitlines()[2:] if line.strip()
    ]
    # By convention distances are cut off after two decimals for Cordeau's, and else after one.
    step = 1 if path.stem.startswith("pr") else 10
    times = [[int(math.dist(a[1:3], b[1:3]) * 100 / step) * step for b in rows] for a in rows]
    return [
        (round(100 * r[3]), round(r[4]), round(100 * r[-2]), round(100 * r[-1])) for r in rows
    ], times


def _mission(sites, times):
    end = sites[0][3]
    work = {"park": {"duration": 0, "at": 0, "during": [[end, end]]}}
    for number, (service, value, opens, closes) in list(enumerate(sites))[1:]:
        window = [opens, max(opens, min(end, closes + service))]
        visit = {"duration": service, "optional": True, "value": value, "during": [window]}
        work[f"visit{number}"] = visit | {"at": number}
    table = {origin: dict(enumerate(onward)) for origin, onward in enumerate(times)}
    return api.build_mission(
        resolution="1s", movers={"van": {"initial": 0, "times": table}}, activities=work
    )


def _ours(mission):
    """Time is the processor's, so that other work on the machine does not change the result."""
    with mock.patch.object(budget, "time", SimpleNamespace(monotonic=time.process_time)):
        return api.choose(mission, SECONDS, reasons=False).value


def _theirs(sites, times):
    from pyvrp import Model  # noqa: PLC0415

    model, until = Model(), time.process_time() + SECONDS
    spots = [model.add_location(0, 0) for _ in sites]
    model.add_depot(spots[0])
    model.add_vehicle_type(1, tw_late=sites[0][3])
    for spot, (service, value, opens, closes) in zip(spots[1:], sites[1:], strict=True):
        model.add_client(
            spot,
            service_duration=service,
            tw_early=opens,
            tw_late=closes,
            prize=value * PRIZE,
            required=False,
        )
    for origin, onward in zip(spots, times, strict=True):
        for destination, took in zip(spots, onward, strict=True):
            model.add_edge(origin, destination, distance=took, duration=took)
    best = model.solve(lambda _: time.process_time() > until, seed=1, display=False).best
    return best.prizes() / PRIZE if best.is_feasible() else math.nan


def _scattered(folder, count):
    rng = random.Random(count)
    spots = {f"p{n}": (rng.uniform(0, 1000), rng.uniform(0, 1000)) for n in range(count)}
    rows = [[a, *(f"{math.dist(p, q):.2f}" for q in spots.values())] for a, p in spots.items()]
    (folder / "times.csv").write_text("\n".join(map(",".join, [["", *spots], *rows])))
    visits = (
        f"  v{p}: {{duration: 30, at: {p}, optional: true, deadline: {45 * count}}}\n"
        for p in spots
    )
    mover = "movers: {rover: {initial: p0, times: {file: times.csv}}}"
    (folder / "tour.yaml").write_text(f"stppu: 1\n{mover}\nactivities:\n{''.join(visits)}")
    return folder / "tour.yaml"
