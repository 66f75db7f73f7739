"""The pytest fixture `start_mission`, which runs a mission on ROS for the length of one test."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

from stppu_exec.ros.client.domain import own_domain
from stppu_exec.ros.client.processes import Child, end_all
from stppu_exec.ros.runtime.availability import require_ros
from stppu_exec.testing.scenario import Scenario

if TYPE_CHECKING:
    from stppu_exec.ros.client.run_watcher import RunWatcher

_LAST_CHARACTERS = 2000


@pytest.fixture
def start_mission() -> Iterator[Callable[..., RunWatcher]]:
    """Gives `start_mission(mission, nodes=None, **options)`, which starts a run on ROS.

    That function starts the planner and the executive in a ROS domain of their own, and returns the
    run's `RunWatcher` without waiting. All that it started ends with the test.

    - `mission` is a mission file, a plan file, or the name of a bundled example.
    - `nodes` are the commands of your own nodes, each a list of words. With them, the mission's
      bindings are used. Without them, the robot is simulated.
    - `options` are the fields of `Scenario`: `durations`, `failures`, `draw`, `seed`, `speed`,
      `namespace` and `parameters`.

    It raises StppuError for a bad mission, duration or failure, before anything is started.
    """
    with ExitStack() as stack:

        def start(
            mission: str | os.PathLike[str],
            nodes: Sequence[Sequence[str]] | None = None,
            **options: Any,
        ) -> RunWatcher:
            scenario = Scenario(mission, **options)
            commands = [*scenario.commands(simulated=nodes is None).items()]
            commands += [(" ".join(map(str, command)), [*command]) for command in nodes or ()]
            stack.enter_context(own_domain())
            require_ros()
            from stppu_exec.ros.client.run_watcher import RunWatcher  # noqa: PLC0415

            children: list[Child] = []
            watcher = RunWatcher(scenario.absolute_namespace, lambda: _logs(children))
            stack.callback(watcher.close)
            stack.callback(end_all, children)
            children.extend(Child(name, command) for name, command in commands)
            return watcher

        yield start


def _logs(children: Sequence[Child]) -> str:
    return "\n".join(f"--- {c.name}\n{c.output[-_LAST_CHARACTERS:]}" for c in children)
