"""The compiled kernel and the Python that it stands in for give the very same answers."""

import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies

import stppu_exec as api
from stppu_exec.model.interval import INF
from stppu_exec.planning.networks import kernel
from stppu_exec.planning.networks.cuts import hard_network
from stppu_exec.planning.networks.distances import solve
from support.missions import documents, drives


def test_it_was_built():
    assert kernel.compiled is not None


@settings(max_examples=500)
@given(documents(points=(2, 25), links=(0, 9), reaction=True), strategies.integers(0, 12))
def test_both_give_the_same_plan(document, eased):
    """Some requirements are dropped, so that more of the larger missions are controllable."""
    requirements = [c for c in document["constraints"] if "contingent" not in c]
    kept = [
        c for c in document["constraints"] if c not in requirements[len(requirements) - eased :]
    ]
    mission = api.build_mission(**document | {"constraints": kept})
    results = [api.best_dc(mission)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernel, "compiled", None)
        results.append(api.best_dc(mission))
    first, second = ((replace(r, plan=None), r.plan and vars(r.plan)) for r in results)
    assert first == second


@pytest.mark.parametrize("seed", range(4))
def test_searches_around_hubs_find_the_true_distances(seed):
    rng, document = random.Random(seed), drives(120, lanes=2)
    names = sorted(document["activities"], key=lambda name: int(name.partition("_")[2] or 999))
    for _ in range(200 * (seed % 2) + 12):
        first = rng.randrange(len(names) - 1)
        last = min(len(names) - 1, first + rng.choice([2, 3, 5, 200]))
        within = [-INF, 16 * (last - first + 3) + first + rng.randint(0, 30)]
        document["constraints"].append(
            {"from": f"{names[first]}.start", "to": f"{names[last]}.end", "within": within}
        )
    network = hard_network(api.build_mission(**document))
    distances = solve(network)
    pairs = [
        (a, min(network.size - 1, max(0, a + rng.choice([-40, -3, -1, 0, 1, 2, 300]))))
        for a in range(network.size)
    ]
    limits = [rng.choice([INF, 30_000, 0]) for _ in pairs]
    truth = np.minimum(limits, [distances.row(a)[b] for a, b in pairs])
    assert distances.tighten(
        [(*pair, limit) for pair, limit in zip(pairs, limits, strict=True)]
    ) == list(truth)


@pytest.mark.parametrize("edges", [[(0, 2, 1.0)], [(-1, 0, 1.0)], [(0, 1)], [(0, 1, "a")], None])
def test_a_malformed_network_is_an_error_and_no_crash(edges):
    with pytest.raises((TypeError, ValueError)):
        kernel.compiled.close(2, edges, [], [], True)


def test_progress_moves_within_a_level_and_ends_at_its_total():
    mission, told = api.load_mission("satellite"), []
    api.best_dc(mission, progress=lambda *step: told.append(step))
    assert told == sorted(told)
    assert len(set(told)) > 3 * len(mission.levels)
    assert told[-1][0] == told[-1][1]
