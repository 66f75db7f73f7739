"""What the terminal says of a run: each thing once, and of the safing only what is known."""

from dataclasses import replace

import pytest

import stppu_exec as api
from stppu_exec.cli.views import live_view, summary
from stppu_exec.execution.snapshot import History, Snapshot
from support.driving import drive_document
from support.plans import STOP, drive_then_image

DOCK = {"action": {"name": "dock", "type": "a/Dock"}}
STILL = {"when": {"topic": "odom", "type": "a/Speed", "field": "data", "below": 0.1}}


def test_a_score_of_0_after_a_success_names_the_duration():
    state = drive_document(drive_then_image(drive=(20, 45)), drive=12).state
    text = summary(Snapshot(state.outcome, history=History(state.mission, state.events)))
    assert text.startswith("The mission succeeded")
    assert "The preference is 0 because drive left the bounds" in text


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([STOP], "sent; nothing confirms that the robot has stopped."),
        ([STOP, DOCK], "sent, and dock reported success."),
        ([STOP, STILL, DOCK], "sent, and confirmed on odom."),
    ],
)
def test_a_safing_is_confirmed_only_by_what_was_heard(steps, words):
    mission = api.build_mission(safing={"within": 9, "steps": steps}, **drive_then_image())
    assert summary(Snapshot("aborted", safing="done", history=History(mission, ()))).endswith(words)


def test_plain_lines_repeat_nothing_when_the_executive_restarts(capsys):
    state = drive_document(drive_then_image(), drive=30).state
    with live_view(to_stderr=False) as show:
        show(Snapshot("running", run="r", history=History(state.mission, state.events[:4])))
        show(Snapshot())
        show(Snapshot("running", run="r", history=History(replace(state.mission), state.events)))
    told = capsys.readouterr().out
    assert (told.count("drive.start"), told.count("image.end")) == (1, 1)
