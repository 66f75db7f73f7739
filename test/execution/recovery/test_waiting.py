"""A retry waits out its delay, and a point waits for its server, both within the hard bounds."""

import itertools

import pytest

import stppu_exec as api
from stppu_exec.execution import events
from stppu_exec.execution.executive import Executive
from support.driving import SECOND, drive, step


def plan_of(**keys):
    return api.best_dc(api.build_mission(**keys)).plan


def attempts_with(**keys):
    go = {"duration": [4, 4], "contingent": True, "retries": 2, "retry_delay": 5, **keys}
    run = drive(plan_of(activities={"go": go}), {"go.end": 4 * SECOND}, failures={"go": 2})
    return run, [(a.start / SECOND, a.end / SECOND) for a in run.state.attempts]


def test_each_retry_waits_out_its_delay_and_is_not_late_for_that():
    run, attempts = attempts_with()
    assert (run.state.outcome, run.state.max_lateness) == ("succeeded", 0)
    assert [later[0] - earlier[1] for earlier, later in itertools.pairwise(attempts)] == [5, 5]
    assert "go gets retry 1 of 2 after 5 s, if there is time" in [line.text for line in run.news]


@pytest.mark.parametrize(("optional", "outcome"), [(False, "aborted"), (True, "succeeded")])
def test_a_delay_that_does_not_fit_is_not_cut_short(optional, outcome):
    run, attempts = attempts_with(deadline=8.5, optional=optional)
    assert (run.state.outcome, len(attempts)) == (outcome, 1)


def test_a_delay_without_retries_gets_a_notice():
    (notice,) = api.build_mission(activities={"go": {"duration": 1, "retry_delay": 5}}).notices
    assert "unused, as it has no retries" in str(notice)


@pytest.mark.parametrize(("back_at", "begins_at"), [(3, 3), (None, 8)])
def test_a_point_waits_for_its_server_and_the_others_do_not(back_at, begins_at):
    activities = {"go": {"duration": 2, "deadline": 10}, "other": {"duration": 20}}
    executive = Executive(plan_of(activities=activities))
    executive.handle(events.ServersAway(0, ("go.start",)))
    assert step(executive, 0) == ["start", "other.start"]
    if back_at:
        executive.handle(events.ServersAway(back_at * SECOND, ()))
    now = back_at * SECOND if back_at else executive.wake_at
    assert (step(executive, now), now / SECOND) == (["go.start"], pytest.approx(begins_at, abs=0.1))
