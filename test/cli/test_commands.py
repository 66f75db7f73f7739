import json
import subprocess
import sys
from pathlib import Path

import pytest

import stppu_exec as api
from stppu_exec.report.assessment import describe_dynamic
from support.missions import drives

SAMPLES = Path(__file__).parents[1] / "samples"
TOO_TIGHT = """\
stppu: 1
activities:
  drive: {duration: [20, 40], contingent: true}
  image: {duration: 5, after: drive}
  hum: {duration: 1}
constraints:
  - {name: sunset, from: start, to: image.end, within: [0, 42]}
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tight.yaml").write_text(TOO_TIGHT)


def test_check_says_what_is_promised(stppu):
    status, output, _ = stppu("check", "ice-probe", "--tables")
    words = " ".join(output.split())
    assert status == 0
    assert "at least 0.9, or else the best that its durations allow (alpha 0.9)." in words
    assert (
        "No executive can promise more. No run scores below 0.5, and the best case is 1." in words
    )
    assert "B [4, 7] [3, 7] <C, 4>" in words
    assert "No executive can promise more" in " ".join(stppu("check", "satellite")[1].split())


def test_check_gives_a_range_where_alpha_is_not_exact():
    """So many links are beyond the search for witnesses."""
    document = drives(160)
    document["activities"]["park"] |= {"duration": [1, 9], "prefer": "long"}
    result = api.best_dc(api.build_mission(granularity=0.5, **document))
    words = " ".join(describe_dynamic(result).split())
    assert (result.alpha, result.exact, result.alpha_at_most) == (0, False, 1)
    assert "More is not proven, but up to 1 may be possible." in words


def test_check_as_json(stppu):
    document = json.loads(stppu("check", "cloud-gap", "--json")[1])
    assert document["dynamic"] == {
        "controllable": True,
        "alpha": 1,
        "optimal": True,
        "exact": True,
        "floor": 0.5,
        "best_case": 1,
    }
    assert (
        document["strong"]["alpha"],
        document["strong"]["latest"]["SA"],
        document["weak"]["controllable"],
    ) == (0.9, 4, True)
    assert "conflict" not in document


def test_check_explains_a_mission_that_is_not_controllable(stppu):
    status, output, _ = stppu("check", "tight.yaml")
    assert status == 1
    assert (
        "sunset (line 7): raise its upper bound from 42 s to 45 s (enough for the whole mission)"
        in output
    )
    assert "There is no schedule if drive takes 40 s." in output
    document = json.loads(stppu("check", "tight.yaml", "--json")[1])
    assert document["conflict"] == ["drive", "image", "image after drive", "sunset"]


@pytest.mark.parametrize(
    "command",
    [
        ["check"],
        ["simulate"],
        ["run"],
        ["plan", "-o", "out"],
        ["report", "-o", "out"],
        ["convert", "-o", "out.json"],
    ],
    ids=lambda c: c[0],
)
def test_bad_input_exits_with_2_and_cannot_drive_the_terminal(stppu, command):
    Path("bad.yaml").write_text('stppu: 1\n"\\e[31mkey": 1\n')
    status, output, errors = stppu(*command, "bad.yaml")
    assert (status, output) == (2, "")
    assert errors.startswith("bad.yaml:2: unknown key \\x1b[31mkey")
    assert "the bundled examples are" in stppu(*command, "nowhere")[2]


def test_plan_writes_a_plan_only_if_there_is_one_and_never_over_its_input(stppu):
    assert stppu("plan", "rover", "-o", "rover.plan")[0] == 0
    assert api.load_plan("rover.plan").mission == api.load_mission("rover")
    assert stppu("plan", "rover", "-o", "none.plan", "--strategy", "strong")[0] == 1
    assert stppu("plan", "tight.yaml", "-o", "none.plan")[0] == 1
    assert stppu("plan", "tight.yaml", "-o", "tight.yaml")[0] == 2
    assert stppu("plan", "rover", "-o", "no/folder.plan")[0] == 2
    assert (Path("none.plan").exists(), Path("tight.yaml").read_text()) == (False, TOO_TIGHT)


def test_simulate_compares_three_executives_in_the_same_situations(stppu):
    document = json.loads(stppu("simulate", "satellite", "--runs", 100, "--seed", 2, "--json")[1])
    assert (document["runs"], document["violations"], sum(document["distribution"].values())) == (
        100,
        0,
        100,
    )
    means = [
        record["mean_preference"] for record in (document, document["fixed"], document["blind"])
    ]
    assert means == sorted(means, reverse=True)
    regrets = [record["mean_regret"] for record in (document, document["fixed"], document["blind"])]
    assert [mean + regret for mean, regret in zip(means, regrets, strict=True)] == pytest.approx(
        [means[0] + regrets[0]] * 3
    )
    assert (
        "What most often sets the score"
        in stppu("simulate", "rover", "--runs", 20, "--draw", "extreme")[1]
    )


def test_simulate_with_given_durations(stppu):
    document = json.loads(stppu("simulate", "cloud-gap", "--duration", "EC=6s", "--json")[1])
    assert (document["runs"], document["mean_preference"], document["times"]["EC"]) == (1, 0.7, 6)
    assert (
        "outside its bounds of 1 s to 8 s"
        in stppu("simulate", "cloud-gap", "--duration", "EC=60")[2]
    )
    assert "did you mean drill?" in stppu("simulate", "rover", "--duration", "dril=2min")[2]


def test_convert_to_a_level_of_graphml_and_back(stppu):
    assert stppu("convert", "cloud-gap", "--level", 0.9, "-o", "gap.stnu")[::2] == (0, "")
    assert stppu("convert", "gap.stnu", "-o", "gap.yaml")[0] == 0
    network = api.minimal_network(api.load_mission("gap.yaml"))
    assert (network.between("start", "EC"), network.between("SA", "EC")) == ((1, 4), (-3, 0))
    assert "no preferences" in stppu("convert", "cloud-gap", "-o", "hard.stnu")[2]
    assert stppu("convert", "cloud-gap", "-o", "gap.txt")[0] == 2


def test_new_writes_a_mission_that_is_controllable_and_overwrites_nothing(stppu):
    assert stppu("new", "on: 1.yaml")[0] == 0
    mission = api.load_mission("on: 1.yaml")
    assert (mission.name, api.best_dc(mission).optimal) == ("on: 1", True)
    assert stppu("new", "tight.yaml")[0] == 2
    assert Path("tight.yaml").read_text() == TOO_TIGHT


def test_replay_shows_a_runs_decisions(stppu):
    status, output, _ = stppu("replay", SAMPLES / "journal-1.journal")
    assert status == 0
    assert "are not made again. sample succeeded, preference 0" in output
    assert stppu("replay", ".")[0] == stppu("replay", "tight.yaml")[0] == 2


def test_the_library_and_the_offline_commands_import_no_ros():
    script = (
        "import sys; sys.modules['rclpy'] = sys.modules['stppu_exec.msg'] = None\n"
        "from stppu_exec import *\nfrom stppu_exec.cli.main import main\n"
        "sys.exit(main(['check', 'rover']) or main(['report', 'cloud-gap', '-o', 'page.html']))"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert Path("page.html").exists()


def test_simulate_with_trouble_shows_what_the_executive_would_do(stppu):
    status, output, _ = stppu("simulate", "patrol", "--fail", "gate=2", "--runs", 1)
    assert status == 0
    assert "gate_photo is skipped: it needs gate" in output
    document = json.loads(stppu("simulate", "patrol", "--fail", "dock=3", "--runs", 5, "--json")[1])
    assert (document["success_rate"], document["runs"]) == (0, 5)
    assert "did you mean gate?" in stppu("simulate", "patrol", "--fail", "gat")[2]
    assert "only a mission with an epoch" in stppu("simulate", "patrol", "--late", "5")[2]


def test_a_plan_file_stands_for_its_mission(stppu):
    assert stppu("plan", "rover", "-o", "rover.plan")[0] == 0
    for command in (["check", "--json"], ["simulate", "--json", "--runs", "5"]):
        assert stppu(*command, "rover.plan") == stppu(*command, "rover")
    assert stppu("report", "rover.plan", "-o", "rover.html", "--runs", "5")[0] == 0
    assert "would lose it" in stppu("plan", "rover.plan", "-o", "rover.plan")[2]
    with pytest.raises(api.MissionError, match="this is a plan, not a mission"):
        api.load_mission("rover.plan")
