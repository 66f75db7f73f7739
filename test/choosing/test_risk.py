"""Confidence against closed forms and searches, and what is said when the risk cannot be met."""

import itertools
import math
import random
import re
from dataclasses import replace

import pytest

import stppu_exec as api
from stppu_exec.model.choices import Chosen
from stppu_exec.model.interval import Interval
from stppu_exec.planning.control.strong import is_strongly_controllable
from stppu_exec.planning.networks.cuts import hard_network
from support.risks import PHI, chain, gap, normal, random_risky_document


def choose(document, **options):
    return api.choose(api.build_mission(**{"risk": 1} | document), **options)


def alone(duration, **keys):
    return {"activities": {"a": {"duration": duration, **keys}}}


@pytest.mark.parametrize(
    ("document", "confidence"),
    [
        (chain(1, 80), PHI(2)),
        (chain(1, 45), PHI(-1.5)),
        (chain(3, 210), PHI(1) ** 3),
        (chain(30, 30 * 85), PHI(2.5) ** 30),
        (chain(2, 144, reaction=4), PHI(1.2) ** 2),
        (alone({"lognormal": [60, 0.5]}, deadline=120), PHI(math.log(2) / 0.5)),
        (alone({"normal": [10, 10]}, deadline=20), (PHI(1) - PHI(-1)) / PHI(1)),
        (alone({"samples": range(1, 20)}), 19 / 20),
        (alone({"samples": range(1, 20)}, deadline=15.5), 15 / 20),
        # Four durations and the next: the one cut off at 25 leaves its share to those above.
        (alone({"samples": [10, 20, 30], "at_least": [25]}), 0.4 + 0.3),
        (
            {"activities": {"a": normal(60, 10, deadline=80), "b": normal(50, 20, deadline=80)}},
            PHI(2) * (PHI(1.5) - PHI(-2.5)) / PHI(2.5),
        ),
        (
            {
                "activities": {"a": normal(60, 10)},
                "events": ["warn"],
                "constraints": [gap("warn", "a.end", 5, 25)],
            },
            2 * PHI(1) - 1,
        ),
    ],
)
def test_closed_forms(document, confidence):
    choice = choose(document)
    assert confidence - 2e-4 < choice.confidence <= confidence + 1e-9
    assert choice.proven
    assert api.is_dynamically_controllable(choice.mission)


def test_the_time_goes_where_it_buys_the_most():
    activities = {"a": normal(60, 2), "b": normal(200, 30, after=["a"], deadline=300)}
    best = max(PHI(t / 200) * PHI((40 - t / 100) / 30) for t in range(4000))
    assert choose({"activities": activities}).confidence == pytest.approx(best, abs=1e-5)


def test_a_conflict_can_be_left_by_waiting_to_see_an_end():
    """Its cycle alone asks that both spreads fit in 100 s, which gives less than one half."""
    activities = {"far": normal(500, 50), "near": normal(80, 10)}
    document = {"activities": activities, "constraints": [gap("far.end", "near.end", 0, 100)]}
    assert choose(document).confidence == pytest.approx(PHI(2), abs=1e-4)
    assert choose(document, strategy="strong").confidence < 0.5


def test_samples_are_bounded_at_their_steps():
    first, second = [10] * 8 + [50, 51], [20, 21, 22, 23, 24, 25, 26, 27, 60, 61]
    activities = {
        "a": {"duration": {"samples": first}},
        "b": {"duration": {"samples": second}, "after": ["a"], "deadline": 72},
    }
    assert choose({"activities": activities}).confidence == pytest.approx(8 / 11 * 10 / 11)


@pytest.mark.parametrize("strategy", ["dynamic", "strong"])
def test_no_bounds_on_a_coarse_grid_are_surer(strategy):
    def holds(mission):
        if strategy == "strong":
            return is_strongly_controllable(hard_network(mission))
        return api.is_dynamically_controllable(mission)

    narrowed = 0
    for seed in range(40):
        rng = random.Random(seed)
        document = random_risky_document(rng, points=5, links=2, stretch=4, preferences=False)
        mission = api.build_mission(**document)
        choice = api.choose(mission, strategy=strategy, reasons=False)
        links = [mission.links[end] for end in mission.estimates]
        spans = [Interval(*pair) for pair in itertools.combinations(range(0, 24, 3), 2)]
        tried = replace(mission, chosen=Chosen())
        for bounds in itertools.product(spans, repeat=len(links)):
            pairs = [*zip(links, bounds, strict=True)]
            sure = math.prod(k.distribution.assured(lo * 1e9, hi * 1e9) for k, (lo, hi) in pairs)
            if links and sure > choice.confidence + 0.01:
                assert not holds(tried.with_bounds({k.name: b for k, b in pairs})), seed
        assert choice.mission is None or holds(choice.mission)
        narrowed += 0 < choice.confidence < 0.9
    assert narrowed > 10


def test_a_risk_that_cannot_be_met_gives_no_plan_and_the_best_that_can():
    mission = api.build_mission(**chain(2, 140, risk=0.01))
    choice, result = api.choose(mission), api.best_dc(mission)
    assert (choice.mission, result.plan, result.controllable) == (None, None, False)
    assert choice.confidence == pytest.approx(PHI(1) ** 2, abs=1e-4)
    assert PHI(2**0.5) - 0.004 < choice.success_floor < PHI(2**0.5)
    assert "no more than 91.9% of runs can be counted on to succeed" in result.reason
    assert choice.clash.remedies == (
        "move d1's deadline from 140 s to 155 s",
        "bring the mean of d0 from 60 s to 45 s",
        "bring the mean of d1 from 60 s to 45 s",
        "accept more risk: write `risk: 8.1%`",
    )
    for document, enough in [
        (chain(2, 155, risk=0.01), True),
        (chain(2, 152, risk=0.01), False),
        (chain(2, 140, risk="8.1%"), True),
        (chain(2, 140, risk="7.8%"), False),
    ]:
        assert api.best_dc(api.build_mission(**document)).controllable == enough


@pytest.mark.parametrize(("count", "enough"), [(98, False), (99, True)])
def test_one_in_a_hundred_takes_99_samples(count, enough):
    choice = api.choose(api.build_mission(**alone({"samples": range(1, count + 1)})))
    assert (choice.mission is not None) == enough
    assert enough or "takes 99 samples" in choice.clash.summary


def test_a_contradiction_is_named_as_one():
    activities = {"a": normal(60, 10), "b": {"duration": 30, "deadline": 20}}
    choice = choose({"activities": activities})
    assert (choice.mission, choice.nearest) == (None, None)
    assert choice.reason == "b takes 30 s, but b must end by 20 s; so mission is not controllable"


def test_a_duration_that_has_to_be_exact_has_no_chance():
    choice = choose(
        {"activities": {"a": normal(60, 10)}, "constraints": [gap("a.start", "a.end", 60, 60)]}
    )
    assert (choice.mission, choice.confidence, choice.proven) == (None, 0, True)
    assert "(normal), but a.end must come 60 s after a.start; so" in choice.reason


def test_no_call_takes_unchosen_bounds_for_certain():
    mission = api.build_mission(**chain(1, 80))
    for call in (api.is_dynamically_controllable, api.check_wc, lambda m: api.cut(m, 1)):
        with pytest.raises(api.MissionError, match="distributions"):
            call(mission)


def jobs(risk, closes, **values):
    shared = {"uses": ["arm"], "during": "light", "optional": True}
    activities = {
        name: normal(60, deviation, value=value, **shared)
        for name, (deviation, value) in values.items()
    }
    supplies = {"resources": {"arm": 1}, "windows": {"light": [[0, closes]]}}
    return {"risk": risk, "activities": activities, **supplies}


@pytest.mark.parametrize(
    ("document", "kept", "confidence"),
    [
        (jobs(0.05, 160, a=(10, 1), b=(10, 2)), "ab", PHI(2) ** 2),
        # Both stay within their bounds less often than this risk asks, but succeed often enough.
        (jobs(0.04, 160, a=(10, 1), b=(10, 2)), "ab", PHI(2) ** 2),
        (jobs(0.04, 115, a=(10, 1), b=(10, 2)), "b", 1),
        (jobs(0.2, 80, a=(15, 1), b=(8, 1), c=(12, 1)), "b", PHI(2.5)),
        (jobs(0.2, 80, a=(15, 2), b=(8, 1), c=(12, 1)), "a", PHI(4 / 3)),
        # Even shares of the risk would keep only one.
        (jobs(0.1, 136.5, a=(10, 1), b=(0.5, 1)), "ab", 0.93),
    ],
)
def test_value_comes_first_within_the_risk_and_then_confidence(document, kept, confidence):
    choice = choose(document)
    assert ("".join(choice.kept), choice.value) == (kept, choice.bound)
    assert choice.confidence == pytest.approx(confidence, abs=2e-3 if kept != "ab" else 1e-2)
    assert choice.proven == (choice.confidence >= 1 - document["risk"])
    assert choice.success_floor == api.best_dc(choice.mission).success_floor >= 1 - document["risk"]


def test_the_surer_window_is_worth_a_later_finish():
    windows = {"pass": [[0, 85], [200, 295]]}
    choice = choose(
        {"risk": 0.01, "windows": windows, "activities": {"a": normal(60, 10, during="pass")}}
    )
    assert choice.confidence == pytest.approx(PHI(3.5), abs=1e-5)


def test_a_risk_that_no_order_meets_names_the_surest_choice():
    document = jobs(0.01, 140, a=(10, 1), b=(10, 1), c=(10, 1))
    for name in "ab":
        document["activities"][name]["optional"] = False
        del document["activities"][name]["value"]
    choice = choose(document)
    assert (choice.mission, [*choice.nearest.activity_named]) == (None, ["a", "b"])
    assert choice.confidence == pytest.approx(PHI(1) ** 2, abs=1e-4)
    assert any(re.fullmatch("let light stay open 15 s longer", r) for r in choice.clash.remedies)
