"""`movers`, `at`, rates and flows: what they mean, how they are kept, and how they go wrong."""

import jsonschema
import pytest
import yaml

import stppu_exec as api
from stppu_exec.formats.mission.mover_reader import MOVER_KEYS
from stppu_exec.formats.stored.mission_record import digest_of
from stppu_exec.model.limits import MAX_PLACES
from support.docs import SCHEMA

GOOD = """\
stppu: 1
resolution: 1s
movers:
  rover:
    initial: dock
    places: {dock: {x: 0, y: 0}, rock: {x: 6, y: 8}, dune: [-3, 4]}
    speed: [0.25, 0.5]
    settle: [1, 2]
    times: {dock: {dune: [40, 70]}, dune: {rock: none, dock: {normal: [50, 2]}}}
    takes: {battery: 25/h}
    retries: 1
    action: {name: drive, type: stppu_exec/action/DriveTo, goal: {x: $x, y: $y}}
stocks:
  battery:
    capacity: 40
    flows: [{takes: 6/h}, {gives: 19/h, during: [[0, 1h]]}]
activities:
  look: {duration: 5, at: rock, takes: {battery: 1/10min}}
  dig: {duration: 9, at: {rover: dune}, takes: {battery: 2}, gives: {battery: 3 per minute}}
"""


def loaded(tmp_path, text):
    (tmp_path / "m.yaml").write_text(text)
    return api.load_mission(tmp_path / "m.yaml")


def test_times_come_from_the_table_or_else_from_the_speed(tmp_path):
    rover = loaded(tmp_path, GOOD).movers["rover"]
    assert rover.time("dock", "rock")[:2] == rover.time("rock", "dock")[:2] == (21, 42)
    assert rover.time("dock", "dune")[:2] == (40, 70)
    assert rover.time("dune", "rock") is None
    assert rover.time("dune", "dock").distribution.mean == 50e9


def test_rates_are_amounts_in_an_hour(tmp_path):
    mission = loaded(tmp_path, GOOD)
    look, dig = mission.activities
    assert (look.rates, look.takes) == ({"battery": -6}, {})
    assert (dig.rates, dig.takes) == ({"battery": 180}, {"battery": 2})
    assert mission.stocks["battery"].stretches == [((0, float("inf")), -6), ((0, 3600), 19)]


def test_a_flow_counts_once_where_its_windows_overlap():
    flow = {"gives": "1/h", "during": "sun"}
    stocks, windows = {"b": {"capacity": 1, "flows": flow}}, {"sun": [[0, 5], [3, 9], [4, 6]]}
    stock = api.build_mission(resolution="1s", stocks=stocks, windows=windows).stocks["b"]
    assert stock.stretches == [((0, 5), 1), ((5, 9), 1)]


def test_times_hold_one_way_unless_they_are_said_to_hold_both():
    times = {"a": {"b": 3, "c": 4}, "c": {"a": 9}}
    movers = {"one": {}, "both": {"both_ways": True}}
    movers = {name: {"initial": "a", "times": times, **more} for name, more in movers.items()}
    one, both = api.build_mission(resolution="1s", movers=movers).movers.values()
    assert (one.time("b", "a"), both.time("b", "a").hi, both.time("c", "a").hi) == (None, 3, 9)


def test_the_schema_knows_them():
    assert set(SCHEMA["definitions"]["mover"]["properties"]) == set(MOVER_KEYS)
    jsonschema.validate(yaml.safe_load(GOOD), SCHEMA)


def test_they_survive_a_mission_file_and_a_plan_of_format_3(tmp_path):
    mission = loaded(tmp_path, GOOD)
    api.save_mission(mission, tmp_path / "again.yaml")
    assert digest_of(api.load_mission(tmp_path / "again.yaml")) == digest_of(mission)
    plan = api.best_dc(mission).plan
    api.save_plan(plan, tmp_path / "m.plan")
    assert (tmp_path / "m.plan").read_bytes().startswith(b"stppu-plan 3 ")
    stored = api.load_plan(tmp_path / "m.plan").mission
    assert (stored, stored.problem.movers) == (plan.mission, mission.movers)
    goals = {a.move.destination: a.action.goal for a in stored.activities if a.move}
    assert goals == {"rock": {"x": "6", "y": "8"}, "dune": {"x": "-3", "y": "4"}}


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("at: rock", "at: rokc", 18, "rover has no place 'rokc'; did you mean rock?"),
        ("{rover: dune}", "{rovr: dune}", 19, "there is no mover 'rovr'"),
        ("initial: dock", "initial: home", 5, "it has no place 'home'"),
        ("{dock: {dune:", "{dock: {done:", 9, "it has no place 'done'"),
        ("[0.25, 0.5]", "0", 7, "speed must be above 0"),
        ("[0.25, 0.5]", "[0, 1]", 7, "speed must be above 0"),
        ("[0.25, 0.5]", "[2, 1]", 7, "the least, 2, is above the most, 1"),
        ("[0.25, 0.5]", "1e-12", 7, "more than a century"),
        ("[40, 70]", "[-4, 70]", 9, "rover: dock -> dune: a time cannot be negative"),
        ("[40, 70]", "[40, inf]", 9, "longer than a century"),
        (
            "dune: [40, 70]",
            "dune: 9, rock: none",
            18,
            "look is at rock, but rover has no way there",
        ),
        ("x: 6", "x: east", 6, "x of the place rock must be a number"),
        ("[-3, 4]", "{yaw: 1}", 6, "the place dune needs x, y or z"),
        ("y: $y", "y: $yaw", 12, "has $yaw, but the place dock has no yaw"),
        ("y: $y", "y: {$result: look, field: y}", 12, "cannot use a result"),
        ("25/h", "25/", 10, "the rate 25/ has no unit of time"),
        ("{takes: 6/h}", "{takes: 6}", 16, "the rate 6 has no unit of time"),
        ("1/10min", "1/10", 18, "the rate 1/10 has no unit of time"),
        ("1/10min", "1/km", 18, "'km' in 1/km is no unit of time"),
        ("1/10min", "1/0s", 18, "is no unit of time"),
        ("1/10min", "-1/s", 18, "must be a number from 0"),
        ("{takes: 6/h}", "{takes: 6/h, gives: 1/h}", 16, "exactly one of takes and gives"),
    ],
)
def test_a_mistake_gets_its_line_and_cause(tmp_path, old, new, line, cause):
    with pytest.raises(api.MissionError) as refusal:
        loaded(tmp_path, GOOD.replace(old, new))
    first = refusal.value.problems[0]
    assert (first.path, first.line) == (str(tmp_path / "m.yaml"), line)
    assert cause in first.cause


def test_two_dead_ends_cannot_both_be_mandatory():
    movers = {"r": {"initial": "a", "times": {"a": {"b": 1, "c": 1}}}}
    work = {"x": {"duration": 1, "at": "b"}, "y": {"duration": 1, "at": "c"}}
    with pytest.raises(api.MissionError, match="r has no way from b to c, and none back"):
        api.build_mission(movers=movers, activities=work)


def test_with_several_movers_at_says_which():
    movers = {name: {"initial": "a", "times": {"a": {"b": 1}}} for name in "rs"}
    with pytest.raises(api.MissionError, match=r"say which, as in \{r: b\}"):
        api.build_mission(movers=movers, activities={"x": {"duration": 1, "at": "b"}})


@pytest.mark.parametrize("key", ["places", "times"])
def test_too_many_places_are_refused(key):
    many = {f"p{n}": [n] if key == "places" else 1 for n in range(MAX_PLACES + 1)}
    body = {"places": many, "speed": 1} if key == "places" else {"times": {"p0": many}}
    with pytest.raises(api.MissionError, match="r has more than 500 places"):
        api.build_mission(movers={"r": {"initial": "p0", **body}})
