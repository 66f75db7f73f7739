import os

import pytest

import stppu_exec as api
from stppu_exec.choosing.search import with_solver as search
from support.choices import best_by_brute_force, shedding_faults, small_mission

# A longer run: STPPU_SEEDS=1000 make test ARGS="-k choices_against".
SEEDS = range(int(os.environ.get("STPPU_SEEDS", "24")))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_choice_is_the_best_and_survives_any_shedding(seed):
    document = small_mission(seed)
    choice = api.choose(api.build_mission(**document), reasons=False)
    found = choice.mission and (choice.value, api.best_dc(choice.mission).floor)
    assert (found, choice.proven) == (best_by_brute_force(document), True)
    assert not choice.mission or list(shedding_faults(document, choice.mission)) == []


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_a_fixed_schedule_gets_the_most_value_that_it_can(seed):
    document = small_mission(10_000 + seed)
    choice = api.choose(api.build_mission(**document), strategy="strong", reasons=False)
    best = best_by_brute_force(document, api.best_sc)
    assert (choice.mission and choice.value) == (best and best[0])
    if choice.mission:
        assert api.best_sc(choice.mission).controllable
        assert list(shedding_faults(document, choice.mission)) == []


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_the_ways_of_large_missions_are_safe_and_claim_no_more_than_is_so(
    monkeypatch, seed, compact
):
    document = small_mission(20_000 + seed, count=6, least=0)
    mission = api.build_mission(**document)
    exact = api.choose(mission, reasons=False)
    for name, value in (
        ("_MOST_PAIRS", -1),
        ("_MOST_ACTIVITIES_AT_ONCE", 0),
        ("_PATIENCE", 2),
        ("_FIRST_PARTS", 4),
    ):
        monkeypatch.setattr(search, name, value)
    monkeypatch.setattr(search, "_MOST_STOCK_PAIRS", -1 if compact else 100)
    rough = api.choose(mission, reasons=False)
    assert exact.proven
    assert rough.value <= exact.value <= rough.bound
    if rough.proven:
        assert (rough.value, rough.mission is None) == (exact.value, exact.mission is None)
    for chosen in filter(None, (exact.mission, rough.mission)):
        assert api.is_dynamically_controllable(chosen)
        assert list(shedding_faults(document, chosen)) == []
