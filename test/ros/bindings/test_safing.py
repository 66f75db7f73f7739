import signal

import pytest
from std_msgs.msg import String

from stppu_exec.msg import Status
from support.plans import STOP, drive_then_image
from support.servers import Server, action

PARKED = {"publish": {"topic": "stop", "type": "std_msgs/String", "message": {"data": "parked"}}}


def patrol(world, within=60, **parameters):
    """Gives the driver, the dock, what is said on `stop`, and the executive, once it drives."""
    probe = world.probe
    driver, dock = Server(probe, on_cancel="accept"), Server(probe, "dock")
    said = probe.collect(String, "stop")
    safing = {"within": within, "steps": [STOP, {"action": action("dock")}, PARKED]}
    mission = world.mission(safing=safing, **drive_then_image(action=action()))
    executive = world.launch(mission, response_timeout=30, **parameters)
    driver.until_goal()
    return driver, dock, said, executive


def test_the_last_goal_aborts_and_the_safing_is_sent(world):
    probe, server = world.probe, Server(world.probe)
    stops = probe.collect(String, "stop")
    drive = {"duration": [0, 60], "contingent": True, "action": action()}
    world.launch(world.mission(activities={"drive": drive}, safing=[STOP]), response_timeout=30)
    server.end(server.until_goal(), "abort")
    details = probe.final_details()
    assert (details.status.state, details.safing) == (Status.FAILED, "done")
    assert len(probe.until(lambda: stops)) == 1


@pytest.mark.parametrize("how", ["abort", "signal"])
def test_an_aborted_patrol_stops_and_then_goes_to_its_dock(world, how):
    probe, (driver, dock, said, executive) = world.probe, patrol(world)
    if how == "abort":
        probe.call("abort")
    else:
        executive.process.send_signal(signal.SIGINT)
    probe.until(lambda: said and driver.cancelled)
    probe.until_reason("safing is under way")
    probe.wait(0.3)
    assert not dock.asked
    driver.end(driver.goals[0], "canceled")
    goal = dock.until_goal()
    assert len(said) == 1
    dock.end(goal)
    assert probe.until_over().state == Status.ABORTED
    assert "safing" not in probe.status.reason
    probe.until(lambda: len(said) == 2)
    assert [message.data for message in said] == ["safe", "parked"]


@pytest.mark.parametrize(
    ("within", "said"),
    [(60, "the action server dock aborted its goal"), (3, "it was not done within 3 s")],
)
def test_safing_that_fails_says_so_and_still_sends_its_last_message(world, within, said):
    probe, (driver, dock, messages, _) = world.probe, patrol(world, within)
    driver.end(driver.goals[0], "abort")
    goal = dock.until_goal()
    if within == 60:
        dock.end(goal, "abort")
    details = probe.final_details()
    assert (details.safing, len(dock.cancelled)) == ("failed", within == 3)
    assert f"safing failed: {said}" in details.status.reason
    probe.until(lambda: len(messages) == 2)


def test_safing_that_a_crash_cut_short_is_carried_out_again(world):
    probe, journal = world.probe, str(world.folder / "journal")
    driver, dock, _, executive = patrol(world, journal=journal)
    driver.end(driver.goals[0], "abort")
    first = dock.until_goal()
    world.kill(executive)
    world.start("executive", journal=journal, response_timeout=30)
    dock.end(dock.until_goal(2))
    assert (probe.final_details().safing, dock.cancelled) == ("done", [first])
