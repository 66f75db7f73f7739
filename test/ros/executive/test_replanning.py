"""Planning again and amending, between real nodes."""

import sys

from std_msgs.msg import Float64

from stppu_exec.formats.stored.journal import read_journal
from stppu_exec.formats.stored.redecision import decide_again
from stppu_exec.msg import Status
from stppu_exec.srv import Amend
from support.scenarios import BONUS, job
from support.servers import Server, action

URGENT = "activities:\n  urgent: {duration: 5, uses: [arm], deadline: %d}\n"


def test_a_quick_drive_gets_its_bonus_and_a_dead_planner_costs_only_that(world):
    probe = world.probe
    activities = BONUS["activities"] | {
        "extra": job(5, optional=True, uses=["arm"], after="bonus", deadline=32),
        "dock": BONUS["activities"]["dock"] | {"after": ["drive", "bonus"]},
    }
    world.launch_in_sim_time(world.mission(**BONUS | {"activities": activities}, tolerance="50ms"))
    probe.run_clock_to(110)
    probe.emit("drive.end")
    probe.until_command("bonus.start")
    world.kill(world.children[0])
    probe.run_clock_to(120)
    probe.emit("bonus.end")
    probe.until_warning("the plan in force goes on")
    probe.until_command("dock.start")
    probe.run_clock_to(140)
    details = probe.final_details()
    assert (details.status.state, details.status.faults) == (Status.SUCCEEDED, [])
    assert (probe.times()["bonus.start"], "extra.start" in probe.commands) == (10, False)


def test_amendments_are_adopted_refused_and_outlast_a_kill(world):
    probe, journal = world.probe, str(world.folder / "journal")
    executive = world.launch_in_sim_time(
        world.mission(**BONUS | {"replan": False}), journal=journal
    )
    probe.run_clock_to(105)

    def amend(text="", **fields):
        return probe.call("amend", Amend, text=text, name="change.yaml", **fields)

    bad = amend("activities:\n  urgent: {duration: soon}")
    assert (bad.result, bad.message[:14]) == (bad.BAD_INPUT, "change.yaml:2:")
    refused = amend(URGENT % 20)
    assert (refused.result, "To let it in" in refused.message) == (refused.REFUSED, True)
    assert amend(URGENT % 60, dry_run=True).added == ["urgent"]
    assert read_journal(journal).state.amendments == {}
    adopted = amend(URGENT % 60)
    assert (adopted.result, adopted.added, adopted.promise) == (adopted.ADOPTED, ["urgent"], 1)
    world.kill(executive)
    world.start("executive", journal=journal, use_sim_time=True)
    probe.hold_clock_until(106, lambda: any("resumed" in w for w in probe.status.warnings))
    (world.folder / "change.yaml").write_text(URGENT % 60)
    again = world.spawn(
        "amend", [sys.executable, "-m", "stppu_exec", "amend", world.folder / "change.yaml"]
    )
    assert (world.until_exit(again), "adopted before" in again.output) == (0, True), again.output
    probe.run_clock_to(120)
    probe.until(lambda: probe.emit("drive.end") or "drive.end" in probe.status.happened)
    probe.run_clock_to(170)
    assert probe.until_over().state == Status.SUCCEEDED
    assert sorted(probe.commands) == [
        "dock.end",
        "dock.start",
        "drive.start",
        "start",
        "urgent.end",
        "urgent.start",
    ]
    assert len(decide_again(read_journal(journal)).state.amendments) == 1


def test_on_the_wall_clock_a_goal_is_cancelled_another_added_and_a_low_battery_sheds(world):
    probe = world.probe
    driver, driller = Server(probe, "go"), Server(probe, "drill")
    battery = probe.node.create_publisher(Float64, "battery", 10)
    measured = {"topic": "battery", "type": "std_msgs/Float64", "field": "data", "scale": 100}
    activities = {
        "drive": job(0, 300, action=action("go")),
        "look": job(
            0, 300, optional=True, after="drive", takes={"battery": 30}, action=action("go", 2)
        ),
        "home": job(0, 300, after="look", takes={"battery": 30}, action=action("go", 3)),
    }
    stocks = {"battery": {"capacity": 100, "measured": measured}}
    world.launch(world.mission(activities=activities, stocks=stocks), response_timeout=30)
    driver.until_goal()

    def until_read(share, condition):
        probe.until(lambda: battery.publish(Float64(data=share)) or condition())

    until_read(70.0, lambda: any("check its `scale`" in w for w in probe.status.warnings))
    until_read(0.5, lambda: any("look is shed" in c.output for c in world.children))
    drill = (
        "{duration: [0, 300], contingent: true, action: {name: drill, type: %s, goal: {order: 7}}}"
    )
    text = f"activities:\n  drill: {drill}"
    bad = probe.call("amend", Amend, text=text % "test_msgs/action/Fibonaci", name="x")
    assert (bad.result, "Fibonaci" in bad.message) == (bad.BAD_INPUT, True)
    answer = probe.call("amend", Amend, text=text % "test_msgs/action/Fibonacci", cancel=["drive"])
    assert answer.result == answer.ADOPTED, answer.message
    driller.end(driller.until_goal())
    driver.end(driver.until_goal(2))
    details = probe.final_details()
    assert (details.status.state, sorted(details.dropped)) == (Status.SUCCEEDED, ["drive", "look"])
    assert ([goal.order for goal in driver.asked], len(driver.cancelled)) == ([1, 3], 1)
