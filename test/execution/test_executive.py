from typing import get_args

import pytest
from hypothesis import assume, given, settings, strategies

import stppu_exec as api
from stppu_exec.execution import events
from stppu_exec.execution.executive import Executive
from stppu_exec.execution.inputs import Failure, Observed, RepairReady
from stppu_exec.execution.policy import Response, Trouble, response
from stppu_exec.execution.recovery.repair import whole_repair
from stppu_exec.model.mission import FaultPolicy
from support.driving import SECOND, drive, drive_document, step
from support.game import BROKEN, liking
from support.journals import replayed
from support.missions import documents, random_situation
from support.plans import drive_then_image

MEDIUM = documents(points=(3, 12), links=(1, 5), span=3)
RANDOMS = strategies.randoms(use_true_random=True)
MS = 10**6


def earned(document, run):
    """Each constraint's preference by the real times, giving them the benefit of the tolerance."""
    for c in document["constraints"]:
        if c["from"] in run.state.times and c["to"] in run.state.times:
            gap = (run.state.times[c["to"]] - run.state.times[c["from"]]) / SECOND
            yield (
                c,
                max(liking(c, near) for near in (gap, round(gap)) if abs(near - gap) <= 0.0500001),
            )


@settings(max_examples=300)
@given(MEDIUM, RANDOMS)
def test_jitter_within_the_tolerance_costs_nothing_that_was_promised(document, rng):
    mission = api.build_mission(**document)
    plan = api.best_dc(mission).plan
    assume(plan and not plan.rungs[-1].soft)
    situation = random_situation(rng, document)
    durations = {end: duration * SECOND for end, duration in situation.items()}
    run = drive(plan, durations, lateness=lambda: rng.randint(0, 3 * MS))
    assert (run.state.outcome, run.faults) == ("succeeded", [])
    assert run.state.preference >= min(
        plan.alpha, api.optimal_schedule(mission, situation).preference
    )


@settings(max_examples=600)
@given(
    MEDIUM, RANDOMS, strategies.sampled_from(["repair", "abort", "continue"]), strategies.booleans()
)
def test_any_world_ends_the_run_with_no_claim_that_is_not_earned(document, rng, policy, strong):
    mission = api.build_mission(on_fault=policy, reaction=rng.choice([0, 0, 1]), **document)
    plan = (api.best_sc if strong else api.best_dc)(mission).plan
    assume(plan)
    durations = {
        end: rng.choice(
            [time * SECOND] * 4
            + [rng.randint(0, 9 * SECOND), time * SECOND + 40 * MS]
            + [None] * (not strong)
        )
        for end, time in random_situation(rng, document).items()
    }

    def stall():
        return rng.choice([0] * 12 + [30 * MS, 2 * SECOND])

    run = drive(
        plan, durations, lateness=stall, sending=stall, advisor=rng.choice([None, api.Steering()])
    )
    sent = [
        point
        for event in run.state.events
        for point in getattr(event, "points", ())
        if isinstance(event, events.Commanded)
    ]
    assert len(sent) == len(set(sent))
    for constraint, liked in earned(document, run):
        assert run.state.preference <= max(liked, 0)
        if liked == BROKEN:
            assert run.faults
            assert constraint.get("contingent") or run.state.outcome != "succeeded"
    if run.state.outcome == "succeeded" and not strong:
        assert len(run.state.times) == len(mission.points)
    assert run.reason or not run.faults
    assert replayed(plan, run.entries).state.events == run.state.events


def test_an_early_end_is_repaired_so_that_later_bounds_still_hold():
    """The plan leans on the drive to last 10 s. Without a repair, the image would be too early."""
    document = drive_then_image(drive=(10, 20), settle=(0, 60), image=1)
    document["constraints"].append({"from": "start", "to": "image.start", "within": [8, 100]})
    run = drive_document(document, drive=3)
    assert [fault.text for fault in run.faults] == [
        "drive ended early: after 3 s, below its lower bound of 10 s"
    ]
    assert (run.state.outcome, run.state.preference, run.state.times["image.start"]) == (
        "succeeded",
        0,
        8 * SECOND,
    )
    assert run.reason.startswith("every requirement was kept, though drive ended early")


def test_a_repair_that_finds_no_way_names_the_constraints_and_starts_nothing_more():
    document = drive_then_image(drive=(10, 20), settle=(0, 2), image=1)
    document["constraints"].append(
        {"name": "dawn", "from": "start", "to": "image.start", "within": [10, 100]}
    )
    run = drive_document(document, drive=3)
    assert (run.state.outcome, "image.start" in run.state.times) == ("aborted", False)
    assert run.reason.endswith(
        "no longer sure to fit: image.start must come 0 s to 2 s after drive.end (settle) "
        "and image must start from 10 s to 100 s (dawn)"
    )


@pytest.mark.parametrize(
    ("keys", "seconds"), [({}, 40), ({"patience": 3}, 23), ({"on_fault": "continue"}, 40)]
)
def test_an_activity_that_never_ends_is_given_up(keys, seconds):
    run = drive_document(drive_then_image(drive=(10, 20)) | keys, drive=None)
    assert run.state.outcome == "aborted"
    assert f"was still running after {seconds} s" in run.reason


def test_an_overrun_is_waited_for_only_as_long_as_the_rest_can_afford():
    document = drive_then_image(drive=(10, 20), image=2)
    document["constraints"].append({"from": "start", "to": "image.end", "within": [0, 27]})
    assert drive_document(document, drive=24.9).state.outcome == "succeeded"
    assert drive_document(document, drive=25.2).state.outcome == "aborted"


def test_a_window_that_has_just_closed_is_not_repaired_for_ever():
    """The image is due by an odd time, and waits on a drive that never ends."""
    document = drive_then_image(drive=(2, 2), settle=(0, 60)) | {"patience": 60}
    document["activities"]["scan"] = {"duration": [2, 3], "contingent": True}
    document["constraints"].append({"from": "scan.end", "to": "image.start", "within": [-9, 3]})
    run = drive_document(document, drive=None, scan=2.791723365)
    assert run.state.outcome == "aborted"


def test_other_points_are_dispatched_while_a_repair_is_being_planned():
    document = drive_then_image(drive=(10, 20)) | {"events": ["beacon"]}
    document["constraints"].append({"from": "start", "to": "beacon", "within": 4})
    run = Executive(api.best_dc(api.build_mission(**document)).plan)

    step(run, 0)
    run.handle(Observed(3 * SECOND, "drive.end"))
    assert step(run, 3 * SECOND) == []
    assert step(run, 4 * SECOND) == ["beacon"]
    run.handle(RepairReady(4 * SECOND, whole_repair(run.request.remainder)))
    assert step(run, 4 * SECOND) == ["image.start"]


@pytest.mark.parametrize("planner", [api.best_dc, api.best_sc])
def test_a_command_that_only_a_repair_makes_due_is_not_late(planner):
    """The beacon waited for the longest drive. Once the drive is over, it has no reason to."""
    document = drive_then_image(drive=(10, 20)) | {"events": ["beacon"]}
    document["constraints"].append({"from": "beacon", "to": "drive.end", "within": [-30, 5]})
    run = Executive(planner(api.build_mission(**document)).plan)
    step(run, 0)
    run.handle(Observed(3 * SECOND, "drive.end"))
    step(run, 3 * SECOND)
    run.handle(RepairReady(3 * SECOND, whole_repair(run.request.remainder)))
    assert "beacon" in step(run, 3 * SECOND + 5 * MS)
    assert (len(run.state.faults), run.state.max_lateness) == (1, 5 * MS)


@pytest.mark.parametrize(
    ("policy", "failing", "state"),
    [
        ("repair", "drive", "aborted"),
        ("repair", "hum", "running"),
        ("abort", "hum", "aborted"),
        ("continue", "drive", "running"),
    ],
)
def test_a_failed_activity_stops_what_depends_on_it(policy, failing, state):
    document = drive_then_image()
    document["activities"]["hum"] = {"duration": [0, 9], "contingent": True}
    run = Executive(api.best_dc(api.build_mission(on_fault=policy, **document)).plan)
    step(run, 0)
    run.handle(Failure(SECOND, f"{failing}.end", "it broke"))
    assert (run.state.outcome, run.state.preference, run.guarantee) == (state, 0, 0)


def test_every_trouble_has_a_response_under_every_policy():
    for policy in get_args(FaultPolicy):
        assert all(isinstance(response(policy, trouble), Response) for trouble in Trouble)
