"""The commands on a mission with a mover and rates."""

import json

import pytest

import stppu_exec as api
from support.journals import write_journal

MISSION = """\
stppu: 1
resolution: 1s
stocks:
  battery: {capacity: 100, flows: {takes: 1/min}}
movers:
  rover:
    initial: dock
    places: {dock: [0], gate: [10], shed: [30], well: [60]}
    speed: [0.2, 5]  # a guess
    settle: 2
    takes: {battery: 6/min}
activities:
  gate: {duration: 1, at: gate}
  shed: {duration: 1, at: shed}
  well: {duration: 1, at: well}
"""
TOOK = {"rover: dock -> gate": 22, "rover: gate -> shed": 27, "rover: shed -> well": 32}


@pytest.fixture
def mission(tmp_path):
    (tmp_path / "m.yaml").write_text(MISSION)
    return tmp_path / "m.yaml"


def journal_of(mission, **options):
    plan = api.best_dc(api.load_mission(mission)).plan
    seconds = {f"{name}.end": took for name, took in TOOK.items()}
    return write_journal(mission.parent, plan, seconds, **options)


def test_check_gives_the_tour(mission, stppu):
    status, said, _ = stppu("check", mission)
    assert (status, "rover goes dock -> gate -> shed -> well." in said) == (0, True)
    assert "keeps all 3 activities" in said


def test_simulate_scripts_a_move(mission, stppu):
    words = ["--draw", "shortest", "--duration", "rover: dock -> gate=60", "--json"]
    status, said, warned = stppu("simulate", mission, *words)
    assert (status, json.loads(said)["times"]["gate.start"]) == (0, 60)
    assert "rover: dock -> gate is given 60 s, outside its bounds of 4 s to 52 s" in warned


def test_fit_learns_the_speed_and_keeps_the_rest_of_the_file(mission, stppu, tmp_path):
    assert stppu("fit", mission, journal_of(mission), "-o", tmp_path / "new.yaml")[0] == 0
    assert (tmp_path / "new.yaml").read_text() == MISSION.replace("[0.2, 5]", "[0.5, 1]")


def test_the_next_day_begins_where_a_failed_move_left_off(mission, stppu, tmp_path):
    journal = journal_of(mission, failures={"rover: shed -> well": 1})
    status, _, warned = stppu("plan", mission, "--after", journal, "-o", tmp_path / "next.plan")
    assert (status, "rover begins on the way from shed to well" in warned) == (0, True)
    after = api.load_plan(tmp_path / "next.plan").mission
    assert after.stocks["battery"].initial == pytest.approx(100 - 67 / 60 - 6.5)
    assert after.constraint_named[after.moves[0].name].within.lo == 0


def test_the_report_of_a_run_has_its_moves(mission, stppu, tmp_path):
    assert stppu("report", journal_of(mission), "-o", tmp_path / "run.html")[0] == 0
    assert "rover: gate -&gt; shed" in (tmp_path / "run.html").read_text()
