"""Turns a test's options into the command lines of our nodes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

from stppu_exec.formats.loading import load_mission
from stppu_exec.formats.mission.durations import read_durations
from stppu_exec.formats.mission.fault_injection import read_failures
from stppu_exec.formats.stored.plan_file import is_plan_file, load_plan
from stppu_exec.model.errors import StppuError
from stppu_exec.ros.client.processes import node_command
from stppu_exec.simulation.situations import Draw, check_draw


@dataclass(frozen=True)
class Scenario:
    """A mission to test, and how the simulated robot behaves in it.

    - `durations` fixes contingent durations by name, each as a number in the mission's unit or as
      text such as `2 min`.
    - `failures` says how many attempts at each named activity fail.
    - `draw` chooses the other durations, with `seed`: random, extreme, shortest or longest.
    - `speed` is how many times faster than real time the simulated clock runs.
    - `namespace` is that of all the nodes, and `parameters` are the executive's.
    """

    mission: str | os.PathLike[str]
    durations: Mapping[str, float | str] = field(default_factory=dict)
    failures: Mapping[str, int] = field(default_factory=dict)
    draw: Draw = "random"
    seed: int = 0
    speed: float = 1000.0
    namespace: str = "/"
    parameters: Mapping[str, object] = field(default_factory=dict)

    def commands(self, *, simulated: bool) -> dict[str, list[str]]:
        """The command line of each node, by its name. `simulated` adds the simulated robot.

        Raises StppuError for a bad mission, duration or failure, before anything is started.
        """
        path = os.fspath(self.mission)
        if not simulated and (self.durations or self.failures):
            raise StppuError("durations and failures script the simulated robot, not your nodes")
        mission = load_plan(path).mission if is_plan_file(path) else load_mission(path)
        durations, failures = (
            [f"{name}={value}" for name, value in script.items()]
            for script in (self.durations, self.failures)
        )
        read_durations(mission, durations)
        read_failures(mission, failures)
        check_draw(self.draw)
        executive = {"autostart": True, "use_sim_time": simulated, "use_bindings": not simulated}
        nodes: dict[str, Mapping[str, object]] = {
            "executive": {**executive, **self.parameters},
            "planner": {"mission": os.path.abspath(path) if os.path.exists(path) else path},
        }
        if simulated:
            nodes["sim_robot"] = {
                "durations": "\n".join(durations),
                "failures": "\n".join(failures),
                "draw": self.draw,
                "seed": str(self.seed),
                "speed": float(self.speed),
            }
        remaps = [f"__ns:={self.absolute_namespace}"]
        return {name: node_command(name, values, remaps) for name, values in nodes.items()}

    @property
    def absolute_namespace(self) -> str:
        """The namespace with one leading slash, as ROS needs it."""
        return f"/{self.namespace.strip('/')}"
