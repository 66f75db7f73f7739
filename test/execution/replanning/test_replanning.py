"""Better plans, amendments and readings, offline."""

import json
import random
from dataclasses import replace

import pytest

import stppu_exec as api
from stppu_exec.choosing.lowering.selection import Schedule
from stppu_exec.choosing.search import searches
from stppu_exec.execution.gauges import Gauge
from stppu_exec.execution.replanning.answers import improvement, question_for
from stppu_exec.formats.stored.plan_file import decode_plan, encode_plan
from stppu_exec.model.choices import Stock
from stppu_exec.model.interval import Interval
from support import checker
from support.driving import SECOND, Drive
from support.journals import write_journal
from support.mixing import Witness
from support.scenarios import BONUS, GOAL, job, mission


def plan_of(document):
    return api.best_dc(api.build_mission(**document)).plan


def names(run):
    return [work.name for work in run.work if work.state == "done"]


def said(run, words):
    return [text for _, text in run.news if words in text]


@pytest.mark.parametrize(
    ("replan", "drive", "value"), [(True, 10, 5), (True, 40, 0), (False, 10, 0)]
)
def test_a_quick_drive_wins_back_work_that_was_left_out(replan, drive, value):
    run = api.try_out(plan_of(BONUS | {"replan": replan}), {"drive": drive, "bonus": 20})
    assert (run.state, run.value, run.dropped) == ("succeeded", value, ())
    assert bool(said(run, "a new plan adds bonus, for a value of 5 instead of 0")) == bool(value)


def test_the_next_job_waits_for_the_answer_that_would_use_the_gap():
    activities = {
        "drive": job(10, 40, uses=["arm"], deadline=40),
        "bonus": job(20, optional=True, uses=["arm"], after="drive", deadline=35),
        "dock": job(20, uses=["arm"], after="drive", deadline=70),
    }
    plan = plan_of(BONUS | {"activities": activities})
    seconds = {"drive.end": 10 * SECOND, "bonus.end": 20 * SECOND, "dock.end": 20 * SECOND}
    for planning, order in ((0.2, ["drive", "bonus", "dock"]), (9, ["drive", "dock"])):
        state = Drive(plan, seconds, planning=lambda s=planning: int(s * SECOND)).run()
        assert (state.outcome, [a.name for a in state.attempts]) == ("succeeded", order)
        assert state.attempts[1].start < 10.6 * SECOND


@pytest.mark.parametrize("bonus", [{"prefer": "short"}, {}])
def test_no_work_is_added_that_could_lower_the_promise(bonus):
    activities = BONUS["activities"] | {"bonus": BONUS["activities"]["bonus"] | bonus}
    soon = {
        "from": "drive.end",
        "to": "dock.start",
        "within": [0, 60],
        "prefer": {1: [0, 5], 0.5: [0, 60]},
    }
    document = BONUS | {"activities": activities, "constraints": [] if bonus else [soon]}
    if not bonus:
        activities["dock"] = activities["dock"] | {"after": ["drive", "bonus"]}
    run = api.try_out(plan_of(document), {"drive": 10, "bonus": 20})
    assert (run.preference, run.value) == (1, 0)


@pytest.mark.parametrize(("replan", "state"), [(True, "succeeded"), (False, "aborted")])
def test_another_member_of_a_group_takes_over(replan, state):
    activities = {
        "near": job(5, value=2),
        "far": job(9, value=1),
        "send": job(1, after=["near", "far"]),
    }
    document = mission(activities, one_of=[["near", "far"]], replan=replan)
    run = api.try_out(plan_of(document), {}, failures={"near": 1})
    assert (run.state, names(run)) == (state, ["far", "send"] * replan)
    run = api.try_out(plan_of(document), {}, failures={"near": 1, "far": 1})
    assert run.state == "aborted"
    assert ("none of near, far can be done any more" in run.reason) == replan


def test_a_retry_that_misses_its_window_takes_the_next():
    activities = {"send": job(10, retries=1, during=[[0, 12], [50, 70]])}
    run = api.try_out(plan_of(mission(activities, replan=True)), {}, failures={"send": 1})
    assert (run.state, [work.start for work in run.work]) == ("succeeded", [0, 50])


class Misled(Drive):
    """Its search answers with anything."""

    def propose(self, situation):
        rng, question = self.rng, question_for(situation)
        spans, windows = {}, {}
        for a in question.mission.activities if question else ():
            if rng.random() < 0.8 or not a.optional:
                start = rng.choice([question.starts.get(a.name, 0), rng.randint(0, 400) * 60])
                spans[a.name] = start, start + rng.choice([1, 1, 600, 3000])
                windows[a.name] = rng.choice(
                    [*question.mission.windows.get(a.during, [Interval(0, float("inf"))])] * 60
                    + [Interval(0, 10**9)]
                )
        return question and improvement(situation, question, Schedule(spans, windows))


def test_a_search_that_returns_garbage_breaks_nothing():
    rng, adopted = random.Random(1), 0
    activities = {
        f"a{n}": job(
            4 + n,
            12 + 2 * n,
            optional=True,
            value=n + 1,
            uses={"arm": 1},
            takes={"fuel": 2},
            during="day",
        )
        for n in range(5)
    }
    document = {"activities": activities, "resources": {"arm": 1}, "windows": {"day": [[0, 50]]}}
    document |= {
        "stocks": {"fuel": {"capacity": 8, "initial": 8}},
        "on_fault": "repair",
        "replan": True,
    }
    plan = plan_of(document)
    for _ in range(120):
        run = Misled(plan, {f"a{n}.end": (4 + n) * SECOND for n in range(5)})
        run.rng, run.robot = rng, Witness(run.robot, lambda run=run: run.now)
        state = run.run()
        assert (state.outcome, state.faults) == ("succeeded", [])
        assert state.value >= plan.mission.chosen.value
        assert [*checker.violations(document, run.robot.work, "succeeded", {})] == []
        adopted += bool(state.revisions)
    assert 0 < adopted < 120


DAY = mission(
    {
        "drive": job(20, uses=["arm"], action=GOAL, deadline=20),
        "look": job(20, optional=True, value=3, uses=["arm"], after="drive"),
        "dock": job(10, uses=["arm"], after="look", deadline=55),
    },
    resources={"arm": 1},
)


def amended(at, document=DAY, **keys):
    return api.try_out(plan_of(document), {}, amendments=[(at, api.build_amendment(**keys))])


def test_urgent_work_displaces_optional_work():
    run = amended(5, activities={"urgent": job(15, uses=["arm"], deadline=40)})
    assert (run.state, names(run), run.dropped) == (
        "succeeded",
        ["drive", "urgent", "dock"],
        ("look",),
    )


def test_urgent_work_gets_in_though_mandatory_work_takes_the_room_of_much_value(monkeypatch):
    monkeypatch.setattr(searches, "has_solver", lambda: False)
    arm = {"uses": ["arm"], "deadline": 400}
    activities = {f"look{n}": job(10, optional=True, value=5, **arm) for n in range(30)}
    activities |= {"drive": job(150, not_before=240, **arm)}
    urgent = {"sample": job(25, uses=["arm"], deadline=200)}
    run = amended(5, {"resources": {"arm": 1}, "activities": activities}, activities=urgent)
    assert (run.state, {"drive", "sample"} <= {*names(run)}, run.value) == ("succeeded", True, 110)


def test_work_that_cannot_fit_is_refused_with_what_would_let_it_in():
    run = amended(5, activities={"urgent": job(15, uses=["arm"], deadline=30)})
    assert names(run) == ["drive", "look", "dock"]
    (refusal,) = said(run, "an amendment was refused: urgent does not fit")
    assert "To let it in" in refusal


@pytest.mark.parametrize(
    ("at", "name", "done", "dock_at"),
    [
        (5, "drive", ["look", "dock"], 25),
        (5, "look", ["drive", "dock"], 20),
    ],
)
def test_work_is_cancelled_whether_it_runs_or_not(at, name, done, dock_at):
    run = amended(at, cancel=[name])
    assert (run.state, names(run), run.dropped, run.times["dock.start"]) == (
        "succeeded",
        done,
        (name,),
        dock_at,
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cancel": ["drive"]}, "drive is done already"),
        ({"cancel": ["look"]}, "no action that could be cancelled, so it keeps arm from dock"),
        ({"activities": {"look": {"duration": [1, 2]}}}, "look has begun"),
        ({"activities": {"dock": {"deadline": 45}}}, "dock does not fit"),
    ],
)
def test_what_has_happened_cannot_be_amended(keys, words):
    run = amended(25, **keys)
    assert (len(said(run, words)), names(run)) == (1, ["drive", "look", "dock"])


def test_a_deadline_that_has_been_missed_already_is_refused():
    run = amended(25, activities={"drive": {"deadline": 5}})
    assert said(run, "drive's deadline can no longer be kept, as drive.end came")
    assert not said(amended(25, activities={"drive": {"deadline": 24}}), "refused")


def test_an_amendment_that_comes_after_the_run_is_not_passed_over_in_silence():
    run = amended(500, cancel=["look"])
    assert run.news[-1][1] == "the run was over before the amendment or reading at 500 s"


def test_a_later_deadline_and_a_higher_value_change_the_plan():
    scoop = job(20, optional=True, value=1, uses=["arm"], after="drive", deadline=70)
    document = DAY | {
        "activities": DAY["activities"]
        | {"scoop": scoop, "dock": job(10, uses=["arm"], after=["look", "scoop"], deadline=55)}
    }
    assert names(amended(5, document, activities={"scoop": {"value": 9}})) == [
        "drive",
        "scoop",
        "dock",
    ]
    assert amended(5, document, activities={"dock": {"deadline": 99}}).value == 4


def test_an_amendment_that_is_sent_twice_counts_once():
    change = api.build_amendment(stocks={"battery": {"level": 50}})
    run = api.try_out(plan_of(FIELD), {}, amendments=[(5, change), (15, change)])
    assert len(said(run, "an operator has amended")) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("activities:\n  new:\n    duration: soon", "change.yaml:3: "),
        (
            "activities:\n  new: {duration: 1, uses: [leg]}",
            "change.yaml:2: new's uses: there is no 'leg'",
        ),
        ("cancel: [lok]", "change.yaml:1: the mission has no activity lok; did you mean look?"),
        ("\nepoch: 2027-01-01", "change.yaml:2: "),
        (
            "windows:\n  pass: {file: passes.csv}",
            "change.yaml:2: an amendment cannot name other files",
        ),
        ("activities: [", "change.yaml:"),
        ("", "changes nothing"),
    ],
)
def test_a_bad_amendment_gets_its_line_and_cause(tmp_path, stppu, text, words):
    api.save_mission(api.build_mission(**DAY), tmp_path / "day.yaml")
    (tmp_path / "change.yaml").write_text(text)
    status, _, errors = stppu(
        "simulate", tmp_path / "day.yaml", "--amend", f"5={tmp_path}/change.yaml"
    )
    assert (status, words in errors) == (2, True), errors


FIELD = mission(
    {
        "a": job(10, optional=True, value=5, takes={"battery": 20}),
        "b": job(10, optional=True, value=4, takes={"battery": 20}, after="a"),
        "c": job(10, optional=True, value=3, takes={"battery": 20}, after="b"),
        "home": job(10, takes={"battery": 25}, after="c"),
    },
    stocks={"battery": {"capacity": 100, "initial": 100, "reserve": 10}},
)


@pytest.mark.parametrize(
    ("level", "state", "done"),
    [
        (99, "succeeded", "a b c home"),
        (60, "succeeded", "a b home"),
        (30, "succeeded", "a home"),
        (20, "aborted", ""),
    ],
)
def test_a_low_battery_sheds_work_in_time_to_get_home(level, state, done):
    run = api.try_out(plan_of(FIELD), {}, readings=[(5, "battery", level)])
    assert (run.state, names(run)) == (state, done.split())
    assert bool(said(run, "uses the stocks' reserves")) == (level == 30)
    assert run.stocks["battery"][-1][1] == {99: 15, 60: 15, 30: 5, 20: 20}[level]
    if level == 20:
        assert run.reason.endswith("battery is at 20, and the mandatory work that is left takes 25")


def test_no_plan_counts_on_a_reserve():
    stock = {"battery": {"capacity": 100, "initial": 100, "reserve": 20}}
    assert [entry.name for entry in plan_of(FIELD | {"stocks": stock}).mission.left_out] == ["c"]


def test_noise_and_absurd_readings_change_nothing():
    gauge, rng = Gauge("battery", Stock(100, 100)), random.Random(0)
    reckoned, reported = 50, []
    for count in range(5000):
        reading = 0 if count % 50 == 49 else rng.gauss(50, 1)
        if (level := gauge.level(reading, reckoned)) is not None:
            reported.append(reckoned := level)
    assert len(reported) <= 2
    assert all(map(gauge.complaint, (float("nan"), -1, 5000)))


def test_tomorrow_begins_with_todays_battery(tmp_path, stppu):
    api.save_mission(
        api.build_mission(**FIELD | {"activities": {"a": FIELD["activities"]["a"]}}),
        tmp_path / "today.yaml",
    )
    api.save_mission(api.build_mission(**FIELD), tmp_path / "tomorrow.yaml")
    journal = write_journal(
        tmp_path, api.best_dc(api.load_mission(tmp_path / "today.yaml")).plan, {"a.end": 10}
    )
    status, _, errors = stppu(
        "plan", tmp_path / "tomorrow.yaml", "--after", journal, "-o", tmp_path / "p"
    )
    chosen = api.load_plan(tmp_path / "p").mission
    assert (status, "battery begins at 80" in errors) == (0, True)
    assert (chosen.stocks["battery"].initial, [e.name for e in chosen.left_out]) == (80, ["c"])


def test_an_earlier_executive_refuses_such_a_plan_and_this_one_reads_it_whole():
    measured = {"topic": "battery", "type": "std_msgs/Float64", "field": "data", "scale": 40}
    for document in (
        BONUS,
        FIELD,
        FIELD | {"stocks": {"battery": {"capacity": 99, "measured": measured}}},
    ):
        plan = plan_of(document)
        assert encode_plan(plan).startswith(b"stppu-plan 3 ")
        assert decode_plan(encode_plan(plan)).mission.problem == api.build_mission(**document)


def test_a_fixed_schedule_is_refused():
    with pytest.raises(api.MissionError, match="a fixed schedule cannot be planned again"):
        api.best_sc(api.build_mission(**BONUS))


def test_the_commands_say_what_planning_again_wins(tmp_path, stppu):
    api.save_mission(replace(api.build_mission(**BONUS), replan=False), tmp_path / "m.yaml")
    assert "with `replan: true`, a run could win back" in " ".join(
        stppu("check", tmp_path / "m.yaml")[1].split()
    )
    told = json.loads(stppu("simulate", "sol", "--runs", 2, "--json", "--seconds", 2)[1])
    assert (told["states"], told["value"] > told["planned_value"]) == ({"succeeded": 2}, True)
