"""Whatever a converted mission allows is a valid plan."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

import stppu_exec as api
from support.pddl_plans import (
    DEPOT,
    any_schedules,
    domain,
    durative,
    executed,
    plan_text,
    problem,
    random_task,
)
from support.pddl_validator import Validator

DOOR = "actions: {hold_door: {contingent: false}}"


@pytest.mark.parametrize("seed", range(30))
def test_random_tasks(convert, seed):
    *texts, steps = random_task(seed)
    spread = [(), ("--spread", "0.2"), ("--spread", "0.5")][seed % 3]
    mission, errors = convert(*texts, plan_text(steps), *spread)
    assert sorted(a.description for a in mission.activities) == sorted(s[1] for s in steps)
    chance, result = random.Random(seed), api.best_dc(mission)
    assert result.controllable == ("some durations do not fit" not in errors)
    runs = list(any_schedules(mission, chance, 20))
    runs += [executed(mission, result.plan, chance) for _ in range(3 * result.controllable)]
    validator = Validator(*texts)
    assert {validator.flaw(run, check_durations=not spread) for run in runs} == {None}


def test_one_robot_passes_while_another_holds_the_door(convert):
    mission, _ = convert(*DEPOT, "--spread", "0.4", side=DOOR)
    plan, chance, validator = api.best_dc(mission).plan, random.Random(1), Validator(*DEPOT[:2])
    for _ in range(30):
        run = executed(mission, plan, chance)
        assert validator.flaw(run, check_durations=False) is None
        spans = {call: (start, start + duration) for start, call, duration in run}
        held, passing = spans["(hold_door bob hall ramp)"], spans["(move ada hall ramp)"]
        assert held[0] <= passing[0] < passing[1] <= held[1]


def test_a_door_that_the_world_may_close_early_gets_a_hint(convert):
    mission, errors = convert(*DEPOT, "--spread", "0.2")
    assert not api.best_dc(mission).controllable
    assert "hold_door: `contingent: false` in a side file lets the executive choose" in errors
    assert api.best_dc(convert(*DEPOT, "--spread", "0.1").mission).controllable


def test_the_validator_misses_no_order_that_is_taken_away(convert):
    mission, _ = convert(*DEPOT, "--spread", "0.4", side=DOOR)
    orders = [c for c in mission.constraints if c.name not in mission.activity_named]
    assert len(orders) == 8
    validator = Validator(*DEPOT[:2])
    for order in orders:
        without = replace(mission, constraints=tuple(c for c in mission.constraints if c != order))
        runs = any_schedules(without, random.Random(1), 200, reach=70)
        assert any(validator.flaw(run, check_durations=False) for run in runs), order.name


@pytest.mark.parametrize(
    ("steps", "flaw"),
    [
        ([(0, "(a)", 4), (1, "(b)", 2)], None),
        ([(0, "(a)", 4), (1, "(b)", 3)], "lacks a condition at 1"),
        ([(0, "(a)", 4), (0, "(b)", 2)], "interfere at 0"),
        ([(0, "(a)", 4), (3, "(b)", 2)], "loses an invariant at 4"),
        ([(1, "(a)", 4), (0, "(b)", 2)], "lacks a condition at 0"),
        ([(0, "(a)", 4)], "goal is not reached"),
        ([(6, "(a)", 4), (7, "(b)", 2)], "goal is not reached"),
    ],
)
def test_the_validator_finds_each_kind_of_flaw(steps, flaw):
    a = durative("a", 4, does="(at start (p)) (at end (not (p)))")
    b = durative("b", 2, "(at start (p)) (over all (p))", "(at end (increase (x) 1))")
    validator = Validator(domain(a, b), problem("(= (x) 0) (q) (at 9 (not (q)))", "(> (x) 0) (q)"))
    found = validator.flaw(steps)
    assert found is None if flaw is None else flaw in found


def test_unified_planning_accepts_the_runs_too(convert):
    from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator  # noqa: PLC0415
    from unified_planning.io import PDDLReader  # noqa: PLC0415

    mission, _ = convert(*DEPOT)
    reader = PDDLReader()
    task = reader.parse_problem_string(*DEPOT[:2])

    def verdict(run):
        plan = reader.parse_plan_string(task, plan_text(run))
        return TimeTriggeredPlanValidator()._validate(task, plan).status.name

    runs = list(any_schedules(mission, random.Random(1), 5))
    assert {verdict(run) for run in runs} == {"VALID"}
    assert verdict([(start * Fraction(1, 2), *rest) for start, *rest in runs[0]]) == "INVALID"
