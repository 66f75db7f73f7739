import re
import subprocess
import sys

from std_msgs.msg import Bool

from support.docs import ROOT, blocks
from support.servers import Server

TUTORIAL, OWN_ROBOT = ROOT / "docs/tutorial.md", ROOT / "docs/own-robot.md"


def test_its_commands_run_word_for_word(tmp_path):
    (tmp_path / "day.yaml").write_text(blocks(TUTORIAL, "yaml")[0])
    _installing, *steps = blocks(TUTORIAL, "console")
    script = "".join(steps).replace("$ ", "").replace("--speed 20", "--speed 1000")
    done = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for words in (
        "mission: always fits",
        "done-in-time (line",
        "as expected",
        "fault: drive overran",
        "brush (value 1): ",
        "a new plan adds brush",
    ):
        assert words in done.stdout
    assert "succeeded" in (tmp_path / "run.html").read_text()


def test_the_manuals_robot_finishes_the_starter_mission_at_the_best_preference(world, stppu):
    mission, (script,) = world.folder / "mission.yaml", blocks(OWN_ROBOT, "py")
    stppu("new", mission)
    mission.write_text(mission.read_text() + "tolerance: 900ms\n")
    robot = world.spawn("robot", [sys.executable, "-c", script])
    for flags, words in ((["--dry-run", "--wait", "50"], "is ready"), ([], "with preference 1;")):
        run = world.spawn("run", [sys.executable, "-m", "stppu_exec", "run", mission, *flags])
        assert (world.until_exit(run), words in run.output) == (0, True), run.output
    world.probe.until(lambda: "image.end" in robot.output)
    world.kill(robot)


def test_the_manuals_binding_with_another_action(world):
    (mission,) = blocks(OWN_ROBOT, "yaml")
    mission = mission.replace("nav2_msgs/action/NavigateToPose", "test_msgs/action/Fibonacci")
    mission = re.sub(r"pose: \{header.*", "order: 3", mission) + "tolerance: 2s\n"
    (world.folder / "robot.yaml").write_text(mission)
    probe, server = world.probe, Server(world.probe, "navigate_to_pose")
    shutter = probe.collect(Bool, "shutter")
    run = world.spawn(
        "stppu", [sys.executable, "-m", "stppu_exec", "run", world.folder / "robot.yaml"]
    )
    server.end(server.until_goal())
    probe.until(lambda: len(shutter) >= 2)
    assert [message.data for message in shutter[:2]] == [True, False]
    probe.until(lambda: "image.end" in run.output)
    assert world.until_exit(run) == 0
