"""What the pages are told of the future: it is a schedule that the plan allows, and no rosier."""

import random

import pytest

import stppu_exec as api
from stppu_exec.execution import events
from stppu_exec.report.timeline.document import Timeline
from stppu_exec.report.timeline.projection import project
from stppu_exec.report.timeline.run_log import RunLog
from support.driving import SECOND, drive
from support.missions import random_document


def planned(**keys):
    plan = api.best_dc(api.build_mission(**keys)).plan
    return Timeline(plan.mission, plan)


def test_a_projection_keeps_every_constraint_with_each_duration_at_its_longest():
    checked = 0
    for seed in range(300):
        keys = random_document(random.Random(seed), points=8, links=3, preferences=False)
        if plan := api.best_dc(api.build_mission(**keys)).plan:
            times, checked = project(RunLog(plan.mission), 0, {}), checked + 1
            for c in plan.mission.constraints:
                gap = (times[c.target] - times[c.source]) / SECOND
                assert (c.within.hi if c.contingent else c.within.lo) <= gap <= c.within.hi, seed
    assert checked > 50


def test_an_end_that_must_not_come_too_soon_delays_its_start():
    soonest = {"from": "start", "to": "drive.end", "within": [100, 200]}
    timeline = planned(
        activities={"drive": {"duration": [10, 40], "contingent": True}}, constraints=[soonest]
    )
    assert timeline.of_plan()["rows"][0]["first"] == [90, 130]


def test_the_worst_case_pays_for_the_dearest_branch_and_counts_on_the_shortest_charge():
    timeline = planned(
        stocks={"battery": {"capacity": 100, "initial": 50}},
        activities={
            "look": {"duration": [5, 10], "contingent": True, "outcomes": ["near", "far"]},
            "walk": {"duration": 5, "if": "look.near", "takes": {"battery": 10}},
            "drive": {"duration": 5, "if": "look.far", "takes": {"battery": 30}},
            "charge": {
                "duration": [10, 20],
                "contingent": True,
                "after": ["walk", "drive"],
                "gives": {"battery": "1/s"},
            },
        },
    )
    (battery,) = timeline.of_plan()["curves"]
    assert (min(level for _, level in battery["ahead"]), battery["ahead"][-1]) == (20, [35, 30])


def test_no_moment_of_the_patrol_has_a_worst_case_below_the_reserve_or_above_the_real_end():
    plan = api.best_dc(api.choose(api.load_mission("patrol"), 5).mission).plan
    middling = {end: sum(link.within) * 10**6 // 2 for end, link in plan.mission.links.items()}
    state, run = drive(plan, middling).state, RunLog(plan.mission)
    timeline, lowest = Timeline(plan.mission, plan), []
    for event in state.events:
        run.apply(event)
        (battery,) = timeline.of_run(run, event.at)["curves"]
        lowest += [min(level for _, level in battery["ahead"])] if battery["ahead"] else []
    assert 10 <= min(lowest) < max(lowest) <= state.level("battery")


OVERRUN = events.Overrunning(11 * SECOND, "drive.end", 11 * SECOND)
REPAIR, END = events.Replanned(11 * SECOND, None), events.Happened(10 * SECOND, "drive.end")


@pytest.mark.parametrize(
    ("later", "figure"),
    [
        ([], "Proven"),
        ([OVERRUN], "In doubt"),
        ([OVERRUN, REPAIR], "In doubt"),
        ([OVERRUN, events.Cleared(12 * SECOND, "drive.end"), END], "Proven"),
        ([events.Forecast(SECOND, 0.9749)], "97.4% or more"),
    ],
)
def test_the_chance_of_success_claims_no_proof_during_a_fault(later, figure):
    timeline = planned(activities={"drive": {"duration": [5, 10], "contingent": True}})
    run = RunLog(timeline.mission)
    for event in (events.Happened(0, "start"), events.Happened(0, "drive.start"), *later):
        run.apply(event)
    assert timeline.of_run(run, 0)["chance"]["figure"] == figure


def test_an_amendment_says_all_that_it_changes():
    job = {"duration": 5, "optional": True}
    timeline = planned(
        stocks={"battery": 9},
        activities={"a": job, "b": job | {"deadline": 50}, "c": job, "d": job},
    )
    change = api.build_amendment(
        activities={"a": {"value": 4}, "b": {"deadline": 40}, "d": {"duration": 6}, "e": job},
        cancel=["c"],
        stocks={"battery": {"level": 3}},
    )
    run = RunLog(timeline.mission)
    run.apply(events.Amended(0, change(timeline.mission.as_written)))
    assert run.news[0].facts[:-1] == [
        ("added", "e"),
        ("changed", "a (value 1 to 4), d, b deadline (now 40 s)"),
        ("cancelled", "c"),
        ("set", "battery to 3"),
    ]
