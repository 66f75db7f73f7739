from hypothesis import assume, given, settings, strategies

import stppu_exec as api
from stppu_exec.execution import events
from stppu_exec.execution.executive import Executive
from support.driving import SECOND, drive, step
from support.missions import documents, drives, random_situation


@settings(max_examples=400)
@given(documents(points=(3, 12), links=(1, 5), span=3), strategies.randoms(use_true_random=True))
def test_holds_at_any_times_break_no_bound(document, rng):
    plan = api.best_dc(api.build_mission(**document)).plan
    assume(plan)
    situation = random_situation(rng, document)
    switches = sorted(rng.randint(0, 30_000) * 10**6 for _ in range(2 * rng.randint(1, 3)))
    switches[0] *= rng.randint(0, 1)
    run = drive(
        plan,
        {end: duration * SECOND for end, duration in situation.items()},
        lateness=lambda: rng.randint(0, 3 * 10**6),
        advisor=api.Steering(),
        holds=switches,
    )
    assert (run.state.outcome, run.faults) == ("succeeded", [])


def test_a_hold_gives_up_the_promise_of_a_soft_rung():
    plan = api.best_dc(api.build_mission(**drives(2))).plan
    run = Executive(plan)
    assert run.promise == 1
    run.handle(events.Held(0, on=True))
    step(run, 0)
    assert (list(run.state.times), run.promise) == (["start"], plan.floor)


def test_a_deadline_on_a_link_of_no_length_limits_the_hold_of_its_start():
    blink = {"duration": 0, "contingent": True}
    deadline = {"from": "start", "to": "blink.end", "within": [0, 10]}
    plan = api.best_dc(api.build_mission(activities={"blink": blink}, constraints=[deadline])).plan
    run = drive(plan, {"blink.end": 0}, holds=[0])
    assert (run.state.outcome, run.state.times["blink.start"]) == ("succeeded", 10 * SECOND)
