"""What the live page is told, and who may ask."""

import json
import os
import queue
import socket
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection

import pytest

import stppu_exec as api
from stppu_exec.cli import web
from stppu_exec.execution import events
from stppu_exec.execution.snapshot import History, Snapshot
from stppu_exec.model.activity import Activity
from stppu_exec.model.errors import StppuError
from stppu_exec.model.mission import Mission
from stppu_exec.report.live.board import Board
from stppu_exec.report.live.server import serving

MISSION = api.build_mission(
    name="errand",
    unit="min",
    activities={
        "drive": {"duration": [1, 4], "contingent": True},
        "look": {"duration": [2, 3], "after": "drive"},
        "dock": {"duration": 1, "after": "look", "deadline": 10},
    },
)
PLAN = api.best_dc(MISSION).plan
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


def told(*snapshots, offered=PLAN, age=0, **contact):
    board = Board()
    for snapshot in snapshots:
        board.hear(snapshot)
        board.tick(offered, age, present=True, **contact)
    return board.answer()


@pytest.mark.parametrize(("age", "margin"), [(0, 180), (240, 180), (300, 120), (480, -60)])
def test_a_margin_shrinks_only_once_a_duration_overruns(age, margin):
    (deadline,) = told(DRIVING, age=age)["timeline"]["deadlines"]
    assert (deadline["margin"], deadline["isMissed"]) == (margin, margin < 0)


def test_shed_work_is_marked_and_gives_its_time_back():
    timeline = told(then(DRIVING, events.Dropped(0, "look", "no room")))["timeline"]
    assert [(item["kind"], item["row"]) for item in timeline["news"]] == [("shed", "look")]
    assert timeline["deadlines"][0]["margin"] == 300


def test_a_failed_start_command_is_marked_in_its_row():
    failed = events.Failed(0, "drive.start", "the motors did not start", stuck=False, final=True)
    timeline = told(then(DRIVING, failed))["timeline"]
    assert [(item["row"], item["text"]) for item in timeline["news"]] == [("drive", failed.cause)]
    assert (timeline["rows"][0]["status"], timeline["chance"]["figure"]) == ("failed", "None")


@pytest.mark.parametrize("offered", [None, replace(PLAN, mission=replace(MISSION, name="another"))])
def test_a_run_is_drawn_from_its_own_plan_whatever_the_planner_offers(offered):
    rows = told(DRIVING, offered=offered)["timeline"]["rows"]
    assert [row["name"] for row in rows] == ["drive", "look", "dock"]
    assert rows[0]["bars"][0] == {"kind": "running", "start": 0, "end": 0}


def test_a_run_stays_in_sight_through_a_restart_until_another_begins():
    held, waiting = then(DRIVING, events.Held(0, on=True)), Snapshot(reason="waiting for a plan")
    answer = told(held, waiting)
    assert (answer["run"], answer["present"], answer["timeline"]["isHeld"]) == (
        "first",
        False,
        True,
    )
    answer = told(held, waiting, replace(DRIVING, run="second"))
    assert (answer["run"], answer["present"], answer["timeline"]["news"]) == ("second", True, [])


def test_an_executive_that_tells_of_no_plan_gets_its_work_drawn_and_no_promise():
    bare = Mission("errand", ("start", "lap_1.start", "lap_1.end"), (), (Activity("lap_1"),))
    history = History(bare, [events.Happened(0, "start"), events.Happened(0, "lap_1.start")])
    timeline = told(replace(DRIVING, history=history), offered=None, age=5)["timeline"]
    assert timeline["rows"][0]["bars"] == [{"kind": "running", "start": 0, "end": 5}]
    assert timeline["chance"]["figure"] == "Unknown"


def test_the_clock_stands_still_while_the_executive_is_silent():
    answers = [told(DRIVING, age=30, silence=seconds) for seconds in (3, 6)]
    assert [(a["silence"], a["timeline"]["now"]) for a in answers] == [(0, 30), (6, 0)]


def test_at_a_terminal_the_result_is_served_until_a_signal(server, monkeypatch, tmp_path):
    monkeypatch.setattr(os, "isatty", lambda _: True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    signals, sender = socket.socketpair()
    ask(server, "GET", "/state", "localhost")
    said = queue.Queue()
    monkeypatch.setattr(web, "warn", said.put)
    with signals, sender, ThreadPoolExecutor() as pool:
        waiting = pool.submit(web.keep_in_reach, server, replace(DRIVING, state="failed"), signals)
        try:
            assert said.get(timeout=60).endswith(next(tmp_path.glob("*.html")).name)
            assert "until you press Ctrl-C" in said.get(timeout=60)
            assert (ask(server, "GET", "/", "localhost")[0], waiting.done()) == (200, False)
        finally:
            sender.send(b"2")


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


def test_a_timeline_that_has_not_changed_is_not_sent_again(server):
    key = json.loads(ask(server, "GET", "/state", "localhost")[1])["key"]
    assert json.loads(ask(server, "GET", f"/state?have={key}", "localhost")[1])["timeline"] is None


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
