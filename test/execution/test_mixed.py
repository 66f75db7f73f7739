"""Every feature at once, under every kind of trouble. Each new feature joins `support.mixing`."""

import os
import random

import pytest

import stppu_exec as api
from stppu_exec.choosing.planner import plan_choice
from stppu_exec.execution import sentences
from stppu_exec.model.revision import value_of
from stppu_exec.simulation.outcomes import drawing_outcomes
from stppu_exec.simulation.trials import amending, final_problem
from support import checker
from support.branching import with_branches, with_laps
from support.driving import SECOND
from support.journals import replayed
from support.mixing import (
    Ordeal,
    as_amended,
    job,
    long_document,
    mixed_amendments,
    mixed_document,
    mixed_trouble,
    with_retry_delays,
)
from support.travelling import with_travel, with_troubled_moves

pytest.importorskip("ortools")

MISSIONS = int(os.environ.get("STPPU_MIXED_MISSIONS", "60"))
LANES, RUNS, MOST_STEPS = 4, 8, 1000


def check_run(document, plan, rng, most_steps=MOST_STEPS):
    amendments = mixed_amendments(rng, document) if plan.strategy == "dynamic" else []
    changes = [(at, api.build_amendment(**keys)) for at, keys in amendments]
    trouble = mixed_trouble(rng, plan.mission, final_problem(plan.mission, changes))
    if "movers" in document:
        trouble = with_troubled_moves(rng, plan.mission, trouble)
    if plan.strategy == "strong":
        trouble |= {"holds": (), "now": 0}
    planning = rng.choice([0, 0, SECOND // 100, SECOND])
    run = Ordeal(
        plan,
        advisor=rng.choice([None, api.Steering()]),
        planning=lambda: planning,
        script=[amending(*change) for change in changes],
        **trouble,
    )
    run.robot.outcomes = drawing_outcomes(rng.random())
    state, told = (
        run.run(),
        "\n".join(map(str, sentences.lines(run.state.mission, run.state.events))),
    )
    adopted = [
        keys
        for (_, keys), (_, change) in zip(amendments, changes, strict=True)
        if change(plan.mission.as_written).id in state.amendments
    ]
    document = as_amended(document, adopted)
    story = f"{document}\n{amendments}\n{trouble}\n{told}\n{run.reason}"
    assert run.steps < most_steps, story
    assert vars(replayed(plan, run.entries).state) == vars(state), story
    # A failure with a fallback is within the promise, and no retry may cost the run its success.
    handled = plan.mission.branches.handled
    faulty = [name for name in trouble["failures"] if name not in handled]
    is_calm = not (faulty or trouble["now"]) and not (
        trouble["crash_after"] and (trouble["downtime"] or planning)
    )
    bounds = {**state.mission.links, **plan.mission.links}
    within = (
        (time := trouble["durations"][end]) is not None
        and link.within.lo <= time / 10**6 <= link.within.hi
        and (end in plan.mission.links or not link.distribution)
        for end, link in bounds.items()
    )
    is_renewed = state.revisions and state.mission.estimates
    is_plain = is_calm and all(within) and not (is_renewed or adopted)
    # A fixed schedule takes on trust the ends that it does not hear.
    is_judged = state.outcome != "succeeded" or not state.awaited or plan.strategy == "dynamic"
    outcome = state.outcome if is_judged else "unknown"
    dropped = {name: at / SECOND for name, at in state.dropped.items()}
    more = (
        run.robot.said,
        state.conclusion.at / SECOND,
        is_plain and not (state.retries and planning),
    )
    assert [*checker.violations(document, run.robot.work, outcome, dropped, *more)] == [], story
    if outcome == "succeeded":
        assert state.value == checker.value_of(document, run.robot.work, dropped), story
    if is_plain and state.retries:
        assert state.outcome == "succeeded" or document["on_fault"] == "abort" or planning, story
    elif is_plain:
        branches = plan.mission.branches
        shed = state.dropped.keys() - branches.conditional
        assert (state.outcome, state.faults, shed) == ("succeeded", [], set()), story
        undone = branches.ruled_out(state.outcomes).keys() | {
            name for name, outcome in state.outcomes.items() if outcome == "failed"
        }
        least = value_of(plan.mission, plan.mission.activity_named.keys() - undone)
        assert state.value >= least or (undone and state.revisions), story
        assert state.preference >= plan.floor or trouble["holds"] or trouble["crash_after"], story
    return state.outcome, bool(state.revisions), bool(adopted)


@pytest.mark.parametrize("lane", range(LANES))
def test_every_run_ends_earns_what_it_claims_and_is_in_its_journal(lane):
    outcomes = []
    for seed in range(lane, MISSIONS, LANES):
        rng = random.Random(seed)
        document = mixed_document(rng)
        planner = api.best_sc if seed % 7 == 0 and "replan" not in document else api.best_dc
        if plan := planner(api.build_mission(**document)).plan:
            outcomes += [
                check_run(document, plan, random.Random(f"{seed} {n}")) for n in range(RUNS)
            ]
    states, revised, amended = zip(*outcomes, strict=True)
    assert states.count("succeeded") > len(states) / 3 > MISSIONS / LANES / 2
    assert ("aborted" in states, sum(revised) > sum(amended) > 0) == (True, True)


def test_so_do_runs_with_branches_and_repeats():
    states = []
    for seed in range(MISSIONS // 5):
        rng = random.Random(f"branches {seed}")
        document = flat = with_branches(rng, mixed_document(rng))
        if seed % 3 == 0:
            document, flat = with_laps(rng, document)
        if chosen := api.choose(api.build_mission(**document), reasons=False).mission:
            plan = api.best_dc(chosen).plan
            states += [check_run(flat, plan, random.Random(f"{seed} {n}"))[0] for n in range(RUNS)]
    assert states.count("succeeded") > len(states) / 3 > MISSIONS / 5


def check_travel(seed):
    """Every other mission branches too, and some have laps."""
    rng = random.Random(f"travel {seed}")
    document = with_retry_delays(rng, with_travel(rng, mixed_document(rng)))
    if seed % 2:
        document = with_branches(rng, document)
    document, flat = with_laps(rng, document) if seed % 5 == 4 else (document, document)
    strategy = "strong" if seed % 14 == 0 and "replan" not in document else "dynamic"
    choice = api.choose(api.build_mission(**document), strategy=strategy, reasons=False)
    plan = plan_choice(choice, strategy).plan
    return [check_run(flat, plan, random.Random(f"{seed} {n}")) for n in range(RUNS) if plan]


def test_so_does_every_run_with_movers_rates_and_branches():
    outcomes = [outcome for seed in range(MISSIONS // 6) for outcome in check_travel(seed)]
    states, revised, _ = zip(*outcomes, strict=True)
    assert states.count("succeeded") > len(states) / 3 > MISSIONS / 5
    assert sum(revised) > len(states) / 8


def check_long(seed):
    rng = random.Random(f"long {seed}")
    document = long_document(rng, parts=10)
    if seed % 3 == 1:
        document = with_branches(rng, document)
    if seed % 3 == 2:
        document = with_travel(rng, document)
    choice = api.choose(api.build_mission(**document), 4, reasons=False)
    plan = plan_choice(choice, "dynamic").plan
    rngs = (random.Random(f"{seed} {n}") for n in range(3))
    return [check_run(document, plan, rng, 3 * MOST_STEPS) for rng in rngs if plan]


@pytest.mark.opt_in
def test_so_does_every_run_of_a_long_mission():
    """The clock ends these searches, so no two runs of this test need see the same plans."""
    states = [state for seed in range(MISSIONS // 20) for state, *_ in check_long(seed)]
    assert states.count("succeeded") > len(states) / 4 > 0


@pytest.mark.parametrize("crash_after", range(1, 12))
def test_a_failed_alternative_gets_its_substitute_after_a_restart_from_events(crash_after):
    """It is worth nothing, or a search for more value would bring it in anyway."""
    work = {"zoom": job(2, 4, value=5), "wide": job(2, 4, value=0), "log": job(1)}
    mission = api.build_mission(activities=work, one_of=[["zoom", "wide"]], replan=True)
    run = Ordeal(
        api.best_dc(mission).plan,
        durations={f"{name}.end": body["duration"][1] * SECOND for name, body in work.items()},
        failures={"zoom": 1},
        crash_after=crash_after,
        downtime=0,
        is_upgraded=True,
    )
    state = run.run()
    done = {name for name, _, _, is_done in run.robot.work if is_done}
    assert (state.outcome, done) == ("succeeded", {"wide", "log"})
