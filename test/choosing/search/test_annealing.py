"""The search that needs no solver, beside the one that proves."""

import random

import numpy as np
import pytest

import stppu_exec as api
from stppu_exec.choosing.lowering.catalog import Catalog
from stppu_exec.choosing.lowering.partial_order import to_partial_order
from stppu_exec.choosing.search import searches
from stppu_exec.choosing.search.annealing import anneal
from stppu_exec.choosing.search.packing import Packing
from stppu_exec.planning.networks import kernel
from support.choices import crowded_day
from support.mixing import mixed_document

pytestmark = pytest.mark.skipif(kernel.compiled is None, reason="the kernel was not built")


def plain_missions(count):
    documents = (mixed_document(random.Random(seed)) for seed in range(count))
    return [api.build_mission(**d) for d in documents if "risk" not in d]


def test_its_schedules_keep_every_resource_and_stock_and_repeat():
    found = 0
    for catalog in map(Catalog, plain_missions(150)):
        if schedule := anneal(catalog, 20_000):
            assert catalog.is_whole(schedule.spans)
            assert to_partial_order(catalog, schedule)
            assert anneal(catalog, 20_000) == schedule
            found += 1
    assert found > 60


def test_it_nearly_always_finds_what_the_solver_proves_best(monkeypatch):
    pytest.importorskip("ortools")
    missions = plain_missions(70)
    best = [api.choose(mission, reasons=False) for mission in missions]
    monkeypatch.setattr(searches, "has_solver", lambda: False)
    alone = [api.choose(mission, 5, reasons=False) for mission in missions]
    for proven, found in zip(best, alone, strict=True):
        assert found.value <= proven.value <= found.bound or not proven.mission
        assert proven.mission or not found.mission
    same = sum(
        (a.value, bool(a.mission)) == (b.value, bool(b.mission))
        for a, b in zip(best, alone, strict=True)
    )
    assert same >= 0.95 * len(missions)


def test_work_of_no_value_goes_with_the_work_that_needed_it():
    day = crowded_day(60)
    for name, target in [*day["activities"].items()]:
        slew = {"duration": 5, "optional": True, "value": 0, "uses": "camera"}
        day["activities"] |= {f"slew {name}": slew}
        target |= {"needs": f"slew {name}", "after": f"slew {name}"}
    kept = anneal(Catalog(api.build_mission(**day)), 2_000_000).spans.keys()
    assert 10 < 2 * sum(name.startswith("slew") for name in kept) == len(kept) < 120


def test_without_the_kernel_a_greedy_schedule_stands_in(monkeypatch):
    monkeypatch.setattr(kernel, "compiled", None)
    catalog = Catalog(api.load_mission("cubesat"))
    assert to_partial_order(catalog, anneal(catalog, 1000))


def test_the_kernel_refuses_arrays_that_are_no_problem():
    packing = Packing(Catalog(api.load_mission("cubesat")))
    problem, count = packing.numbers(), len(packing.names)
    state, best = (
        np.zeros(1 + 2 * count, np.int64),
        np.zeros(3 + count + len(packing.productions), np.int64),
    )
    twice = state.copy()
    twice[0] = 2
    travel = packing.travel.numbers
    for arrays in (
        (problem[:-1], travel, state, best),
        (problem, travel[:-1], state, best),
        (problem, travel, twice, best),
        (problem, travel, state, best[1:]),
    ):
        with pytest.raises(ValueError, match="no problem"):
            kernel.compiled.anneal(*arrays, 10, 1.0, 0.1, 0)
