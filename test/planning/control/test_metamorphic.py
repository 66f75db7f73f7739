"""Changes that must not matter. Work is counted in calls, which a busy machine cannot disturb."""

import cProfile
import pstats

import pytest
from hypothesis import given, settings, strategies

import stppu_exec as api
from support.missions import documents, drives

MEDIUM = documents(points=(3, 12), links=(1, 4))


def answers(document):
    mission = api.build_mission(**document)
    dynamic, strong = api.best_dc(mission), api.best_sc(mission)
    return (
        (dynamic.alpha, dynamic.optimal, dynamic.exact, dynamic.floor),
        (strong.alpha, strong.optimal),
        api.check_wc(mission).controllable,
    )


def work(document):
    mission, profile = api.build_mission(**document), cProfile.Profile()
    profile.runcall(lambda: (api.best_dc(mission), api.best_sc(mission), api.check_wc(mission)))
    return pstats.Stats(profile).total_calls


def scaled(document, factor):
    def scale(constraint):
        cuts = {
            level: [end * factor for end in cut]
            for level, cut in constraint.get("prefer", {}).items()
        }
        return constraint | {
            "within": [end * factor for end in constraint["within"]],
            "prefer": cuts or None,
        }

    return document | {"constraints": list(map(scale, document["constraints"]))}


@settings(max_examples=150)
@given(MEDIUM, strategies.randoms(use_true_random=True))
def test_renaming_and_reordering(document, rng):
    names = {"start": "start"} | {event: f"é {rng.random()}" for event in document["events"]}
    constraints = [
        c | {"from": names[c["from"]], "to": names[c["to"]]} for c in document["constraints"]
    ]
    events = [names[event] for event in document["events"]]
    rng.shuffle(constraints)
    rng.shuffle(events)
    changed = document | {"events": events, "constraints": constraints}
    assert answers(changed) == answers(document)
    assert work(changed) < 4 * work(document)


@settings(max_examples=150)
@given(MEDIUM, strategies.sampled_from([10**6, 10**12]))
def test_scaling_time(document, factor):
    assert answers(scaled(document, factor)) == answers(document)
    assert work(scaled(document, factor)) < 1.5 * work(document)


@pytest.mark.parametrize("lanes", [1, 3])
def test_drives_with_only_a_soft_finishing_time_are_optimal_and_exact(lanes):
    mission = api.build_mission(**drives(10, lanes=lanes))
    result = api.best_dc(mission)
    assert (mission.timescale.tick_ns, result.alpha, result.optimal, result.exact) == (
        10**6,
        1,
        True,
        True,
    )
    runs = api.compare(result.plan, runs=200).planned
    assert (runs.optimal_runs, runs.violations) == (200, 0)
    assert len(runs.distribution) > 2


def test_a_soft_deadline_that_needs_foresight_is_not_called_optimal():
    """The heater has to wait for a long drive, and a clairvoyant would not wait for a short one."""
    document = drives(2)
    document["activities"]["heat"] = {"duration": 10}
    document["activities"]["park"]["after"].append("heat")
    document["constraints"].append({"from": "drive0_1.end", "to": "heat.end", "within": [0, "inf"]})
    result = api.best_dc(api.build_mission(**document))
    runs = api.compare(result.plan, runs=200).planned
    assert not result.optimal
    assert runs.optimal_runs < 200
