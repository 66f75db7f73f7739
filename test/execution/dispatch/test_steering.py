import random

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies
from scipy.optimize import linprog

import stppu_exec as api
from stppu_exec.execution.dispatch.steering.costs import AT_LEAST, BOUND, loss, steps
from stppu_exec.execution.dispatch.steering.tension import earliest_cheapest
from support.driving import SECOND, drive
from support.missions import drives
from support.plans import in_a_row

LONG = {"duration": [1, 10], "prefer": "long"}


def run_of(durations=None, **document):
    return api.simulate(api.best_dc(api.build_mission(**document)).plan, durations or {})


def sequence(jobs, deadline, source="start"):
    names = [f"job{n}" for n in range(len(jobs))]
    activities = {
        name: job | {"after": names[n - 1 : n]}
        for n, (name, job) in enumerate(zip(names, jobs, strict=True))
    }
    due = {"name": "due", "from": source, "to": f"{names[-1]}.end", "within": [0, deadline]}
    return {"activities": activities, "constraints": [due]}


def spoiled(document):
    """With a preference that nothing can meet, so that the score asks for nothing."""
    dud = {"duration": 1, "prefer": {0: [1, 1]}}
    return document | {"activities": document["activities"] | {"dud": dud | {"weight": 0}}}


@settings(max_examples=150)
@given(strategies.randoms(use_true_random=True))
def test_the_solver_finds_what_a_linear_program_does(rng):
    size = rng.randint(2, 8)
    arcs = [(0, node, AT_LEAST, 0) for node in range(1, size)]
    for _ in range(rng.randint(1, 12)):
        ends = sorted(rng.sample(range(-30, 40), 6))
        gains = sorted(rng.random() for _ in range(3))
        cuts = tuple((gain, ends[k], ends[-1 - k]) for k, gain in enumerate(gains))
        arcs.append((*rng.sample(range(size), 2), steps(cuts).hull, rng.randint(-5, 5)))
    rows, limits = [], []
    for number, (tail, head, cost, shift) in enumerate(arcs):
        for k, slope in enumerate(cost.slopes):
            bend, row = cost.bends[max(k, 1)], np.zeros(size + len(arcs))
            hard = abs(slope) == BOUND
            rise = np.sign(float(slope)) if hard else slope / 2**80
            row[head], row[tail], row[size + number] = rise, -rise, 0 if hard else -1
            rows.append(row)
            limits.append(rise * (bend + shift) - (0 if hard else loss(cost, bend)))
    bounds = [(0, 0)] + [(0, None)] * (size - 1 + len(arcs))
    found = linprog([0] * size + [1] * len(arcs), rows, limits, bounds=bounds)
    assume(found.success)
    times = earliest_cheapest(size, arcs, lambda: False)
    lost = sum(loss(cost, times[head] - times[tail] - shift) for tail, head, cost, shift in arcs)
    assert lost == pytest.approx(found.fun, abs=1e-6)


def test_a_slow_drive_costs_the_rover_no_other_preference():
    plan = api.best_dc(api.load_mission("rover")).plan
    usual = {end: sum(link.within) / 2000 for end, link in plan.mission.links.items()}
    slow = usual | {"drive_site.end": 169}
    steered, plain = (api.simulate(plan, slow, steering=on) for on in (True, False))
    assert steered.preference == plain.preference == steered.best == 0.5
    lengths = [
        [run.times[f"{name}.end"] - run.times[f"{name}.start"] for name in ("close_up", "downlink")]
        for run in (steered, plain)
    ]
    assert lengths == [[18, 85], [10, 60]]
    assert (steered.average, steered.scores["drive_site"]) == (1, 0.5)


def test_a_preference_is_pursued_beside_one_that_is_squeezed_to_nothing():
    run = run_of(
        activities={"downlink": {"duration": [60, 600], "prefer": "long"}, "photo": LONG},
        constraints=[{"from": "start", "to": "photo.end", "within": [0, 1]}],
    )
    assert (run.times["downlink.end"], run.preference, run.average) == (600, 0, 0.5)
    assert run.possible == {"downlink": 1, "photo": 0}


@pytest.mark.parametrize("heavy", [0, 1])
def test_the_weightier_of_two_gets_the_time(heavy):
    jobs = [LONG | {"weight": 3 if n == heavy else 1} for n in range(2)]
    run = run_of(**spoiled(sequence(jobs, 11)))
    assert (run.scores[f"job{heavy}"], run.scores[f"job{1 - heavy}"], run.average) == (1, 0, 0.75)


def test_the_promise_ignores_weights():
    run = run_of(**sequence([LONG | {"weight": 100}, LONG], 11))
    assert (run.scores["job0"], run.scores["job1"]) == (0.5, 0.5)


@pytest.mark.parametrize("source", ["start", "job0.start"])
def test_slack_is_kept_for_better_work_far_beyond_the_horizon(source):
    jobs = [LONG] * 100 + [LONG | {"weight": 5}] * 20
    run = run_of(**spoiled(sequence(jobs, 120 + 20 * 9, source)))
    assert [run.scores[f"job{n}"] for n in range(120)] == [0] * 100 + [1] * 20


def test_a_shortage_is_shared_evenly_along_a_long_sequence():
    run = run_of(**spoiled(sequence([LONG] * 100, 550)))
    assert {run.scores[f"job{n}"] for n in range(100)} == {0.5}


def test_half_a_step_is_not_bought():
    """The cliff gains more for each second, but there are not enough seconds for it."""
    cliff = {"duration": [1, 11], "prefer": {0: [1, 11], 1: [11, 11]}, "weight": 2}
    run = run_of(**spoiled(sequence([cliff, LONG], 11)))
    assert (run.times["job0.end"], run.scores["job1"]) == (1, 1)


def test_a_start_is_put_off_for_the_sake_of_what_follows_it():
    document = {
        "activities": {"heat": {"duration": [5, 9], "contingent": True}, "use": {"duration": 1}},
        "constraints": [
            {"from": "start", "to": "use.start", "within": [100, 200]},
            {
                "name": "warm",
                "from": "heat.end",
                "to": "use.start",
                "within": [0, 200],
                "prefer": {0.2: [0, 200], 1: [0, 10]},
            },
        ],
    }
    run = run_of({"heat.end": 7}, **spoiled(document))
    assert (run.scores["warm"], run.times["use.start"]) == (1, 100)


def test_on_a_soft_rung_what_no_deadline_waits_for_is_steered():
    document = drives(3)
    document["constraints"][0]["prefer"] = {"curve": [[72, 0.8], [132, 0]]}
    document["activities"]["listen"] = {
        "duration": [1, 200],
        "prefer": {0.8: [1, 200], 1: [150, 200]},
    }
    plan = api.best_dc(api.build_mission(**document)).plan
    run = api.simulate(plan, dict.fromkeys(plan.mission.links, 30))
    assert plan.rungs[-1].soft
    assert (run.scores["listen"], run.times["park.end"]) == (1, 91)


def test_steering_goes_on_after_a_repair():
    document = spoiled(sequence([{"duration": [2, 4], "contingent": True}, LONG], 100))
    plan = api.best_dc(api.build_mission(**document)).plan
    run = drive(plan, {"job0.end": 6 * SECOND}, advisor=api.Steering())
    assert (run.state.outcome, len(run.faults), run.state.scores["job1"]) == ("succeeded", 1, 1)


def test_a_point_that_goes_at_once_is_sent_before_anything_is_worked_out():
    settle = {"from": "start", "to": "shot", "within": [0, 9], "prefer": "long"}
    document = spoiled({"events": ["shot"], "activities": {}, "constraints": [settle]})
    asked = []
    advisor = api.Steering(overdue=lambda: asked.append(True))
    dispatcher = api.Dispatcher(api.best_dc(api.build_mission(**document)).plan, advisor=advisor)
    commands, wake_at, _ = dispatcher.step(0)
    assert ([command.point for command in commands], wake_at, asked) == (
        ["start", "dud.start"],
        0,
        [],
    )
    assert (dispatcher.step(0).commands, asked) == ([], [True])


def test_steering_that_is_always_late_keeps_the_window_and_its_margin():
    shot = {"from": "start", "to": "shot", "within": [0, 0.1], "prefer": "short"}
    document = spoiled({"events": ["shot"], "activities": {"nap": LONG}, "constraints": [shot]})
    plan = api.best_dc(api.build_mission(**document)).plan
    run = drive(plan, {}, advisor=api.Steering(margin=SECOND // 40))
    assert (run.state.times["nap.end"], run.state.scores["nap"]) == (9_975_000_000, 1)
    late = iter([True] * 500 + [False] * 9)
    run = drive(plan, {}, advisor=api.Steering(overdue=late.__next__))
    assert (run.state.outcome, run.state.times["shot"], run.state.scores["nap"]) == (
        "succeeded",
        0,
        1,
    )


def test_no_decision_uses_a_duration_that_has_not_been_observed():
    plan, rng = api.best_dc(api.load_mission("satellite")).plan, random.Random(1)
    links = plan.mission.links

    def draw():
        return {end: rng.randint(*link.within) / 1000 for end, link in links.items()}

    for end in [*links] * 5:
        first = draw()
        runs = [api.simulate(plan, d).times for d in (first, first | {end: draw()[end]})]
        parting = min(times[end] for times in runs)
        before = [{p: t for p, t in times.items() if t < parting} for times in runs]
        assert before[0] == before[1]


def test_a_run_that_is_ahead_of_the_usual_times_is_not_held_back_to_them():
    document = spoiled(in_a_row(40))
    run = run_of({f"a{n}.end": 0.1 for n in range(40)}, **document)
    assert (run.average, run.times["a39.end"]) == (1, 4)
