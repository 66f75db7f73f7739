import json
import resource

import pytest
from std_msgs.msg import String

from stppu_exec.msg import Status
from support.plans import STOP, drive_then_image
from support.servers import Server, action

WHOLE_RUN = ["start", "drive.start", "image.start", "image.end"]


@pytest.fixture
def journal(world):
    return world.folder / "journals"


def restart(world, journal, **parameters):
    return world.start("executive", autostart=True, journal=str(journal), **parameters)


def killed_while_driving(world, journal, server=None):
    keys = {"action": action()} if server else {}
    executive = world.launch(world.mission(**drive_then_image(**keys)), journal=str(journal))
    world.probe.listen().until(lambda: world.probe.status.running)
    # A message that is still on its way dies with its sender.
    world.probe.until_command("drive.start")
    if server:
        server.until_goal()
    world.kill(executive)
    return journal / "run-000001.journal"


def emit_until_heard(probe, name):
    """The dead executive still counts as a subscriber for a while, so one event could be lost."""
    probe.until(lambda: probe.emit(name) or name in probe.status.happened, name)


def test_a_killed_executive_resumes_starts_nothing_twice_and_can_be_replayed(world, journal, stppu):
    probe = world.probe
    file = killed_while_driving(world, journal)
    with file.open("ab") as torn:
        torn.write(b'1234abcd {"kind": "obs')
    executive = restart(world, journal)
    probe.until_warning("torn")
    emit_until_heard(probe, "drive.end")
    status = probe.until_over()
    probe.until_command("image.end")
    assert (status.state, probe.commands) == (Status.SUCCEEDED, WHOLE_RUN)
    exit_status, output, _ = stppu("replay", journal, "--json")
    assert (exit_status, json.loads(output)["times"]) == (0, probe.times())

    world.kill(executive)
    restart(world, journal)
    probe.until_warning("call start to run it again")
    assert (probe.status.state, probe.commands) == (Status.SUCCEEDED, WHOLE_RUN)


@pytest.mark.parametrize("ends_meanwhile", [False, True])
def test_a_running_goal_is_picked_up_by_its_id(world, journal, ends_meanwhile):
    probe, server = world.probe, Server(world.probe)
    killed_while_driving(world, journal, server)
    goal = server.until_goal()
    if ends_meanwhile:
        server.end(goal)
    restart(world, journal)
    probe.until_warning("resumed")
    if not ends_meanwhile:
        server.end(goal)
    assert (probe.until_over().state, len(server.asked)) == (Status.SUCCEEDED, 1)


def test_a_goal_that_its_server_does_not_know_fails_and_is_not_sent_again(world, journal):
    probe, forgetful = world.probe, Server(world.probe)
    killed_while_driving(world, journal, forgetful)
    forgetful.destroy()
    server = Server(probe)
    restart(world, journal)
    status = probe.until_over()
    assert (status.state, server.asked) == (Status.ABORTED, [])
    assert "does not know its goal" in status.faults[0]


def test_a_command_in_doubt_is_reported_and_not_sent_again(world, journal):
    probe = world.probe
    file = killed_while_driving(world, journal)
    *kept, last = file.read_bytes().splitlines(keepends=True)
    assert b'"sent"' in last
    file.write_bytes(b"".join(kept))
    restart(world, journal)
    probe.until_warning("the delivery of drive.start is in doubt")
    assert probe.status.in_doubt == ["start", "drive.start"]
    emit_until_heard(probe, "drive.end")
    probe.until_command("image.end")
    assert probe.commands == WHOLE_RUN


def test_a_journal_of_another_plan_is_refused_until_it_is_aborted(world, journal):
    probe = world.probe
    file = killed_while_driving(world, journal)
    before = file.read_bytes()
    world.kill(world.children[0])
    world.launch(world.mission("other", **drive_then_image(image=0.2)), journal=str(journal))
    assert probe.until_reason("of another plan").state == Status.FAILED
    assert not probe.call("start").success
    assert (file.read_bytes(), probe.commands) == (before, WHOLE_RUN[:2])
    assert probe.call("abort").success
    probe.until(lambda: probe.status.state == Status.ABORTED)
    assert probe.call("start").success
    probe.until(lambda: probe.status.mission == "other" and probe.status.running)


def test_a_run_resumes_without_its_planner(world, journal):
    killed_while_driving(world, journal)
    world.kill(world.children[0])
    restart(world, journal)
    world.probe.until_warning("resumed")
    emit_until_heard(world.probe, "drive.end")
    assert world.probe.until_over().state == Status.SUCCEEDED


def test_a_full_disk_is_reported_and_nothing_goes_out_unjournalled(world, journal, stppu):
    probe = world.probe
    stops = probe.collect(String, "stop")
    executive = world.launch(
        world.mission(safing=[STOP], **drive_then_image()), journal=str(journal)
    )
    probe.listen().until(lambda: probe.status.running)
    size = (journal / "run-000001.journal").stat().st_size
    resource.prlimit(executive.process.pid, resource.RLIMIT_FSIZE, (size + 90, size + 90))
    probe.emit("drive.end")
    status = probe.until_over()
    assert status.state == Status.FAILED
    assert "cannot write the journal: File too large" in status.reason
    assert probe.until(lambda: stops)
    world.kill(executive)
    replayed = json.loads(stppu("replay", journal, "--json")[1])
    assert (replayed["state"], replayed["preference"]) == ("failed", status.preference)
    restart(world, journal)
    probe.until_warning("call start")
    assert (probe.status.state, probe.commands) == (Status.FAILED, WHOLE_RUN[:2])


def test_two_executives_cannot_share_a_journal(world, journal):
    restart(world, journal)
    world.probe.until_reason("waiting for a plan")
    second = restart(world, journal)
    assert world.until_exit(second) == 2
    assert "another executive is using this journal folder" in second.output
