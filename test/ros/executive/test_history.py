"""Whoever comes late, and whatever restarts, gets the same history."""

import json

import pytest

from stppu_exec.execution import sentences
from stppu_exec.formats.stored.journal import read_journal
from stppu_exec.msg import Event, History, Status
from stppu_exec.ros.client.histories import PublishedHistory
from stppu_exec.ros.runtime import qos
from support.plans import drive_then_image


def history_of(world):
    """As a watcher gets it that comes only now."""
    probe, run, heard = world.probe, world.probe.status.run, PublishedHistory()
    messages = probe.collect(History, "history", qos.HISTORY)

    def whole():
        while messages:
            heard.hear(messages.pop(0))
        history = heard.of(run)
        return history and history.folded().ending and history.folded()

    return probe.until(whole, "the whole history")


def test_a_late_watcher_and_a_restart_have_the_journals_history(world):
    probe, journal = world.probe, str(world.folder / "journal")
    failures = probe.node.create_publisher(Event, "failures", 10)
    document = drive_then_image(drive=(0, 600), retries=1, prefer="short")
    executive = world.launch_in_sim_time(world.mission(**document), journal=journal)
    probe.until(failures.get_subscription_count)
    probe.run_clock_to(102)
    failures.publish(Event(name="drive"))
    probe.until(lambda: probe.commands.count("drive.start") == 2)
    # Each is a message of its own, and together they are more than the topic keeps.
    for _ in range(qos.HISTORY.depth // 2 + 5):
        assert probe.call("hold").success
        assert probe.call("resume").success
    probe.run_clock_to(400)
    probe.emit("drive.end")
    probe.until_command("image.start")
    probe.run_clock_to(410)
    before, state = probe.final_details(), read_journal(journal).state
    assert history_of(world).events == state.events
    assert (before.status.state, len(before.status.faults)) == (Status.SUCCEEDED, 1)
    assert 0 < before.status.preferences[-1] < before.status.preferences[0]

    world.kill(executive)
    world.start("executive", journal=journal, use_sim_time=True)
    probe.until_warning("this run is from")
    after = probe.final_details()
    after.status.stamp, after.status.warnings = before.status.stamp, before.status.warnings
    assert after == before
    assert history_of(world).events == state.events
    messages = probe.collect(History, "history", qos.HISTORY)
    told = [json.loads(text) for text in probe.until(lambda: messages)[-1].events]
    assert [e["sentence"] for e in told if "sentence" in e] == [
        line.text for line in sentences.news(state.mission, state.events)
    ]


@pytest.mark.parametrize(("policy", "repeated_at"), [("abort", 122), ("repair", 126)])
def test_an_end_that_came_on_time_while_the_executive_was_down_is_no_fault(
    world, policy, repeated_at
):
    probe, journal = world.probe, str(world.folder / "journal")
    mission = world.mission(**drive_then_image(drive=(1, 10)), on_fault=policy, patience=60)
    world.kill(world.launch_in_sim_time(mission, journal=journal))
    world.start("executive", journal=journal, use_sim_time=True)
    probe.hold_clock_until(120, lambda: any("resumed" in w for w in probe.status.warnings))
    probe.run_clock_to(repeated_at)
    probe.until(
        lambda: probe.emit("drive.end", 108 * 10**9) or "drive.end" in probe.status.happened
    )
    probe.run_clock_to(130)
    status = probe.until_over()
    assert (status.state, status.faults, status.preference) == (Status.SUCCEEDED, [], 1)
    assert (probe.times()["drive.end"], status.reason) == (8, "")
