import json

import pytest

from stppu_exec.msg import Details
from support.probe import LATCHED

MISSION = {
    "tolerance": "50ms",
    "activities": {
        "drive": {"duration": [4, 8], "contingent": True, "prefer": {0.5: [4, 8], 1: [4, 6]}},
        "image": {"duration": [1, 5], "after": "drive", "prefer": {0.5: [1, 5], 1: [4, 5]}},
    },
}


def slow_drive(world, seconds, **parameters):
    probe = world.probe
    executive = world.launch_in_sim_time(world.mission(**MISSION), **parameters)
    probe.run_clock_to(100 + seconds)
    probe.emit("drive.end")
    probe.until_command("image.start")
    return executive


@pytest.mark.parametrize(("steering", "ends", "score"), [(True, 11, 1), (False, 8, 0.5)])
def test_the_executive_steers_unless_told_not_to(world, steering, ends, score):
    probe = world.probe
    details = probe.collect(Details, "details", LATCHED)
    slow_drive(world, 7, steering=steering)
    probe.run_clock_to(120)
    assert (probe.until_over().preference, probe.times()["image.end"]) == (0.5, ends)
    probe.until(lambda: details and details[-1].status == probe.status)
    last = details[-1]
    assert (last.wishes, *last.scores, *last.possible, last.average) == (["image"], score, 1, score)


def test_a_run_is_steered_after_a_repair_and_a_kill_and_replays_with_no_solver(
    world, stppu, monkeypatch
):
    probe, journal = world.probe, world.folder / "journals"
    executive = slow_drive(world, 9, journal=str(journal))
    probe.run_clock_to(111)
    world.kill(executive)
    world.start("executive", journal=str(journal), use_sim_time=True)
    probe.hold_clock_until(111, lambda: probe.status.warnings, "the resumed run")
    probe.run_clock_to(120)
    probe.until_over()
    assert probe.times()["image.end"] == 13
    monkeypatch.delattr("stppu_exec.planning.networks.closure.Closure")
    monkeypatch.delattr("stppu_exec.execution.dispatch.steering.steering.best_times")
    status, output, _ = stppu("replay", journal, "--json")
    document = json.loads(output)
    assert (status, document["times"], document["scores"]) == (0, probe.times(), {"image": 1})
