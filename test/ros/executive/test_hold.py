from stppu_exec.msg import Details, Status
from support.plans import drive_then_image
from support.probe import LATCHED


def held_during_the_drive(world, **parameters):
    document = drive_then_image(image=1)
    document["constraints"][0]["prefer"] = {0.5: [0, 60], 1: [0, 5]}
    executive = world.launch_in_sim_time(world.mission(tolerance=0.05, **document), **parameters)
    probe = world.probe
    assert probe.call("resume").message == "the run is not held"
    assert probe.call("hold").message == "held, and no hard bound limits that yet"
    probe.run_clock_to(110)
    probe.emit("drive.end")
    probe.until_reason("held until 70 s after the start")
    return executive


def test_a_hold_lasts_until_a_hard_bound_makes_a_point_go(world):
    probe = world.probe
    details = probe.collect(Details, "details", LATCHED)
    held_during_the_drive(world)
    probe.until(lambda: details and (details[-1].held, details[-1].held_until) == (True, 70))
    probe.run_clock_to(200)
    status = probe.until_over()
    assert (status.state, status.preference, status.faults) == (Status.SUCCEEDED, 0.5, [])
    assert probe.times()["image.start"] == 70
    assert probe.call("hold").message == "no run is under way"


def test_a_hold_outlasts_a_crash_and_ends_on_resume(world, stppu):
    probe, journal = world.probe, str(world.folder / "journal")
    world.kill(held_during_the_drive(world, journal=journal))
    world.start("executive", journal=journal, use_sim_time=True)
    probe.hold_clock_until(111, lambda: probe.status.warnings, "the resumed run")
    probe.run_clock_to(113)
    assert "image.start" not in probe.commands
    assert probe.call("resume").success
    probe.run_clock_to(120)
    assert (probe.until_over().preference, probe.times()["image.start"]) == (1, 13)
    assert stppu("replay", journal)[0] == 0
