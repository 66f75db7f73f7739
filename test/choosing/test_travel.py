"""Missions with movers and rates get the best order, and a reason for what is left out."""

import itertools
import math
import os
import random
from statistics import NormalDist

import pytest

import stppu_exec as api
from stppu_exec.planning.networks import kernel

LINE = {"dock": [0], "near": [10], "far": [40]}
needs_kernel = pytest.mark.skipif(kernel.compiled is None, reason="the kernel was not built")


def chosen(**keys):
    return api.choose(api.build_mission(resolution="1s", **keys))


def moves_of(mission):
    return [activity.name for activity in mission.activities if activity.move]


def rover(**more):
    return {"rover": {"initial": "dock", "places": LINE, "speed": [1, 2], **more}}


def small_day(rng):
    places = "abcde"
    times = {a: {b: [1, rng.randint(2, 25)] for b in places if b != a} for a in places}
    work = {"home": {"duration": 1, "at": "a", "during": [[90, 91]]}}
    for number in range(6):
        opens = rng.randint(0, 60)
        work[f"job{number}"] = {
            "duration": [1, rng.randint(2, 12)],
            "contingent": True,
            "optional": True,
            "value": rng.choice([1, 2, 5, 9, 30]),
            "at": rng.choice(places),
            "during": [[opens, min(90, opens + rng.randint(12, 50))]],
            "takes": {"battery": f"{rng.randint(0, 2)}/s"},
        }
    return {
        "movers": {"r": {"initial": "a", "times": times, "takes": {"battery": "1/s"}}},
        "resources": {"arm": 1},
        "stocks": {"battery": rng.choice([40, 60, 500])},
        "activities": {name: {**job, "uses": "arm"} for name, job in work.items()},
    }


def best_of_all_orders(day):
    times, (home, *jobs) = day["movers"]["r"]["times"], day["activities"].values()

    def worth(order):
        here, now, battery = "a", 0, day["stocks"]["battery"]
        for job in (*order, home):
            way = times[here][job["at"]][1] if job["at"] != here else 0
            (opens, closes), length = job["during"][0], 1 if job is home else job["duration"][1]
            here, now = job["at"], max(opens, now + way) + length
            battery -= way + (0 if job is home else length * int(job["takes"]["battery"][:-2]))
            if now > closes or battery < 0:
                return -math.inf
        return sum(job["value"] for job in order)

    return max(worth(o) for n in range(len(jobs) + 1) for o in itertools.permutations(jobs, n))


@needs_kernel
def test_small_missions_get_the_value_of_a_search_of_all_orders():
    for seed in range(int(os.environ.get("STPPU_SMALL_TOURS", "15"))):
        day = small_day(random.Random(seed))
        choice = api.choose(api.build_mission(resolution="1s", **day), reasons=False)
        assert (choice.value, choice.proven) == (best_of_all_orders(day), False), seed


@needs_kernel
def test_among_equal_values_the_shortest_tour_wins():
    corners = [
        [50 * math.cos(n * math.tau / 12), 50 * math.sin(n * math.tau / 12)] for n in range(12)
    ]
    names = random.Random(1).sample(range(1, 12), 11)
    work = {f"v{n}": {"duration": 300, "at": f"p{n}"} for n in names}
    work["home"] = {"duration": 1, "at": "p0", "after": [*work]}
    places = {f"p{n}": corner for n, corner in enumerate(corners)}
    mission = chosen(
        movers={"r": {"initial": "p0", "places": places, "speed": 1}}, activities=work
    ).mission
    assert [mission.constraint_named[name].within.hi for name in moves_of(mission)] == [26] * 12


@pytest.mark.parametrize("has_kernel", [pytest.param(True, marks=needs_kernel), False])
def test_a_detour_that_is_too_long_is_given_in_numbers(monkeypatch, has_kernel):
    if not has_kernel:
        monkeypatch.setattr(kernel, "compiled", None)
    work = {
        "look": {"duration": 5, "at": "near", "optional": True, "value": 3, "deadline": 15},
        "dig": {"duration": 34, "at": "far", "optional": True},
        "park": {"duration": 1, "at": "dock", "during": [[85, 86]], "after": ["dig"]},
    }
    choice = chosen(movers=rover(), activities=work)
    assert moves_of(choice.mission) == ["rover: dock -> near", "rover: near -> dock"]
    (left,) = choice.left_out
    assert (
        left.reason == "the detour from near on the way to dock takes 94 s, but only 60 s are free"
    )


def test_far_work_of_little_value_is_kept_if_it_fits():
    places = {"dock": [0], "far": [9000], **{f"p{n}": [n] for n in range(1, 12)}}
    work = {p: {"duration": 1, "at": p, "optional": True, "value": 50} for p in places}
    work["far"]["value"] = 1
    assert chosen(movers=rover(places=places), activities=work).left_out == ()


def test_without_a_direct_way_it_goes_by_other_places_and_may_repeat_a_move():
    times = {"a": {"b": 1}, "b": {"c": 2, "d": 1}, "c": {"a": 3}, "d": {"c": 5}, "e": {"a": 1}}
    work = {
        "first": {"duration": 1, "at": "c"},
        "second": {"duration": 1, "at": "b", "after": "first"},
        "never": {"duration": 1, "at": "e", "optional": True},
    }
    choice = chosen(movers={"r": {"initial": "a", "times": times}}, activities=work)
    assert moves_of(choice.mission) == ["r: a -> b", "r: b -> c", "r: c -> a", "r: a -> b (2)"]
    assert choice.left_out[0].reason == "r has no way from a to e"


def test_two_movers_meet_and_work_at_one_place_can_overlap():
    movers = rover() | {"drone": {"initial": "far", "places": LINE, "speed": 1}}
    work = {
        "hand_over": {"duration": 5, "at": {"rover": "near", "drone": "near"}},
        "film": {"duration": 5, "at": {"drone": "near"}, "deadline": 35},
    }
    plan = api.best_dc(chosen(movers=movers, activities=work).mission).plan
    times = api.try_out(plan, {}).times
    assert (times["hand_over.start"], times["film.start"]) == (30, 30)


@pytest.mark.parametrize("takes", [{}, {"battery": "1/s"}])
def test_moves_with_distributions_keep_within_the_risk(takes):
    times = {"a": {"b": {"normal": [20, 2]}, "c": {"normal": [25, 9]}}, "b": {"c": 99}}
    work = {
        p: {"duration": 1, "at": p, "optional": True, "value": v, "deadline": 32}
        for p, v in ("b1", "c9")
    }
    movers = {"r": {"initial": "a", "times": times, "takes": takes}}
    choice = chosen(movers=movers, activities=work, stocks={"battery": 30})
    assert choice.kept == ("b", "r: a -> b")
    assert 0.99 <= choice.confidence < 1
    assert choice.mission.constraint_named["r: a -> b"].within.hi <= (30 if takes else 31)


def test_a_preference_counts_the_travel_between_two_activities():
    work = {
        "sample": {"duration": 1, "at": "far"},
        "look": {"duration": 9, "at": "near"},
        "store": {"duration": 1, "at": "dock", "after": ["look"]},
    }
    fresh = {"from": "sample.end", "to": "store.start", "within": [0, 99], "prefer": {1: [0, 42]}}
    result = api.best_dc(chosen(movers=rover(), activities=work, constraints=[fresh]).mission)
    assert result.plan.floor == 1


def battery(**more):
    return {"battery": {"capacity": 10, "initial": 2, **more}}


def starts_of(mission, name):
    box = mission.constraint_named[f"{name}'s start, for battery"]
    return tuple(box.within)


@needs_kernel
def test_work_waits_for_its_charge_and_is_then_free_to_be_late():
    drill = {"drill": {"duration": 4, "takes": {"battery": "3/s"}}}
    stocks = battery(capacity=12, flows={"gives": "1/2s", "during": [[10, 99]]})
    assert starts_of(chosen(stocks=stocks, activities=drill).mission, "drill") == (26, math.inf)


def test_what_is_lost_at_the_capacity_is_not_counted_on():
    work = {
        "heat": {"duration": 11, "takes": {"battery": "1/s"}, "not_before": 50, "optional": True}
    }
    flows = {"gives": "1/s", "during": [[0, 50]]}
    (left,) = chosen(stocks=battery(flows=flows), activities=work).left_out
    assert left.reason == "beside the work that was kept, battery would run out"
    assert chosen(stocks=battery(flows=flows, capacity=11), activities=work).value == 1


def test_a_stock_that_always_lasts_binds_nothing():
    work = {"dig": {"duration": 2, "at": "far", "takes": {"battery": "1/s"}}}
    mission = chosen(
        movers=rover(takes={"battery": "1/10s"}), stocks={"battery": 6}, activities=work
    ).mission
    assert [c.name for c in mission.constraints if c.kind == "box"] == []


def test_a_steady_drain_puts_an_end_to_the_day():
    work = {"nap": {"duration": [5, 500], "prefer": "long"}}
    mission = chosen(stocks=battery(flows={"takes": "1/50s"}), activities=work).mission
    assert 85 < mission.constraint_named["nap.end in time, for battery"].within.hi <= 100


@needs_kernel
@pytest.mark.parametrize("is_optional", [True, False])
def test_a_producer_goes_only_with_those_that_count_on_it(is_optional):
    work = {
        "charge": {
            "duration": 8,
            "gives": {"battery": "1/s"},
            "optional": True,
            "value": 0,
            "deadline": 8,
        },
        "drill": {"duration": 1, "takes": {"battery": 9}, "optional": is_optional, "not_before": 9},
    }
    charge, drill = chosen(stocks=battery(), activities=work).mission.activities
    assert (charge.optional, drill.needs) == (is_optional, ("charge",) * is_optional)


def test_a_tour_that_does_not_fit_is_not_called_impossible_and_gets_a_remedy():
    work = {"dig": {"duration": 5, "at": "far", "deadline": 30}}
    choice = chosen(movers=rover(), activities=work)
    assert (choice.mission, choice.proven) == (None, False)
    assert "move dig's deadline from 30 s to 45 s" in choice.reason


def test_flows_alone_bound_a_mission_of_events():
    wait = [{"from": "start", "to": "dawn", "within": [0, 30], "contingent": True}]
    plans = [
        chosen(events=["dawn"], constraints=wait, stocks=battery(flows={"takes": rate})).mission
        for rate in ("2/30s", "2/29s")
    ]
    assert [plan is not None for plan in plans] == [True, False]


@needs_kernel
def test_slow_and_quick_moves_make_up_for_each_other():
    """Eight moves fit 97% of the time, and nine 53%. With even shares of the risk, five fit."""
    places = [f"p{n}" for n in range(10)]
    times = {a: {b: {"normal": [20, 4]} for b in places if b != a} for a in places}
    work = {place: {"duration": 1, "at": place, "optional": True} for place in places[1:]}
    work["park"] = {"duration": 1, "at": "p0", "after": [*work], "deadline": 190}
    movers = {"r": {"initial": "p0", "times": times}}
    mission = api.build_mission(resolution="1s", risk=0.05, movers=movers, activities=work)
    choice = api.choose(mission, reasons=False)
    assert choice.value == 7
    assert 0.95 <= choice.success_floor <= NormalDist(8 * 20 + 8, 4 * 8**0.5).cdf(190)
