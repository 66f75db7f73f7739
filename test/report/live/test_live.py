"""What the live page is told, and who may ask."""

import json
from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection

import pytest

import stppu_exec as api
from stppu_exec.execution import events
from stppu_exec.execution.snapshot import History, Snapshot
from stppu_exec.model.errors import StppuError
from stppu_exec.report.live.board import Board
from stppu_exec.report.live.server import serving
from support.browser import Page

MISSION = api.build_mission(
    name="errand",
    unit="min",
    activities={
        "drive": {"duration": [1, 4], "contingent": True},
        "look": {"duration": [2, 3], "after": "drive"},
        "dock": {"duration": 1, "after": "look", "deadline": 10},
    },
)
DRIVING = Snapshot(
    state="running",
    mission="errand",
    run="first",
    unit="min",
    running=["drive"],
    happened=[("start", 0, 1), ("drive.start", 0, 1)],
    history=History(MISSION, [events.Happened(0, "start"), events.Happened(0, "drive.start")]),
)


def then(snapshot, *later):
    return replace(snapshot, history=History(MISSION, [*snapshot.history.events, *later]))


def told(*snapshots, mission=MISSION, age=0):
    board = Board()
    for snapshot in snapshots:
        board.hear(snapshot)
        board.tick(mission, age, present=True)
    return board.document()


@pytest.mark.parametrize(("age", "margin"), [(0, 180), (240, 180), (300, 120), (480, -60)])
def test_a_margin_shrinks_only_once_a_duration_overruns(age, margin):
    assert [row["margin"] for row in told(DRIVING, age=age)["margins"]] == [margin]


def test_shed_work_is_marked_and_gives_its_time_back():
    state = told(then(DRIVING, events.Dropped(0, "look", "no room")))
    assert [(mark["kind"], mark["row"]) for mark in state["run"]["marks"]] == [("shed", 1)]
    assert state["margins"][0]["margin"] == 300


@pytest.mark.parametrize("mission", [None, replace(MISSION, name="another")])
def test_a_run_is_drawn_from_its_own_plan_whatever_the_planner_offers(mission):
    state = told(DRIVING, mission=mission)
    assert [row["name"] for row in state["plan"]["rows"]] == ["drive", "look", "dock"]
    assert state["run"]["attempts"] == [{"row": 0, "start": 0, "end": None, "failed": False}]


def test_a_run_stays_in_sight_through_a_restart_until_another_begins():
    held, waiting = then(DRIVING, events.Held(0, on=True)), Snapshot(reason="waiting for a plan")
    state = told(held, waiting)
    assert (state["id"], state["present"], len(state["run"]["marks"])) == ("first", False, 1)
    state = told(held, waiting, replace(DRIVING, run="second"))
    assert (state["id"], state["present"], state["run"]["marks"]) == ("second", True, [])


@pytest.fixture(scope="module")
def server():
    with serving(("127.0.0.1", 0)) as running:
        yield running


def ask(server, method, path, host):
    with closing(HTTPConnection(*server.server_address)) as connection:
        connection.request(method, path, headers={"Host": host})
        answer = connection.getresponse()
        return answer.status, answer.read()


@pytest.mark.parametrize(
    ("method", "path", "host", "status"),
    [
        ("GET", "/state", "localhost:9000", 200),
        ("GET", "/state", "elsewhere.invalid", 403),
        ("GET", "/", "localhost.elsewhere.invalid", 403),
        ("GET", "/", "[", 403),
        ("GET", "/", "", 403),
        ("GET", "/../server.py", "127.0.0.1", 404),
        ("POST", "/state", "127.0.0.1", 501),
    ],
)
def test_it_only_reads_and_only_under_its_own_name(server, method, path, host, status):
    assert ask(server, method, path, host)[0] == status


def test_a_plan_is_sent_once(server):
    key = json.loads(ask(server, "GET", "/state", "localhost")[1])["plan"]["key"]
    assert json.loads(ask(server, "GET", f"/state?plan={key}", "localhost")[1])["plan"] is None


def test_a_port_that_is_taken_is_refused(server):
    with pytest.raises(StppuError, match="cannot listen"), serving(server.server_address):
        pytest.fail("two servers share a port")


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("watch --listen 0", "add --web"),
        ("watch --sim 0", "prints its own"),
        ("run rover --web --dry-run", "nothing to show"),
    ],
)
def test_options_that_do_not_go_together(stppu, words, advice):
    status, _, errors = stppu(*words.split())
    assert (status, advice in errors) == (2, True)


def test_a_page_says_when_its_server_is_gone_and_goes_on_with_the_next(browser):
    page = Page(browser)
    with serving(("127.0.0.1", 0)) as first:
        browser.get(first.url)
        page.until(lambda: page("#state") == ["Waiting."])
    page.until(lambda: page("#contact")[0].startswith("No contact"))
    with serving(first.server_address) as second:
        second.board.hear(DRIVING)
        second.board.tick(MISSION, 30, present=True)
        page.until(lambda: page("#state, #contact") == ["", "Running at 0:00:30."])
    assert (page(".list button"), page.drawn("running")) == (["drive", "look", "dock"], [(0, 30)])
