"""Builds a launch description that runs a mission under launch_testing."""

from __future__ import annotations

import atexit
import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from stppu_exec.ros.client.domain import own_domain
from stppu_exec.ros.runtime.availability import require_ros
from stppu_exec.testing.scenario import Scenario


def launch_mission(
    mission: str | os.PathLike[str], nodes: Sequence[Any] | None = None, **options: Any
) -> tuple[Any, dict[str, Any]]:
    """The launch description and test context for `generate_test_description` to return.

    They run the planner and the executive in a ROS domain of their own. Each test can then take the
    argument `mission`, which is the run's `RunWatcher`.

    - `mission` is a mission file, a plan file, or the name of a bundled example.
    - `nodes` are launch actions, such as a `Node` or an include. With them, the mission's bindings
      are used. Without them, the robot is simulated.
    - `options` are the fields of `Scenario`, as for `start_mission`.

    Raises StppuError for a bad mission, duration or failure, before anything is started.
    """
    from launch.actions import ExecuteProcess, RegisterEventHandler  # noqa: PLC0415
    from launch.event_handlers import OnShutdown  # noqa: PLC0415
    from launch_testing.actions import ReadyToTest  # noqa: PLC0415

    from launch import LaunchDescription  # noqa: PLC0415

    scenario = Scenario(mission, **options)
    commands = scenario.commands(simulated=nodes is None)
    domain = ExitStack()
    domain.enter_context(own_domain())
    require_ros()
    from stppu_exec.ros.client.run_watcher import RunWatcher  # noqa: PLC0415

    watcher = RunWatcher(scenario.absolute_namespace)
    # A test's thread may still be waiting in it when the launch shuts down.
    atexit.register(watcher.close)
    actions = [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: domain.close())),
        *(ExecuteProcess(cmd=cmd, name=name, output="screen") for name, cmd in commands.items()),
        *(nodes or ()),
        ReadyToTest(),
    ]
    return LaunchDescription(actions), {"mission": watcher}
