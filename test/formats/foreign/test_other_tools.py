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


def heatlab(node, **link):
    link = {"type": "stcu", "min_duration": 20, "max_duration": 40} | link
    nodes = [{"node_id": number, **node} for number in (1, 2)]
    return json.dumps(
        {"nodes": nodes, "constraints": [{"first_node": 1, "second_node": 2, **link}]}
    )


def test_heatlab_domains_are_bounds_from_the_origin(load):
    assert not api.best_dc(load(heatlab({"min_domain": 0, "max_domain": 5}))).controllable
    roomy = load(heatlab({"min_domain": 3, "max_domain": 43, "owner_id": 0, "executed": False}))
    assert api.simulate(api.best_dc(roomy).plan, {"2": 40}).times == {"start": 0, "1": 3, "2": 43}
    from_origin = heatlab({"min_domain": 0, "max_domain": 39}, first_node=0)
    assert not api.best_dc(load(from_origin)).controllable


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (heatlab({"deadline": 5}), "unknown key deadline in a node"),
        (heatlab({"executed": True}), "executed already"),
        (heatlab({}, type="stc", distribution={"name": "N_5_1"}), "distributions or types"),
        (heatlab({}, latest=3), "unknown key latest in a constraint"),
        (graphml(("X", "Y", "requirement", "Weight", 3)), "the key Weight is not read"),
        (graphml(("X", "Y", "requirement", "Label", "p")), "conditional networks"),
        (graphml(*LABELLED, ("X", "Z", "requirement", "LabeledValue", "UC(Ω):-7")), "the wait on"),
        (graphml(FOLLOWS).replace("</graph>", "</graph><graph/>"), "only one graph"),
        ("<graphml/>", "nothing to do"),
    ],
)
def test_nothing_that_may_carry_meaning_is_dropped(load, text, words):
    with pytest.raises(api.MissionError, match=words):
        load(text)


def test_a_graphml_default_counts_as_if_it_were_written(load):
    text = graphml(*VALUED).replace('<data key="Type">contingent</data>', "")
    default = '<key id="Type" for="edge"><default>contingent</default></key><graph>'
    assert list(load(text.replace("<graph>", default)).links) == ["Ω"]


@pytest.mark.parametrize("scale", [{}, {"unit": "min", "resolution": "30s"}])
def test_times_survive_a_trip_through_graphml(load, scale):
    mission = api.build_mission(activities={"a": {"duration": [4, 8], "contingent": True}}, **scale)
    again = load(write_graphml(mission).decode())
    assert again.timescale == mission.timescale
    assert again.links["a.end"].within == mission.links["a.end"].within
