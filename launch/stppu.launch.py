"""The planner and the executive, for a real robot or a simulator."""

import runpy
from pathlib import Path

from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

describe = runpy.run_path(str(Path(__file__).with_name("own_arguments.py")))["describe"]

ARGUMENTS = [
    ("mission", None, "a mission file, a plan file, or the name of a bundled example"),
    ("namespace", "", "the robot's namespace"),
    ("use_sim_time", "false", "follow /clock"),
    ("strategy", "dynamic", "dynamic, or strong for a fixed schedule"),
    ("autostart", "false", "start without a call to the start service"),
    ("journal", "", "a folder for journals; an unfinished run found there is resumed"),
    ("use_bindings", "true", "false: use only the dispatch and events topics"),
    ("steering", "true", "false: the paper's ODC-Execute, which pursues only the score"),
    ("auto_activate", "true", "false: leave the nodes' transitions to a lifecycle manager"),
]
# A system has one clock, and the only other value of `use_bindings` keeps the robot still.
SHARED = {"use_sim_time", "use_bindings"}


def node(executable: str, **types: type) -> LifecycleNode:
    types |= {"use_sim_time": bool, "auto_activate": bool}
    parameters = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in types.items()
    }
    return LifecycleNode(
        package="stppu_exec",
        executable=executable,
        name=executable,
        namespace=LaunchConfiguration("namespace"),
        parameters=[parameters],
        output="screen",
    )


def generate_launch_description() -> LaunchDescription:
    planner = node("stppu_planner", mission=str, strategy=str)
    executive = node(
        "stppu_executive",
        autostart=bool,
        journal=str,
        use_bindings=bool,
        steering=bool,
    )
    return describe(ARGUMENTS, [planner, executive], SHARED)
