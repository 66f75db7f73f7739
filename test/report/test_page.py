"""The report in a real browser. Set STPPU_PICTURES to a folder to keep the screenshots."""

import os
import shutil
from itertools import pairwise
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

import stppu_exec as api
from support.journals import write_journal
from support.missions import drives

QUIET = (
    "headless disable-gpu disable-quic no-first-run "
    "disable-background-networking disable-component-update disable-sync"
)
HOSTILE = '</text><script>document.title=$1$</script>&"火'


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    binary, driver = (
        shutil.which("chromium") or shutil.which("google-chrome"),
        shutil.which("chromedriver"),
    )
    if not (binary and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = [
        *QUIET.split(),
        "window-size=1100,900",
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
    ]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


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
        return lambda selector: [
            e.get_attribute("textContent").strip()
            for e in browser.find_elements(By.CSS_SELECTOR, selector)
        ]

    return open_report


def test_a_mission(show):
    texts = show("satellite")
    assert texts("#verdict") == ["The mission is controllable, with preference promised up to 0.8."]
    assert {"slew_coast", "delta_clear", "uncertain"} <= set(texts("#timeline svg text"))
    assert "coast-gap" in texts("#preferences svg text")
    assert texts("#ladder td")[:2] == ["1", "tried for"]
    assert {"fixed schedule", "clairvoyant"} <= set(texts("#simulation svg text"))
    assert "lower its upper bound from 30 s to 26 s" in texts("#conflict td")


def test_a_run(show, tmp_path):
    rover = api.load_mission("rover")
    middling = {end: sum(link.within) / 2000 for end, link in rover.links.items()} | {
        "drive_site.end": 155
    }
    texts = show(write_journal(tmp_path, api.best_dc(rover).plan, middling))
    assert texts("#outcome strong") == ["This run succeeded, with preference 0.9."]
    assert "this run" in texts("#timeline svg text")
    cells = texts("#constraints td")
    assert cells[cells.index("drive_site") + 5 :][:2] == ["155.000", "0.9"]


def test_names_stay_text_in_a_mission_that_is_not_controllable(show, browser):
    activities = {HOSTILE: {"duration": [1, 9], "contingent": True, "prefer": "short"}}
    deadline = {"from": "start", "to": f"{HOSTILE}.end", "within": [0, 5]}
    texts = show({"name": HOSTILE, "activities": activities, "constraints": [deadline]}, status=1)
    assert (browser.title, texts("script")) == (f"{HOSTILE}: mission report", [])
    assert HOSTILE in texts("#conflict td")
    assert any(
        text.startswith("</text><script>") and text.endswith('&"火') for text in texts("svg text")
    )


def test_200_activities_stay_readable(show, browser):
    show(drives(40, lanes=5))
    labels = browser.execute_script(
        "return [...document.querySelectorAll('#timeline svg text')]"
        ".filter(e => /^drive/.test(e.textContent)).map(e => e.getBoundingClientRect())"
    )
    assert len(labels) == 200
    assert min(label["height"] for label in labels) >= 11
    assert all(above["bottom"] <= below["top"] for above, below in pairwise(labels))


def test_a_choice(show):
    texts = show("cubesat")
    assert texts("#epoch") == ["It starts at 2027-03-01T06:00:00Z."]
    assert "amazon_zoom was kept instead, under one_of" in texts("#choice td")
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
    assert "garage (dropped)" in texts("#timeline svg text")
    assert "this run" in texts("#supplies svg text")


def test_names_stay_text_in_a_clash(show):
    activities = {name: {"duration": 9, "uses": HOSTILE, "deadline": 9} for name in (HOSTILE, "b")}
    texts = show({"resources": {HOSTILE: 1}, "activities": activities}, status=1)
    assert f"raise the capacity of {HOSTILE} from 1 to 2" in texts("#clash li")
    assert texts("script") == []
