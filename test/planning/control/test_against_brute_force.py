"""Every algorithm and the dispatcher, against answers that were found without them."""

import math
import random

from hypothesis import example, given, settings, strategies

import stppu_exec as api
from support import dense
from support.game import BROKEN, Game
from support.missions import documents, random_situation

SMALL = {"points": (2, 5), "links": (0, 3)}
# Two simultaneous points once each made the other's edge look dominated, and both were dropped.
TWINS = {
    "resolution": 1,
    "events": ["a", "b", "mid", "last"],
    "constraints": [
        *({"from": twin, "to": "mid", "within": [1, 1]} for twin in "ab"),
        *({"from": twin, "to": "last", "within": [3, math.inf]} for twin in "ab"),
    ],
}
# A link's own two edges once gave `start` a distance of 0, and edges into it dropped themselves.
LINK_FROM_START = {
    "resolution": 1,
    "events": ["end", "later"],
    "constraints": [
        {"from": "start", "to": "end", "within": [2, 3], "contingent": True},
        {"from": "start", "to": "later", "within": [1, 5]},
    ],
}


def assert_no_peeking(game, runs):
    """Runs that have seen the same by some time have done the same by then."""
    done_after = {}
    for times in runs:
        for now in range(game.horizon + 1):
            seen = frozenset(
                (p, t) for p, t in times.items() if p in game.links and t + game.reaction <= now
            )
            done = {(p, t) for p, t in times.items() if p not in game.links and t <= now}
            assert done_after.setdefault((now, seen), done) == done


def check_dynamic(document):
    mission, game = api.build_mission(**document), Game(document)
    result, truth = api.best_dc(mission), game.dynamic()
    assert result.controllable == api.is_dynamically_controllable(mission) == (truth is not None)
    if truth is None:
        return
    assert result.alpha <= truth[0] <= result.alpha_at_most
    assert (result.alpha, result.optimal) == truth or not result.exact
    assert result.exact or len(game.links) > 1
    assert result.best_case == max(game.best.values())
    runs = []
    for situation, best in game.best.items():
        run = api.simulate(result.plan, dict(zip(game.links, situation, strict=True)))
        assert run.times == game.complete(run.times, situation)
        assert run.preference == game.score(run.times) >= max(result.floor, min(result.alpha, best))
        assert run.best == best
        runs.append(run.times)
    assert_no_peeking(game, runs)


@settings(max_examples=700)
@given(documents(**SMALL))
@example(TWINS)
@example(LINK_FROM_START)
def test_best_dc_and_the_dispatcher(document):
    check_dynamic(document)


@settings(max_examples=200)
@given(documents(**SMALL, reaction=True))
def test_best_dc_and_the_dispatcher_with_a_reaction_time(document):
    check_dynamic(document)


@settings(max_examples=400)
@given(documents(**SMALL))
def test_best_sc_is_exact_and_its_schedules_keep_its_promise(document):
    game, result = Game(document), api.best_sc(api.build_mission(**document))
    assert game.strong() == ((result.alpha, result.optimal) if result.controllable else None)
    for situation, best in game.best.items() if result.controllable else ():
        promised = min(result.alpha, best)
        run = api.simulate(result.plan, dict(zip(game.links, situation, strict=True)))
        assert run.times == game.complete(result.earliest, situation)
        assert game.score(run.times) >= max(promised, result.floor)
        if math.inf not in result.latest.values():
            assert game.score(game.complete(result.latest, situation)) >= promised


@settings(max_examples=400)
@given(documents(**SMALL))
def test_weak_controllability_and_the_chop_solver(document):
    mission, game = api.build_mission(**document), Game(document)
    result = api.check_wc(mission)
    assert result.controllable == game.weak()
    if not result.controllable:
        assert game.best[tuple(result.witness.values())] == BROKEN
    top = max(game.best.values())
    assert api.is_consistent(mission) == (top != BROKEN)
    for situation, best in [(None, top), *game.best.items()]:
        durations = situation and dict(zip(game.links, situation, strict=True))
        schedule = api.optimal_schedule(mission, durations if situation else None)
        assert (game.score(schedule.times) if schedule else BROKEN) == best
        assert (
            schedule is None
            or schedule.preference == api.schedule_preference(mission, schedule.times) == best
        )
    solvable = [situation for situation, best in game.best.items() if best != BROKEN]
    boxes = [[min(column), max(column)] for column in zip(*solvable, strict=True)]
    whole = [link["within"] for link in game.links.values()]
    assert api.is_pseudo_controllable(mission) == (bool(solvable) and boxes == whole)
    network = api.minimal_network(mission)
    for box, (end, link) in zip(boxes, game.links.items(), strict=False):
        assert list(network.between(link["from"], end)) == box


@settings(max_examples=300)
@given(documents(points=(6, 22), links=(1, 9)), strategies.integers(0, 2**32))
def test_larger_networks_against_the_reduction_rules(document, seed):
    """Requirements are dropped until it is controllable, so verdicts near the edge are tried."""
    rng = random.Random(seed)
    while True:
        result = api.best_dc(api.build_mission(**document))
        assert result.controllable == dense.is_controllable(document)
        if result.controllable:
            break
        document["constraints"].remove(
            rng.choice([c for c in document["constraints"] if "contingent" not in c])
        )
    for _ in range(8):
        run = api.simulate(result.plan, random_situation(rng, document))
        assert run.preference >= max(result.floor, min(result.alpha, run.best))


def test_a_witness_shows_that_alpha_is_exact_where_the_box_cannot():
    """A slow first drive can be made up for by a quick second, but the job cannot count on it."""
    link = {"within": [1, 3], "contingent": True}
    document = {
        "resolution": 1,
        "events": ["there", "done", "back"],
        "constraints": [
            {"from": "start", "to": "there", **link},
            {"from": "there", "to": "done", "within": [0, 2], "prefer": {0.5: [0, 2], 1: [2, 2]}},
            {"from": "done", "to": "back", **link},
            {"from": "start", "to": "back", "within": [0, 6]},
        ],
    }
    result = api.best_dc(api.build_mission(**document))
    assert Game(document).dynamic() == (0.5, False)
    assert (result.alpha, result.alpha_at_most, result.exact) == (0.5, 0.5, True)
