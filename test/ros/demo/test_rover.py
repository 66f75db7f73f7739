import math
import signal
from xml.etree import ElementTree

import pytest
import yaml
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist
from rclpy.action import ActionClient

from stppu_exec.action import DriveTo
from stppu_exec.msg import Status
from support.field import WORLD, check_field_run, start_field_mission
from support.stand_in import StandIn


def run_field_mission(world, *, blocked):
    probe, rover = world.probe, StandIn(world.probe)
    start_field_mission(world)
    probe.listen()
    rover.stand_until(lambda: probe.commands)

    def driving():
        started = {name.removesuffix(".start") for name in probe.commands if name.startswith("to_")}
        ended = {
            name.removesuffix(".end") for name in probe.status.happened if name.endswith(".end")
        }
        return started - ended and probe.status.state <= Status.RUNNING

    while probe.status.state <= Status.RUNNING:
        assert rover.time < 100
        rover.step(driving, blocked=blocked)
        probe.set_clock(rover.time)
    return rover


def test_the_field_mission_on_the_stand_in(world):
    rover = run_field_mission(world, blocked=False)
    check_field_run(world.probe, rover.position_at)


def test_a_blocked_stand_in_is_an_overrun_and_is_stopped(world):
    rover = run_field_mission(world, blocked=True)
    assert world.probe.status.reason.startswith("to_outcrop overran")
    world.probe.until(lambda: rover.command == Twist())


@pytest.mark.parametrize("cause", ["cancel", "shutdown", "quiet odometry", "another goal"])
def test_the_driver_stops_the_wheels(world, cause):
    probe, rover = world.probe, StandIn(world.probe)
    driver = world.start("rover_driver", use_sim_time=True, max_speed=1)
    client, feedback = ActionClient(probe.node, DriveTo, "drive_to"), []
    rover.stand_until(client.server_is_ready)
    assert not probe.ask(lambda: client.send_goal_async(DriveTo.Goal(x=math.nan))).accepted
    goal = probe.result(
        client.send_goal_async(DriveTo.Goal(x=5.0), lambda m: feedback.append(m.feedback))
    )
    result = goal.get_result_async()
    rover.stand_until(lambda: rover.command.linear.x == 1 and feedback)
    assert feedback[-1].distance == 5
    if cause == "cancel":
        goal.cancel_goal_async()
    elif cause == "shutdown":
        driver.process.send_signal(signal.SIGTERM)
    elif cause == "another goal":
        client.send_goal_async(DriveTo.Goal())
    else:
        probe.until(lambda: probe.tick(probe.time / 1e9 + 0.05) or result.done())
        assert result.result().result.reason == "no odometry for 1 s"
    expected = GoalStatus.STATUS_CANCELED if cause == "cancel" else GoalStatus.STATUS_ABORTED
    assert probe.result(result).status == expected
    probe.until(lambda: rover.command == Twist())


def test_the_bridge_matches_the_world_and_carries_the_clock_one_way():
    bridges = {
        b["ros_topic_name"]: b for b in yaml.safe_load(WORLD.with_name("bridge.yaml").read_text())
    }
    plugins = {p.get("name").rpartition(":")[2]: p for p in ElementTree.parse(WORLD).iter("plugin")}
    assert bridges["/clock"]["direction"] == "GZ_TO_ROS"
    assert bridges["cmd_vel"]["gz_topic_name"] == plugins["DiffDrive"].findtext("topic")
    assert bridges["odom"]["gz_topic_name"] == plugins["OdometryPublisher"].findtext("odom_topic")
    assert "Physics" in plugins
