import codecs
import json
import math

import pytest

import stppu_exec as api
from stppu_exec.model import limits

CLEAN = """\
stppu: 1
name: café
events: [arrivée]
constraints:
  - {from: start, to: arrivée, within: [1.5, 90], contingent: true}
"""


@pytest.fixture
def load(tmp_path):
    def load_text(content):
        path = tmp_path / "mission.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return api.load_mission(path)

    return load_text


def constraint(**keys):
    settings = {key: keys.pop(key) for key in ("resolution", "unit", "granularity") if key in keys}
    mission = api.build_mission(
        events=["x"], constraints=[{"from": "start", "to": "x", **keys}], **settings
    )
    return mission.constraints[0], [notice.cause for notice in mission.notices]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", " \t\n") + "\x1a",
        CLEAN.replace("é", "e\u0301", 2),
        CLEAN.replace("  - ", "\xa0\xa0- "),
        f"---\n{CLEAN}...\n",
        json.dumps(
            {
                "stppu": 1,
                "name": "café",
                "events": ["arrivée"],
                "constraints": [
                    {"from": "start", "to": "arrivée", "within": [1.5, 9e1], "contingent": True}
                ],
            },
            indent="\t",
        ),
    ],
)
def test_however_a_file_is_saved_it_means_the_same(load, saved):
    assert load(saved) == load(CLEAN)


def test_a_code_page_is_declared_or_else_guessed_aloud(load):
    text = "stppu: 1\nname: Пуль\n"
    assert load(f"# coding: cp1251\n{text}".encode("cp1251")).name == "Пуль"
    assert "read as Windows-1252" in load(text.encode("cp1251")).notices[0].cause
    with pytest.raises(api.MissionError, match=":3: this line is not UTF-8"):
        load(text.encode() + b"description: \xe9")


def test_names_that_yaml_would_take_for_other_things(load):
    mission = load("stppu: 1\nname: 010\nevents: [on, no, 010, null, 1e3, 1:30]\n")
    assert (mission.name, mission.points[1:]) == ("010", ("on", "no", "010", "null", "1e3", "1:30"))
    assert [notice.line for notice in mission.notices] == [3] * 6
    assert "nothing constrains on" in mission.notices[0].cause


@pytest.mark.parametrize(
    ("written", "seconds"),
    [
        *(
            ("1:30", 90),
            ("0:30", 30),
            ("1:00:01.5", 3601.5),
            ("1e3", 1000),
            ("010", 10),
            ("1_000", 1000),
        ),
        *(("90s", 90), ("1.5min", 90), ("250 ms", 0.25), ("1h 30min", 5400), ("2 Seconds", 2)),
        *(("inf", math.inf), (".inf", math.inf), ("+Infinity", math.inf), ("\u22122", -2)),
    ],
)
def test_times(load, written, seconds):
    mission = load(
        f"stppu: 1\nevents: [x]\nconstraints:\n- {{from: start, to: x, within: [-inf, {written}]}}"
    )
    assert mission.constraints[0].within == (-math.inf, seconds * 1000)


def test_bare_numbers_are_in_the_missions_unit():
    assert constraint(unit="min", resolution="1s", within=[1.5, "100s"])[0].within == (90, 100)
    assert constraint(within=[0, 0.1 + 0.2])[0].within == (0, 300)


@pytest.mark.parametrize(("contingent", "within"), [(False, (2, 7)), (True, (1, 8))])
def test_bounds_off_the_grid_are_rounded_to_the_safe_side(contingent, within):
    prefer = {0.5: [1.5, 7.5], 1: [2.5, 4.5]}
    rounded, notices = constraint(
        resolution=1, within=[1.5, 7.5], contingent=contingent, prefer=prefer
    )
    assert rounded.cuts == ((0.5, within), (1, (3, 4)))
    assert len(notices) == 4


@pytest.mark.parametrize(
    ("prefer", "cuts"),
    [
        (None, {1: (0, 8)}),
        ({"1.0": [2, 4], 0.6: [1, 7]}, {0: (0, 8), 0.6: (1, 7), 1: (2, 4)}),
        ({0.7: ["-inf", "inf"]}, {0.7: (0, 8)}),
        ("short", {0: (0, 8), 0.5: (0, 4), 1: (0, 0)}),
        ("long", {0: (0, 8), 0.5: (4, 8), 1: (8, 8)}),
        ({"peak": 2}, {0: (0, 8), 0.5: (1, 5), 1: (2, 2)}),
        ({"peak": [2, 4]}, {0: (0, 8), 0.5: (1, 6), 1: (2, 4)}),
        ({"curve": [[2, 1], [6, 0]]}, {0: (0, 8), 0.5: (0, 4), 1: (0, 2)}),
        ([[0, 0.5], [3, 0.9], [8, 0.5]], {0.5: (0, 8)}),
    ],
)
def test_every_form_of_prefer(prefer, cuts):
    assert (
        dict(constraint(resolution=1, granularity=0.5, within=[0, 8], prefer=prefer)[0].cuts)
        == cuts
    )


@pytest.mark.parametrize(
    ("body", "line", "words"),
    [
        ("activities:\n  a: {duration: 1}\n  a: {duration: 2}", 4, "given twice, on lines 3 and 4"),
        ("activities:\n\ta: {duration: 1}", 3, "a tab is used for indentation"),
        ("activities:\n  a: {duration: [1,5, 2,5]}", 3, "decimal comma"),
        ("activities:\n  a: {duration: 1,5}", 3, "decimal comma"),
        ("tolerance: 0,5", 2, "write a decimal with a point"),
        ("activities:\n  a: {duration: 2, prefer: {0,5: [2, 2]}}", 3, "with no comma"),
        ("activites: {}", 2, "did you mean activities?"),
        ("activities:\n  a: {duration: 1, contingnet: true}", 3, "did you mean contingent?"),
        (
            "activities:\n  drive: {duration: 1}\n  b: {duration: 1, after: [driev]}",
            4,
            "did you mean drive?",
        ),
        (
            "activities: {a: {duration: 1}}\nconstraints:\n- {from: a, to: start, within: 1}",
            4,
            "a.start or a.end",
        ),
        ("activities:\n  a: {duration: [-1, 2]}", 3, "cannot be negative"),
        ("activities:\n  a: {duration: [1, inf], contingent: yes}", 3, "finite upper bound"),
        ("activities:\n  a: {duration: [3, 2]}", 3, "3 is above the upper one, 2"),
        ("activities:\n  a: {duration: [0, nan]}", 3, "'nan' is not a time"),
        ("activities:\n  a: {duration: [0, 1e99]}", 3, "coarser resolution"),
        ("activities:\n  a: {duration: [0.0001, 0.0002]}", 3, "finer resolution"),
        ("activities:\n  a: {duration: [0, inf], prefer: short}", 3, "need finite bounds"),
        ("activities:\n  a: {duration: [0, 9], prefer: {0.5: [1, 3], 1: [2, 4]}}", 3, "must nest"),
        ("activities:\n  a: {duration: [0, 9], prefer: {1.5: [1, 3]}}", 3, "from 0 to 1"),
        (
            "activities:\n  a:\n    duration: [0, 9]\n"
            "    prefer:\n    - [0, 1]\n    - [4, 0.2]\n    - [9, 0.8]",
            7,
            "dips to 0.2 at 4",
        ),
        (
            "activities:\n  a: {duration: 1, contingent: true}\nconstraints:\n"
            "- {from: start, to: a.end, within: 1, contingent: true}",
            5,
            "both contingent and end at a.end",
        ),
        (
            "events: [a, b]\nconstraints:\n- {from: a, to: b, within: 1, contingent: true}\n"
            "- {from: b, to: a, within: 1, contingent: true}",
            4,
            "in a circle",
        ),
        (
            "events: [a]\nbindings:\n  a: {when: {topic: t, type: std_msgs/Bool}}",
            4,
            "cannot wait for a topic",
        ),
        (
            "events: [a]\nbindings:\n  a: {publish: {topic: t, type: os.system}}",
            4,
            "write package/msg/Name",
        ),
        ('events: ["\\e[2J"]', 2, "control character"),
        ("events: [a\nunit: s", 3, "not valid YAML"),
        ("---\nstppu: 1", 3, "second document"),
        ("anchors: &loop [*loop]", 2, "no finished anchor"),
        ("anchors: " + "[" * 100_000, 2, "nest"),
        (
            "anchors:\n- &a0 [x, x]\n"
            + "".join(f"- &a{n + 1} [*a{n}, *a{n}]\n" for n in range(35)),
            20,
            "aliases expand",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_file_gets_its_file_line_and_cause(load, body, line, words):
    with pytest.raises(api.MissionError) as raised:
        load(f"stppu: 1\n{body}\n")
    assert any(
        words in p.cause and p.line == line and p.path.endswith("mission.yaml")
        for p in raised.value.problems
    ), raised.value


@pytest.mark.parametrize("weight", ["-1", "heavy", "1e9", "'1,5'", "[2]"])
def test_a_bad_weight_is_refused_with_its_line(load, weight):
    with pytest.raises(api.MissionError, match=r":3: a's weight must be"):
        load(f"stppu: 1\nactivities:\n  a: {{duration: [1, 2], prefer: long, weight: {weight}}}")


def test_a_weight_that_cannot_count_gets_a_notice():
    (notice,) = api.build_mission(activities={"a": {"duration": 1, "weight": 2}}).notices
    assert notice.cause == "a: its weight is unused, as it has no preference"


def test_all_errors_are_reported_together(load):
    with pytest.raises(api.MissionError) as raised:
        load(
            "stppu: 1\nunit: fortnight\nactivities:\n  a: {duration: x}\n  b: {}\n"
            "constraints:\n- {from: a.end, to: c, within: [2, 1]}\n"
        )
    assert [problem.line for problem in raised.value.problems] == [2, 4, 5, 7, 7]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("stppu: 2\nnovel: 1", "newer"),
        ("name: x", "stppu: 1"),
        ("[1]", "not a mission"),
    ],
)
def test_what_is_no_mission_of_ours(load, text, words):
    with pytest.raises(api.MissionError, match=words):
        load(text)


def test_sizes_beyond_the_limits_are_refused(tmp_path):
    assert len(api.build_mission(events=range(limits.MAX_POINTS - 1)).points) == limits.MAX_POINTS
    with pytest.raises(api.MissionError, match="the limit is 10,000"):
        api.build_mission(events=range(limits.MAX_POINTS))
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(api.MissionError, match="larger than 64 MiB"):
        api.load_mission(tmp_path / "huge.yaml")
