"""The planner and the executive with a simulated robot. The mission starts by itself."""

import runpy
from pathlib import Path

from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, NotEqualsSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

describe = runpy.run_path(str(Path(__file__).with_name("own_arguments.py")))["describe"]

ARGUMENTS = [
    ("mission", "rover", "a mission file, a plan file, or the name of a bundled example"),
    ("namespace", "", "the robot's namespace"),
    ("speed", "0", "above 0: the robot publishes /clock, this many times faster than real time"),
    (
        "use_sim_time",
        NotEqualsSubstitution(LaunchConfiguration("speed"), "0"),
        "follow /clock; true by default if a speed is given",
    ),
    ("draw", "random", "how durations are chosen: random, extreme, shortest or longest"),
    ("seed", "0", "of the random durations"),
    ("durations", "", "scripted durations, as NAME=TIME with semicolons between"),
]
ROBOT_PARAMETERS = {
    "speed": float,
    "use_sim_time": bool,
    "draw": str,
    "seed": int,
    "durations": str,
}


def generate_launch_description() -> LaunchDescription:
    nodes = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(Path(__file__).with_name("stppu.launch.py"))),
        launch_arguments={
            "mission": LaunchConfiguration("mission"),
            "autostart": "true",
            "namespace": LaunchConfiguration("namespace"),
            # Under the name that wins, so that nothing can bind a simulation to a real robot.
            "stppu_use_bindings": "false",
        }.items(),
    )
    robot = Node(
        package="stppu_exec",
        executable="stppu_sim_robot",
        namespace=LaunchConfiguration("namespace"),
        parameters=[
            {
                name: ParameterValue(LaunchConfiguration(name), value_type=kind)
                for name, kind in ROBOT_PARAMETERS.items()
            }
        ],
        output="screen",
    )
    return describe(ARGUMENTS, [nodes, robot])
