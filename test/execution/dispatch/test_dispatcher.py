import pytest

import stppu_exec as api

SECOND, MS = 10**9, 10**6


def dispatcher_for(tolerance=0, **document):
    dispatcher = api.Dispatcher(
        api.best_dc(api.build_mission(**document)).plan, tolerance=tolerance
    )
    return dispatcher, dispatcher.step(0)


def names(decision):
    return [command.point for command in decision.commands]


def test_it_asks_to_be_woken_only_when_there_is_something_to_decide():
    dispatcher = api.Dispatcher(api.best_dc(api.load_mission("cloud-gap")).plan)
    wakes, decision = [], dispatcher.step(0)
    while "SA" not in names(decision):
        wakes.append((decision.wake_at // SECOND, dispatcher.promise))
        decision = dispatcher.step(decision.wake_at)
    assert wakes == [(2, 1.0), (4, 0.9)]
    assert dispatcher.guarantee == 0.5
    dispatcher.observe("EC", 4 * SECOND + 1)
    dispatcher.step(4 * SECOND + 1)
    assert (dispatcher.finished, dispatcher.guarantee) == (True, 0.8)


def test_commands_of_one_tick_keep_the_order_that_the_mission_states():
    activities = {
        "third": {"duration": 0, "after": "second"},
        "second": {"duration": 0, "after": "first"},
        "first": {"duration": 0},
    }
    _, decision = dispatcher_for(activities=activities)
    assert names(decision) == [
        "start",
        *(f"{a}.{end}" for a in ("first", "second", "third") for end in ("start", "end")),
    ]


def test_what_follows_a_fixed_contingent_duration_waits_to_hear_its_end():
    activities = {
        "burn": {"duration": 5, "contingent": True},
        "coast": {"duration": 1, "after": "burn"},
    }
    dispatcher, _ = dispatcher_for(50 * MS, activities=activities)
    assert names(dispatcher.step(5 * SECOND)) == []
    dispatcher.observe("burn.end", 5 * SECOND + 20 * MS)
    assert names(dispatcher.step(5 * SECOND + 20 * MS)) == ["coast.start"]


@pytest.mark.parametrize(("late_by", "promise"), [(50, 1.0), (51, 0.5)])
def test_a_duration_within_the_tolerance_of_a_box_counts_as_on_it(late_by, promise):
    drive = {"duration": [1, 9], "contingent": True, "prefer": {0.5: [1, 9], 1: [1, 4]}}
    dispatcher, _ = dispatcher_for(50 * MS, activities={"drive": drive})
    assert dispatcher.step(4 * SECOND + 49 * MS).wake_at == 4 * SECOND + 50 * MS
    assert dispatcher.promise == 1
    dispatcher.observe("drive.end", 4 * SECOND + late_by * MS)
    dispatcher.step(4 * SECOND + late_by * MS)
    assert dispatcher.promise == promise


def test_lateness_is_booked_into_the_window_and_cannot_pile_up():
    events = [f"beat{n}" for n in range(20)]
    beats = [
        {"from": a, "to": b, "within": 1} for a, b in zip(["start", *events], events, strict=False)
    ]
    dispatcher, decision = dispatcher_for(50 * MS, events=events, constraints=beats)
    while decision.wake_at is not None:
        decision = dispatcher.step(decision.wake_at + 40 * MS)
        assert decision.missed == []
    assert dispatcher.booked()["beat19"] == 20 * SECOND


def test_a_late_dispatch_costs_a_rung_before_it_costs_a_hard_bound():
    shot = {"from": "start", "to": "shot", "within": [2, 9], "prefer": {0.5: [2, 9], 1: [2, 3]}}
    dispatcher, _ = dispatcher_for(50 * MS, events=["shot"], constraints=[shot])
    decision = dispatcher.step(5 * SECOND)
    assert (names(decision), decision.missed, dispatcher.promise) == (["shot"], [], 0.5)


def test_doubt_about_a_rung_does_not_hold_back_what_the_rung_below_needs():
    """On the top rung the shot follows the gap. If the gap is late, the shot must go by 4.01 s."""
    constraints = [
        {
            "from": "start",
            "to": "gap",
            "within": [1, 9],
            "contingent": True,
            "prefer": {0.5: [1, 9], 1: [1, 4]},
        },
        {"from": "gap", "to": "shot", "within": [-9, 9], "prefer": {0.5: [-9, 9], 1: [0.005, 9]}},
        {"from": "start", "to": "shot", "within": [0, 4.01]},
    ]
    dispatcher, decision = dispatcher_for(50 * MS, events=["gap", "shot"], constraints=constraints)
    while "shot" not in names(decision):
        now = decision.wake_at
        decision = dispatcher.step(now)
    assert now == 4 * SECOND + 10 * MS


def test_a_wait_counts_from_when_its_activity_really_began():
    """The drive is sent 2 ms late. At 6 s its box has not ended, so the heater must still wait."""
    drive = {"duration": [3, 6], "contingent": True, "prefer": {0.6: [3, 6], 1: [3, 4]}}
    constraints = [
        {"from": "start", "to": "drive.start", "within": 2},
        {"from": "drive.end", "to": "heat", "within": [-1, 4]},
    ]
    dispatcher, _ = dispatcher_for(
        50 * MS, events=["heat"], activities={"drive": drive}, constraints=constraints
    )
    decision = dispatcher.step(2 * SECOND + 2 * MS)
    while "heat" not in names(decision):
        now = decision.wake_at
        decision = dispatcher.step(now)
    assert now == 7 * SECOND + 2 * MS


def test_levels_above_alpha_are_reached_where_that_is_safe():
    plan = api.best_dc(api.load_mission("satellite")).plan
    runs = api.compare(plan, runs=300).planned
    assert plan.alpha == 0.8
    assert runs.distribution[1.0] > 240
    assert min(runs.distribution) >= plan.floor


def test_an_aim_waits_until_most_durations_would_do():
    """Starting at 1 suits only the longest drive. Starting at 3 suits three of the four."""
    arrival = {
        "from": "start",
        "to": "drive.end",
        "within": [0, 20],
        "prefer": {0.5: [0, 20], 1: [5, 7]},
    }
    mission = api.build_mission(
        resolution=1,
        activities={"drive": {"duration": [1, 4], "contingent": True}},
        constraints=[arrival],
    )
    plan = api.best_dc(mission).plan
    assert [api.simulate(plan, {"drive.end": d}).preference for d in (1, 2, 3, 4)] == [0.5, 1, 1, 1]


@pytest.mark.parametrize(
    ("durations", "words"),
    [
        ({"EC": 9}, "takes 1 s to 8 s, not 9 s"),
        ({"EC": 2, "SA": 1}, "SA is no observed"),
        ({"EC": "2"}, "not a number"),
    ],
)
def test_a_bad_situation_is_refused(durations, words):
    with pytest.raises(api.MissionError, match=words):
        api.simulate(api.best_dc(api.load_mission("cloud-gap")).plan, durations)


def test_the_rover_needs_dynamic_control_and_gains_from_preferences():
    rover = api.load_mission("rover")
    result = api.best_dc(rover)
    assert (result.optimal, api.best_sc(rover).controllable, len(rover.points) >= 24) == (
        True,
        False,
        True,
    )
    comparison = api.compare(result.plan, runs=200, seed=1)
    assert comparison == api.compare(result.plan, runs=200, seed=1)
    assert (comparison.planned.mean_regret, comparison.blind.violations, comparison.fixed) == (
        0,
        0,
        None,
    )
    assert comparison.planned.mean_preference > comparison.blind.mean_preference + 0.5
    assert comparison.planned.limiting.most_common(1)[0][0] in ("drive_site", "drive_outcrop")
