"""Runs whose durations leave the bounds that were chosen for them."""

import math
import random
from itertools import islice

import pytest

import stppu_exec as api
from stppu_exec.execution import reasons, sentences
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.inputs import Observed
from stppu_exec.formats.stored.repair_record import Bridged
from stppu_exec.model.score import gap_preference
from stppu_exec.simulation.situations import draw_situations
from stppu_exec.simulation.trials import play
from support.driving import SECOND, drive, drive_document, step
from support.journals import replayed
from support.risks import PHI, chain, gap, normal, random_risky_document

MS = SECOND // 1000
WARNING = {
    "risk": 1,
    "activities": {"a": normal(60, 10)},
    "events": ["warn"],
    "constraints": [gap("warn", "a.end", 5, 25)],
}
PARALLEL = {
    "risk": 1,
    "activities": {"a": normal(60, 10, deadline=70), "b": normal(80, 20, deadline=90)},
}


def plan_of(document):
    return api.best_dc(api.build_mission(**document)).plan


@pytest.mark.parametrize(
    ("document", "chance", "succeeds"),
    [
        (chain(1, 70), PHI(1), lambda a: a <= 70),
        (chain(2, 130), PHI(10 / math.sqrt(200)), lambda *ds: sum(ds) <= 130),
        (PARALLEL, PHI(1) * PHI(0.5), lambda a, b: a <= 70 and b <= 90),
        (WARNING, 2 * PHI(1) - 1, lambda a: 50 <= a <= 70),
    ],
)
def test_success_rates_match_closed_forms(document, chance, succeeds):
    plan, runs = plan_of(document), 300
    record = api.compare(plan, runs=runs, seed=3).planned
    situations = islice(draw_situations(plan.mission, "random", 3), runs)
    assert runs - record.violations == sum(succeeds(*(ms / 1000 for ms in s)) for s in situations)
    assert record.success_rate == pytest.approx(chance, abs=3 * math.sqrt(0.25 / runs))
    assert sum(record.failures.values()) == record.violations


def test_the_success_rate_is_never_below_the_confidence():
    risky, runs = 0, 30
    for seed in range(45):
        rng = random.Random(seed)
        document = random_risky_document(rng, points=6, links=3, reaction=seed % 5 == 0)
        if (plan := api.best_dc(api.build_mission(**document), seconds=2).plan) is None:
            continue
        mission, successes = plan.mission, 0
        for situation in islice(draw_situations(mission, "random", seed), runs):
            run = play(plan, situation, steering=True)
            succeeded = run.state.outcome == "succeeded"
            pairs = zip(mission.links.values(), situation, strict=True)
            if all(link.within.lo <= ticks <= link.within.hi for link, ticks in pairs):
                assert (
                    succeeded,
                    run.state.preference >= plan.floor,
                    [*sentences.news(mission, run.state.events)],
                ) == (True, True, []), seed
            assert not succeeded or (
                is_kept(mission, run.state.times, 1000) and not run.state.faults
            ), seed
            successes += succeeded
        sure = plan.confidence
        assert successes >= runs * sure - 3.5 * math.sqrt(runs * sure * (1 - sure)) - 1, seed
        risky += sure < 0.9
    assert risky > 15


def is_kept(mission, times, tolerance):
    return all(
        gap_preference(c, times[c.target] - times[c.source], mission.timescale.tick_ns, tolerance)
        is not None
        for c in mission.constraints
    )


@pytest.mark.parametrize("policy", ["repair", "abort", "continue"])
def test_leaving_the_bounds_is_no_fault_and_costs_no_score(policy):
    run = drive_document(chain(2, 140, on_fault=policy), d0=95, d1=5)
    assert (run.state.outcome, run.state.preference, run.faults, run.reason) == (
        "succeeded",
        1,
        [],
        "",
    )
    assert run.state.times["d1.start"] == 95 * SECOND
    assert run.news[0].text == "d0 is taking longer than the 70 s planned for"


def test_a_run_ends_only_once_it_cannot_succeed():
    run = drive_document(chain(2, 140), d0=100, d1=None)
    assert run.state.outcome == "aborted"
    assert run.news[-1][0] == pytest.approx(140 * SECOND, abs=60 * MS)
    assert reasons.kind_of_failure(run.state) == (
        "d0 ran long; the rest of the mission can no longer succeed: "
        "d1 takes 60 s ± 10 s (normal), but d1 must end by 140 s"
    )


def test_under_continue_a_hopeless_run_goes_on_and_fails():
    run = drive_document(WARNING | {"on_fault": "continue"}, a=30)
    assert (run.state.outcome, [*run.state.times]) == (
        "failed",
        ["start", "a.start", "a.end", "warn"],
    )


@pytest.mark.parametrize("duration", [{"normal": [60, 10]}, {"samples": [50, 60, 70]}])
@pytest.mark.parametrize("policy", ["repair", "continue"])
def test_a_duration_that_hangs_is_given_up(duration, policy):
    document = {"activities": {"a": {"duration": duration}}, "patience": 30, "on_fault": policy}
    run = drive_document(document | {"risk": 1}, a=None)
    longest = run.state.mission.estimates["a.end"].longest
    assert (run.state.outcome, "can wait no longer" in run.reason) == ("aborted", True)
    assert run.faults[0].at == pytest.approx(longest + 30 * SECOND, abs=60 * MS)


def test_a_preference_on_an_estimate_is_scored_by_the_real_duration():
    document = chain(2, 140)
    document["activities"]["d0"]["prefer"] = {0.4: [0, 100], 1: [0, 80]}
    assert [drive_document(document, d0=d, d1=20).state.preference for d in (75, 90, 110)] == [
        1,
        0.4,
        0,
    ]
    assert api.simulate(plan_of(document), {"d0.end": 90, "d1.end": 20}).preference == 0.4
    assert api.simulate(plan_of(document), {"d0.end": 90, "d1.end": 60}).preference == 0


@pytest.mark.parametrize(("drive_time", "dropped"), [(90, ()), (115, ("extra",))])
def test_optional_work_is_shed_once_it_adds_more_risk_than_is_accepted(drive_time, dropped):
    activities = {
        "drive": normal(60, 10),
        "extra": normal(30, 2, after=["drive"], optional=True),
        "home": normal(20, 2, after=["extra"], deadline=155),
    }
    durations = {"drive.end": drive_time, "extra.end": 30, "home.end": 20}
    trial = api.try_out(plan_of({"activities": activities, "risk": 0.02}), durations)
    assert (trial.state, trial.dropped) == ("succeeded", dropped)


@pytest.mark.parametrize("policy", ["repair", "abort"])
@pytest.mark.parametrize(("first", "second"), [(85, 12), (85, 16), (75, 24), (75, 26), (91, 10)])
def test_a_run_goes_on_while_a_short_bounded_link_could_save_it(policy, first, second):
    document = chain(2, 100, on_fault=policy)
    document["activities"]["d1"] |= {"duration": [10, 30], "contingent": True}
    plan = plan_of(document)
    run = drive(plan, {"d0.end": first * SECOND, "d1.end": second * SECOND})
    assert (run.state.outcome == "succeeded", run.faults) == (first + second <= 100, [])
    repairs = [line.text for line in run.news if line.kind == "repair"]
    assert all("confidence of 0%" in text for text in repairs[:3])
    assert replayed(plan, run.entries).state.events == run.state.events


def test_a_bounded_link_that_overruns_is_still_waited_for():
    document = chain(2, 140)
    document["activities"]["d0"] = {"duration": [10, 50], "contingent": True}
    run = drive_document(document, d0=70, d1=65)
    assert (run.state.outcome, len(run.faults)) == ("succeeded", 1)


def test_a_fixed_schedule_claims_nothing_of_an_estimate_that_was_not_heard():
    plan = api.best_sc(api.build_mission(**chain(1, 80))).plan
    states = [drive(plan, {"d0.end": d and d * SECOND}).state.outcome for d in (75, 90, None)]
    assert states == ["succeeded", "failed", "failed"]


@pytest.mark.parametrize("count", [3, 220])
def test_slow_repairs_and_late_clocks_make_no_faults_and_replay(count):
    plan, rng = plan_of(chain(count, 80 * count)), random.Random(count)
    durations = dict.fromkeys(plan.mission.links, 60 * SECOND) | {"d0.end": 85 * SECOND}
    run = drive(
        plan,
        durations,
        lateness=lambda: rng.randint(0, 20 * MS),
        planning=lambda: rng.randint(0, 400 * MS),
    )
    assert (run.state.outcome, run.faults) == ("succeeded", [])
    assert any(isinstance(entry.told, Bridged) for entry in run.entries) == (count > 3)
    assert replayed(plan, run.entries).state.events == run.state.events


def test_a_late_dispatch_gets_new_bounds_and_a_waiting_one_is_no_news():
    plan, durations = plan_of(chain(2, 140)), {"d0.end": 75 * SECOND, "d1.end": 50 * SECOND}
    run = drive(plan, durations, sending=lambda: 2 * MS)
    assert run.news[0].text.startswith("d0 is taking longer")
    run = drive(plan, durations | {"d0.end": 69 * SECOND}, lateness=lambda: 3 * SECOND)
    assert (run.state.outcome, run.faults) == ("succeeded", [])
    assert run.news[0].text == "d1.start is later than was planned for"


def test_the_confidence_of_a_run_counts_what_has_happened():
    run = Executive(plan_of(chain(2, 140)))
    step(run, 0)
    assert run.confidence(60 * SECOND) == pytest.approx((2 * PHI(1) - 1) * PHI(1), abs=1e-4)
    run.handle(Observed(60 * SECOND, "d0.end"))
    assert run.confidence(60 * SECOND) == pytest.approx(PHI(1), abs=1e-4)


def test_steering_expects_the_median_and_not_the_middle_of_the_bounds():
    """The bounds are 23 s to 155 s."""
    document = {
        "activities": {"a": {"duration": {"lognormal": [60, 0.2]}}},
        "events": ["warm"],
        "constraints": [gap("warm", "a.end", -200, 200) | {"prefer": {1: [5, 25]}}],
    }
    run = api.simulate(plan_of(document), {"a.end": 60})
    assert (35 <= run.times["warm"] <= 55, run.preference) == (True, 1)


def test_steering_keeps_a_point_back_for_durations_beyond_the_bounds():
    """The bounds let `flag` go at once, but a long `a` is then too far from it."""
    document = chain(2, 110) | {"events": ["flag"], "constraints": [gap("flag", "d0.end", 0, 58)]}
    plan, durations = plan_of(document), {"d0.end": 63, "d1.end": 45}
    states = [api.try_out(plan, durations, steering=on).state for on in (True, False)]
    assert states == ["succeeded", "aborted"]


@pytest.mark.parametrize(
    "duration", [{"duration": [5, 15], "contingent": True}, normal(10, 1), normal(27, 2)]
)
def test_an_optional_action_is_cancelled_in_time_for_the_deadline(duration):
    action = {"name": "go", "type": "a/action/B"}
    activities = {
        "look": duration | {"optional": True, "action": action},
        "dock": {"duration": 5, "after": "look", "deadline": 35},
    }
    plan = plan_of({"activities": activities, "risk": 0.1, "patience": 20})
    run = drive(plan, {"look.end": None}, planning=lambda: 30 * MS)
    assert (run.state.outcome, [*run.state.dropped]) == ("succeeded", ["look"])
    assert run.state.times["dock.start"] == pytest.approx(30 * SECOND, abs=SECOND / 2)
