"""Our launch files among other packages' files, and Ctrl-C. All on real processes."""

import sys
from importlib.metadata import entry_points

import pytest
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from support.launching import installed, launched, needs_launch, start, with_simulator

pytestmark = needs_launch

HEAD = """
from launch import LaunchDescription
from launch.actions import *
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import SetParameter

def include(file, **arguments):
    return IncludeLaunchDescription(file, launch_arguments=arguments.items())

def ours(**arguments):
    return include(STPPU, mission="cloud-gap", **arguments)

def declare(**defaults):
    return [DeclareLaunchArgument(name, default_value=value) for name, value in defaults.items()]

def say(*names):
    return [LogInfo(msg=[f"sees {name}=", LaunchConfiguration(name), ";"]) for name in names]
"""
# Like Nav2's bring-up, it starts by itself unless told not to.
OTHER = """
*declare(autostart="true", use_sim_time="True", mission="patrol", seed="7"),
*say("autostart", "use_sim_time", "mission", "seed")
"""
INCLUDES = {
    "xml": """<launch><arg name="autostart" default="true"/>
<include file="FILE"><arg name="mission" value="cloud-gap"/><arg name="namespace" value="a"/>
<arg name="autostart" value="true"/></include>
<include file="FILE"><arg name="mission" value="cloud-gap"/></include></launch>""",
    "yaml": """launch:
- arg: {name: autostart, default: "true"}
- include: {file: FILE, arg: [{name: mission, value: cloud-gap}, {name: namespace, value: a},
                              {name: autostart, value: "true"}]}
- include: {file: FILE, arg: [{name: mission, value: cloud-gap}]}""",
}
UNTIL_INTERRUPTED = [
    sys.executable,
    "-c",
    "import signal; signal.signal(signal.SIGINT, lambda *_: None);"
    "print('idling', flush=True); signal.pause()",
]


def bring_up(world, entities):
    other, file = world.folder / "other.launch.py", world.folder / "robot.launch.py"
    files = {"OTHER": str(other), "STPPU": installed("stppu.launch.py")}
    files["SIM"] = installed("sim.launch.py")
    names = "".join(f"{name} = {path!r}\n" for name, path in files.items())
    for path, body in ((other, OTHER), (file, entities)):
        function = f"def generate_launch_description(): return LaunchDescription([{body}])"
        path.write_text(f"{HEAD}{names}{function}\n")
    return file


def check_executive(world, namespace="/", **expected):
    probe = world.new_probe(namespace)
    # Once the plan has come, the nodes are past their start, and can be interrupted.
    probe.until(lambda: probe.status.mission, f"a plan in {namespace}")
    answer = probe.call("stppu_executive/get_parameters", GetParameters, names=list(expected))
    assert list(map(parameter_value_to_python, answer.values)) == list(expected.values())
    return probe


def test_another_packages_autostart_leaves_the_robot_waiting(world):
    with launched(world, bring_up(world, "include(OTHER), ours()")) as launch:
        probe = check_executive(world, autostart=False, use_sim_time=True).listen()
        probe.hold_clock_until(10, lambda: "ready" in probe.status.reason)
        assert not probe.commands
        assert probe.call("start").success
        probe.until_command("start")
    assert "Ignoring autostart:=true" in launch.output


@pytest.mark.parametrize(
    ("entities", "arguments", "starts"),
    [
        ("*declare(autostart='true'), ours()", {}, False),
        ("ours()", {"autostart": "true"}, False),
        ("SetParameter('autostart', True), ours()", {}, False),
        ("include(OTHER), TimerAction(period=0.1, actions=[ours()])", {}, False),
        ("ours(autostart='true')", {"stppu_autostart": "false"}, False),
        ("ours(autostart='true')", {"autostart": "false"}, True),
        ("TimerAction(period=0.1, actions=[GroupAction([ours(autostart='true')])])", {}, True),
        ("ours()", {"stppu_autostart": "true"}, True),
    ],
)
def test_only_our_own_autostart_counts(world, entities, arguments, starts):
    with launched(world, bring_up(world, entities), arguments):
        check_executive(world, autostart=starts)


def test_autostart_on_the_command_line_starts_the_mission(world):
    arguments = {"mission": "cloud-gap", "autostart": "true"}
    with launched(world, installed("stppu.launch.py"), arguments):
        world.probe.listen().until_command("start")


@pytest.mark.parametrize("kind", INCLUDES)
def test_an_include_passes_autostart_to_that_robot_alone(world, kind):
    if not entry_points(group="launch.frontend.parser", name=kind):
        pytest.skip(f"launch_{kind} is not installed")
    file = world.folder / f"robots.launch.{kind}"
    file.write_text(INCLUDES[kind].replace("FILE", installed("stppu.launch.py")))
    with launched(world, file):
        check_executive(world, "/a", autostart=True)
        check_executive(world, "/", autostart=False)


def test_the_enclosing_files_arguments_are_inherited_and_a_neighbours_are_not(world):
    entities = """
        *declare(namespace="r1", journal="unused"),
        include(OTHER, steering="false", namespace=LaunchConfiguration("namespace")), ours()
    """
    journal = str(world.folder / "journal")
    with launched(world, bring_up(world, entities), {"journal": journal}):
        check_executive(world, "/r1", journal=journal, steering=True)


def test_a_neighbours_namespace_does_not_choose_the_robot(world):
    with launched(world, bring_up(world, "include(OTHER, namespace='arm'), ours()")) as launch:
        check_executive(world, "/", autostart=False)
    assert "Ignoring namespace:=arm" in launch.output


def test_the_command_line_reaches_a_delayed_include(world):
    file = bring_up(world, "TimerAction(period=0.1, actions=[ours()])")
    with launched(world, file, {"namespace": "r1", "autostart": "true"}):
        check_executive(world, "/r1", autostart=False)


@pytest.mark.parametrize(
    "entities",
    [
        "*declare(namespace='r1'), include(OTHER, namespace='arm'), ours()",
        "include(OTHER, namespace='arm'), TimerAction(period=0.1, actions=[ours()])",
    ],
)
def test_a_value_of_unknown_origin_is_refused(world, entities):
    launch = start(world, bring_up(world, entities))
    assert world.until_exit(launch) == 1
    assert "cannot tell whose namespace:=arm is" in launch.output
    assert "process started" not in launch.output


@pytest.mark.parametrize(
    "entities",
    [
        "ours(), include(OTHER)",
        "ours(autostart='false', use_sim_time='false'), include(OTHER)",
        "*declare(autostart='true'), ours(autostart='false'), *say('autostart'), include(OTHER)",
        "include(SIM, mission='cloud-gap', seed='1', autostart='false'), include(OTHER)",
    ],
)
def test_nothing_of_ours_reaches_a_later_file(world, entities):
    with launched(world, bring_up(world, entities)) as launch:
        check_executive(world, use_sim_time=False)
    for seen in ("autostart=true", "use_sim_time=True", "mission=patrol", "seed=7"):
        assert f"sees {seen};" in launch.output


def test_a_simulation_takes_the_executives_arguments_but_never_bindings(world):
    arguments = {"mission": "cloud-gap", "steering": "false", "stppu_namespace": "r1"}
    arguments |= {"use_bindings": "true", "stppu_use_bindings": "true"}
    with launched(world, installed("sim.launch.py"), arguments):
        probe = check_executive(world, "/r1", use_bindings=False, steering=False, autostart=True)
        probe.until(lambda: probe.status.happened)


def test_ctrl_c_ends_the_gazebo_launch_cleanly(world):
    env = with_simulator(world.folder, UNTIL_INTERRUPTED, UNTIL_INTERRUPTED)
    with launched(world, installed("gazebo.launch.py"), {"namespace": "r1"}, env) as launch:
        probe = check_executive(world, "/r1", autostart=True, use_sim_time=True)
        probe.until(lambda: "idling" in launch.output)


def test_the_launch_ends_with_gazebo(world):
    closed = world.folder / "closed"
    gazebo = ["sh", "-c", 'until [ -e "$0" ]; do sleep 0.1; done', closed]
    env = with_simulator(world.folder, gazebo, UNTIL_INTERRUPTED)
    with launched(world, installed("gazebo.launch.py"), env=env) as launch:
        check_executive(world, autostart=True)
        closed.touch()
        world.probe.until(lambda: launch.process.poll() is not None)


def test_the_gazebo_mission_can_be_held(world):
    env = with_simulator(world.folder, UNTIL_INTERRUPTED, UNTIL_INTERRUPTED)
    with launched(world, installed("gazebo.launch.py"), {"stppu_autostart": "false"}, env):
        check_executive(world, autostart=False)
