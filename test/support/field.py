"""The field mission's world, and what any run of it must show, on physics or on the stand-in."""

import math
from xml.etree import ElementTree

from nav_msgs.msg import Odometry

import stppu_exec
from stppu_exec.formats.bundled import bundled_path
from stppu_exec.model.score import worst_preference
from stppu_exec.msg import Status

WORLD = bundled_path("config") / "gazebo/field.sdf"
TARGETS = {
    model.get("name"): tuple(map(float, model.findtext("pose").split()[:2]))
    for model in ElementTree.parse(WORLD).findall("world/model")
    if model.find("link[@name='marker']") is not None
}


def odometry(x, y, heading):
    message = Odometry()
    pose = message.pose.pose
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return message


def start_field_mission(world, **parameters):
    world.start("rover_driver", use_sim_time=True)
    world.launch("field", use_sim_time=True, response_timeout=20, **parameters)


def start_tour(world):
    """The rover has to find the shortest order of the targets, which is not that of its mission."""
    places = {"home": (0, 0), **TARGETS}
    rover = {
        "initial": "home",
        "places": {name: [*spot] for name, spot in places.items()},
        "speed": [0.4, 0.6],
        "settle": [0, 5],
        "action": {
            "name": "drive_to",
            "type": "stppu_exec/action/DriveTo",
            "goal": {"x": "$x", "y": "$y"},
        },
    }
    work = {name: {"duration": 1, "at": name} for name in sorted(TARGETS, reverse=True)}
    mission = world.mission(movers={"rover": rover}, activities=work, tolerance="200ms")
    world.start("rover_driver", use_sim_time=True)
    world.launch(mission, use_sim_time=True, response_timeout=20)


def check_tour(probe, position_at):
    times, first = probe.times(), probe.dispatches[0].stamp
    assert (probe.status.state, probe.status.faults) == (Status.SUCCEEDED, [])
    assert sorted(TARGETS, key=lambda name: times[f"{name}.start"]) == ["ridge", "outcrop", "vein"]
    for name, target in TARGETS.items():
        at = first.sec + first.nanosec / 1e9 + times[f"{name}.start"]
        assert math.dist(position_at(at), target) < 0.15


def check_field_run(probe, position_at):
    """`position_at` gives the true position at a time of the simulator's clock."""
    status, times, mission = probe.status, probe.times(), stppu_exec.load_mission("field")
    assert (status.state, status.faults) == (Status.SUCCEEDED, [])
    zero = probe.dispatches[0].stamp.sec + probe.dispatches[0].stamp.nanosec / 1e9
    assert len(TARGETS) == 3
    for name, target in TARGETS.items():
        assert math.dist(position_at(zero + times[f"to_{name}.end"]), target) < 0.15
    real = {point: round(time * 1e9) for point, time in times.items()}
    earned = worst_preference(mission, real, mission.tolerance_ns)
    assert earned == status.preference
    durations = {end: times[end] - times[link.source] for end, link in mission.links.items()}
    best = stppu_exec.optimal_schedule(mission, durations).preference
    assert earned >= min(stppu_exec.best_dc(mission).alpha, best)
    return durations
