"""Two hosts as network namespaces, joined by a link that is then cut. Needs root and iproute2."""

import os
import subprocess
import sys

import pytest

from support.plans import drive_then_image

pytestmark = pytest.mark.opt_in


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


@pytest.fixture
def hosts():
    ground, rover = (f"stppu-{name}-{os.getpid()}" for name in ("ground", "rover"))
    try:
        for host in (ground, rover):
            ip(f"netns add {host}")
        ip(f"link add radio netns {ground} type veth peer name radio netns {rover}")
        for number, host in enumerate((ground, rover), start=1):
            ip(f"-n {host} address add 192.0.2.{number}/24 dev radio")
            ip(f"-n {host} link set lo up")
            ip(f"-n {host} link set radio up")
        yield ground, rover
    finally:
        for host in (ground, rover):
            subprocess.run(["ip", "netns", "delete", host], check=False)


def on(host):
    """With a /dev/shm of its own, or DDS would talk through memory and never use the link."""
    private_memory = 'mount -t tmpfs tmpfs /dev/shm && exec "$@"'
    return ["ip", "netns", "exec", host, "sh", "-c", private_memory, "sh"]


def test_the_mission_succeeds_although_the_link_to_the_planner_is_cut(hosts, world):
    ground, rover = hosts
    # The namespaces reach nothing but each other.
    env = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    # Longer than the 20 s after which Fast DDS gives a silent participant up.
    mission = world.mission(**drive_then_image(drive=(24, 26)))
    world.start("planner", prefix=on(ground), env=env, mission=mission)
    # One shell, so that the robot and the watcher share the rover's memory with the executive.
    nodes = (
        '"$0" -c "from stppu_exec.ros.executables import *; executive()" '
        "--ros-args -p autostart:=true & a=$!; "
        '"$0" -c "from stppu_exec.ros.executables import *; sim_robot()" & b=$!; '
        '"$0" -m stppu_exec watch; status=$?; kill $a $b; wait; exit $status'
    )
    watch = world.spawn("rover", [*on(rover), "sh", "-c", nodes, sys.executable], env)
    world.probe.until(lambda: "drive.start" in watch.output)
    ip(f"-n {ground} link set radio down")
    assert "drive.end" not in watch.output
    assert world.until_exit(watch) == 0
    assert "test succeeded" in watch.output
    assert "with preference 1;" in watch.output
