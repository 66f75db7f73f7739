"""The results printed in Rossi, Venable and Yorke-Smith's paper."""

import pytest

import stppu_exec as api

LEVELS = [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
CLOUD_GAP = api.load_mission("cloud-gap")
ICE_PROBE = api.load_mission("ice-probe")


def narrowed(mission, level):
    return api.path_consistent(api.cut(mission, level))


def intervals(mission):
    return [tuple(constraint.within) for constraint in mission.constraints]


def test_table_1_the_cuts():
    assert [intervals(api.cut(CLOUD_GAP, level)) for level in LEVELS] == [
        [(1, 8), (1, 5), (-6, 4)],
        [(1, 7), (1, 5), (-6, 4)],
        [(1, 6), (1, 5), (-5, 2)],
        [(1, 5), (1, 5), (-4, 1)],
        [(1, 4), (1, 5), (-3, 0)],
        [(1, 2), (1, 3), (-2, -1)],
    ]


def test_table_2_path_consistency():
    assert [intervals(narrowed(CLOUD_GAP, level)) for level in LEVELS] == [
        [(1, 8), (1, 5), (-4, 4)],
        [(1, 7), (1, 5), (-4, 4)],
        [(1, 6), (1, 5), (-4, 2)],
        [(1, 5), (1, 5), (-4, 1)],
        [(1, 4), (1, 5), (-3, 0)],
        [(1, 2), (2, 3), (-2, -1)],
    ]


def test_table_3_strong_controllability_of_each_level():
    windows = [
        api.strong_network(narrowed(CLOUD_GAP, level)).between("start", "SA") for level in LEVELS
    ]
    assert windows == [(4, 5), (3, 5), (4, 5), (4, 5), (4, 4), (3, 3)]


def test_table_4_dynamic_controllability_of_each_level():
    networks = [api.dynamic_network(narrowed(ICE_PROBE, level)) for level in LEVELS]
    assert [n.between("start", "B") for n in networks] == [
        (3, 7),
        (3, 7),
        (3, 6),
        (3, 5),
        (3, 4),
        (3, 3),
    ]
    # The table leaves the last blank. A wait of 3 is over when the window opens.
    assert [n.wait("B", "C") for n in networks] == [4, 3, 3, 3, 3, 3]
    assert [n.waits() for n in networks] == [[("B", "C", 4)], [], [], [], [], []]


def test_example_5_is_strong_at_0_9_and_optimally_dynamic():
    strong, dynamic = api.best_sc(CLOUD_GAP), api.best_dc(CLOUD_GAP)
    assert (strong.alpha, strong.optimal, strong.stp.between("start", "SA")) == (0.9, False, (4, 4))
    assert strong.earliest == strong.latest == {"start": 0, "SA": 4}
    assert (dynamic.alpha, dynamic.optimal, dynamic.exact) == (1, True, True)
    assert api.check_wc(CLOUD_GAP).controllable
    assert api.optimal_schedule(CLOUD_GAP, {"EC": 6}).preference == 0.7
    assert api.schedule_preference(CLOUD_GAP, {"start": 0, "SA": 3, "EC": 6}) == 0.6


def test_example_6_is_not_optimal_although_every_level_is_controllable():
    assert all(api.is_dynamically_controllable(narrowed(ICE_PROBE, level)) for level in LEVELS)
    result = api.best_dc(ICE_PROBE)
    assert (result.alpha, result.optimal, result.exact) == (0.9, False, True)
    assert api.optimal_schedule(ICE_PROBE) == api.Schedule({"start": 0, "B": 3, "C": 3}, 1)


def test_the_printed_merge_would_promise_too_much():
    mission = api.build_mission(
        resolution=1,
        events=["drill", "comms_done", "drill_done"],
        constraints=[
            {"from": "start", "to": "drill", "within": [1, 4], "prefer": {0.4: [1, 4], 1: [3, 4]}},
            {"from": "start", "to": "comms_done", "within": [1, 2], "contingent": True},
            {
                "from": "drill",
                "to": "drill_done",
                "within": [1, 2],
                "contingent": True,
                "prefer": {0.4: [1, 2], 1: 1},
            },
            {
                "from": "comms_done",
                "to": "drill_done",
                "within": [-2, 3],
                "prefer": {0.2: [-2, 3], 0.4: [0, 3], 1: [2, 3]},
            },
        ],
    )
    result = api.best_dc(mission)
    assert (result.alpha, result.optimal) == (0.4, False)
    merged = {"start": 0, "drill": 3, "comms_done": 1, "drill_done": 5}
    assert api.schedule_preference(mission, merged) is None


def test_example_2_preferences_as_sets_of_friends():
    friends = api.set_semiring({"Alice", "Bob", "Carol"})
    early, bob = frozenset({"Alice", "Carol"}), frozenset({"Bob"})
    evening = [
        api.SoftConstraint("eight", "drinks", {0: early, 30: bob, 60: friends.zero}.get),
        api.SoftConstraint(
            "drinks", "leave", lambda gap: friends.one if gap == 30 else friends.zero
        ),
        api.SoftConstraint("leave", "dinner", {20: early, 30: friends.zero, 40: bob}.get),
    ]

    def content(*times):
        return friends.preference(
            evening, dict(zip(["eight", "drinks", "leave", "dinner"], times, strict=True))
        )

    assert (content(0, 0, 30, 50), content(0, 30, 60, 100), content(0, 0, 30, 70)) == (
        early,
        bob,
        set(),
    )
    assert not friends.at_least(early, bob)
    assert not friends.at_least(bob, early)
    assert friends.at_least(friends.one, bob)


def test_fuzzy_and_boolean_semirings():
    times = {"a": 0, "b": 4}
    halves = [api.SoftConstraint("a", "b", lambda gap, n=n: gap / n) for n in (8, 5)]
    limits = [api.SoftConstraint("a", "b", lambda gap, n=n: gap < n) for n in (8, 3)]
    assert api.FUZZY.preference(halves, times) == 0.5
    assert (api.BOOLEAN.preference(limits[:1], times), api.BOOLEAN.preference(limits, times)) == (
        True,
        False,
    )
    with pytest.raises(api.MissionError, match="no time for b"):
        api.FUZZY.preference(halves, {"a": 0})
