import itertools

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState

import stppu_exec
from stppu_exec.formats.stored.plan_file import encode_plan
from stppu_exec.msg import Plan, Status
from stppu_exec.ros.runtime import qos
from stppu_exec.srv import PlanMission
from support.plans import drive_then_image
from support.probe import LATCHED

WHOLE_RUN = ["start", "drive.start", "image.start", "image.end"]

WATCHED = drive_then_image() | {
    "bindings": {"drive.end": {"when": {"topic": "a", "type": "std_msgs/Empty"}}}
}


@pytest.mark.parametrize(
    "order", list(itertools.permutations(["planner", "executive", "sim_robot"])), ids="-".join
)
def test_nodes_may_start_in_any_order(world, order):
    parameters = {
        "planner": {"mission": world.mission(**drive_then_image(drive=(0.1, 0.2)))},
        "executive": {"autostart": True},
        "sim_robot": {},
    }
    probe = world.probe
    for name in order:
        world.start(name, **parameters[name])
        probe.until(lambda name=name: f"stppu_{name}" in probe.node.get_node_names(), name)
    status = probe.until_over()
    assert status.state == Status.SUCCEEDED
    assert status.happened == ["start", "drive.start", "drive.end", "image.start", "image.end"]
    assert len({status.run for status in probe.statuses if status.run}) == 1


def test_a_restarted_planner_does_not_start_the_mission_again(world):
    mission, probe = world.mission(**drive_then_image()), world.probe
    plans = probe.collect(Plan, "plan", LATCHED)
    world.launch(mission)
    probe.listen().until_command("drive.start")
    probe.emit("drive.end")
    run = probe.until_over().run
    probe.until(lambda: plans)
    world.kill(world.children[0])
    world.start("planner", mission=mission)
    probe.until(lambda: len(plans) == 2)
    assert probe.call("abort").message == "no run is under way"
    assert (probe.status.run, probe.commands) == (run, WHOLE_RUN)


def test_autostart_waits_for_a_subscriber(world):
    world.launch(world.mission(**drive_then_image()))
    assert world.probe.until_reason("waiting for a subscriber").state == Status.WAITING
    world.probe.listen().until_command("drive.start")
    assert world.probe.commands == WHOLE_RUN[:2]


def test_an_uncontrollable_mission_is_never_started_and_another_can_be_planned(world):
    probe = world.probe
    world.launch(world.mission("bad", **drive_then_image(drive=(1, 5), settle=(-2, -1))))
    probe.listen()
    assert "(settle)" in probe.until_reason("bad is not controllable").reason
    assert not probe.call("start").success
    missing = probe.call("plan_mission", PlanMission, mission="nowhere.yaml").plan
    assert "no such file" in missing.reason
    assert not missing.controllable
    assert not probe.commands
    plan = probe.call("plan_mission", PlanMission, mission=world.mission(**drive_then_image())).plan
    assert (plan.controllable, plan.alpha, plan.optimal, len(plan.digest)) == (True, 1, True, 64)
    probe.until_command("drive.start")


def test_a_damaged_or_newer_plan_is_refused(world):
    probe = world.probe
    world.start("executive", autostart=True)
    probe.listen()
    publisher = probe.node.create_publisher(Plan, "plan", qos.LATEST)
    good = encode_plan(stppu_exec.best_dc(stppu_exec.load_mission("cloud-gap")).plan)
    for data, words in ((good[:-1], "damaged"), (good.replace(b"plan 1", b"plan 99"), "newer")):
        publisher.publish(Plan(controllable=True, data=data))
        assert probe.until_reason(words).state == Status.FAILED
    assert not probe.commands


def test_status_and_health_follow_a_run_that_is_started_and_aborted_by_service(world):
    probe = world.probe
    health = probe.collect(DiagnosticArray, "/diagnostics")
    mission = drive_then_image(drive=(10, 60), prefer={0.5: [10, 60], 1: [10, 40]})
    mission["constraints"].append({"from": "start", "to": "beep", "within": [50, 55]})
    world.launch(world.mission(events=["beep"], **mission), autostart=False, max_event_age=1)
    probe.listen().until_reason("ready")
    assert not probe.commands
    assert probe.call("start").success
    assert probe.call("start").message == "a run is under way"
    probe.until(lambda: probe.status.running)
    status = probe.status
    assert (status.preference, status.promise, status.guarantee) == (1, 1, 0.5)
    assert status.running == ["drive"]
    assert [(w.name, round(w.closes - w.opens)) for w in status.awaited] == [("drive.end", 50)]
    assert [(w.name, w.opens, w.closes) for w in status.next] == [("beep", 50, 55)]
    probe.until(lambda: any(h.status[0].message == "running" for h in health))
    assert probe.call("abort").success
    assert not probe.call("abort").success
    status = probe.until_over()
    assert (status.state, status.preference) == (Status.ABORTED, 0)
    probe.until(lambda: health[-1].status[0].level == DiagnosticStatus.ERROR)


def test_a_lifecycle_manager_can_take_charge(world):
    probe = world.probe

    def change(node, transition):
        request = Transition(id=transition)
        assert probe.call(f"stppu_{node}/change_state", ChangeState, transition=request).success

    world.start("planner", mission=world.mission(**drive_then_image()), auto_activate=False)
    world.start("executive", autostart=True, auto_activate=False)
    probe.listen().until_reason("not active")
    assert probe.call("stppu_planner/get_state", GetState).current_state.label == "unconfigured"
    for node in ("planner", "executive"):
        change(node, Transition.TRANSITION_CONFIGURE)
        assert not probe.call("start").success
        change(node, Transition.TRANSITION_ACTIVATE)
    probe.until_command("drive.start")
    change("executive", Transition.TRANSITION_DEACTIVATE)
    assert probe.until_over().reason == "the executive was deactivated"
    change("executive", Transition.TRANSITION_CLEANUP)
    change("executive", Transition.TRANSITION_CONFIGURE)
    change("executive", Transition.TRANSITION_ACTIVATE)
    probe.until_reason("this mission has been run")
    assert probe.call("start").success
    probe.until(lambda: probe.commands.count("start") == 2)


def test_a_parameter_of_the_wrong_kind_is_named(world):
    executive = world.start("executive", max_event_age="soon")
    assert world.until_exit(executive) == 2
    assert "max_event_age must be a number" in executive.output
    assert "Traceback" not in executive.output


def test_a_strong_plan_needs_no_observations(world):
    world.start(
        "planner",
        mission=world.mission(tolerance=1, **drive_then_image(drive=(0.1, 0.3))),
        strategy="strong",
    )
    world.start("executive", autostart=True)
    status = world.probe.listen().until_over()
    assert (status.state, status.faults, status.happened) == (Status.SUCCEEDED, [], WHOLE_RUN)
    assert world.probe.times()["image.start"] >= 0.3


@pytest.mark.parametrize("document", [{"activities": {"nap": {"duration": 0.1}}}, WATCHED])
def test_a_mission_with_every_observed_point_bound_needs_no_subscriber(world, document):
    world.launch(world.mission(**document))
    world.probe.until(lambda: world.probe.status.happened)
