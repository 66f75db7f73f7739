"""Any sequence of transitions and parameters leaves a working node, and so do peers' own."""

import random

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from stppu_exec.msg import Status
from support.plans import drive_then_image
from support.servers import ManagedServer, Server, action

CONFIGURE, CLEANUP, ACTIVATE, DEACTIVATE = range(1, 5)


def change(probe, transition, node="stppu_executive"):
    return probe.call(
        f"{node}/change_state", ChangeState, transition=Transition(id=transition)
    ).success


def set_parameter(probe, name, value, node="stppu_executive"):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    (result,) = probe.call(f"{node}/set_parameters", SetParameters, parameters=parameters).results
    assert result.successful != bool(result.reason)
    return result.reason


def test_a_transition_that_the_state_lacks_is_refused_and_the_run_goes_on(world):
    probe = world.probe
    world.launch(world.mission(**drive_then_image()))
    probe.listen().until_command("drive.start")
    assert not any(change(probe, transition) for transition in (CONFIGURE, CLEANUP, ACTIVATE, 99))
    probe.emit("drive.end")
    assert probe.until_over().state == Status.SUCCEEDED


@pytest.mark.parametrize("seed", [None, 1])
def test_transitions_while_a_cancel_is_pending_leave_a_working_node(world, seed):
    probe, server = world.probe, Server(world.probe, on_cancel="accept")
    mission, journal = world.mission(**drive_then_image(action=action())), str(world.folder / "j")
    world.launch(mission, autostart=False, journal=journal, response_timeout=60)
    probe.until_reason("ready")
    probe.until(lambda: probe.call("start").success)
    goal = server.until_goal()
    walk = random.Random(seed).choices(range(1, 5), k=30) if seed else []
    for transition in (DEACTIVATE, CLEANUP, CONFIGURE, *walk, CONFIGURE, ACTIVATE):
        change(probe, transition)
    assert probe.call("stppu_executive/get_state", GetState).current_state.label == "active"
    assert probe.call("start").success is False
    server.end(goal, "canceled")
    probe.until(lambda: probe.call("start").success)
    server.end(server.until_goal(2))
    probe.until(lambda: probe.status.state == Status.SUCCEEDED)


def test_a_parameter_takes_effect_or_is_refused_with_the_reason(world):
    probe = world.probe
    world.start("planner")
    world.start("executive")
    assert "must be a number" in set_parameter(probe, "response_timeout", "banana")
    assert "while the node is unconfigured" in set_parameter(probe, "journal", "elsewhere")
    assert "read-only" in set_parameter(probe, "auto_activate", False)
    assert "one of dynamic, strong" in set_parameter(probe, "strategy", "lucky", "stppu_planner")
    server = Server(probe, on_cancel="accept")
    assert not set_parameter(
        probe, "mission", world.mission(**drive_then_image(action=action())), "stppu_planner"
    )
    assert not set_parameter(probe, "response_timeout", 30)
    assert not set_parameter(probe, "autostart", True)
    server.until_goal()
    for name in ("use_sim_time", "steering"):
        assert "while no run is under way" in set_parameter(probe, name, name == "use_sim_time")
    assert not set_parameter(probe, "response_timeout", 1.5)
    probe.call("abort")
    assert "within 1.5 s" in probe.until_over().reason


def test_why_configuring_failed_is_said(world):
    (world.folder / "file").touch()
    executive = world.start("executive", auto_activate=False, journal=str(world.folder / "file"))
    assert not change(world.probe, CONFIGURE)
    assert "cannot write the journal" in executive.output
    assert not set_parameter(world.probe, "journal", str(world.folder / "folder"))
    assert change(world.probe, CONFIGURE)


def test_the_start_waits_for_a_servers_node_and_hardly_asks_it(world):
    """Nav2's manager can lose its own answer while another client asks the same node."""
    probe, server = world.probe, ManagedServer(world.probe, "work", active=False)
    world.launch(world.mission(**drive_then_image(action=action())), response_timeout=30)
    status = probe.until_reason("server /work is not active: its node /work_node is inactive")
    assert "wait_for_active: false" in status.reason
    assert not probe.call("start").success
    asked = server.questions
    probe.wait(3)
    assert not server.asked
    server.resume()
    server.end(server.until_goal())
    assert (probe.until_over().state, server.questions) == (Status.SUCCEEDED, asked)


def test_a_managers_reset_does_not_run_the_mission_again(world):
    probe, server = world.probe, Server(world.probe)
    mission = world.mission(**drive_then_image(action=action()))
    world.launch(mission, auto_activate=False, response_timeout=30)
    probe.listen()
    assert all(change(probe, transition) for transition in (CONFIGURE, ACTIVATE))
    server.until_goal()
    assert all(change(probe, step) for step in (DEACTIVATE, CLEANUP, CONFIGURE, ACTIVATE))
    probe.until_reason("this mission has been run")
    assert len(server.asked) == 1
    probe.until(lambda: probe.call("start").success)
    server.end(server.until_goal(2))
    probe.until(lambda: probe.status.state == Status.SUCCEEDED)
