import platform
import signal
import sys

import pytest
from hypothesis import HealthCheck, Phase, settings

from stppu_exec.ros.runtime.availability import what_is_missing
from stppu_exec.testing import start_mission  # noqa: F401

# Missions are drawn from one seed each, so shrinking would take long and find nothing smaller.
settings.register_profile(
    "seeded",
    phases=[Phase.explicit, Phase.generate],
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C and hands that down, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Where the ROS wheels exist, a missing rclpy is a broken installation and must fail the tests.
if (sys.platform, platform.machine()) != ("linux", "x86_64") and what_is_missing():
    collect_ignore = ["ros", "gazebo", "nav2", "testing"]


@pytest.fixture
def stppu(capsys):
    """Runs the command line in this process, and gives its status, output and errors."""
    from stppu_exec.cli.main import main  # noqa: PLC0415

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def world(tmp_path, request):
    from support.world import new_world  # noqa: PLC0415

    with new_world(tmp_path, forks=not request.node.get_closest_marker("opt_in")) as fresh:
        yield fresh


@pytest.fixture(scope="module")
def standing_nodes(tmp_path_factory):
    from support.standing import Standing  # noqa: PLC0415
    from support.world import new_world  # noqa: PLC0415

    with new_world(tmp_path_factory.mktemp("standing")) as shared:
        yield Standing(shared)


@pytest.fixture
def standing(standing_nodes):
    yield standing_nodes
    standing_nodes.leave_idle()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    from support.browser import chromium  # noqa: PLC0415

    with chromium(tmp_path_factory.mktemp("profile")) as chrome:
        yield chrome
