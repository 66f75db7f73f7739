import json

import pytest
from hypothesis import given, settings

import stppu_exec as api
from stppu_exec.formats.foreign.graphml_reader import read_graphml
from stppu_exec.formats.foreign.graphml_writer import write_graphml
from support.graphml import FOLLOWS, LABELLED, VALUED, graphml
from support.missions import documents


@pytest.fixture
def load(tmp_path):
    def load_text(text):
        (tmp_path / "network").write_text(text, encoding="utf-8")
        return api.load_mission(tmp_path / "network")

    return load_text


@pytest.mark.parametrize("link", [VALUED, VALUED[::-1], LABELLED])
def test_both_encodings_of_a_link(load, link):
    mission = load(graphml(*link, FOLLOWS))
    assert (mission.links["Ω"].source, mission.links["Ω"].within) == ("start", (2, 7))
    assert api.simulate(api.best_dc(mission).plan, {"Ω": 4}).times["X"] == 4


def test_what_a_check_derived_does_no_harm(load):
    derived = [
        ("X", "Z", "derived", "LabeledValue", "UC(Ω):-7"),
        ("X", "Z", "derived", "Value", -2),
    ]
    assert (
        api.simulate(api.best_dc(load(graphml(*LABELLED, FOLLOWS, *derived))).plan, {"Ω": 4}).times[
            "X"
        ]
        == 4
    )
    assert not api.best_dc(
        load(graphml(*LABELLED, ("Z", "Z", "derived", "Value", -13)))
    ).controllable


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            graphml(FOLLOWS, prologue='<!DOCTYPE graphml [<!ENTITY e SYSTEM "other.txt">]>'),
            "never expanded",
        ),
        (graphml(("X", "Y", "requirement", "Value", "&e;")), ":3: not valid XML"),
        (graphml(VALUED[0]), ":3: the contingent edge start -> Ω has no edge back"),
        (graphml(("X", "Y", "requirement", "Value", "1.5")), "not a whole number"),
        (graphml(("X", "Y", "requirement", "LabeledValues", "{(3, p) }")), "conditional networks"),
        ("<html/>", "not GraphML"),
    ],
)
def test_bad_graphml(load, text, words):
    with pytest.raises(api.MissionError, match=words):
        load(text)


@settings(max_examples=150)
@given(documents(points=(2, 9), links=(0, 4), preferences=False))
def test_written_graphml_has_the_same_verdicts(document):
    mission = api.build_mission(
        **json.loads(json.dumps(document).replace("p1", "Z").replace("p2", "<&>"))
    )
    again = read_graphml(write_graphml(mission).decode(), "again")
    for verdict in (api.is_consistent, api.is_dynamically_controllable):
        assert verdict(again) == verdict(mission)


def test_heatlab_json(load):
    def network(*constraints):
        keys = ("first_node", "second_node", "type", "min_duration", "max_duration")
        listed = [dict(zip(keys, constraint, strict=True)) for constraint in constraints]
        return json.dumps({"nodes": [{"node_id": 1}, {"node_id": 2}], "constraints": listed})

    mission = load(network((0, 1, "stcu", 20.898699999999998, 20.8987), (1, 2, "stc", 0.0, "inf")))
    assert mission.links["1"].within == (20_898_700, 20_898_700)
    assert api.best_dc(mission).controllable
    with pytest.raises(api.MissionError, match="cannot be negative"):
        load(network((1, 2, "stcu", -1, 2)))
