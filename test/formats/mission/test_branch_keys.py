"""`outcomes` and `if` in files: what they mean, what is refused, and that they are kept."""

import jsonschema
import pytest
import yaml

import stppu_exec as api
from stppu_exec.formats.stored.mission_record import FORMAT_3, mission_record
from support.docs import ROOT, SCHEMA, blocks

LOOK = "look: {duration: [5, 10], contingent: true, outcomes: [clear, dusty]}"
CALL = "call: {service: s, type: std_srvs/srv/Trigger}"
WHEN = "{when: {topic: t, type: std_msgs/msg/Empty}}"


def load(folder, *activities, more=""):
    lines = "".join(f"  {activity}\n" for activity in activities)
    (folder / "m.yaml").write_text(f"stppu: 1\nactivities:\n{lines}{more}")
    return api.load_mission(folder / "m.yaml")


def decider(keys, name="a"):
    return f"{name}: {{duration: [1, 2], contingent: true, {keys}}}"


@pytest.mark.parametrize(
    ("activities", "line", "cause"),
    [
        ([LOOK, "b: {duration: 1, if: look.dsuty}"], 4, "no outcome 'dsuty'; did you mean"),
        ([LOOK, "b: {duration: 1, if: lok.dusty}"], 4, "there is no activity 'lok'"),
        ([LOOK, "b: {duration: 1, if: look}"], 4, "needs an outcome too"),
        ([LOOK, "b: {duration: 1, if: [look.clear, look.dusty]}"], 4, "takes one outcome"),
        ([decider("if: b.failed"), decider("if: a.failed", "b")], 3, "`if`s: a -> b -> a"),
        ([decider("if: a.failed")], 3, "circle"),
        (["a: {duration: 1}", "b: {duration: 1, if: a.failed}"], 3, "`contingent: true`"),
        (
            ["a: {duration: {normal: [9, 1]}}", "b: {duration: 1, if: a.failed}"],
            3,
            "give it bounds",
        ),
        ([decider("outcomes: [x, x]")], 3, "twice"),
        ([decider("outcomes: []")], 3, "1 to 100 outcomes"),
        ([decider("outcomes: [end]")], 3, "cannot be called"),
        ([decider("outcomes: {x: 0.5, y: 20%}")], 3, "add up to 0.7"),
        ([decider("outcomes: {failed: 0.1}")], 3, "no activity has `if: a.failed`"),
        ([decider(f"outcomes: [x], {CALL}")], 3, "say which result"),
        ([decider("outcomes: {x: {expect: {field: f, equals: 1}}}")], 3, "no action or call"),
        ([decider(f"outcomes: {{x: {WHEN}, y: 0.5}}")], 3, "needs a `when` too"),
        (
            [
                LOOK,
                "b: {duration: 1, if: look.clear}",
                "c: {duration: 1, if: look.dusty, needs: b}",
            ],
            5,
            "c can never run",
        ),
        (
            [decider("retries: 0", "n0")]
            + [decider(f"if: n{n}.failed", f"n{n + 1}") for n in range(60)],
            54,
            "nested 50 deep",
        ),
    ],
)
def test_bad_branches_get_their_line_and_cause(tmp_path, activities, line, cause):
    with pytest.raises(api.MissionError) as raised:
        load(tmp_path, *activities)
    (problem,) = raised.value.problems
    assert (problem.path, problem.line) == (str(tmp_path / "m.yaml"), line)
    assert cause in problem.cause


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("one_of: [[b, c]]", "cannot be in a one_of"),
        (
            "events: [e]\nconstraints: [{from: b.end, to: e, within: [1, 2], contingent: true}]",
            "undone",
        ),
    ],
)
def test_what_cannot_be_proven_is_refused(tmp_path, more, cause):
    with pytest.raises(api.MissionError, match=cause):
        load(tmp_path, LOOK, "b: {duration: 1, if: look.clear}", "c: {duration: 1}", more=more)


@pytest.mark.parametrize("text", blocks(ROOT / "docs/branches.md", "yaml"), ids=["sample", "bound"])
def test_branches_fit_the_schema_and_survive_files_and_plans(tmp_path, text):
    jsonschema.validate(yaml.safe_load(text), SCHEMA)
    (tmp_path / "m.yaml").write_text(text)
    mission = api.load_mission(tmp_path / "m.yaml")
    api.save_mission(mission, tmp_path / "again.yaml")
    again = api.load_mission(tmp_path / "again.yaml")
    assert (again.activities, again.constraints) == (mission.activities, mission.constraints)
    plan = api.best_dc(mission).plan
    api.save_plan(plan, tmp_path / "m.plan")
    loaded = api.load_plan(tmp_path / "m.plan").mission
    assert (loaded, loaded.guards) == (plan.mission, plan.mission.guards)
    assert [c.order for c in loaded.constraints] == [c.order for c in plan.mission.constraints]
    assert "branches" in mission_record(mission)[FORMAT_3]


def test_each_lap_branches_on_its_own_outcome():
    look = {"duration": [1, 2], "contingent": True, "outcomes": ["clear", "dusty"]}
    lap = {"look": look, "brush": {"duration": 3, "if": "look.dusty"}}
    plan = api.best_dc(api.build_mission(repeats={"lap": {"times": 2, "activities": lap}})).plan
    trial = api.try_out(plan, {}, outcomes={"look_1": "clear", "look_2": "dusty"})
    assert [work.name for work in trial.work] == ["look_1", "look_2", "brush_2"]
