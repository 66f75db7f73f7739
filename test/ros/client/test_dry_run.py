import json
import sys

from geometry_msgs.msg import TwistStamped
from std_msgs.msg import String
from std_srvs.srv import Trigger

from support.plans import STOP, drive_then_image
from support.servers import Server, action

BRAKE = {"publish": {"topic": "cmd_vel", "type": "geometry_msgs/Twist"}}


def dry_run(world, mission, *words):
    child = world.spawn(
        "run", [sys.executable, "-m", "stppu_exec", "run", mission, "--dry-run", *words]
    )
    return world.until_exit(child), child.output


def test_a_ready_robot_passes_and_is_sent_nothing(world):
    server, stops = Server(world.probe), world.probe.collect(String, "stop")
    mission = world.mission(safing=[STOP], **drive_then_image(action=action()))
    status, output = dry_run(world, mission, "--wait", "50")
    assert (status, server.asked, stops) == (0, [], []), output
    assert "1 subscriber: reliable, volatile" in output
    assert "The robot is ready. Nothing was commanded." in output


def test_each_peer_that_is_amiss_is_named(world):
    probe = world.probe
    probe.collect(TwistStamped, "cmd_vel")
    probe.node.create_service(Trigger, "lights", lambda _, response: response)
    document = drive_then_image(action=action())
    document["activities"]["scan"] = {"duration": [0, 1], "contingent": True}
    lights = {"call": {"service": "lights", "type": "std_srvs/SetBool"}}
    mission = world.mission(safing=[STOP, BRAKE, lights], **document)
    status, output = dry_run(world, mission, "--json", "--wait", "8")
    peers = {peer["peer"]: peer for peer in json.loads(output.splitlines()[-1])["peers"]}
    assert status == 1
    assert {name: peer["state"] for name, peer in peers.items()} == {
        "the action server /work": "missing",
        "the service /lights": "wrong",
        "/stop": "silent",
        "/cmd_vel": "wrong",
        "/dispatch": "missing",
        "/events": "ready",
    }
    assert (
        "is a std_srvs/srv/Trigger, not a std_srvs/srv/SetBool"
        in peers["the service /lights"]["detail"]
    )


def test_two_servers_of_one_name_and_an_unread_verdict_are_named(world):
    Server(world.probe)
    Server(world.new_probe("/"))
    get = {"service": f"{world.probe.node.get_name()}/get_parameters"}
    bindings = {"image.start": {"call": get | {"type": "rcl_interfaces/GetParameters"}}}
    mission = world.mission(bindings=bindings, **drive_then_image(action=action()))
    status, output = dry_run(world, mission, "--json")
    told = json.loads(output.splitlines()[-1])
    assert (status, [peer["state"] for peer in told["peers"]]) == (1, ["wrong", "ready"])
    assert "/work is offered 2 times, by /probe_" in told["peers"][0]["detail"]
    assert (
        "image.start: rcl_interfaces/srv/GetParameters may say no in values" in told["notices"][0]
    )
    assert "never awaited" not in output


def test_a_bad_binding_is_bad_input(world):
    status, output = dry_run(world, world.mission(**drive_then_image(action=action(order="many"))))
    assert status == 2
    assert "test.json:" in output
