from datetime import datetime, timezone

import pytest

import stppu_exec as api
from stppu_exec.formats.stored.mission_record import LATER, mission_record
from stppu_exec.model import limits

EPOCH = "2027-03-01T06:00:00Z"


def deadline(word, **keys):
    mission = api.build_mission(activities={"a": {"duration": 1, "deadline": word}}, **keys)
    return mission.constraints[-1].within.hi / 1000, [notice.cause for notice in mission.notices]


@pytest.mark.parametrize(
    "word",
    [
        *("2027-03-01T07:40:00Z", "2027-060T07:40:00Z", "2027-03-01 08:40+01:00", "100min"),
        *("20270301T074000Z", "1 Mar 2027 07:40:00.000 UTC", "March 1, 2027 2:40 AM -05:00"),
        datetime(2027, 3, 1, 7, 40, tzinfo=timezone.utc),
    ],
)
def test_ways_to_write_a_date(word):
    assert deadline(word, epoch=EPOCH) == (6000, [])


def test_a_date_with_no_zone_is_utc_with_one_notice():
    seconds, [notice] = deadline("2027-03-01 07:40", epoch="2027-03-01T06:00:00")
    assert (seconds, "read as UTC" in notice) == (6000, True)


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("03/01/2027 07:40", "the day or the month may be first"),
        ("1 Mar 27 07:40", "write the year in full"),
        ("2027-03-01 07:40 CST", "the zone CST is ambiguous"),
        ("2027-02-29T07:40Z", "out of range"),
        ("2027-366T07:40Z", "2027 has no day 366"),
        ("2027-06-30T23:59:60Z", "leap seconds"),
        ("2027-03-01T25:00Z", "no such time of day"),
    ],
)
def test_dates_that_are_refused(word, cause):
    with pytest.raises(api.MissionError, match=cause):
        deadline(word, epoch=EPOCH)


def test_any_time_from_start_may_be_a_date_and_no_other():
    def build(source, **keys):
        within, peak = [EPOCH, "2027-060T06:01:00.25Z"], "2027-060T06:00:30Z"
        constraint = {"from": source, "to": "b", "within": within, "prefer": {"peak": peak}}
        return api.build_mission(events=["a", "b"], constraints=[constraint], **keys)

    mission = build("start", epoch=EPOCH)
    [constraint] = mission.constraints
    assert (constraint.within, constraint.cut(1)) == ((0, 60250), (30000, 30000))
    assert mission.format_bound(constraint, 60250) == "2027-03-01T06:01:00.25Z"
    with pytest.raises(api.MissionError, match="can only be a time from start"):
        build("a", epoch=EPOCH)
    with pytest.raises(api.MissionError, match="a date needs the date of start"):
        build("start")


def test_windows_are_rounded_inward_and_begin_at_start():
    windows = {"w": [[20.2, 30.8], [-5, 3], [-9, -1], [40, "inf"]]}
    assert api.build_mission(resolution=1, windows=windows).windows["w"] == (
        (0, 3),
        (21, 30),
        (40, float("inf")),
    )


def test_all_errors_come_together_with_their_lines(tmp_path):
    (tmp_path / "m.yaml").write_text(
        "stppu: 1\n"
        "resources: {radio: 1}\n"
        "stocks: {battery: {capacity: 5, initial: 6}}\n"
        "windows: {passes: [[9, 3]]}\n"
        "activities:\n"
        "  a: {duration: 1, uses: radoi}\n"
        "  b: {duration: 1, uses: battery}\n"
        "  c: {duration: 1, retries: 1.5}\n"
        "  d: {duration: 1, during: pases}\n"
        "one_of: [[a, z]]\n"
    )
    with pytest.raises(api.MissionError) as caught:
        api.load_mission(tmp_path / "m.yaml")
    expected = [
        *((3, "more than its capacity"), (4, "before it opens"), (6, "did you mean radio?")),
        *((7, "it is a stock"), (8, "whole number"), (9, "did you mean passes?"), (10, "no 'z'")),
    ]
    for problem, (line, cause) in zip(caught.value.problems, expected, strict=True):
        assert (problem.line, cause in problem.cause) == (line, True)


def test_a_link_cannot_hang_on_optional_work():
    link = {"from": "a.end", "to": "cool", "within": [1, 2], "contingent": True}
    with pytest.raises(api.MissionError, match="make it an activity that needs a"):
        api.build_mission(
            events=["cool"], activities={"a": {"duration": 1, "optional": True}}, constraints=[link]
        )


def test_the_members_of_a_group_are_optional_unless_only_some_say_so():
    def build(**second):
        return api.build_mission(
            activities={"a": {"duration": 1}, "b": {"duration": 1, **second}}, one_of=[["a", "b"]]
        )

    assert [a.optional for a in build().activities] == [True, True]
    assert "a is not optional" in build(optional=True).notices[0].cause


def test_the_limit_on_activities_is_only_for_missions_with_choices():
    activities = {f"a{n}": {"duration": 1} for n in range(limits.MAX_CHOICE_ACTIVITIES + 1)}
    assert len(api.build_mission(activities=activities).activities) == 1001
    activities["a0"]["optional"] = True
    with pytest.raises(
        api.MissionError, match="1,001 activities; with choices, the limit is 1,000"
    ):
        api.build_mission(activities=activities)


@pytest.mark.parametrize("name", ["cubesat", "patrol"])
def test_choices_are_written_as_they_were_read(tmp_path, name):
    mission = api.load_mission(name)
    api.save_mission(mission, tmp_path / "copy.yaml")
    copy = api.load_mission(tmp_path / "copy.yaml")
    assert (copy, [c.order for c in copy.constraints]) == (
        mission,
        [c.order for c in mission.constraints],
    )


def test_orders_and_time_limits_alone_need_no_newer_plan_format():
    activities = {"a": {"duration": 1, "not_before": 2}, "b": {"duration": 1, "after": "a"}}
    assert LATER not in mission_record(api.build_mission(activities=activities))
    assert LATER in mission_record(api.build_mission(epoch="1970-01-01T00:00Z"))


def test_an_order_that_was_narrowed_keeps_its_bounds_when_written(tmp_path):
    activities = {"a": {"duration": 1}, "b": {"duration": 1, "after": "a", "deadline": 5}}
    narrowed = api.path_consistent(api.build_mission(activities=activities))
    api.save_mission(narrowed, tmp_path / "narrowed.yaml")
    assert api.load_mission(tmp_path / "narrowed.yaml").constraints[2].within == (0, 3000)
