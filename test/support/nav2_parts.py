"""Where Nav2's parts are installed. Run as a script, it says what is missing, and then exits 2."""

import importlib.util
import os
import sys
from pathlib import Path

# Each node's package and executable, in the order in which nav2_bringup starts them.
SERVERS = {
    "map_server": ("nav2_map_server", "map_server"),
    "controller_server": ("nav2_controller", "controller_server"),
    "planner_server": ("nav2_planner", "planner_server"),
    "behavior_server": ("nav2_behaviors", "behavior_server"),
    "velocity_smoother": ("nav2_velocity_smoother", "velocity_smoother"),
    "collision_monitor": ("nav2_collision_monitor", "collision_monitor"),
    "bt_navigator": ("nav2_bt_navigator", "bt_navigator"),
    "docking_server": ("opennav_docking", "opennav_docking"),
}
MANAGER = ("nav2_lifecycle_manager", "lifecycle_manager")
SIMULATOR = ("nav2_loopback_sim", "loopback_simulator")
DEFAULTS = "share/nav2_bringup/params/nav2_params.yaml"
PLUGINS = ("nav2_navfn_planner", "nav2_regulated_pure_pursuit_controller")
MODULES = (
    "rclpy",
    "stppu_exec",
    "nav2_msgs",
    "bond",
    "tf2_ros",
    "pytest",
    "pytest_timeout",
    "hypothesis",
)


def find(path):
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    return next((found for prefix in prefixes if (found := Path(prefix, path)).exists()), None)


def executable(package, name):
    return find(f"lib/{package}/{name}")


def missing():
    programs = [*SERVERS.values(), MANAGER, SIMULATOR]
    return [
        *(package for package, name in programs if not executable(package, name)),
        *(package for package in PLUGINS if not find(f"share/{package}")),
        *([] if find(DEFAULTS) else ["nav2_bringup"]),
        *(module for module in MODULES if not importlib.util.find_spec(module)),
    ]


if __name__ == "__main__" and (names := missing()):
    print(
        f"These are missing: {', '.join(names)}.\nInstall navigation2, nav2_bringup and "
        "nav2_loopback_sim, build this package in a workspace, and source that.",
        file=sys.stderr,
    )
    sys.exit(2)
