"""Tests a mission on real ROS nodes, in a domain of its own on this machine.

Import the fixture `start_mission` into a pytest file, or return `launch_mission(...)` from the
`generate_test_description` of a launch_testing file.
"""

from stppu_exec.testing.fixture import start_mission
from stppu_exec.testing.launching import launch_mission

__all__ = ["launch_mission", "start_mission"]
