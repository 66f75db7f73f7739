"""The pytest fixture."""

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
    """`start_mission(mission, nodes=None, **scenario)` starts a run, and gives its `RunWatcher`.

    Without `nodes` the robot is simulated. With them the mission's bindings are used, and each is
    a command to run in the same domain. All that was started ends with the test.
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
