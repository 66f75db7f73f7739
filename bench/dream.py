"""How often runs succeed on HEATlab's DREAM networks, beside simpler ways and a clairvoyant."""

from collections import Counter
from dataclasses import replace
from itertools import islice
from pathlib import Path

from scipy.stats import binom

import stppu_exec as api
from bench.measuring import row
from stppu_exec.cli.cores import over_cores
from stppu_exec.model.score import preferences
from stppu_exec.planning.control.schedules import Clairvoyant
from stppu_exec.planning.networks.closure import close
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.network import Network
from stppu_exec.planning.plan import Rung
from stppu_exec.simulation.nominal import Simulator
from stppu_exec.simulation.situations import admitting, draw_situations
from stppu_exec.simulation.successes import Successes
from stppu_exec.simulation.trials import play

# So that chance alone marks one of the 540 in one benchmark of twenty.
_SIGNIFICANT = 1e-4
WAYS = (
    "stppu_exec",
    "without steering",
    "bounds never renewed",
    "earliest dispatch",
    "clairvoyant",
)


def dream(folder: Path | None, runs: int) -> None:
    """The folder problem_instances of HEATlab's DREAM."""
    files = sorted(folder.glob("*/*.json")) if folder else []
    totals = Counter()
    for counts in over_cores(lambda seeded: tally(*seeded, runs), enumerate(files)):
        totals.update(counts)
    for way in WAYS if files else ():
        record = Successes(runs * len(files), runs * len(files) - totals[way])
        lo, hi = record.success_interval
        row(f"DREAM, {way}", f"success rate {record.success_rate:.3f} ({lo:.3f} to {hi:.3f})")
    if files:
        row(
            f"DREAM, {len(files)} networks",
            f"{totals['planned']} have bounds, {totals['proven']} proven surest; "
            f"mean floor {totals['floor'] / len(files):.3f}, sampled for {totals['sampled']}; "
            f"{totals['below']} succeed significantly less often than their floor",
        )


def tally(seed: int, file: Path, runs: int) -> Counter:
    """Every way meets the same situations. A network without bounds counts as lost by all."""
    choice = api.choose(api.load_mission(file), reasons=False)
    if choice.mission is None:
        return Counter()
    plan = api.best_dc(choice.mission).plan
    counts = Counter(planned=1, proven=choice.proven, floor=choice.success_floor)
    counts["sampled"] = bool(plan.mission.sampled)
    plain = Simulator(plan), Simulator(earliest_dispatch(plan))
    for situation in islice(draw_situations(plan.mission, "random", seed), runs):
        mission = admitting(plan.mission, situation)
        times = [play(plan, situation, steering=on).state.times for on in (True, False)]
        times += [simulator.run(situation) for simulator in plain]
        for way, schedule in zip(WAYS, times, strict=False):
            whole = len(schedule) == len(mission.points)
            counts[way] += whole and None not in preferences(mission, schedule)
        counts["clairvoyant"] += Clairvoyant(mission).best([*map(round, situation)]) is not None
    counts["below"] = int(binom.cdf(counts[WAYS[0]], runs, plan.success_floor) < _SIGNIFICANT)
    return counts


def earliest_dispatch(plan: api.Plan) -> api.Plan:
    """Each point goes as soon as the requirements and their orders allow, with no foresight."""
    hard = hard_network(plan.mission)
    orders = [(link.end, link.start, 0.0) for link in hard.links]
    form = close(Network(hard.size, [*hard.edges, *orders]))
    links = [link._replace(lo=0.0, hi=1e9) for link in hard.links]
    return replace(plan, rungs=(Rung(1.0, replace(form, links=links)),), aims=())
