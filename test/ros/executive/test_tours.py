"""A mover's goals between real nodes, and what the next day learns from the journal."""

import stppu_exec as api
from stppu_exec.formats.stored.journal import read_journal
from stppu_exec.msg import Status
from support.servers import Server, action

PLACES = {"dock": 0, "well": 3, "gate": 1, "shed": 2, "barn": 4}


def patrol(world, **keys):
    rover = {
        "initial": "dock",
        "places": {name: {"x": 10 * number, "number": number} for name, number in PLACES.items()},
        "speed": [0.5, 1e6],
        "retries": 1,
        "action": action("drive", order="$number"),
    }
    work = {name: {"duration": 0, "at": name, "optional": True} for name in [*PLACES][1:]}
    return world.mission(movers={"rover": rover}, activities=work, **keys)


def test_a_patrol_sends_a_goal_for_each_move_and_drives_past_what_it_cannot_reach(world, stppu):
    probe, server, journal = (
        world.probe,
        Server(world.probe, "drive"),
        str(world.folder / "journal"),
    )
    mission = patrol(world)
    executive = world.launch(mission, journal=journal)
    for number, ending in enumerate(["succeed", "abort", "abort", "succeed"], 1):
        server.end(server.until_goal(number), ending)
    last = server.until_goal(5)
    # The move that it finds under way is one that only a revision has.
    probe.until(lambda: "rover: well -> barn" in read_journal(journal).state.engaged)
    world.kill(executive)
    world.start("executive", journal=journal)
    probe.until_warning("resumed")
    server.end(last)
    assert probe.until_over().state == Status.SUCCEEDED
    assert [goal.request.order for goal in server.goals] == [1, 2, 2, 3, 4]
    state = read_journal(journal).state
    assert (state.value, state.broken) == (3, set())
    assert "shed is skipped: shed cannot be reached" in stppu("replay", journal)[1]

    assert stppu("plan", mission, "--after", journal, "-o", world.folder / "next.plan")[0] == 0
    moves = api.load_plan(world.folder / "next.plan").mission.moves
    assert [move.move.destination for move in moves] == ["well", "shed", "gate"]
