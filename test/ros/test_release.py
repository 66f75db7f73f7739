"""The nodes still offer the parameters, topics and services of each release, and its journals."""

import json
import shutil
import sys

import pytest
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from stppu_exec.msg import Status
from support.surface import SAMPLES

PARAMETERS = {
    "planner": {"auto_activate": True, "mission": "", "strategy": "dynamic", "choosing_time": 30.0},
    "executive": {
        "auto_activate": True,
        "autostart": False,
        "journal": "",
        "rerun": False,
        "use_bindings": True,
        "max_event_age": 1.0,
        "response_timeout": 2.0,
        "steering": True,
        "wait_for_active": True,
    },
    "sim_robot": {
        "draw": "random",
        "seed": 0,
        "durations": "",
        "speed": 0.0,
        "failures": "",
        "late": "0",
    },
    "rover_driver": {
        "max_speed": 0.5,
        "max_turn_rate": 1.0,
        "arrival_distance": 0.1,
        "odometry_timeout": 1.0,
    },
}
NAMES = {
    "/plan": "stppu_exec/msg/Plan",
    "/dispatch": "stppu_exec/msg/Dispatch",
    "/events": "stppu_exec/msg/Event",
    "/status": "stppu_exec/msg/Status",
    "/details": "stppu_exec/msg/Details",
    "/failures": "stppu_exec/msg/Event",
    "/hold": "std_srvs/srv/Trigger",
    "/resume": "std_srvs/srv/Trigger",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    "/cmd_vel": "geometry_msgs/msg/Twist",
    "/odom": "nav_msgs/msg/Odometry",
    "/plan_mission": "stppu_exec/srv/PlanMission",
    "/start": "std_srvs/srv/Trigger",
    "/abort": "std_srvs/srv/Trigger",
    "/pace": "stppu_exec/srv/Pace",
    "/execute_mission/_action/send_goal": "stppu_exec/action/ExecuteMission_SendGoal",
}


def test_parameters_topics_and_services(world):
    probe = world.probe
    for executable in PARAMETERS:
        world.start(executable)
    for executable, defaults in PARAMETERS.items():
        answer = probe.call(f"stppu_{executable}/get_parameters", GetParameters, names=[*defaults])
        assert list(map(parameter_value_to_python, answer.values)) == list(defaults.values())

    def offered():
        graph = probe.node.get_topic_names_and_types() + probe.node.get_service_names_and_types()
        return {name: types[0] for name, types in graph if name in NAMES}

    probe.until(lambda: len(offered()) == len(NAMES))
    assert offered() == NAMES


def test_the_json_of_a_run(world):
    command = [
        sys.executable,
        "-m",
        "stppu_exec",
        "run",
        "cloud-gap",
        "--sim",
        "--speed",
        "100",
        "--json",
    ]
    child = world.spawn("run", command)
    assert world.until_exit(child) == 0
    document = json.loads(next(line for line in child.output.splitlines() if line[0] == "{"))
    released = {"state", "preference", "reason", "unit", "faults", "warnings", "max_lateness"}
    assert document.keys() >= {
        *released,
        "times",
        "safing",
        "dropped",
        "average",
        "scores",
        "possible",
    }


def test_an_unfinished_journal_of_format_1_resumes(world, stppu):
    """It was killed 5 s into a run, during the drive. The times are those that 0.1.0 went on to."""
    probe, folder = world.probe, world.folder / "journals"
    folder.mkdir()
    shutil.copy(SAMPLES / "journal-1-unfinished.journal", folder / "run-000001.journal")
    world.start("executive", journal=str(folder), use_sim_time=True, steering=False)
    probe.listen().hold_clock_until(106, lambda: probe.status.running, "the resumed run")
    probe.run_clock_to(107)
    probe.until(lambda: probe.emit("drive.end") or "drive.end" in probe.status.happened)
    probe.run_clock_to(130)
    assert (probe.until_over().state, probe.status.preference) == (Status.SUCCEEDED, 0.5)
    assert probe.commands == ["image.start", "image.end"]
    assert (probe.times()["image.start"], probe.times()["image.end"]) == pytest.approx((7, 9))
    assert stppu("replay", folder)[0] == 0
    (kept,) = folder.glob("*.journal.before-*")
    assert kept.read_bytes() == (SAMPLES / "journal-1-unfinished.journal").read_bytes()


def test_an_unfinished_journal_of_format_2_resumes(world, stppu):
    """Killed during the retry of its drive, after a skip and a hold."""
    probe, folder = world.probe, world.folder / "journals"
    folder.mkdir()
    shutil.copy(SAMPLES / "journal-2-unfinished.journal", folder / "run-000001.journal")
    world.start("executive", journal=str(folder), use_sim_time=True, use_bindings=False)
    probe.listen().hold_clock_until(106, lambda: probe.status.running, "the resumed run")
    probe.run_clock_to(108)
    probe.until(lambda: probe.emit("drive.end") or "drive.end" in probe.status.happened)
    probe.run_clock_to(130)
    details = probe.final_details()
    assert (details.status.state, details.dropped) == (Status.SUCCEEDED, ["look", "send"])
    assert probe.commands == ["image.start", "image.end"]
    assert (probe.times()["drive.start"], len(details.status.faults)) == (2, 2)
    assert stppu("replay", folder)[0] == 0
