"""Outcomes from real servers, topics and events, and fallbacks across a restart."""

import json

from std_msgs.msg import String

from stppu_exec.msg import Status
from support.scenarios import job
from support.servers import Server, action


def length(number):
    return {"expect": {"field": "sequence.length", "equals": number}}


def door(word):
    return {
        "when": {"topic": "door", "type": "std_msgs/msg/String", "field": "data", "equals": word}
    }


def branch(condition, **keys):
    return {"duration": 0, "if": condition, **keys}


def begun(probe):
    return [point.removesuffix(".start") for point in probe.commands if point.endswith(".start")]


def test_an_aborted_goals_fallback_runs_across_a_restart(world, stppu):
    probe, server, journal = world.probe, Server(world.probe), world.folder / "journals"
    activities = {
        "place": job(0, 200, action=action()),
        "stow": job(0, 200),
        "measure": branch("place.succeeded"),
        "remote": branch("place.failed", after="stow"),
        "relay": {"duration": 0, "after": ["measure", "remote"]},
    }
    executive = world.launch(world.mission(activities=activities), journal=str(journal))
    probe.listen()
    server.end(server.until_goal(), "abort")
    probe.until(lambda: "place.end" in probe.status.happened, "the outcome")
    world.kill(executive)
    assert "remote" not in begun(probe)
    world.start("executive", autostart=True, journal=str(journal))
    probe.until_warning("resumed")
    probe.until(lambda: probe.emit("stow.end") or "stow.end" in probe.status.happened, "stow.end")
    assert (probe.until_over().state, len(server.asked)) == (Status.SUCCEEDED, 1)
    probe.until_command("relay.end")
    assert begun(probe)[2:] == ["remote", "relay"]
    assert "place has the outcome failed" in stppu("replay", journal)[1]


def test_outcomes_come_from_results_topics_and_names_and_are_never_guessed(world):
    probe, server = world.probe, Server(world.probe)
    publisher = probe.node.create_publisher(String, "door", 10)
    counting = {"action": action(), "outcomes": {"none": length(0), "two": length(2)}}
    activities = {
        "count": job(0, 200, **counting),
        "recount": job(0, 200, **counting, **{"if": "count.two"}),
        "door": job(
            0, 200, outcomes={w: door(w) for w in ("open", "shut")}, **{"if": "recount.failed"}
        ),
        "look": job(0, 200, outcomes=["clear", "dusty"], **{"if": "door.shut"}),
        "unknown": job(0, 200, outcomes=["clear"], **{"if": "look.dusty"}),
        "missing": job(0, 200, outcomes=["clear"], **{"if": "unknown.failed"}),
        "last": branch("missing.failed"),
    }
    wrong = ["count.none", "recount.succeeded", "door.open", "look.clear", "missing.clear"]
    untaken = {f"wrong{n}": branch(condition) for n, condition in enumerate(wrong)}
    world.launch(world.mission(activities=activities | untaken))
    probe.listen()
    for number, sequence in enumerate([[1, 1], [1]], start=1):
        goal = server.until_goal(number)
        server.result.sequence = sequence
        server.end(goal)
    probe.until(lambda: publisher.publish(String(data="shut")) or "look" in begun(probe), "look")
    for name, word in (("look", "dusty"), ("unknown", "foggy"), ("missing", "end")):
        probe.until_command(f"{name}.start")
        probe.emit(f"{name}.{word}")
    assert probe.until_over().state == Status.SUCCEEDED
    probe.until_command("last.end")
    assert begun(probe) == [*activities]


def test_the_simulated_robot_reports_scripted_outcomes(world, stppu):
    activities = {
        "look": job(1, 2, outcomes={"clear": 1, "dusty": 0}),
        "brush": job(1, 2, **{"if": "look.dusty"}),
        "remote": branch("brush.failed"),
        "image": branch("look.clear"),
    }
    options = "--sim", "--speed", "50", "--outcome", "look=dusty", "--outcome", "brush=failed"
    status, output, _ = stppu("run", world.mission(activities=activities), *options, "--json")
    assert status == 0
    assert {"remote.end", "image.end"} & json.loads(output)["times"].keys() == {"remote.end"}
