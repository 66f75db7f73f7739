"""What the launch files must do. Each scenario runs under launch_testing and as plain processes."""

from collections.abc import Callable
from dataclasses import dataclass

from stppu_exec.msg import Status


@dataclass(frozen=True)
class Scenario:
    file: str
    arguments: dict
    check: Callable


def the_simulated_rover_scores_its_best(probe):
    status = probe.until_over()
    assert (status.state, status.preference, status.faults) == (Status.SUCCEEDED, 1, [])
    assert len(status.happened) == 28


def the_simulated_robot_runs_on_the_wall_clock(probe):
    status = probe.until_over()
    assert "EC" in status.happened
    # Its stamp is carried from the wall clock to the steady one, which is not exact.
    assert probe.times()["EC"] >= 1.95
    assert status.stamp.sec > 10**9


def the_two_nodes_serve_an_outside_robot(probe):
    probe.listen().until_reason("waiting for a clock")
    probe.hold_clock_until(10, lambda: "ready" in probe.status.reason)
    assert probe.call("start").success
    probe.until_command("start")
    probe.run_clock_to(11)
    probe.emit("EC")
    probe.until(lambda: "EC" in probe.status.happened)
    probe.run_clock_to(20)
    assert (probe.until_over().state, probe.status.preference) == (Status.SUCCEEDED, 1)


SCENARIOS = {
    "fast_rover": Scenario(
        "sim.launch.py",
        {"mission": "rover", "namespace": "r1", "speed": 2000, "draw": "shortest"},
        the_simulated_rover_scores_its_best,
    ),
    "wall_clock": Scenario(
        "sim.launch.py",
        {"mission": "cloud-gap", "durations": "EC=2"},
        the_simulated_robot_runs_on_the_wall_clock,
    ),
    "two_nodes": Scenario(
        "stppu.launch.py",
        {"mission": "cloud-gap", "namespace": "r2", "use_sim_time": True},
        the_two_nodes_serve_an_outside_robot,
    ),
}
