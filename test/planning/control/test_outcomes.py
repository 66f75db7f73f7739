"""Promises for missions that branch, against a game that tries every outcome and strategy."""

import os
import random
from collections import Counter

import stppu_exec as api
from support.outcome_game import OutcomeGame

MISSIONS = int(os.environ.get("STPPU_OUTCOME_MISSIONS", "60"))
OUTCOMES = ("wet", "dry")


def random_pair(rng):
    """A mission's keys, and the same as a game. Each branch is one instant."""

    def bounds(first, second, lo, hi):
        narrower = sorted(rng.randint(lo, hi) for _ in "ab")
        prefer = {"prefer": {0.5: [lo, hi], 1.0: narrower}} if rng.random() < 0.6 else {}
        return {"from": first, "to": second, "within": [lo, hi], **prefer}

    longest, points = rng.randint(2, 3), ["start", "look.end", "wet.start", "dry.start", "send"]
    pairs = [(a, b) for a in points for b in points[points.index(a) + 1 :]]
    pairs = [p for p in pairs if p not in (("start", "look.end"), ("wet.start", "dry.start"))]
    own = [
        bounds(a, b, -rng.randint(0, 2) * (a != "start"), rng.randint(1, 4))
        for a, b in rng.sample(pairs, 3)
    ]
    look = {"duration": [1, longest], "contingent": True, "outcomes": [*OUTCOMES]}
    keys = {
        "resolution": "1s",
        "events": ["send"],
        "activities": {"look": look} | {o: {"duration": 0, "if": f"look.{o}"} for o in OUTCOMES},
        "constraints": [*own, {"from": "start", "to": "look.start", "within": [0, 0]}],
    }
    link = {"from": "start", "to": "look.end", "within": [1, longest], "contingent": True}
    orders = [{"from": "look.end", "to": f"{o}.start", "within": [0, 99]} for o in OUTCOMES]
    document = {"events": points[1:], "constraints": [link, *orders, *own]}
    return keys, OutcomeGame(document, {f"{o}.start": o for o in OUTCOMES}, OUTCOMES)


def test_no_promise_is_too_high_and_every_run_keeps_it():
    tally = Counter()
    for seed in range(MISSIONS):
        keys, game = random_pair(random.Random(seed))
        result, truth = api.best_dc(api.build_mission(**keys)), game.alpha()
        if not result.controllable:
            tally["exact" if truth is None else "refused, though it has a strategy"] += 1
            continue
        assert truth is not None, keys
        top = max(map(game.best, game.worlds))
        assert min(result.alpha, top) <= truth <= result.alpha_at_most, keys
        assert truth == top or not result.optimal, keys
        tally["too low" if result.alpha < truth else "exact"] += 1
        for world in game.worlds:
            trial = api.try_out(result.plan, {"look": world[1][0]}, outcomes={"look": world[0]})
            assert trial.state == "succeeded", (keys, world)
            assert trial.preference >= min(result.alpha, game.best(world)), (keys, world)
    print(tally)
    assert tally["exact"] > MISSIONS / 2


def test_a_branch_that_is_not_taken_excuses_no_duration():
    """Only `wet` makes a late look hopeless. If it is dry, `send` should have waited for that."""
    look = {"duration": [1, 3], "contingent": True, "outcomes": [*OUTCOMES], "deadline": 3}
    wet = {"duration": 0, "if": "look.wet"}
    wishes = [("start", "wet.start", [0, 9], [0, 1]), ("send", "look.end", [-9, 9], [1, 1])]
    constraints = [
        {"from": a, "to": b, "within": within, "prefer": {0.5: within, 1.0: best}}
        for a, b, within, best in wishes
    ]
    activities = {"look": look, "wet": wet}
    keys = {"resolution": "1s", "events": ["send"], "constraints": constraints}
    result = api.best_dc(api.build_mission(activities=activities, **keys))
    assert (result.alpha, result.optimal) == (0.5, False)
    activities["wet"] = {"duration": 0, "after": "look"}
    assert api.best_dc(api.build_mission(activities=activities, **keys)).alpha == 1
