"""The mission `field` in Gazebo Harmonic or Ionic. Needs ros_gz_sim and ros_gz_bridge."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

SHARE = Path(__file__).parents[1]


def generate_launch_description() -> LaunchDescription:
    namespace = LaunchConfiguration("namespace")
    gazebo = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(
            PathJoinSubstitution([FindPackageShare("ros_gz_sim"), "launch", "gz_sim.launch.py"])
        ),
        launch_arguments={
            "gz_args": [
                "-r ",
                LaunchConfiguration("gz_options"),
                f' "{SHARE}/config/gazebo/field.sdf"',
            ],
            "on_exit_shutdown": "true",
        }.items(),
    )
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
            "use_sim_time": "true",
            "autostart": "true",
        }.items(),
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "mission", default_value="field", description="the mission to run"
            ),
            DeclareLaunchArgument(
                "namespace", default_value="", description="the rover's namespace"
            ),
            DeclareLaunchArgument("gz_options", default_value="", description="-s for no window"),
            gazebo,
            bridge,
            driver,
            nodes,
        ]
    )
