"""The report in a real browser."""

import json
from pathlib import Path

import pytest

import stppu_exec as api
from stppu_exec.execution import sentences
from stppu_exec.formats.stored.journal import read_journal
from support.browser import MARKUP
from support.journals import write_journal

HOSTILE = '</text><script>document.title=$1$</script>&"火'
SAMPLES = Path(__file__).parents[2] / "samples"
DRIVE = {"duration": [20, 40], "contingent": True}


def test_a_mission(show):
    texts = show("satellite", dark=True)
    assert texts("#verdict") == ["The mission always fits, with a score promised up to 0.8."]
    assert {"slew_coast", "delta_clear"} <= set(texts.names)
    assert "coast-gap" in texts("#preferences svg text")
    assert texts("#ladder td")[:2] == ["1", "tried for"]
    assert {"fixed schedule", "knowing all durations"} <= set(texts("#simulation svg text"))
    assert "lower its upper bound from 30 s to 26 s" in texts("#conflict td")
    colour = "getComputedStyle(document.querySelector(arguments[0]))[arguments[1]]"
    ink = texts.ask(colour, "body", "color")
    assert ink == texts.ask(colour, "#preferences text", "fill") == "rgb(228, 233, 238)"


def test_a_retry_keeps_the_score_of_a_constraint_that_its_first_attempt_met(show, tmp_path):
    activities = {
        "drive": {"duration": [8, 10], "contingent": True, "retries": 1},
        "wave": {"duration": 1},
    }
    soon = {"name": "soon", "from": "drive.start", "to": "wave.start", "within": [0, 2]}
    mission = api.build_mission(activities=activities, constraints=[soon | {"prefer": "short"}])
    plan = api.best_dc(mission).plan
    texts = show(write_journal(tmp_path, plan, {"drive.end": 10}, failures={"drive": 1}))
    assert "Their weighted average is 1." in texts("#scores .note")[0]
    assert "broken" not in texts("#constraints td")


def test_a_run(show, tmp_path):
    rover = api.load_mission("rover")
    middling = {end: sum(link.within) / 2000 for end, link in rover.links.items()} | {
        "drive_site.end": 155
    }
    texts = show(write_journal(tmp_path, api.best_dc(rover).plan, middling))
    assert texts("#state") == ["This run succeeded after 14 min 40 s."]
    assert (texts.tile("score")[0], "drive_site" in texts("#lines")[0]) == ("0.9", True)
    assert {"2:00", "14:00"} <= set(texts(".axis span"))
    card = texts.hover(".done", "drive_site")
    assert {
        "duration 2 min to 2 min 50 s, as the world decides",
        "score 0.9 for drive_site",
    } <= set(card)
    assert any(line.startswith("ran 0:03:") and line.endswith("(2 min 35 s)") for line in card)
    cells = texts("#constraints td")
    assert cells[cells.index("drive_site") + 5 :][:2] == ["155.000", "0.9"]


def test_names_stay_text_in_a_mission_that_is_not_controllable(show, browser):
    activities = {HOSTILE: {"duration": [1, 9], "contingent": True, "prefer": "short"}}
    deadline = {"from": "start", "to": f"{HOSTILE}.end", "within": [0, 5]}
    texts = show({"name": HOSTILE, "activities": activities, "constraints": [deadline]}, status=1)
    assert (browser.title, texts.names) == (f"{HOSTILE}: mission report", [HOSTILE])
    assert HOSTILE in texts("#conflict td")
    assert any(
        text.startswith("</text><script>") and text.endswith('&"火') for text in texts("svg text")
    )


def test_an_aborted_run_leads_with_why_and_draws_the_stuck_work_to_the_end(show, tmp_path):
    stuck = DRIVE | {"description": f"to the {MARKUP}"}
    activities = {MARKUP: stuck, "dock": {"duration": 5, "after": MARKUP, "deadline": 70}}
    # Through a file and a journal, as a description has to last through both.
    (tmp_path / "stuck.json").write_text(json.dumps({"stppu": 1, "activities": activities}))
    plan = api.best_dc(api.load_mission(tmp_path / "stuck.json")).plan
    page = show(write_journal(tmp_path, plan, {f"{MARKUP}.end": 999}), status=1)
    headline, why, *rest = page(".bad #state, #lines div")
    assert headline.startswith("This run was aborted after 1 min 5")
    assert why.startswith(f"Why: {MARKUP} overran")
    assert rest == [
        "The mission has no safing.",
        f"Not known to have stopped: {MARKUP}.",
        "Never started: dock.",
    ]
    assert page(".banner:not(.bad)") == []
    assert page.drawn(".unfinished") == [[0, pytest.approx(65, abs=0.2)]]
    assert page.drawn(".fault")[0] == pytest.approx(40.05, abs=0.1)
    card = page.hover(".name", MARKUP)
    assert card[1] == f"to the {MARKUP}"
    assert any(line.startswith(f"fault 0:00:40.05: {MARKUP} overran") for line in card)
    assert "%{x}" not in page("b")


def test_an_abort_has_its_safing_and_the_goal_that_it_cancelled(show, tmp_path):
    goal = {"action": {"name": "drive", "type": "nav2_msgs/action/Spin"}}
    stop = {"publish": {"topic": "stop", "type": "std_msgs/msg/Empty"}}
    activities = {"drive": DRIVE | goal, "scan": {"duration": [5, 10], "contingent": True}}
    plan = api.best_dc(
        api.build_mission(activities=activities, safing=[stop], on_fault="abort")
    ).plan
    journal = write_journal(tmp_path, plan, {"drive.end": 30, "scan.end": 8}, failures={"scan": 1})
    page, safing = show(journal, status=1, phone=True), sentences.safing("done", plan.mission)
    assert page("#lines div")[1:] == [
        f"{safing.capitalize()}.",
        "Stopped when the run ended: drive.",
    ]
    assert page("#news :is(.end, .safing) .text") == [
        "the run is aborted",
        "the safing begins",
        safing,
    ]
    assert (page.drawn(".stopped"), page.drawn(".bar.running")) == (page.drawn(".failed"), [])


def test_a_fixed_schedule_has_its_own_promise_and_says_when_it_was_run(show, tmp_path):
    gap = {
        "from": "drive.end",
        "to": "look.start",
        "within": [0, 20],
        "prefer": {0.5: [0, 20], 1: [0, 1]},
    }
    mission = api.build_mission(
        name="day", activities={"drive": DRIVE, "look": {"duration": 5}}, constraints=[gap]
    )
    page = show(write_journal(tmp_path, api.best_sc(mission).plan, {"drive.end": 30}))
    assert page("#how")[0] == (
        "The executive follows a fixed schedule. "
        "The run is from 2001-09-09 01:46:40 UTC, and its journal is run-000001.journal."
    )
    assert (
        "day always fits one fixed schedule, and every run scores at least 0.5"
        in page("#verdict")[0]
    )
    assert page("#promised dl, #ladder, #simulation") == []


def test_a_late_start_is_said(show, tmp_path):
    plan = api.best_dc(
        api.build_mission(epoch="2027-03-01T06:00:00Z", activities={"drive": DRIVE})
    ).plan
    page = show(write_journal(tmp_path, plan, {"drive.end": 30}, now=90 * 10**9))
    assert page("#epoch") == ["The mission starts on 2027-03-01 at 06:00:00 UTC."]
    assert page("#method")[0].endswith("The run began 1 min 30 s late.")


@pytest.mark.parametrize("is_torn", [False, True])
def test_a_damaged_journal_gets_a_page_up_to_the_damage(show, tmp_path, is_torn):
    plan = api.best_dc(api.build_mission(activities={"a": DRIVE, "b": DRIVE | {"after": "a"}})).plan
    journal = Path(write_journal(tmp_path, plan, {"a.end": 30, "b.end": 30}))
    lines = journal.read_bytes().splitlines(keepends=True)
    place = next(n for n, line in enumerate(lines) if b'"b.end"' in line)
    rest = [lines[place][:30]] if is_torn else [b"0" * 8 + lines[place][8:], *lines[place + 1 :]]
    journal.write_bytes(b"".join(lines[:place] + rest))
    page = show(journal, status=1 if is_torn else 2)
    assert ("cut short" if is_torn else f"Line {place + 1} cannot be read") in page("#damage")[0]
    assert page("#state") == ["This run is unfinished: its journal stops after 30 s."]
    assert (page.drawn(".done"), page.tile("running")[0]) == ([[0, 30]], "b")


@pytest.mark.parametrize("name", ["journal-1-repaired", "journal-2-aborted"])
def test_a_journal_of_an_earlier_release(show, name):
    run = read_journal(SAMPLES / f"{name}.journal").state
    page = show(SAMPLES / f"{name}.journal", status=int(run.is_lost))
    assert (
        page("#news .text") == [line.text for line in sentences.news(run.mission, run.events)] != []
    )


def test_a_run_that_dropped_work(show, tmp_path):
    drive = DRIVE | {"takes": {"battery": 3}}
    activities = {
        "gate": drive,
        "garage": drive | {"after": "gate", "optional": True},
        "dock": drive | {"after": "garage", "deadline": 125},
    }
    plan = api.best_dc(api.build_mission(stocks={"battery": 10}, activities=activities)).plan
    texts = show(write_journal(tmp_path, plan, {"gate.end": 60, "garage.end": 30, "dock.end": 30}))
    assert (texts(".out .name"), texts.tile("work")) == (["garage"], ["2 done", "1 dropped"])
    assert (len(texts.drawn(".shed")), texts.drawn(".deadline")) == (1, [125])
    assert texts.drawn(".repair")
    assert texts(".below .name small") == ["4 of 10 left"]


def test_a_choice(show):
    job = {"duration": 9, "deadline": 9, "optional": True}
    activities = {"wide": job | {"value": 1}, "zoom": job | {"value": 2}}
    texts = show({"activities": activities, "one_of": [["wide", "zoom"]]})
    assert "zoom was kept instead, and a `one_of` keeps only one" in texts("#choice td")
    assert texts.tile("work") == ["1 planned", "1 left out"]


def test_advice_has_the_line_of_the_number(show, tmp_path):
    text = "stppu: 1\nactivities:\n  drive:\n    contingent: true\n    duration:\n"
    (tmp_path / "late.yaml").write_text(text + "      - 5min\n      - 10min\n    deadline: 8min\n")
    page = show(tmp_path / "late.yaml", status=1)
    cells = page("#conflict td")
    assert (cells[cells.index("drive") + 1], cells[cells.index("drive deadline") + 1]) == ("7", "8")
    assert (page.tile("chance")[0], page("#margins .late td")[2]) == (
        "Not proven",
        "\N{MINUS SIGN}2 min",
    )


def test_work_in_a_circle_has_no_timeline(show):
    page = show(
        {"activities": {"a": DRIVE | {"after": "b"}, "b": DRIVE | {"after": "a"}}}, status=1
    )
    assert page("#timeline")[0].startswith("The constraints contradict each other")


def test_names_stay_text_in_a_clash(show):
    activities = {name: {"duration": 9, "uses": HOSTILE, "deadline": 9} for name in (HOSTILE, "b")}
    texts = show({"resources": {HOSTILE: 1}, "activities": activities}, status=1)
    assert f"raise the capacity of {HOSTILE} from 1 to 2 (line 5)" in texts("#clash li")
    assert texts("script") == []
