"""Branches beside movers and rates: what is driven past, and what a stock can count on."""

from functools import cache

import pytest

import stppu_exec as api
from stppu_exec.planning.networks import kernel
from support.driving import SECOND, drive
from support.scenarios import job

pytestmark = pytest.mark.skipif(kernel.compiled is None, reason="the kernel was not built")

SITE = """
stppu: 1
replan: true
movers:
  rover:
    initial: dock
    places: {dock: {x: 0, y: 0}, rock: {x: 6, y: 2}, dune: {x: 9, y: 9}}
    speed: [0.3, 0.5]
    times: {dock: {dune: [40, 70]}}
    takes: {battery: 25/h}
    action: {name: drive, type: stppu_exec/action/DriveTo, goal: {x: $x, y: $y}}
stocks:
  battery:
    capacity: 40
    initial: 24
    reserve: 8
    flows: [{takes: 6/h}, {gives: 19/h, during: [[0, 1h]]}]
    measured: {topic: battery, type: sensor_msgs/msg/BatteryState, field: percentage, scale: 40}
activities:
  look: {duration: [5, 10], contingent: true, at: rock, outcomes: [clear, dusty]}
  brush: {duration: 30, at: rock, if: look.dusty, takes: {battery: 40/h}}
  place:
    {duration: [60, 90], contingent: true, at: rock, after: [brush], retries: 2, retry_delay: 5}
  remote: {duration: 30, if: place.failed}
"""


def planned(activities, **keys):
    return api.best_dc(api.build_mission(activities=activities, resolution="1s", **keys)).plan


def names(trial):
    return [work.name for work in trial.work]


def only_if(outcome, duration=5, **keys):
    return {"duration": duration, "if": outcome, **keys}


@pytest.mark.parametrize("look", ["clear", "dusty"])
@pytest.mark.parametrize("failures", [0, 1, 3])
def test_a_site_is_worked_in_every_outcome(tmp_path, look, failures):
    (tmp_path / "site.yaml").write_text(SITE)
    plan = api.best_dc(api.load_mission(tmp_path / "site.yaml")).plan
    trial = api.try_out(plan, {}, failures={"place": failures}, outcomes={"look": look})
    assert (trial.state, trial.preference) == ("succeeded", 1)
    assert names(trial) == [
        *("rover: dock -> rock", "look"),
        *["brush"] * (look == "dusty"),
        *["place"] * min(3, failures + 1),
        *["remote"] * (failures == 3),
    ]


@cache
def fork(direct=12, deadline=100):
    """The way home from the rock is by the pit, unless there is a `direct` one."""
    times = {"dock": {"rock": 10}, "rock": {"pit": 10}, "pit": {"dock": 10}}
    times["rock"] |= {"dock": direct} if direct else {}
    work = {
        "look": job(1, 5, at="rock", outcomes=["wet", "dry"]),
        "dig": only_if("look.wet", at="pit"),
        "park": {"duration": 1, "at": "dock", "after": "dig", "deadline": deadline},
    }
    return planned(work, movers={"r": {"initial": "dock", "times": times}})


@pytest.mark.parametrize(
    ("direct", "look", "way"),
    [
        (12, "wet", ["r: rock -> pit", "dig", "r: pit -> dock"]),
        (12, "dry", ["r: rock -> dock"]),
        (None, "dry", ["r: rock -> pit", "r: pit -> dock"]),
        (500, "dry", ["r: rock -> pit", "r: pit -> dock"]),
    ],
)
def test_the_place_of_an_untaken_branch_is_driven_past_if_that_fits(direct, look, way):
    trial = api.try_out(fork(direct), {}, outcomes={"look": look})
    assert (trial.state, names(trial)) == ("succeeded", ["r: dock -> rock", "look", *way, "park"])


def test_no_bound_depends_on_how_soon_the_shorter_tour_comes():
    plan = fork(deadline=41)
    longest = {end: link.within.hi * SECOND for end, link in plan.mission.links.items()}
    run = drive(plan, longest, planning=lambda: 99 * SECOND, outcomes=lambda *_: "dry")
    assert (run.state.outcome, run.faults, [*run.state.dropped]) == ("succeeded", [], ["dig"])


def test_driving_past_never_costs_work_or_preference():
    """The direct way is slower than the one by the pit, and fits only without the photo."""
    times = {"dock": {"rock": 1}, "rock": {"pit": 1, "dock": 30}, "pit": {"dock": 1}}
    look = job(1, 2, at="rock", outcomes=["wet", "dry"])
    soon = {
        "from": "start",
        "to": "park.end",
        "within": [0, 99],
        "prefer": {1.0: [0, 25], 0.5: [0, 99]},
    }
    for home, constraints in (({"optional": True, "deadline": 25}, []), ({}, [soon])):
        park = {"duration": 1, "at": "dock", "after": "dig", **home}
        plan = planned(
            {"look": look, "dig": only_if("look.wet", at="pit"), "park": park},
            movers={"r": {"initial": "dock", "times": times}},
            constraints=constraints,
        )
        trial = api.try_out(plan, {}, outcomes={"look": "dry"})
        assert (trial.state, trial.preference, trial.dropped) == ("succeeded", 1, ("dig",))


def test_a_mandatory_branch_needs_a_way_to_its_place():
    work = {"look": job(1, 5), "dig": only_if("look.failed", at="pit")}
    with pytest.raises(api.MissionError, match="no way"):
        planned(work, movers={"r": {"initial": "dock", "times": {"pit": {"dock": 1}}}})


@pytest.mark.parametrize("production", ["1/s", 10])
@pytest.mark.parametrize("doubt", [{}, {"if": "look.sunny"}, {"needs": "look"}])
def test_nothing_counts_on_a_charge_that_an_outcome_can_rule_out(production, doubt):
    work = {
        "look": job(1, 2, outcomes=["sunny", "dark"]),
        "sulk": only_if("look.failed"),
        "charge": {"duration": 10, "after": "look", "gives": {"battery": production}, **doubt},
        "drill": {"duration": 10, "after": "charge", "takes": {"battery": "1/s"}},
    }
    mission = api.build_mission(activities=work, stocks={"battery": {"capacity": 20, "initial": 2}})
    choice = api.choose(mission, 1, reasons=False)
    assert (choice.mission is None, "too careful" in choice.reason) == (bool(doubt),) * 2


@pytest.mark.parametrize(("battery", "work"), [(31, ["place", "place"]), (22, ["place", "remote"])])
def test_a_retry_leaves_the_battery_that_the_fallback_needs(battery, work):
    drain = {"takes": {"battery": "1/s"}}
    plan = planned(
        {"place": job(10, retries=1, **drain), "remote": only_if("place.failed", 10, **drain)},
        stocks={"battery": battery},
    )
    trial = api.try_out(plan, {"place": 10}, failures={"place": 1})
    assert (trial.state, names(trial)) == ("succeeded", work)
