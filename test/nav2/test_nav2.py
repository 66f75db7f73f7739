"""The bundled patrol on Nav2's own C++ servers. `make nav2-test` runs these."""

import math
import re

import pytest
import yaml

from stppu_exec.msg import Status
from support.docs import ROOT, blocks

pytestmark = pytest.mark.opt_in
PATROL = ROOT / "config/patrol.yaml"
ROUND = [(6, 0), (6, 5), (0, 5), (0.7, 0)]
"""The gate, the garage, the store, and the place before the dock."""
OURS = ["stppu_planner", "stppu_executive"]


@pytest.fixture
def new_nav2(world):
    from support.nav2 import Nav2  # noqa: PLC0415

    return lambda **options: Nav2(world, **options)


@pytest.fixture
def nav2(new_nav2):
    robot = new_nav2()
    assert robot.manage("STARTUP"), robot.logs()
    return robot


def patrol_with(world, **safing):
    document = yaml.safe_load(PATROL.read_text())
    document["safing"] |= safing
    return world.mission(**document | {"tolerance": 0.05})


def until_over(nav2):
    probe = nav2.probe
    probe.until(lambda: probe.status.state > Status.RUNNING, "the end", patience=400)
    print(
        f"\n{probe.status.now:.0f} s, preference {probe.status.preference:g}",
        probe.status.reason,
        *probe.status.faults,
        *probe.status.warnings,
        sep="\n  ",
    )
    return probe.status


def goals_of(nav2):
    """Where the navigator was sent, by its own log."""
    log = nav2.nodes["bt_navigator"].output
    return [
        (float(x), float(y)) for x, y in re.findall(r"Begin navigating .* to \((.+), (.+)\)", log)
    ]


def assert_patrolled(nav2, status, waypoints=ROUND):
    """The simulator's own track counts, and not the word of a server."""
    assert (status.state, nav2.photos) == (Status.SUCCEEDED, 2), nav2.logs()
    for waypoint in waypoints:
        assert min(math.dist(waypoint, place) for place in nav2.track) < 0.4
    assert math.hypot(*nav2.track[-1]) < 0.15


def test_a_clean_patrol_with_our_nodes_under_nav2s_manager(world, new_nav2):
    world.start("planner", mission="patrol", auto_activate=False)
    world.start("executive", autostart=True, auto_activate=False)
    nav2 = new_nav2(managed=OURS)
    assert nav2.manage("STARTUP"), nav2.logs()
    status = until_over(nav2)
    assert_patrolled(nav2, status)
    assert (status.preference, status.faults, status.warnings) == (1, [], [])
    assert goals_of(nav2) == ROUND
    assert nav2.manage("RESET"), nav2.logs()
    assert nav2.manage("STARTUP"), nav2.logs()
    world.probe.until_reason("this mission has been run")
    world.probe.wait(5)
    manager = nav2.nodes["manager"].output
    assert all(manager.count(f"{name} connected with bond") == 2 for name in OURS)
    assert "CRITICAL" not in manager
    assert world.probe.status.state == Status.WAITING


def test_a_patrol_waits_for_the_bring_up_and_through_a_pause(world, new_nav2):
    world.launch("patrol")
    nav2 = new_nav2()
    assert nav2.manage("STARTUP"), nav2.logs()
    nav2.until_driven(2)
    assert nav2.manage("PAUSE"), nav2.logs()
    world.probe.wait(3)
    assert nav2.manage("RESUME"), nav2.logs()
    status = until_over(nav2)
    assert_patrolled(nav2, status)
    failed = [fault.partition(" failed")[0] for fault in status.faults]
    assert (status.preference, failed) == (1, ["robot: dock -> gate"])
    assert goals_of(nav2) == [ROUND[0], *ROUND]


def test_a_waypoint_that_cannot_be_reached_is_driven_past(world, new_nav2):
    gate, garage, store, dock = ROUND
    nav2 = new_nav2(boulders=[garage])
    assert nav2.manage("STARTUP"), nav2.logs()
    world.launch("patrol")
    status = until_over(nav2)
    assert_patrolled(nav2, status, [gate, store, dock])
    goals = goals_of(nav2)
    print("  goals:", *goals)
    assert goals == [gate, *[garage] * goals.count(garage), store, dock]
    assert 1 <= goals.count(garage) <= 3
    assert min(math.dist(garage, place) for place in nav2.track) > 2
    assert "garage.end" not in status.happened


def test_a_patrol_outlasts_its_executive(world, nav2):
    journal = str(world.folder / "journal")
    executive = world.launch("patrol", journal=journal)
    nav2.until_driven(2)
    world.kill(executive)
    world.start("executive", journal=journal)
    status = until_over(nav2)
    assert_patrolled(nav2, status)
    assert status.faults == []
    assert goals_of(nav2) == ROUND


def test_the_robot_stands_still_once_its_navigator_is_killed(world, new_nav2):
    """With bonds off, nothing but the safing stops the controller."""
    nav2 = new_nav2(bond_timeout=0.0)
    assert nav2.manage("STARTUP"), nav2.logs()
    world.launch(patrol_with(world, within=20))
    nav2.until_driven(1)
    world.kill(nav2.nodes["bt_navigator"])
    killed_at = nav2.track[-1]
    world.probe.until_reason("safing is under way")
    world.probe.wait(1.5)
    stopped_at = nav2.track[-1]
    status = until_over(nav2)
    print(f"  it drove {math.dist(killed_at, stopped_at):.2f} m after the kill")
    assert (status.state, "safing failed" in status.reason) == (Status.ABORTED, True)
    assert math.dist(stopped_at, nav2.track[-1]) < 0.01
    assert stopped_at[0] < 5.5
    assert "Client requested to cancel" in nav2.nodes["controller_server"].output


def test_the_manuals_safing_sees_the_robot_stand(world, nav2):
    (example,) = blocks(ROOT / "docs/nav2.md", "yaml")
    world.launch(patrol_with(world, **yaml.safe_load(example)["safing"]))
    nav2.until_driven(2)
    assert world.probe.call("abort").success
    assert world.probe.final_details().safing == "done"
    stopped_at = nav2.track[-1]
    world.probe.wait(3)
    assert math.dist(stopped_at, nav2.track[-1]) < 0.01


def test_the_safing_waits_through_a_pause_and_docks(world, nav2):
    world.launch("patrol")
    nav2.until_driven(2)
    assert nav2.manage("PAUSE"), nav2.logs()
    assert world.probe.call("abort").success
    world.probe.wait(3)
    assert nav2.manage("RESUME"), nav2.logs()
    assert until_over(nav2).reason == "aborted on request"
    assert math.hypot(*nav2.track[-1]) < 0.15
