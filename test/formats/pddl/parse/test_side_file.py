import json

import jsonschema
import pytest
import yaml

import stppu_exec as api
from stppu_exec.formats.pddl.parse.side_file import OWN_ACTION_KEYS, OWN_KEYS
from support.docs import ROOT, SCHEMA, blocks
from support.pddl_plans import DEPOT, EXAMPLE, domain, instant, problem

PAGE = ROOT / "docs/pddl.md"
MOVE = "move_ada_hall_ramp"


def duration(mission, name):
    (constraint,) = (c for c in mission.constraints if c.name == name)
    return *map(mission.timescale.to_units, constraint.within), constraint.contingent


def test_the_example_is_bound_and_controllable(convert, tmp_path):
    mission, errors = convert(*DEPOT, side=(EXAMPLE / "actions.yaml").read_text())
    action = mission.activity_named[MOVE].action
    assert (action.name, errors) == ("/ada/navigate_to_pose", "")
    assert action.goal["pose"]["pose"]["position"] == {"x": "30", "y": "0"}
    assert mission.bindings["hold_door_bob_hall_ramp.end"].topic == "/bob/hold_door"
    assert api.best_dc(mission).controllable
    written = yaml.safe_load((tmp_path / "mission.yaml").read_text())
    jsonschema.validate(json.loads(json.dumps(written)), SCHEMA)


def test_the_manual_is_true(convert, tmp_path):
    side, excerpt = blocks(PAGE, "yml")
    mission, _ = convert(*DEPOT, side=side)
    assert api.best_dc(mission).controllable
    assert set(excerpt.splitlines()) <= set((tmp_path / "mission.yaml").read_text().splitlines())
    assert [key for key in OWN_KEYS + OWN_ACTION_KEYS if f"`{key}`" not in PAGE.read_text()] == []


@pytest.mark.parametrize(
    ("entry", "spread", "expected"),
    [
        ("{}", (), (10, 10, False)),
        ("{}", ("--spread", "20%"), (8, 12, True)),
        ("{spread: 0.5}", ("--spread", "0.2"), (5, 15, True)),
        ("{duration: 1min}", ("--spread", "0.1"), (54, 66, True)),
        ("{duration: [9, $distance(from to)]}", ("--spread", "0.5"), (9, 10, True)),
        ("{duration: [9, 14], contingent: false}", (), (9, 14, False)),
    ],
)
def test_where_a_duration_comes_from(convert, entry, spread, expected):
    mission, _ = convert(*DEPOT, *spread, side=f"actions:\n  (MOVE * hall ramp): {entry}")
    assert duration(mission, MOVE) == expected


def test_distributions_and_risk_pass_through(convert):
    side = """
    risk: 0.02
    actions:
      move: {duration: {lognormal: [$duration, 0.1]}}
      move bob * *: {duration: {normal: [24, 2]}}
      pick: {duration: {samples: $picks(r x)}}
    tables: {picks: {Ada: {box: [7, 8, 9]}}}
    """
    mission, errors = convert(*DEPOT, side=side)
    found = {link.name: link.distribution for link in mission.links.values()}
    assert (found[MOVE].median, found["move_bob_office_hall"].mean) == (10e9, 24e9)
    assert (found["pick_ada_box_shelf"].times, mission.risk, errors) == ((7e9, 8e9, 9e9), 0.02, "")


def test_a_unit_a_separation_and_a_window_file(convert, tmp_path):
    (tmp_path / "shifts.csv").write_text("start,end\n0,600\n")
    (tmp_path / "far").mkdir()
    side = "unit: min\nseparation: 2s\nactions: {load: {during: {file: shifts.csv}}}"
    mission, _ = convert(*DEPOT, side=side, output="far/mission.yaml")
    times = api.simulate(api.best_dc(mission).plan, {}).times
    assert (mission.timescale.unit, times[f"{MOVE}.start"]) == ("min", pytest.approx(28 + 2 / 60))
    assert mission.activity_named["load_ada_box_ramp"].during


def test_a_classical_plan_gets_durations_and_runs_in_parallel(convert):
    texts = domain(instant("a", does="(p)"), instant("b", "(p)"), instant("c")), problem()
    side = "actions: {a: {duration: [1, 3]}, b: {duration: 2}, c: {duration: 4}}"
    mission, _ = convert(*texts, "(a)\n(b)\n(c)", side=side)
    times = api.simulate(api.best_dc(mission).plan, {"a.end": 3}).times
    assert [times[f"{name}.start"] for name in "abc"] == [0, 3, 0]


def test_text_stays_text(convert):
    texts = ["a: b # c", "$$5, [x]", "line\nbreak\xa0é", "", "*", "${r}_$p"]
    call = {"service": "s", "type": "p/srv/S", "request": {"say": texts}}
    side = json.dumps({"actions": {"pick": {"duration": [1, 2], "call": call}}})
    mission, errors = convert(*DEPOT, side=side)
    said = mission.activity_named["pick_ada_box_shelf"].call.request["say"]
    assert said == ["a: b # c", "$5, [x]", "line\nbreak\xa0é", "", "*", "ada_shelf"]
    assert errors.startswith("side: move, hold_door, load: nothing is bound")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("  mvoe: {}", "the domain has no action mvoe; did you mean move?"),
        ("  move ada: {}", "does not fit (move ?r ?from ?to)"),
        ("  move: {duratoin: 3}", "unknown key duratoin in move; did you mean duration?"),
        ("  move: {optional: true}", "optional cannot be set in move"),
        ("  move: {duration: [9, 3]}", "the lower bound 9 is above the upper one"),
        ("  move: {duration: $robot}", "move has no $robot, only $duration, $r, $from, $to"),
        ("  move: {duration: $times(to)}", "times has no entry ramp, for step 5"),
        ("  move: {duration: $distance(to from)}", "gives (distance hall office) no value"),
        ("  move: {spread: 1}", "a spread is a share below 1"),
        ("  move: {action: {name: go, type: Go}}", "Go is not a type for action"),
        ("risk: much", "risk"),
        ("separation: 0", "the separation must be above 0"),
    ],
)
def test_a_fault_is_said_once_with_its_line(convert, line, message):
    mission, errors = convert(*DEPOT, side=f"tables: {{times: {{hall: 3}}}}\nactions:\n{line}")
    assert (mission, errors[:8], errors.count("\n")) == (None, "side:3: ", 1)
    assert message in errors


def test_no_input_is_overwritten(convert, stppu, tmp_path):
    convert(*DEPOT)
    (tmp_path / "side.yaml").write_text("risk: 0.1")
    words = "plan --domain domain --problem problem --actions side.yaml -o side.yaml"
    assert stppu("convert", *words.split())[0] == 2
    assert (tmp_path / "side.yaml").read_text() == "risk: 0.1"
    assert "both --domain and --problem" in stppu("convert", "plan", "--spread", "0", "-o", "m")[2]
