"""The live page in a real browser: beside real nodes, and fed by hand."""

import os
import re
import signal
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from selenium.webdriver import Keys

import stppu_exec as api
from stppu_exec.execution import events
from stppu_exec.execution.snapshot import History, Snapshot
from stppu_exec.report.live.server import serving
from support.browser import MARKUP

STPPU = [sys.executable, "-m", "stppu_exec"]
SECOND = 10**9
DRIVE = {"duration": [5, 20], "contingent": True, "retries": 2, "outcomes": ["open", "shut"]}
ERRAND = {
    MARKUP: DRIVE,
    "enter": {"duration": [5, 30], "contingent": True, "if": f"{MARKUP}.open"},
    "knock": {"duration": 5, "if": f"{MARKUP}.shut"},
    "dock": {"duration": 5, "after": ["enter", "knock"], "deadline": 100},
}
STOP = {"publish": {"topic": "stop", "type": "std_msgs/msg/Empty"}}


def printed(world, child, pattern):
    return world.probe.until(lambda: re.search(pattern, child.output), pattern)[1]


def all_that_is_shown(page):
    texts = page("#state, #lines, #method, #tiles, #news li, .line, #margins td, .legend")
    kinds = (".done", ".failed", ".unfinished", ".deadline", ".mark")
    return texts, {kind: page.drawn(kind) for kind in kinds}


def test_the_live_page_a_late_tab_the_report_and_replay_agree(world, page, stppu):
    from std_msgs.msg import Empty  # noqa: PLC0415

    from stppu_exec.msg import Event  # noqa: PLC0415
    from stppu_exec.srv import Amend  # noqa: PLC0415

    probe, journal = world.probe, str(world.folder / "journal")
    failures = probe.node.create_publisher(Event, "failures", 10)
    stops = probe.collect(Empty, "stop")

    def open_watch():
        watch = world.spawn("watch", [*STPPU, "watch", "--web", "--listen", "0"])
        page.open(printed(world, watch, r"(http://127\.0\.0\.1:\d+/)"))
        return watch

    def at(seconds, condition):
        probe.hold_clock_until(100 + seconds, condition)

    def fail_at(seconds, attempts):
        probe.set_clock(100 + seconds)
        probe.until(failures.get_subscription_count)
        failures.publish(Event(name=MARKUP))
        at(seconds, lambda: probe.commands.count(f"{MARKUP}.start") == attempts)

    early = open_watch()
    probe.until(lambda: page("#contact") == ["Looking for an executive."])
    mission = world.mission(activities=ERRAND, safing=[STOP])
    executive = world.launch_in_sim_time(mission, journal=journal)
    at(6, lambda: page("#state") == ["Running at 0:00:06."])
    assert page("#margins td") == ["dock deadline", "0:01:40", "45 s"]
    assert page("#ahead td")[:3] == [f"wait for {MARKUP}.end", "0:00:05", "0:00:20"]
    fail_at(6, 2)
    fail_at(12, 3)
    assert probe.call("hold").success
    at(14, lambda: page("#state") == ["Held at 0:00:14."])
    assert (page.drawn(".failed"), page.drawn(".running")) == ([[0, 6], [6, 12]], [[12, 14]])

    world.kill(executive)
    probe.until(lambda: page("#contact")[0].startswith("No word from the executive"))
    world.start("executive", journal=journal, use_sim_time=True)
    at(16, lambda: page("#news .restart") and page("#contact") == [""])
    assert probe.call("resume").success
    text = "activities:\n  <b>wave: {duration: 3, after: [dock]}\n"
    assert probe.call("amend", Amend, text=text, name="change.yaml").added == ["<b>wave"]
    at(20, lambda: page("#state") == ["Running at 0:00:20."])
    probe.emit(f"{MARKUP}.open")
    probe.run_clock_to(122)
    at(22, lambda: "enter.start" in probe.commands)
    assert probe.call("hold").success
    probe.set_clock(130)
    assert probe.call("abort").success
    at(30, lambda: stops and any("safing was sent" in line for line in page("#lines div")))

    live = all_that_is_shown(page)
    assert page("#state") == ["This run was aborted after 30 s."]
    assert page("#news :is(.hold, .release, .restart) time") == [
        f"0:00:{s}" for s in (12, 16, 16, 22)
    ]
    assert page.ask("view.doc.spans.map(span => [span.start, span.end])") == [
        [12, 16],
        [22, 30],
        [30, 30],
    ]
    assert (page(".out .name"), page("b b, li b, .line b")) == (["knock"], [])
    assert page("#news .amendment .fact")[0] == "added <b>wave"
    news = page("#news .text")
    late = open_watch()
    probe.until(lambda: page("#news .text") == news)
    assert all_that_is_shown(page) == live
    assert stppu("report", journal, "-o", world.folder / "run.html", "--runs", 2)[0] == 1
    assert all_that_is_shown(page.open((world.folder / "run.html").as_uri())) == live
    rows = (re.split(r"\s{2,}", line.strip()) for line in stppu("replay", journal)[1].splitlines())
    told = [row[2] for row in rows if len(row) == 3 and row[1] not in ("dispatched", "observed")]
    assert told == news
    for watch in (early, late):
        watch.interrupt()
        assert world.until_exit(watch) == 128 + signal.SIGINT


def test_a_run_whose_executive_is_killed_says_so_and_is_kept(world, page):
    probe = world.probe
    mission = world.mission(activities={"drive": {"duration": [900, 901], "contingent": True}})
    command = [*STPPU, "run", mission, "--sim", "--web", "--listen", "0"]
    run = world.spawn("run", command, os.environ | {"TMPDIR": str(world.folder)})
    watch = world.spawn("watch", [*STPPU, *printed(world, run, r"stppu (watch --sim \d+)").split()])
    page.open(printed(world, run, r"(http://\S+)"))
    probe.until(lambda: page(".line.running .name") == ["drive"] and "drive.start" in watch.output)
    clock = page("#state")
    probe.until(lambda: page("#state") != clock)
    pid = run.process.pid
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    (executive,) = (
        c for c in children if b"import executive" in Path(f"/proc/{c}/cmdline").read_bytes()
    )
    os.kill(int(executive), signal.SIGKILL)
    assert world.until_exit(run) == 1
    watch.interrupt()
    assert world.until_exit(watch) == 128 + signal.SIGINT
    saved = re.search(r"saved as (\S+)", run.output)[1]
    probe.until(lambda: saved in page("#method")[0])
    ending = page("#state, #lines div")
    assert ending[0].startswith("This run failed after")
    assert ending[1].startswith("Why: the executive ended with status -9")
    assert (ending[2], page("#contact")) == ("Not known to have stopped: drive.", [""])
    assert page.open(Path(saved).as_uri())("#state, #lines div") == ending


STEP = {"duration": [1, 10], "contingent": True}
PLAN = api.best_dc(
    api.build_mission(name="walk", activities={"a": STEP, "b": STEP | {"after": "a"}})
).plan
BEGUN = [events.Happened(0, "start"), events.Happened(0, "a.start")]


def status(now, *later):
    history = History(PLAN.mission, [*BEGUN, *later], PLAN)
    return Snapshot("running", mission="walk", run="first", unit="s", now=now, history=history)


def test_a_page_says_when_its_server_is_gone_and_goes_on_with_the_next(page):
    with serving(("127.0.0.1", 0)) as first:
        page.open(first.url)
        page.until(lambda: page("#state") == ["Waiting."])
    page.until(lambda: page("#contact")[0].startswith("No contact"))
    with serving(first.server_address) as second:
        second.board.hear(status(0))
        second.board.tick(PLAN, 3, present=True)
        page.until(lambda: page("#state, #contact") == ["", "Running at 0:00:03."])
    assert (page.names, page.drawn(".running")) == (["a", "b"], [[0, 3]])


@pytest.mark.parametrize("phone", [False, True])
def test_news_moves_nothing_and_keeps_the_focus_the_search_and_the_size(page, phone):
    def hear(snapshot):
        server.board.hear(snapshot)
        page.until(lambda: page("#state") == [f"Running at 0:00:0{snapshot.now}."])

    with serving(("127.0.0.1", 0)) as server:
        page.open(server.url, phone=phone)
        hear(status(1))
        place = page.box(".chart")
        page.tap("[data-do=in]")
        zoomed = page.view
        page.tap("input")
        page.press("b")
        assert (page.names, page.view, page("[aria-pressed=true]")) == (["b"], zoomed, ["Follow"])
        page.press(Keys.BACKSPACE)
        page.focus(".chart")
        assert page.press(Keys.DOWN, Keys.DOWN)[1] == "running 0:00:00 to 0:00:01 (1 s)"

        notes = [events.Remark(2 * SECOND, "note", "", "word " * 60)] * 100
        hear(replace(status(2, events.Happened(2 * SECOND, "a.end"), *notes), reason="wait " * 60))
        assert (page.tile("running")[0], page.box(".chart")) == ("Nothing", place)
        assert page.card[1] == "ran 0:00:00 to 0:00:02 (2 s)"
        assert page.ask("document.activeElement.matches('.chart')")
        size = page.ask("document.querySelectorAll('*').length")
        hear(status(3, events.Happened(2 * SECOND, "a.end"), *notes * 5))
        assert page.ask("document.querySelectorAll('*').length") == size
