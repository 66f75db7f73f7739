"""The report in a real browser. Set STPPU_PICTURES to a folder to keep the screenshots."""

import json
import os
import sys
from pathlib import Path

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

import stppu_exec as api
from stppu_exec.report.timeline.templates import timeline_scripts
from support.browser import MARKUP, Page
from support.journals import write_journal
from support.missions import drives

HOSTILE = '</text><script>document.title=$1$</script>&"火'


@pytest.fixture
def show(browser, stppu, tmp_path, request):
    def open_report(source, status=0):
        if isinstance(source, dict):
            api.save_mission(api.build_mission(**source), tmp_path / "mission.yaml")
            source = tmp_path / "mission.yaml"
        assert stppu("report", source, "-o", tmp_path / "page.html", "--runs", 50)[0] == status
        browser.get((tmp_path / "page.html").as_uri())
        assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
        if folder := os.environ.get("STPPU_PICTURES"):
            browser.set_window_size(
                1100, min(4000, browser.execute_script("return document.body.scrollHeight") + 200)
            )
            browser.save_screenshot(Path(folder, f"{request.node.name}.png"))
        return Page(browser)

    yield open_report
    assert Page(browser).errors() == []


def test_a_mission(show):
    texts = show("satellite")
    assert texts("#verdict") == ["The mission always fits, with a score promised up to 0.8."]
    assert {"slew_coast", "delta_clear"} <= set(texts("#timeline .list button"))
    assert "coast-gap" in texts("#preferences svg text")
    assert texts("#ladder td")[:2] == ["1", "tried for"]
    assert {"fixed schedule", "clairvoyant"} <= set(texts("#simulation svg text"))
    assert "lower its upper bound from 30 s to 26 s" in texts("#conflict td")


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
    headline, why = texts("#outcome > *")
    assert headline == "This run succeeded after 14 min 40 s, with preference 0.9."
    assert ("least liked" in why, "drive_site" in why) == (True, True)
    assert {"0:02", "0:14"} <= set(texts(".chart .xtick"))
    card = texts.hover("drive_site")
    assert {"duration 2 min to 2 min 50 s, uncertain", "score 0.9 for drive_site"} <= set(card)
    assert any(line.startswith("ran 0:03:") and line.endswith("(2 min 35 s)") for line in card)
    cells = texts("#constraints td")
    assert cells[cells.index("drive_site") + 5 :][:2] == ["155.000", "0.9"]


def test_names_stay_text_in_a_mission_that_is_not_controllable(show, browser):
    activities = {HOSTILE: {"duration": [1, 9], "contingent": True, "prefer": "short"}}
    deadline = {"from": "start", "to": f"{HOSTILE}.end", "within": [0, 5]}
    texts = show({"name": HOSTILE, "activities": activities, "constraints": [deadline]}, status=1)
    assert (browser.title, texts(".list button")) == (f"{HOSTILE}: mission report", [HOSTILE])
    assert HOSTILE in texts("#conflict td")
    assert any(
        text.startswith("</text><script>") and text.endswith('&"火') for text in texts("svg text")
    )


def test_an_aborted_run_leads_with_why_and_draws_the_stuck_work_to_the_end(show, tmp_path):
    stuck = {"duration": [20, 40], "contingent": True, "description": f"to the {MARKUP}"}
    activities = {MARKUP: stuck, "dock": {"duration": 5, "after": MARKUP, "deadline": 70}}
    # Through a file and a journal, as a description has to last through both.
    (tmp_path / "stuck.json").write_text(json.dumps({"stppu": 1, "activities": activities}))
    plan = api.best_dc(api.load_mission(tmp_path / "stuck.json")).plan
    page = show(write_journal(tmp_path, plan, {f"{MARKUP}.end": 999}), status=1)
    headline, why, *rest = page("#outcome.bad > *")
    assert headline.startswith("This run was aborted after 1 min 5")
    assert why.startswith(f"Why: {MARKUP} overran")
    assert rest == [f"Not known to have stopped: {MARKUP}.", "Never started: dock."]
    assert page(".banner:not(.bad)") == []
    assert page.drawn("unfinished") == [(0, pytest.approx(65, abs=0.1))]
    assert page.drawn("fault")[0] == pytest.approx(40.05)
    card = page.hover(MARKUP)
    assert card[1] == f"to the {MARKUP}"
    assert any(line.startswith(f"fault 0:00:40.05: {MARKUP} overran") for line in card)
    assert "%{x}" not in page("b")


def test_a_day_zooms_down_to_a_second_and_pans(show, browser):
    activities = {
        "wake": {"duration": 60, "deadline": 90},
        "flash": {"duration": 0.5, "not_before": "12h", "deadline": 43201},
        "sleep": {"duration": 60, "not_before": "24h"},
    }
    page = show({"epoch": "2027-03-01T06:00:00Z", "activities": activities})
    day = page.view
    assert (page(".unit"), "2027-03-02" in page(".chart .xtick")) == (["2027-03-01 UTC"], True)

    wheel = ActionChains(browser, 0).key_down(Keys.CONTROL)
    wheel.scroll_from_origin(ScrollOrigin.from_element(page.find(".chart")), 0, -120)
    first, last = page.changing_view(wheel.key_up(Keys.CONTROL).perform)
    assert last - first == pytest.approx((day[1] - day[0]) / 2)

    first, last = page.changing_view(page.name("flash").click)
    assert 43199.9 < first < 43200 < last < 43201.1
    assert "18:00:00.4" in page(".chart .xtick")
    drag = ActionChains(browser, 50).drag_and_drop_by_offset(page.find(".chart"), -200, 0)
    panned = page.changing_view(drag.perform)
    assert (panned[0] > first, panned[1] - panned[0]) == (True, pytest.approx(last - first))

    drag = ActionChains(browser, 50).drag_and_drop_by_offset(page.find(".overview"), 200, 0)
    first, last = page.changing_view(drag.perform)
    assert (first, last) == pytest.approx((43200, 66400), rel=0.05)
    assert (
        browser.execute_script("return arguments[0].layout.xaxis.range", page.find(".overview"))
        == day
    )
    assert page.changing_view(page.find("[data-do=all]").click) == day


def test_of_200_activities_those_in_sight_are_drawn_and_any_can_be_found(show, browser):
    page = show(drives(40, lanes=5))
    assert (len(page(".list button")), len(page.drawn("shortest"))) == (201, 20)
    assert page.changing_view(lambda: page.name("park"))[0] > 600
    assert page.hover("park")[2] == "duration 1 s"
    page.find("input").send_keys("DRIVE3_2")
    page.until(lambda: page(".count") == ["11 of 201 rows"])
    assert page(".list button")[:2] == ["drive3_2", "drive3_20"]


def test_without_plotly_the_rest_is_written_and_the_remedy_is_named(stppu, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    timeline_scripts.cache_clear()
    status, _, errors = stppu("report", "cloud-gap", "-o", tmp_path / "page.html", "--runs", 5)
    timeline_scripts.cache_clear()
    assert (status, "pip install plotly" in errors) == (0, True)
    assert "The ladder" in (tmp_path / "page.html").read_text()


def test_a_choice(show):
    texts = show("cubesat")
    assert texts("#epoch") == ["It starts at 2027-03-01T06:00:00Z."]
    assert "amazon_zoom was kept instead, and a `one_of` keeps only one" in texts("#choice td")
    assert {"battery, left", "power, in use", "08:00"} <= set(texts("#supplies svg text"))
    assert "[2027-03-01T08:00:00Z, inf]" in texts("#constraints td")


def test_a_run_that_dropped_work(show, tmp_path):
    drive = {"duration": [20, 40], "contingent": True, "takes": {"battery": 3}}
    activities = {
        "gate": drive,
        "garage": drive | {"after": "gate", "optional": True},
        "dock": drive | {"after": "garage", "deadline": 125},
    }
    plan = api.best_dc(api.build_mission(stocks={"battery": 10}, activities=activities)).plan
    texts = show(write_journal(tmp_path, plan, {"gate.end": 60, "garage.end": 30, "dock.end": 30}))
    assert texts("#dropped") == ["Dropped on board: garage."]
    assert texts(".list .dropped") == ["garage"]
    assert (len(texts.drawn("shed")), texts.drawn("deadline")) == (1, [125])
    assert texts.drawn("repair")
    assert "this run" in texts("#supplies svg text")


def test_names_stay_text_in_a_clash(show):
    activities = {name: {"duration": 9, "uses": HOSTILE, "deadline": 9} for name in (HOSTILE, "b")}
    texts = show({"resources": {HOSTILE: 1}, "activities": activities}, status=1)
    assert f"raise the capacity of {HOSTILE} from 1 to 2 (line 5)" in texts("#clash li")
    assert texts("script") == []
