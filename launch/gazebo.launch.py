"""The mission `field` in Gazebo Harmonic, Ionic or Jetty. Needs `gz` and ros_gz_bridge."""

import runpy
import shlex
from pathlib import Path

from launch.actions import ExecuteProcess, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription

describe = runpy.run_path(str(Path(__file__).with_name("own_arguments.py")))["describe"]

SHARE = Path(__file__).parents[1]
ARGUMENTS = [
    ("mission", "field", "the mission to run"),
    ("namespace", "", "the rover's namespace"),
    ("gz_options", "", "-s for no window"),
]


def end_the_launch(_: ProcessExited, context: LaunchContext) -> Shutdown | None:
    # After Ctrl-C it is ending already, and launch_ros fails on a second shutdown.
    return None if context.is_shutdown else Shutdown(reason="Gazebo has ended")


def gazebo(context: LaunchContext) -> list[ExecuteProcess]:
    options = shlex.split(LaunchConfiguration("gz_options").perform(context))
    command = ["gz", "sim", "-r", *options, str(SHARE / "config/gazebo/field.sdf")]
    return [ExecuteProcess(cmd=command, name="gazebo", output="screen", on_exit=end_the_launch)]


def generate_launch_description() -> LaunchDescription:
    namespace = LaunchConfiguration("namespace")
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=namespace,
        parameters=[{"config_file": str(SHARE / "config/gazebo/bridge.yaml")}],
    )
    driver = Node(
        package="stppu_exec",
        executable="stppu_rover_driver",
        namespace=namespace,
        parameters=[{"use_sim_time": True}],
        output="screen",
    )
    nodes = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(SHARE / "launch/stppu.launch.py")),
        launch_arguments={
            "mission": LaunchConfiguration("mission"),
            "namespace": namespace,
            "autostart": "true",
            "stppu_use_sim_time": "true",
        }.items(),
    )
    return describe(ARGUMENTS, [OpaqueFunction(function=gazebo), bridge, driver, nodes])
