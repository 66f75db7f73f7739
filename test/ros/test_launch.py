import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.launch_scenarios import SCENARIOS
from support.launching import needs_launch

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", SCENARIOS)
def test_as_plain_processes(world, name):
    scenario = SCENARIOS[name]
    arguments = dict(scenario.arguments)
    namespace = "/" + arguments.pop("namespace", "")
    sim_time = arguments.pop("use_sim_time", "speed" in arguments)
    simulated = scenario.file == "sim.launch.py"
    world.start("planner", namespace, mission=arguments.pop("mission"), use_sim_time=sim_time)
    world.start("executive", namespace, autostart=simulated, use_sim_time=sim_time)
    if simulated:
        world.start("sim_robot", namespace, use_sim_time=sim_time, **arguments)
    scenario.check(world.new_probe(namespace))


@needs_launch
@pytest.mark.parametrize("name", SCENARIOS)
def test_under_launch_testing(world, name):
    path = os.pathsep.join(filter(None, [str(HERE.parent), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-m", "launch_testing.launch_test", HERE / "launch_test_scenario.py"],
        env=os.environ | {"STPPU_SCENARIO": name, "PYTHONPATH": path},
        cwd=world.folder,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stderr.count("Ran 1 test") == 2
