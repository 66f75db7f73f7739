"""The short way to explain a sequence agrees with the general one."""

import random

import stppu_exec as api
from stppu_exec.planning.explain import conflicts, explanations
from stppu_exec.planning.explain.conflicts import Climb
from stppu_exec.planning.explain.sequences import as_overrun


def random_sequence(rng):
    activities, constraints = {}, []
    for n in range(count := rng.randint(2, 5)):
        lo = rng.randint(0, 6)
        activities[f"a{n}"] = {
            "duration": [lo, lo + rng.randint(0, 6)],
            "contingent": rng.random() < 0.6,
        }
        if n and rng.random() < 0.5:
            activities[f"a{n}"]["after"] = f"a{n - 1}"
        elif n:
            gap = rng.randint(0, 3)
            within = [gap, rng.choice([gap + 1, gap + 5, "inf"])]
            constraints.append({"from": f"a{n - 1}.end", "to": f"a{n}.start", "within": within})
    if rng.random() < 0.3:
        activities["a0"]["not_before"] = 4
    within = [rng.choice([0, "-inf", 2]), rng.randint(2, 5 * count)]
    first = rng.choice(["start", "start", "a0.start"])
    constraints.append({"from": first, "to": f"a{count - 1}.end", "within": within})
    settings = {"resolution": 1, "reaction": rng.choice([0, 0, 1, 2])}
    return api.build_mission(activities=activities, constraints=constraints, **settings)


def test_conflicts_are_irreducible_and_suggestions_are_the_same(monkeypatch):
    monkeypatch.setattr(conflicts, "MOST_ONE_BY_ONE", 0)
    sequences = 0
    for seed in range(300):
        mission = random_sequence(random.Random(seed))
        if (general := api.explain(mission)) is None:
            continue
        fits, conflict = Climb([0.0], {}, mission.reaction).succeeds, general.conflict
        assert not fits(conflict), seed
        assert all(fits([c for c in conflict if c is not gone]) for gone in conflict), seed
        with monkeypatch.context() as patch:
            patch.setattr(explanations, "MOST_ONE_BY_ONE", 0)
            patch.setattr(explanations, "_MOST_TRIED_OF_MANY", 100)
            assert api.explain(mission) == general, seed
        sequences += as_overrun(conflict, mission.reaction) is not None
    assert sequences > 100


def test_a_long_sequence_takes_a_few_checks(monkeypatch):
    checks, succeeds = [], Climb.succeeds
    monkeypatch.setattr(Climb, "succeeds", lambda *given: checks.append(1) or succeeds(*given))
    drive = {"duration": [20, 40], "contingent": True}
    mission = api.build_mission(
        repeats={"lap": {"times": 300, "activities": {"drive": drive}}},
        activities={"dock": {"duration": 5, "after": "lap", "deadline": 12_000}},
    )
    explanation = api.explain(mission)
    assert (len(explanation.conflict), len(explanation.suggestions)) == (602, 302)
    assert (explanation.remedies[0].changed.name, explanation.remedies[0].new) == (
        "dock deadline",
        12_005,
    )
    assert len(checks) < 10


def test_of_many_deadlines_the_first_to_be_missed_is_named():
    drive = {"duration": [20, 40], "contingent": True}
    lap = {"times": 100, "every": 39, "activities": {"drive": drive}}
    conflict = api.explain(api.build_mission(repeats={"lap": lap})).conflict
    assert [c.name for c in conflict] == ["drive_1", "drive_1 deadline"]
