"""The live page in a real browser, beside real nodes."""

import os
import re
import signal
import sys
from pathlib import Path

import pytest

from support.browser import MARKUP, Page

pytest.importorskip("rclpy")
STPPU = [sys.executable, "-m", "stppu_exec"]
DRIVE = {"duration": [5, 20], "contingent": True, "retries": 1, "description": "to the gate"}
ERRAND = {MARKUP: DRIVE, "dock": {"duration": 5, "after": MARKUP, "deadline": 100}}


def printed(world, child, pattern):
    return world.probe.until(lambda: re.search(pattern, child.output), pattern)[1]


def test_watch_follows_a_fault_a_hold_and_a_restart(world, browser):
    from stppu_exec.msg import Event  # noqa: PLC0415

    probe, page, journal = world.probe, Page(browser), str(world.folder / "journal")
    failures = probe.node.create_publisher(Event, "failures", 10)
    watch = world.spawn("watch", [*STPPU, "watch", "--web", "--listen", "0"])
    browser.get(printed(world, watch, r"(http://127\.0\.0\.1:\d+/)"))
    printed(world, watch, "(stppu watch --sim DOMAIN)")
    assert page("#contact") == ["Looking for an executive."]

    def at(seconds, condition):
        probe.hold_clock_until(100 + seconds, condition)

    mission = world.mission(activities=ERRAND)
    executive = world.launch_in_sim_time(mission, journal=journal)
    at(8, lambda: page("#margins td") == ["dock deadline", "0:01:40", "1 min 32 s", "1 min 15 s"])
    assert page("#state, #running") == ["Running at 0:00:08.", f"Under way: {MARKUP}."]
    assert page("#promise") == ["Preference so far 1. Promised 1, guaranteed 1."]
    assert page("#ahead td")[:4] == [f"{MARKUP}.end", "awaited", "0:00:05", "0:00:20"]
    assert page.drawn("running") == [(0, 8)]

    probe.set_clock(108)
    probe.until(failures.get_subscription_count)
    failures.publish(Event(name=MARKUP))
    at(8, lambda: probe.commands.count(f"{MARKUP}.start") == 2)
    assert probe.call("hold").success
    at(12, lambda: page("#state") == ["Held at 0:00:12."])
    assert (page.drawn("failed"), page.drawn("running")) == ([(0, 8)], [(8, 12)])
    assert [page.drawn(kind) for kind in ("fault", "retry", "repair", "hold")] == [[8]] * 4
    assert page("#news .fault") == [f"0:00:08 {MARKUP} failed, as the robot reports"]
    assert page("#margins td")[3] == "1 min 7 s"
    assert page.hover(MARKUP)[1] == "to the gate"
    assert ("%{x}" in page("b"), page.errors()) == (False, [])
    if folder := os.environ.get("STPPU_PICTURES"):
        browser.save_screenshot(Path(folder, "live.png"))

    world.kill(executive)
    world.start("executive", journal=journal, use_sim_time=True)
    at(15, lambda: any("resumed after" in line for line in page("#news li")))
    assert probe.call("resume").success
    at(15, lambda: probe.emit(f"{MARKUP}.end") or "dock.start" in probe.commands)
    probe.run_clock_to(130)
    probe.until(lambda: page("#state") == ["Succeeded at 0:00:20."])
    assert (page.drawn("failed"), page.drawn("done")) == ([(0, 8)], [(8, 15), (15, 20)])
    watch.interrupt()
    assert world.until_exit(watch) == 128 + signal.SIGINT


def test_a_simulation_serves_its_page_and_can_be_watched(world, browser):
    probe, page = world.probe, Page(browser)
    mission = world.mission(activities={"drive": {"duration": [900, 901], "contingent": True}})
    run = world.spawn("run", [*STPPU, "run", mission, "--sim", "--web", "--listen", "0"])
    watch = world.spawn("watch", [*STPPU, *printed(world, run, r"stppu (watch --sim \d+)").split()])
    browser.get(printed(world, run, r"(http://\S+)"))
    probe.until(lambda: page(".list .running") == ["drive"] and "drive.start" in watch.output)
    clock = page("#state")
    probe.until(lambda: page("#state") != clock)
    run.interrupt()
    assert (world.until_exit(run), world.until_exit(watch)) == (1, 1)
    probe.until(lambda: page("#state")[0].startswith("Aborted at 0:00:"))
    assert len(page.drawn("unfinished")) == 1
