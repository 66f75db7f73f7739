import json

import pytest

import stppu_exec as api
from support.surface import SAMPLES

CLASH = """\
stppu: 1
resources: {radio: 1}
activities:
  a: {duration: 10, uses: radio, deadline: 15}
  b: {duration: 10, uses: radio, deadline: 15}
"""


@pytest.fixture
def clash(tmp_path):
    (tmp_path / "clash.yaml").write_text(CLASH)
    return tmp_path / "clash.yaml"


def test_plan_says_what_it_left_out(stppu, tmp_path):
    status, output, _ = stppu("plan", "cubesat", "-o", tmp_path / "plan")
    assert status == 0
    assert "craft goes nadir -> etna" in output
    assert "amazon_wide (value 4): amazon_zoom was kept instead" in output
    choice = json.loads(stppu("check", "cubesat", "--json")[1])["choice"]
    assert choice["kept"] == list(api.load_plan(tmp_path / "plan").mission.activity_named)
    assert (choice["proven"], choice["value"] < choice["bound"]) == (False, True)


def test_check_says_when_a_choice_is_proven(stppu):
    assert "No choice is better." in stppu("check", SAMPLES / "mission-1-choices.yaml")[1]


def test_simulate_compares_executives_in_json_though_a_mission_branches(stppu):
    words = "simulate cubesat --runs 2 --outcome cloud_check=cloudy --json"
    document = json.loads(stppu(*words.split())[1])
    assert document.keys() >= {"possible", "hopeless", "limiting", "mean_regret"}
    assert (document["violations"], document["blind"]["runs"], document["fixed"]["runs"]) == (
        0,
        2,
        2,
    )
    assert (document["dropped"], document["clairvoyant"]) == ({"sahel": 2}, {"1.0": 2})


def test_check_names_a_clash(stppu, clash):
    status, output, _ = stppu("check", clash)
    assert status == 1
    assert "b must end by 15 s (line 5)" in output
    assert "raise the capacity of radio from 1 to 2" in output


def test_running_out_of_time_is_no_verdict(stppu, clash):
    verdicts = [json.loads(stppu("check", clash, "--json", "--seconds", s)[1]) for s in ("1ns", 30)]
    assert [(v["dynamic"]["controllable"], v["choice"]["proven"]) for v in verdicts] == [
        (None, False),
        (False, True),
    ]


def test_graphml_gets_a_chosen_mission_or_none(stppu, clash, tmp_path):
    output = tmp_path / "out.stnu"
    assert (stppu("convert", clash, "-o", output)[0], output.exists()) == (1, False)
    clash.write_text(CLASH.replace("15", "20"))
    assert "they are made first" in stppu("convert", clash, "-o", output)[2]
    earliest = api.minimal_network(api.load_mission(output)).earliest()
    assert sorted(earliest.values())[-1] == 2 * sorted(earliest.values())[-2]
