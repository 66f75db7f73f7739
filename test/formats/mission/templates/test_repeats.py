"""Laps: their names, their times, and what losing one costs."""

import pickle

import pytest

import stppu_exec as api
from support.docs import ROOT, blocks

DRIVE = {"duration": [10, 20], "contingent": True}
LAP = {"drive": DRIVE, "photo": {"duration": 5, "after": "drive"}}


def laps(activities=LAP, **keys):
    return api.build_mission(repeats={"lap": {"times": 3, "activities": activities, **keys}})


def run(mission, durations=(), **faults):
    shortest = {end: link.within.lo / 1000 for end, link in mission.links.items()}
    return api.try_out(api.best_dc(mission).plan, shortest | dict(durations), **faults)


def starts(trial, name="drive"):
    return [trial.times[f"{name}_{number}.start"] for number in (1, 2, 3)]


def test_a_repeat_is_its_laps_written_out(load):
    def lap(n, after=""):
        return (
            f"  look{n}: {{duration: [1, 2], contingent: true, {after}"
            "call: {service: look, type: a/srv/Look}}\n"
            f"  go{n}: {{duration: 3, after: look{n}, action: {{name: go, type: a/action/Go, "
            f"goal: {{to: {{$result: look{n}, field: pose}}, tag: look{n or '_$lap'}}}}}}}\n",
            f"- {{name: fresh{n}, from: look{n}.end, to: go{n}.start, within: [0, 1]}}\n",
            f"  go{n}.end: {{publish: {{topic: done, type: a/msg/Done}}}}\n",
        )

    def body(*parts):
        keys = zip(("activities", "constraints", "bindings"), *parts, strict=True)
        return "".join(f"{key}:\n{''.join(entries)}" for key, *entries in keys)

    template = "".join(f"    {line}\n" for line in body(lap("")).splitlines())
    mission = load(f"repeats:\n  lap:\n    times: 2\n{template}")
    assert mission == load(body(lap("_1"), lap("_2", "after: go_1, ")))
    assert pickle.loads(pickle.dumps(mission)) == mission


def test_back_to_back_and_every_so_often():
    assert starts(run(laps(), {"drive_2.end": 20})) == [0, 15, 40]
    assert starts(run(laps(every=60, not_before=7))) == [7, 67, 127]


def test_a_lap_must_fit_in_its_period_unless_it_is_given_longer():
    assert api.best_dc(laps(every=25)).controllable
    assert not api.best_dc(laps(every=24)).controllable
    assert not api.best_dc(laps(every=60, within=24)).controllable
    assert starts(run(laps(every=20, within="inf"), {"drive_1.end": 20})) == [0, 25, 40]


def test_an_activitys_limits_count_from_its_lap():
    mission = laps({"photo": {"duration": 5, "not_before": 30, "deadline": 40}}, every=60)
    limits = {c.name: c.within for c in mission.constraints}
    assert (limits["photo_3 not before"].lo, limits["photo_3 deadline"].hi) == (150_000, 160_000)


def test_a_lap_that_is_lost_does_not_cost_the_next():
    extra = {"duration": 1, "optional": True, "after": "drive"}
    dock = {"duration": 1, "optional": False, "after": "photo"}
    mission = laps(LAP | {"extra": extra, "dock": dock}, every=60, optional=True)
    assert mission.notices == ()
    trial = run(mission, failures={"drive_2": 1})
    assert (trial.state, set(trial.dropped)) == ("succeeded", {"drive_2", "photo_2", "extra_2"})
    assert trial.times["drive_3.start"] == 120


def test_a_late_start_loses_only_the_laps_that_are_past():
    lap = {"times": 3, "every": 60, "optional": True, "activities": LAP}
    trial = run(api.build_mission(epoch="2027-03-01T06:00:00Z", repeats={"lap": lap}), late=50)
    assert (trial.state, set(trial.dropped)) == ("succeeded", {"drive_1", "photo_1"})


def test_events_belong_to_their_lap():
    lap = {
        "times": 3,
        "after": "wake",
        "events": ["beep", "charged"],
        "activities": {"drive": DRIVE},
        "constraints": [
            {"from": "beep", "to": "drive.start", "within": [2, "inf"]},
            {"from": "drive.end", "to": "charged", "within": [30, 40], "contingent": True},
        ],
    }
    own = {"wake": {"duration": 1}, "sleep": {"duration": 1, "after": "lap"}}
    times = run(api.build_mission(repeats={"lap": lap}, activities=own)).times
    assert [times[p] for p in ("beep_1", "beep_2", "beep_3", "sleep.start")] == [1, 43, 85, 127]


def test_the_manuals_rounds_go_as_it_says(load, tmp_path):
    page = ROOT / "docs/tables-and-repeats.md"
    text = blocks(page, "yaml")[1].replace("waypoints.csv", "t.csv").replace("24", "4")
    mission = load(text.removeprefix("stppu: 1\n"), blocks(page, "csv")[1])
    trial = run(mission, failures={"gate_1": 1, "undock_3": 1})
    third = {name for name in mission.activity_named if name.endswith("_3")}
    assert (trial.state, set(trial.dropped)) == ("succeeded", {"gate_1", *third})
    assert (len(third), trial.times["undock_4.start"]) == (8, 3 * 3600)
    api.save_mission(mission, tmp_path / "all.yaml")
    assert api.load_mission(tmp_path / "all.yaml") == mission


@pytest.mark.parametrize(
    ("keys", "activity", "error"),
    [
        ("times: 1000000", "", "3: lap, with 1,000,000 copies: the mission has 2,000,001 points"),
        ("times: 1001, optional: true", "", "3: lap, with 1,001 copies: the mission has 1,001 act"),
        ("times: 1001", "during: [[0, 5]]", "3: lap, with 1,001 copies: the mission has 1,001 act"),
        ("times: 0", "", "4: lap's times must be a whole number, at least 1"),
        ("every: 5", "", "4: the repeat lap has no times"),
        ("times: 2, every: 0", "", "4: lap: every and within must be above 0"),
        ("times: 2, within: 5", "", "4: `within` counts from when a lap is due"),
        ("times: 2, repeats: {}", "", "4: unknown key repeats in the repeat lap"),
        ("times: 2, optional: true, events: [e]", "", "4: an optional lap or row cannot have"),
        ("times: 24", "after: nothing", "5: after: there is no point 'nothing'"),
        ("times: 24", "description: $cost", "5: $cost stands for nothing; $lap is the lap's"),
        ("times: 2, every: 9", "deadline: 2027-03-01", "5: a_1's deadline counts from when its"),
    ],
)
def test_an_error_is_said_once_with_its_line(errors, keys, activity, error):
    (found,) = errors(
        f"repeats:\n  lap:\n    {{{keys},\n     activities: {{a: {{duration: 1, {activity}}}}}}}"
    )
    assert found.startswith(f"m.yaml:{error}")


def test_a_copy_cannot_take_the_name_of_another_activity(errors):
    text = (
        "activities: {a_2: {duration: 1}}\nrepeats: {r: {times: 2, activities: {a: {duration: 1}}}}"
    )
    assert errors(text) == ["m.yaml:3: a_2 is given twice: line 2 of the mission has it too"]
