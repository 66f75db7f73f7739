"""Retries, skipping, shedding and late starts, through the Run that a robot has."""

import random

import pytest
from hypothesis import assume, example, given, settings, strategies

import stppu_exec as api


def job(lo, hi=None, **keys):
    return {"duration": [lo, hi or lo], "contingent": True, **keys}


def trial(activities, durations=None, failures=None, late=0, **keys):
    plan = api.best_dc(api.build_mission(activities=activities, **keys)).plan
    longest = {end: link.within.hi / 1000 for end, link in plan.mission.links.items()}
    given = {f"{name}.end": time for name, time in (durations or {}).items()}
    return api.try_out(plan, longest | given, failures=failures, late=late)


@pytest.mark.parametrize("policy", ["repair", "abort", "continue"])
@pytest.mark.parametrize("contingent", [True, False])
def test_a_retry_keeps_the_constraints_of_its_start_and_the_run_succeeds(policy, contingent):
    activities = {
        "drive": job(10, retries=2, contingent=contingent),
        "image": {"duration": [1, 5], "prefer": "long", "after": "drive"},
    }
    run = trial(activities, failures={"drive": 2}, on_fault=policy)
    assert (run.state, run.preference, run.dropped) == ("succeeded", 1, ())
    assert [run.times[p] for p in ("drive.start", "drive.end", "image.end")] == [10, 20, 25]


@pytest.mark.parametrize(
    ("keys", "top", "words"),
    [
        ({"retries": 1}, {}, "image.start depends on it"),
        ({"retries": 5, "deadline": 16}, {}, "but drive must end by 16 s"),
        (
            {"retries": 5, "takes": {"fuel": 4}},
            {"stocks": {"fuel": {"capacity": 12, "initial": 12}}},
            "depends on it",
        ),
    ],
    ids=["spent", "no time", "no stock"],
)
def test_a_retry_that_cannot_be_had_is_not_taken(keys, top, words):
    if "stocks" in top:
        pytest.importorskip("ortools")
    takes = {"takes": {"fuel": 1}} if top else {}
    activities = {"drive": job(10, **keys), "image": job(1, after="drive", **takes)}
    run = trial(activities, failures={"drive": 2}, **top)
    assert (run.state, run.preference) == ("aborted", 0)
    assert words in run.reason
    assert run.times.get("drive.start", 5) == 5


def test_a_failed_optional_activity_is_skipped_with_what_needs_it_and_order_passes_through():
    activities = {
        "zoom": job(10, optional=True),
        "send": job(30, optional=True, needs="zoom", after=["zoom", "slow"]),
        "slow": job(20),
        "dock": job(5, after="send"),
    }
    run = trial(activities, failures={"zoom": 1})
    assert (run.state, run.preference, run.dropped) == ("succeeded", 1, ("zoom", "send"))
    assert (run.times["dock.start"], "send.start" in run.times) == (20, False)


def test_what_was_begun_is_still_told_to_end_when_it_is_skipped():
    run = trial({"heat": {"duration": 10, "optional": True}}, failures={"heat": 1})
    assert (run.state, run.times["heat.end"]) == ("succeeded", 5)


def two_jobs(first_value, second_value):
    return {
        "drive": job(10),
        "first": job(10, optional=True, value=first_value, after="drive"),
        "second": job(10, optional=True, value=second_value, after="first"),
        "dock": job(5, after="second", deadline=38),
    }


@pytest.mark.parametrize(
    ("values", "drive", "dropped"),
    [
        ((1, 5), 12, set()),
        ((1, 5), 18, {"first"}),
        ((5, 1), 18, {"second"}),
        ((5, 1), 30, {"first", "second"}),
    ],
)
def test_an_overrun_sheds_no_more_than_it_must_and_the_cheapest_first(values, drive, dropped):
    run = trial(two_jobs(*values), {"drive": drive}, patience=60)
    assert (run.state, set(run.dropped)) == ("succeeded", dropped)
    assert run.times["dock.end"] <= 38


def test_an_overrun_that_no_shedding_can_pay_for_aborts():
    run = trial(two_jobs(1, 5), {"drive": 40}, patience=60)
    assert run.state == "aborted"
    assert "drive overran" in run.reason


def test_cheap_work_that_is_not_in_the_way_is_kept():
    run = trial(two_jobs(2, 5) | {"aside": job(1, optional=True, not_before=90)}, {"drive": 18})
    assert run.dropped == ("first",)


def test_work_is_shed_for_a_retry_that_is_worth_more():
    activities = two_jobs(1, 5)
    activities["drive"]["retries"] = 1
    assert trial(activities, failures={"drive": 1}).dropped == ("first",)
    activities = two_jobs(1, 5)
    activities["first"]["retries"] = 1
    assert trial(activities, failures={"first": 1}).dropped == ("first",)


@pytest.mark.parametrize(
    ("late", "state", "dropped"),
    [(2, "succeeded", ()), (9, "succeeded", ("first",)), (30, "aborted", ())],
)
def test_a_late_start_plans_from_now(late, state, dropped):
    run = trial(two_jobs(1, 5), late=late, epoch="2027-03-01T06:00:00Z")
    assert (run.state, run.dropped, run.times.get("drive.start", late)) == (state, dropped, late)


def random_mission(rng):
    names, activities = [f"a{n}" for n in range(rng.randint(3, 6))], {}
    for number, name in enumerate(names):
        lo, optional = rng.randint(1, 4), rng.random() < 0.6
        activity = {"duration": [lo, lo + rng.randint(0, 3)], "contingent": rng.random() < 0.8}
        activity |= {"optional": optional, "retries": rng.choice([0, 0, 1, 2])}
        activity["after"] = rng.sample(names[:number], min(number, rng.randint(0, 1)))
        activity["uses"] = {"arm": rng.randint(0, 2)}
        activity[rng.choice(["takes", "takes", "gives"])] = {
            rng.choice(["fuel", "room"]): rng.randint(1, 3)
        }
        if optional:
            activity |= {
                "value": rng.randint(1, 5),
                "needs": activity["after"][: rng.randint(0, 1)],
            }
        if rng.random() < 0.5:
            activity["deadline"] = rng.randint(8, 30)
        activities[name] = activity
    stocks = {name: {"capacity": 6, "initial": rng.randint(2, 6)} for name in ("fuel", "room")}
    return {"activities": activities, "resources": {"arm": 2}, "stocks": stocks, "patience": 30}


def attempts_of(run, name):
    """Each attempt's start and end, and whether it gave what it should."""
    failures = [time for time, text in run.news if text.startswith(f"{name} failed")]
    starts = [time for time, point in run.commands if point == f"{name}.start"]
    ends = [*failures, run.times.get(f"{name}.end", float("inf"))]
    return [
        (start, end, n >= len(failures))
        for n, (start, end) in enumerate(zip(starts, ends, strict=False))
    ]


@settings(max_examples=60)
@given(strategies.integers(0, 2**32))
@example(498330)  # a producer that had failed once paid for a retry
def test_resources_stocks_orders_and_deadlines_hold_through_any_trouble(seed):
    pytest.importorskip("ortools")
    rng = random.Random(seed)
    document = random_mission(rng)
    plan = api.best_dc(api.build_mission(**document)).plan
    assume(plan)
    kept = {a.name: document["activities"][a.name] for a in plan.mission.activities}
    for _ in range(5):
        durations = {
            end: rng.randint(*link.within) / 1000 + rng.choice([0, 0, 0, 3, 9])
            for end, link in plan.mission.links.items()
        }
        run = api.try_out(plan, durations, failures={n: rng.choice([0, 0, 0, 1, 2]) for n in kept})
        spans = [(name, *attempt) for name in kept for attempt in attempts_of(run, name)]
        for _, now, _, _ in spans:
            assert sum(kept[n]["uses"]["arm"] for n, a, b, _ in spans if a <= now < b) <= 2
        for stock, spec in document["stocks"].items():
            level = spec["initial"]
            for now in sorted({time for _, a, b, _ in spans for time in (a, b)}):
                level -= sum(
                    kept[n].get("takes", {}).get(stock, 0) for n, a, _, _ in spans if a == now
                )
                level += sum(
                    kept[n].get("gives", {}).get(stock, 0)
                    for n, _, b, ok in spans
                    if b == now and ok
                )
                level = min(level, spec["capacity"])
                assert level >= 0
        assert all(kept[name]["optional"] for name in run.dropped)
        for name in kept.keys() - set(run.dropped) if run.state == "succeeded" else ():
            assert run.times[f"{name}.end"] <= kept[name].get("deadline", 1e9) + 0.05
            assert set(kept[name].get("needs", ())).isdisjoint(run.dropped)
            for earlier in kept[name]["after"]:
                assert run.times.get(f"{earlier}.end", 0) <= run.times[f"{name}.start"]


@pytest.mark.timeout(60)
def test_an_optional_action_that_overruns_beside_work_to_shed_ends_the_run():
    action = {"name": "go", "type": "a/action/B"}
    activities = {
        "drive": job(4, 8, optional=True, action=action),
        "photo": {"duration": 7, "optional": True, "after": "drive", "deadline": 16},
    }
    run = trial(activities, {"drive": 16})
    assert (run.state, len(run.dropped)) == ("succeeded", 1)
