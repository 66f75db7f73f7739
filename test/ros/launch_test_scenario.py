"""One scenario under launch_testing. test_launch.py runs this with STPPU_SCENARIO set."""

import os
import unittest
from pathlib import Path

import launch_testing
import launch_testing.actions
import launch_testing.asserts
import rclpy
from ament_index_python.packages import get_package_share_directory

import launch
from support.launch_scenarios import SCENARIOS
from support.probe import Probe

SCENARIO = SCENARIOS[os.environ["STPPU_SCENARIO"]]


def generate_test_description():
    file = Path(get_package_share_directory("stppu_exec"), "launch", SCENARIO.file)
    included = launch.actions.IncludeLaunchDescription(
        launch.launch_description_sources.PythonLaunchDescriptionSource(str(file)),
        launch_arguments=[(name, str(value)) for name, value in SCENARIO.arguments.items()],
    )
    return launch.LaunchDescription([included, launch_testing.actions.ReadyToTest()])


class TestWhileRunning(unittest.TestCase):
    def test_scenario(self):
        context = rclpy.Context()
        rclpy.init(context=context, signal_handler_options=rclpy.SignalHandlerOptions.NO)
        self.addCleanup(context.try_shutdown)
        SCENARIO.check(Probe(context, "/" + SCENARIO.arguments.get("namespace", "")))


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
        assert len(proc_info.process_names()) == (3 if SCENARIO.file == "sim.launch.py" else 2)
