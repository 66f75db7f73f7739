import pytest

import stppu_exec as api
from stppu_exec.choosing.explain import omissions

RADIO = {"resources": {"radio": 1}, "windows": {"passes": [[600, 1080]]}}


def send(duration, **keys):
    return {"duration": duration, "uses": "radio", "during": "passes", **keys}


def left_out(**keys):
    choice = api.choose(api.build_mission(**keys))
    return {entry.name: (entry.reason, *entry.remedies) for entry in choice.left_out}


@pytest.mark.parametrize("searched", [30, 0], ids=["small", "large"])
def test_crowded_out_work_is_told_what_would_let_it_in(monkeypatch, searched):
    monkeypatch.setattr(omissions, "_MOST_SEARCHED_ACTIVITIES", searched)
    activities = {
        "maps": send(300, optional=True, value=5),
        "logs": send(240, optional=True, value=2),
    }
    assert left_out(**RADIO, activities=activities) == {
        "logs": (
            "beside the work that was kept, radio has no capacity left for it",
            "raise its value above 5, to keep it in place of maps",
            "raise the capacity of radio from 1 to 2",
            "let passes stay open 60 s longer",
        )
    }


def test_plain_reasons():
    extra = {"duration": 1, "optional": True}
    reasons = left_out(
        **RADIO,
        stocks={"battery": {"capacity": 9, "initial": 4}},
        activities={
            "long": send(500, optional=True),
            "greedy": extra | {"uses": {"radio": 2}},
            "follower": extra | {"needs": "long"},
            "hungry": extra | {"takes": {"battery": 6}},
            "wide": extra,
            "zoom": extra | {"value": 4},
        },
        one_of=[["wide", "zoom"]],
    )
    assert {name: entry[:2] for name, entry in reasons.items()} == {
        "long": (
            "it needs 500 s, but passes is open for 480 s at most",
            "let passes stay open 20 s longer",
        ),
        "greedy": (
            "it uses 2 of radio, whose capacity is 1",
            "raise the capacity of radio from 1 to 2",
        ),
        "follower": ("it needs long, which was left out", "let passes stay open 20 s longer"),
        "hungry": (
            "it does not fit, even with no other optional work",
            "begin with 6 of battery instead of 4",
        ),
        "wide": (
            "zoom was kept instead, and a `one_of` keeps only one",
            "raise its value above 4, to keep it in place of zoom",
        ),
    }


def test_work_and_its_worthless_helper_do_not_blame_each_other():
    activities = {
        "maps": send(400),
        "tune": send(100, optional=True, value=0),
        "logs": {"duration": 1, "optional": True, "needs": "tune"},
    }
    reasons = left_out(**RADIO, activities=activities)
    assert reasons["tune"] == ("it has no value of its own, and nothing that was kept needs it",)
    assert "let passes stay open 20 s longer" in reasons["logs"]


def test_a_clash_names_only_what_clashes_and_each_remedy_is_the_least():
    def choose(most):
        activities = {
            "a": send([200, most], contingent=True),
            "b": send(240),
            "idle": {"duration": 5, "after": "a"},
        }
        return api.choose(
            api.build_mission(**RADIO, epoch="2027-060T06:00:00Z", activities=activities)
        )

    clash = choose(300).clash
    assert (
        clash.summary
        == "a and b cannot both be done within the windows of passes and the capacity of radio"
    )
    assert "b must lie in passes: 2027-03-01T06:10:00Z to 2027-03-01T06:18:00Z" in map(
        str, clash.parts
    )
    assert "make sure that a takes at most 240 s instead of 300 s" in clash.remedies
    assert (choose(240).clash, choose(241).mission) == (None, None)


def test_a_clash_over_a_stock_and_a_deadline():
    choice = api.choose(
        api.build_mission(
            epoch="2027-03-01T06:00:00Z",
            stocks={"battery": {"capacity": 10, "initial": 2}},
            activities={
                "charge": {"duration": 600, "optional": True, "gives": {"battery": 8}},
                "drill": {
                    "duration": 60,
                    "takes": {"battery": 5},
                    "deadline": "2027-03-01T06:05:00Z",
                },
            },
        )
    )
    assert choice.clash.summary == "drill cannot be done within its deadline and what battery holds"
    assert choice.clash.remedies == (
        "begin with 5 of battery instead of 2",
        "move drill's deadline from 2027-03-01T06:05:00Z to 2027-03-01T06:11:00Z",
    )


@pytest.mark.parametrize("duration", [50, {"normal": [50, 2]}], ids=["clash", "risk"])
def test_a_remedy_that_costs_all_the_optional_work_says_so(duration):
    def remedies(**photo):
        activities = {
            "photo": {"duration": 20, "optional": True},
            "dock": {"duration": duration, "deadline": 49, **photo},
        }
        found = api.choose(api.build_mission(activities=activities)).clash.edits
        return [remedy.leaves_out_all for remedy in found if "dock's deadline" in remedy.text]

    assert (remedies(after="photo"), remedies()) == ([True], [False])


def test_a_plan_with_none_of_its_work_says_so(stppu, tmp_path):
    work = {"photo": {"duration": 20, "optional": True, "deadline": 10}}
    api.save_mission(api.build_mission(activities=work), tmp_path / "m.yaml")
    said = " ".join(stppu("check", tmp_path / "m.yaml")[1].split())
    assert "It leaves out all of the optional work" in said


@pytest.mark.parametrize("searched", [30, 0], ids=["small", "large"])
def test_a_branch_is_told_the_value_that_would_let_it_in(monkeypatch, searched):
    monkeypatch.setattr(omissions, "_MOST_SEARCHED_ACTIVITIES", searched)
    arm = {"uses": "arm", "deadline": 60}
    look = {"duration": [5, 10], "contingent": True, "outcomes": {"clear": 0.25, "dusty": 0.75}}

    def mission(value):
        return {
            "resources": {"arm": 1},
            "activities": {
                "drill": arm | {"duration": 50, "optional": True, "value": 9},
                "look": arm | look | {"optional": True, "value": 1},
                "brush": arm | {"duration": 30, "if": "look.dusty"},
                "image": arm
                | {"duration": 30, "if": "look.clear", "optional": True, "value": value},
            },
        }

    reasons = left_out(**mission(6))
    assert reasons["brush"] == ("it is for look.dusty, and look was left out",)
    assert reasons["image"][:2] == (
        "it is for look.clear, and look was left out",
        "raise its value above 32, to keep it in place of drill",
    )
    assert len(reasons["look"]) == len({*reasons["look"]})
    assert ("image" in left_out(**mission(31.9)), [*left_out(**mission(32.1))]) == (True, ["drill"])
