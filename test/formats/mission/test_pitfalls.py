"""A mission that is valid, and probably not what was meant, gets a notice."""

import pytest

import stppu_exec as api

GO = {"name": "go", "type": "a/action/Go"}
FREE = {"duration": [0, "8min"]}
WHEN = {"when": {"topic": "battery", "type": "a/msg/Full"}}


def notices(**keys):
    return [notice.cause for notice in api.build_mission(stocks={"disk": 9}, **keys).notices]


@pytest.mark.parametrize(
    ("activity", "words"),
    [
        (FREE | {"gives": "disk", "deadline": 900}, "no time, its lower bound, and still give all"),
        ({"duration": [60, 480], "gives": "disk"}, "only 60 s, its lower bound"),
        (FREE | {"optional": True}, "still earn all its value"),
        (FREE | {"action": GO}, "have its goal cancelled at once"),
    ],
)
def test_work_that_is_paid_in_full_for_its_shortest_duration(activity, words):
    (notice,) = notices(activities={"send": activity})
    assert words in notice
    assert "`prefer: long`" in notice
    for remedy in ({"prefer": "long"}, {"contingent": True}, {"duration": 60}):
        assert notices(activities={"send": activity | remedy}) == []


def test_an_end_that_waits_for_something_is_no_pitfall():
    activities = {"heat": FREE | {"action": GO}, "drill": {"duration": 60}}
    until = {"from": "drill.end", "to": "heat.end", "within": [0, 5]}
    assert notices(activities=activities, constraints=[until]) == []


@pytest.mark.parametrize(
    ("image", "send", "words"),
    [
        ({}, {}, ["add `after: [image]`"]),
        ({}, {"after": "image", "optional": False}, ["image, which is therefore mandatory"]),
        ({}, {"after": "pack"}, []),
        ({"after": "send"}, {}, []),
        ({"needs": "send"}, {}, []),
        ({"during": [[0, 50]]}, {"not_before": 50}, []),
        ({"during": [[0, 50]]}, {"not_before": 10}, ["sets no order"]),
    ],
)
def test_needs(image, send, words):
    job = {"duration": 5, "optional": True}
    found = notices(
        activities={
            "image": job | image,
            "pack": job | {"after": "image"},
            "send": job | {"needs": "image"} | send,
        }
    )
    assert len(found) == len(words)
    assert all(word in notice for word, notice in zip(words, found, strict=True))


def test_the_kept_member_of_a_group_is_not_optional(tmp_path):
    job = {"duration": 5, "optional": True}
    mission = api.build_mission(activities={"a": job, "b": job}, one_of=["a", "b"])
    assert ["is kept is mandatory" in notice.cause for notice in mission.notices] == [True]
    api.save_mission(mission, tmp_path / "m.yaml")
    again = api.load_mission(tmp_path / "m.yaml")
    assert (again, again.notices) == (mission, ())


@pytest.mark.parametrize(
    ("activity", "words"),
    [
        ({"duration": [30, 50], "contingent": True}, "[30 s, 50 s] is rounded to [0 s, 60 s]"),
        ({"duration": {"normal": [40, 3]}}, "is rounded to [0 s, 60 s]"),
        ({"duration": 0, "during": [[10, 50], [60, 600]]}, "[10 s, 50 s] holds no tick"),
    ],
)
def test_a_coarse_resolution(activity, words):
    (notice,) = notices(resolution="1min", activities={"a": activity})
    assert words in notice
    assert "use a finer `resolution` than 60 s" in notice
    assert notices(resolution="1s", activities={"a": activity}) == []


@pytest.mark.parametrize(
    "slip",
    [{"within": [0, "inf"]}, {"within": "soon"}, {"contingent": "perhaps"}, {"from": "strt"}],
)
def test_a_broken_link_is_one_error(slip):
    link = {"from": "start", "to": "full", "within": [0, 5], "contingent": True}
    with pytest.raises(api.MissionError) as error:
        api.build_mission(events=["full"], constraints=[link | slip], bindings={"full": WHEN})
    assert len(error.value.problems) == 1


def test_a_broken_duration_is_one_error_though_its_result_is_used():
    goal = {"pose": {"$result": "look", "field": "pose"}}
    activities = {
        "look": {"duration": [0, "inf"], "contingent": True, "action": GO},
        "go": {"duration": 5, "after": "look", "action": GO | {"goal": goal}},
    }
    with pytest.raises(api.MissionError) as error:
        api.build_mission(activities=activities)
    assert str(error.value) == "look: a contingent duration needs a finite upper bound"
