"""What an offline run makes of trouble, and what it then says."""

import json
from dataclasses import replace

import pytest

import stppu_exec as api
from support.scenarios import (
    DRILL,
    ERRAND,
    PANORAMA,
    WARM,
    downlinks,
    drive_and_photo,
    job,
    mission,
    unbound_overrun,
)

pytest.importorskip("ortools")


def trial(document, failures=None, planner=api.best_dc, **durations):
    plan = planner(api.build_mission(**document)).plan
    longest = {end: link.within.hi / 1000 for end, link in plan.mission.links.items()}
    given = {f"{name}.end": time for name, time in durations.items()}
    return api.try_out(plan, longest | given, failures=failures)


def said(run, words):
    return [(at, text) for at, text in run.news if words in text]


def test_an_optional_goal_is_cancelled_in_time_for_mandatory_work():
    run = trial(drive_and_photo(), drive=16)
    drive, photo = run.work
    assert (run.state, run.dropped, run.value) == ("succeeded", ("drive",), 0)
    assert (drive.state, drive.end, photo.state) == ("stopped", photo.start, "done")
    assert photo.end <= 16


def test_an_aborted_run_cancels_its_goals_and_is_safed():
    run = trial(mission(ERRAND, on_fault="abort"), drive=12)
    assert [text for _, text in run.news[1:]] == [
        "the run is aborted",
        "drive is being cancelled",
        "the safing begins",
        "the safing was sent; nothing confirms that the robot has stopped",
    ]
    assert run.work == (("drive", 0, 10.05, "stopped"),)


@pytest.mark.parametrize("early", [7.6, 7.9, 8])
def test_a_reaction_time_delays_only_what_follows_the_observation(early):
    activities = WARM["activities"] | {"look": job(1, after="drive")}
    run = trial(WARM | {"activities": activities}, drive=early)
    assert (run.state, run.times["warm.end"]) == ("succeeded", 8)
    assert run.times["look.start"] == pytest.approx(early + 0.5)


def test_optional_work_is_shed_for_the_stock_that_a_retry_needs():
    run = trial(DRILL, {"drill": 1})
    assert (run.state, run.dropped) == ("succeeded", ("photo",))
    assert run.work == (("drill", 0, 5, "failed"), ("drill", 5, 15, "done"))
    assert run.stocks == {"battery": ((0, 10), (0, 6), (5, 2))}


@pytest.mark.parametrize(("value", "dropped"), [(9, "photo"), (0.5, "drill")])
def test_an_optional_retry_takes_the_stock_only_of_cheaper_work(value, dropped):
    drill = DRILL["activities"]["drill"] | {"optional": True, "value": value}
    run = trial(DRILL | {"activities": DRILL["activities"] | {"drill": drill}}, {"drill": 1})
    assert (run.state, run.dropped, run.value) == ("succeeded", (dropped,), max(value, 1))


def test_nothing_is_tried_again_without_what_it_needs():
    activities = {"a": job(2, optional=True), "b": job(9, optional=True, needs="a", retries=1)}
    run = trial(mission(activities), {"a": 1, "b": 1})
    assert (run.dropped, len(run.work)) == (("a", "b"), 2)
    assert said(run, "b gets no retry: it needs a")


@pytest.mark.parametrize("policy", ["repair", "continue"])
@pytest.mark.parametrize(("took", "kept"), [(110, "ab"), (150, "a"), (230, "")])
def test_downlinks_that_no_longer_fit_their_pass_are_shed(policy, took, kept):
    run = trial(downlinks(on_fault=policy, patience=500), a=took)
    assert (run.state, set(run.dropped)) == ("succeeded", set("abc") - set(kept))
    assert all(work.end <= 200 for work in run.work if work.state == "done")


def test_a_late_dispatch_is_reported_with_how_late_it_really_was():
    activities = {"a": job(10), "b": job(5, after="a", deadline=20)}
    run = trial(mission(activities, on_fault="continue", patience=200), a=155)
    assert [at for at, _ in said(run, "b.start is late by 140 s")] == [155]
    assert (run.state, len(said(run, "b.start is"))) == ("failed", 1)


def test_under_continue_a_retry_goes_on_although_a_deadline_is_lost():
    activities = {"a": job(10, retries=1), "b": job(5, after="a", deadline=17)}
    run = trial(mission(activities, on_fault="continue"), {"a": 1})
    assert (run.state, run.times["b.end"]) == ("failed", 20)
    assert run.reason.startswith("b's deadline is broken")


def test_an_overrun_that_cannot_be_cancelled_costs_only_what_depends_on_it():
    others = PANORAMA | {"send": job(1, optional=True, after="look"), "nap": job(1, optional=True)}
    run = trial(unbound_overrun(**others), look=99)
    assert (run.state, set(run.dropped)) == ("succeeded", {"look", "panorama", "send"})
    assert ("look", 0, 99, "abandoned") in run.work
    assert "8 s past that, which is the mission's `patience`" in run.reason


def test_an_abandoned_activity_frees_its_resource_once_it_is_heard_to_end():
    late = {"panorama": PANORAMA["panorama"] | {"not_before": 20}}
    run = trial(unbound_overrun(**late), look=17)
    assert (run.state, run.dropped, run.times["panorama.start"]) == ("succeeded", ("look",), 20)


def test_mandatory_work_never_takes_the_resource_of_an_abandoned_activity():
    needed = {"panorama": PANORAMA["panorama"] | {"optional": False}}
    run = trial(unbound_overrun(**needed), look=99)
    assert (run.state, "panorama.start" in run.times) == ("aborted", False)
    assert run.reason.startswith("look overran")
    assert run.reason.endswith("needs mast, which is held by look, and that may still be running")


@pytest.mark.parametrize(
    ("policy", "starts"), [("repair", [0, 12, 24]), ("continue", [0, 12, 24]), ("abort", [0])]
)
def test_a_fixed_schedule_waits_for_a_resource(policy, starts):
    users = {name: job(4, 8, uses={"radio": 1}) for name in "abc"}
    document = mission(users, resources={"radio": 1}, on_fault=policy)
    run = trial(document, planner=api.best_sc, a=12, b=12, c=12)
    assert [work.start for work in run.work] == pytest.approx(starts, abs=0.11)
    assert all(a.end <= b.start for a, b in zip(run.work, run.work[1:], strict=False))


def test_the_reason_begins_with_what_ruled_out_success():
    activities = {f"a{n}": job(2, retries=1) for n in range(6)} | {"z": job(30)}
    run = trial(mission(activities), dict.fromkeys(activities, 1))
    assert (run.state, run.reason[:9], run.cause[:9]) == ("failed", "z failed,", "z failed,")
    activities = {"a": job(2, retries=1), "b": job(10), "c": job(5, after="b", deadline=18)}
    run = trial(mission(activities), {"a": 1}, b=19)
    assert (run.state, run.reason[:9], "a failed" in run.reason) == ("aborted", "b overran", False)


def test_the_value_counts_optional_work_that_mandatory_work_came_to_need():
    activities = {"a": job(1, optional=True, value=4), "b": job(1, needs="a")}
    assert trial(mission(activities)).value == 4


def test_simulate_says_how_often_each_optional_activity_ran(tmp_path, stppu):
    file = tmp_path / "errand.json"
    too_long = {"nap": job(99, optional=True, deadline=5)}
    file.write_text(json.dumps({"stppu": 1, "activities": ERRAND | too_long}))
    for flags, ran in (([], 3), (["--fail", "send"], 0)):
        told = json.loads(stppu("simulate", file, "--runs", 3, "--json", *flags)[1])
        assert (told["ran"], told["value"]) == ({"look": 3, "send": ran, "nap": 0}, 1 + ran / 3)


def test_a_plan_that_lacks_an_order_still_overuses_no_resource():
    work = {"duration": [4, 8], "contingent": True, "uses": "arm", "deadline": 30}
    chosen = api.choose(
        api.build_mission(resources={"arm": 1}, activities=dict.fromkeys("abc", work))
    ).mission
    unordered = tuple(c for c in chosen.constraints if c.kind != "supply")
    plan = api.best_dc(replace(chosen, constraints=unordered)).plan
    run = api.try_out(plan, dict.fromkeys("abc", 5))
    assert (run.state, [work.start for work in run.work]) == ("succeeded", [0, 5, 10])
