"""Launch files under the real launch packages, started and interrupted as in a terminal."""

import importlib.util
import os
import shlex
import shutil
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

# A checkout's own launch folder makes `import launch` succeed, so launch_ros is what tells.
needs_launch = pytest.mark.skipif(
    not importlib.util.find_spec("launch_ros"), reason="launch_ros is not installed"
)
_WITHOUT_ROS2 = """
import sys, launch
arguments = [word.split(":=", 1) for word in sys.argv[2:]]
include = launch.actions.IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service = launch.LaunchService(argv=sys.argv[2:])
service.include_launch_description(launch.LaunchDescription([include]))
sys.exit(service.run())
"""


def installed(name):
    from ament_index_python.packages import get_package_share_directory  # noqa: PLC0415

    return str(Path(get_package_share_directory("stppu_exec"), "launch", name))


def start(world, file, arguments=None, env=None):
    """Through `ros2 launch` where there is one."""
    command = ["ros2", "launch"] if shutil.which("ros2") else [sys.executable, "-c", _WITHOUT_ROS2]
    words = [f"{name}:={value}" for name, value in (arguments or {}).items()]
    env = os.environ | {"PYTHONUNBUFFERED": "1"} | (env or {})
    # Without a terminal for its input, launch would send each node a second SIGINT.
    in_terminal = ["sh", "-c", 'exec "$@" </dev/ptmx', "sh"]
    return world.spawn("launch", [*in_terminal, *command, str(file), *words], env)


@contextmanager
def launched(world, file, arguments=None, env=None):
    """On leaving, Ctrl-C must end the launch and all its processes without an error."""
    child = start(world, file, arguments, env)
    try:
        yield child
    finally:
        if child.process.poll() is None:
            os.killpg(child.process.pid, signal.SIGINT)
        status = world.until_exit(child)
    assert status == 0, child.output
    assert "[ERROR] [launch" not in child.output, child.output
    assert "process has died" not in child.output, child.output


def write_program(file, command):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    file.chmod(0o755)


def with_simulator(folder, gz, bridge):
    """The environment in which gazebo.launch.py finds these commands as `gz` and as its bridge."""
    prefix = folder / "simulator"
    write_program(prefix / "bin/gz", gz)
    write_program(prefix / "lib/ros_gz_bridge/parameter_bridge", bridge)
    index = prefix / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / "ros_gz_bridge").touch()
    ahead = {"PATH": prefix / "bin", "AMENT_PREFIX_PATH": prefix}
    return {name: f"{path}{os.pathsep}{os.environ[name]}" for name, path in ahead.items()}
