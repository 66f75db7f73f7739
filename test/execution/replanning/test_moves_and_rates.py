"""Runs with movers and rates: what is driven past, what a failed move leaves, and what drains."""

from functools import cache

import pytest

import stppu_exec as api
from stppu_exec.execution.whereabouts import Whereabouts
from stppu_exec.planning.networks import kernel
from stppu_exec.simulation.trials import amending
from support.driving import SECOND, drive

pytestmark = pytest.mark.skipif(kernel.compiled is None, reason="the kernel was not built")

SQUARE = {"dock": [0, 0], "gate": [30, 0], "shed": [30, 40], "well": [0, 40]}
ROUND = ["r: dock -> gate", "r: gate -> shed", "r: shed -> well", "r: well -> dock"]
GOAL = {"name": "go", "type": "test_msgs/action/Fibonacci"}


def look(place, value, **more):
    return {
        "duration": [1, 5],
        "contingent": True,
        "at": place,
        "optional": True,
        "value": value,
        **more,
    }


@cache
def patrol(home_by=160, battery=None, **keys):
    work = {
        "gate": look("gate", 5),
        "shed": look("shed", 1, after="gate"),
        "well": look("well", 3, after="shed"),
        "park": {"duration": 5, "at": "dock", "after": "well", "deadline": home_by},
    }
    mover = {"initial": "dock", "places": SQUARE, "speed": [1, 2], "retries": 1, "action": GOAL}
    if battery:
        mover["takes"] = {"battery": "1/s"}
        keys["stocks"] = {"battery": {"capacity": 300, "initial": battery, "reserve": 10}}
    mission = api.build_mission(resolution="1s", movers={"r": mover}, activities=work, **keys)
    return api.best_dc(mission).plan


def longest(plan):
    """With every pair's move at its longest too."""
    mover = plan.mission.as_written.movers["r"]
    moves = {f"r: {a} -> {b}": mover.time(a, b).hi for a in SQUARE for b in SQUARE}
    return moves | dict.fromkeys(["gate", "shed", "well"], 5)


def run(plan, durations=(), **options):
    return api.try_out(plan, longest(plan) | dict(durations), **options)


def moves_of(trial):
    return [work.name for work in trial.work if ":" in work.name]


def news_of(trial):
    return [text for _, text in trial.news]


def test_moves_take_the_durations_that_are_given_under_their_names():
    trial = run(patrol(), {"r: gate -> shed": 21, "r: shed -> dock": 25})
    assert (trial.state, trial.value, moves_of(trial)) == ("succeeded", 9, ROUND)
    assert trial.work[2][:3] == ("r: gate -> shed", 35, 56)
    with pytest.raises(api.MissionError, match="r: gate -> moon is no observed point"):
        run(patrol(), {"r: gate -> moon": 1})


def test_a_waypoint_that_is_shed_is_driven_past():
    trial = run(patrol(), {"r: dock -> gate": 45})
    assert (trial.state, trial.dropped) == ("succeeded", ("shed",))
    assert moves_of(trial) == ["r: dock -> gate", "r: gate -> well", "r: well -> dock"]


def test_a_failed_move_is_tried_again_and_may_then_be_short():
    trial = run(patrol(home_by=300), {"r: gate -> shed": 4}, failures={"r: gate -> shed": 1})
    assert (trial.state, trial.value, trial.preference) == ("succeeded", 9, 1)
    assert moves_of(trial) == [*ROUND[:2], *ROUND[1:]]


def test_a_waypoint_that_cannot_be_reached_is_driven_past():
    trial = run(patrol(home_by=300), failures={"r: gate -> shed": 2})
    assert (trial.state, trial.value) == ("succeeded", 8)
    assert moves_of(trial) == [*ROUND[:2], ROUND[1], "r: gate -> well", ROUND[3]]
    assert "shed is skipped: shed cannot be reached" in news_of(trial)


@pytest.mark.parametrize("policy", ["repair", "continue"])
def test_mandatory_work_is_never_done_at_the_wrong_place(policy):
    trial = run(patrol(home_by=300, on_fault=policy), failures={ROUND[3]: 2})
    assert (trial.state, "park.start" in trial.times) == ("aborted", False)


def test_a_move_that_is_stuck_is_cancelled_and_its_waypoint_skipped():
    trial = run(patrol(home_by=400), {"r: gate -> shed": 999})
    assert (trial.state, trial.value) == ("succeeded", 8)
    assert trial.work[2] == ("r: gate -> shed", 35, pytest.approx(115, abs=0.2), "stopped")


def test_after_a_failed_move_the_bounds_hold_from_anywhere_on_it():
    by_speed = patrol().mission.as_written.movers["r"]
    table = {"a": {"b": 10, "c": 7}, "b": {"a": 12}}
    mission = api.build_mission(resolution="1s", movers={"r": {"initial": "a", "times": table}})
    straight = Whereabouts("dock", ("gate",)).of(by_speed)
    winding = Whereabouts("a", ("b",)).of(mission.movers["r"])
    assert [straight.time_from_astray(p)[:2] for p in SQUARE] == [
        (0, 30),
        (0, 30),
        (0, 50),
        (0, 50),
    ]
    assert [winding.time_from_astray(p)[:2] for p in "abc"] == [(0, 12), (0, 10), (0, 19)]


def test_quick_moves_win_a_waypoint_back():
    plan = patrol(home_by=145, replan=True)
    trial = run(plan, {"r: dock -> gate": 15})
    assert (plan.mission.chosen.value, trial.value, moves_of(trial)) == (8, 9, ROUND)


def test_an_amendment_brings_a_new_place_and_cancels_an_old_one():
    change = api.build_amendment(
        movers={"r": {"places": {"pond": [15, 20]}}},
        activities={"pond": {"duration": 2, "at": "pond", "after": "gate", "deadline": 70}},
        cancel=["shed"],
    )
    trial = run(patrol(), {"r: gate -> pond": 20}, amendments=[(10, change)])
    assert (trial.state, trial.times["pond.start"]) == ("succeeded", 55)
    assert moves_of(trial) == [ROUND[0], "r: gate -> pond", "r: pond -> well", ROUND[3]]


def test_a_low_reading_shortens_the_tour_in_time_to_get_home():
    trial = run(patrol(battery=200), readings=[(33, "battery", 101)])
    assert (trial.state, trial.dropped) == ("succeeded", ("shed",))
    assert trial.stocks["battery"][-1][1] == 11


def test_what_an_overrun_has_drained_is_made_up_for():
    trial = run(patrol(home_by=400, battery=150), {"r: dock -> gate": 45})
    assert (trial.state, trial.dropped, trial.stocks["battery"][-1][1]) == (
        "succeeded",
        ("shed",),
        15,
    )


@pytest.mark.parametrize(("takes", "state"), [(8, "succeeded"), (19, "aborted")])
def test_a_failed_charge_sheds_work_if_that_leaves_enough_for_the_rest(takes, state):
    charge = {"duration": [10, 12], "contingent": True, "optional": True, "value": 0}
    work = {
        "charge": charge | {"gives": {"battery": "1/s"}},
        "image": {"duration": 5, "optional": True, "after": "charge", "takes": {"battery": "1/s"}},
        "relay": {"duration": takes, "after": "image", "takes": {"battery": "1/s"}},
        "beacon": {"duration": 1, "optional": True, "takes": {"battery": "1/s"}, "deadline": 5},
    }
    battery = {"capacity": 30, "initial": 11}
    plan = api.best_dc(api.build_mission(stocks={"battery": battery}, activities=work)).plan
    trial = api.try_out(plan, {}, failures={"charge": 1})
    assert (trial.state, "charge" in trial.dropped) == (state, True)


def heating(**keys):
    battery = {"capacity": 10, "initial": 4, "flows": {"gives": "1/s", "during": [[0, 20]]}}
    heat = {"duration": [1, 4], "contingent": True, "takes": {"battery": "2/s"}, "not_before": 30}
    mission = api.build_mission(stocks={"battery": battery}, activities={"heat": heat}, **keys)
    return api.best_dc(mission).plan


def test_levels_run_straight_and_stop_at_the_capacity():
    levels = api.try_out(heating(), {"heat": 3}).stocks["battery"]
    assert [*dict.fromkeys(levels)] == [(0, 4), (6, 10), (20, 10), (30, 10), (33, 4)]


@pytest.mark.parametrize("policy", ["repair", "continue"])
def test_a_run_that_empties_a_stock_does_not_succeed(policy):
    assert api.try_out(heating(on_fault=policy), {"heat": 4.9}).state == "succeeded"
    trial = api.try_out(heating(on_fault=policy), {"heat": 7})
    assert trial.state != "succeeded"
    assert trial.reason.startswith(
        "battery has run out: by what was taken and given, it fell to -4"
    )


def test_a_late_start_does_not_cost_a_day_that_the_battery_allows():
    battery = {"capacity": 100, "flows": {"takes": "1/s"}}
    work = {
        f"job{n}": {"duration": 10, "uses": "arm", "optional": True, "value": n}
        for n in range(1, 11)
    }
    keys = {
        "epoch": "2027-03-01T06:00:00Z",
        "resources": {"arm": 1},
        "stocks": {"battery": battery},
    }
    plan = api.best_dc(api.build_mission(activities=work, **keys)).plan
    trial = api.try_out(plan, {}, late=5)
    assert (plan.mission.chosen.value, trial.state, trial.dropped) == (55, "succeeded", ("job1",))


def test_a_move_that_begins_while_an_amendment_is_planned_stays_under_way():
    plan = patrol(home_by=400)
    durations = {f"{name}.end": ticks * SECOND for name, ticks in longest(plan).items()}
    changes = [api.build_amendment(activities={name: {"duration": 1}}) for name in ("x", "y")]
    # The gate's work ends at 35 s, and the next move is still running at the second amendment.
    script = [amending(at * SECOND, c) for at, c in zip((34, 45), changes, strict=True)]
    state = drive(plan, durations, planning=lambda: 2 * SECOND, script=script).state
    assert (state.outcome, len(state.amendments)) == ("succeeded", 2)
    assert state.times["shed.start"] >= state.times["r: gate -> shed.end"]
