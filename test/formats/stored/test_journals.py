"""Journals of every format: what they tell, how they resume, and what damage gets."""

import json
import re
import shutil
import zlib
from dataclasses import fields

import pytest

import stppu_exec as api
from stppu_exec.execution import events
from stppu_exec.formats.stored import journal as journals
from stppu_exec.formats.stored.event_record import EVENTS, INPUTS
from stppu_exec.formats.stored.journal import JournalFolder, read_journal
from stppu_exec.formats.stored.plan_file import decode_plan, encode_plan
from stppu_exec.formats.stored.redecision import decide_again
from support.journals import write_journal
from support.scenarios import ERRAND, downlinks, mission
from support.surface import SAMPLES


def rows(stppu, path):
    return [" ".join(line.split()[2:]) for line in stppu("replay", path)[1].splitlines()]


def rewritten(path, old, new):
    """With a change to one entry, under a checksum that matches it. Gives its line."""
    lines = path.read_bytes().splitlines(keepends=True)
    place = next(n for n, line in enumerate(lines) if n and old in line)
    text = lines[place][9:-1].replace(old, new)
    lines[place] = b"%08x %s\n" % (zlib.crc32(text), text)
    path.write_bytes(b"".join(lines))
    return place + 1


@pytest.fixture
def errand(tmp_path):
    plan = api.best_dc(api.build_mission(**mission(ERRAND))).plan
    seconds = {"drive.end": 10, "look.end": 4, "send.end": 3, "dock.end": 6}
    write_journal(tmp_path, plan, seconds, failures={"drive": 1})
    return tmp_path / "run-000001.journal"


def test_every_event_has_a_stored_name_and_keeps_its_fields():
    kinds = {
        k for k in vars(events).values() if isinstance(k, type) and issubclass(k, events.Event)
    }
    assert kinds - {events.Event, events.PointEvent, events.ActivityEvent} == {*EVENTS.values()}
    now = {name: [field.name for field in fields(kind)] for name, kind in (EVENTS | INPUTS).items()}
    for name, stored in json.loads((SAMPLES / "journal-3-records.json").read_text()).items():
        assert now[name][: len(stored)] == stored


def test_the_sample_of_format_3_opens_whole():
    state = read_journal(SAMPLES / "journal-3.journal").state
    assert (state.outcome, [*state.dropped], state.value) == ("succeeded", ["look", "send"], 0)
    assert [(a.name, a.start / 1e9, a.phase.value) for a in state.attempts] == [
        ("drive", 0, "failed"),
        ("drive", 5, "done"),
        ("spin", 15, "done"),
        ("look", 18, "failed"),
        ("dock", 20, "done"),
    ]


def test_replay_tells_all_of_an_earlier_releases_run_in_order(stppu):
    assert rows(stppu, SAMPLES / "journal-2-aborted.journal")[:-1] == [
        "dispatched start",
        "dispatched look.start",
        "dispatched drive.start",
        "fault look failed, as the robot reports",
        "skip look is skipped: it did not succeed",
        "skip send is skipped: it needs look",
        "repair the rest of the mission is planned again",
        "fault drive failed: the action server work aborted its goal",
        "retry drive gets retry 1 of 1, if there is time",
        "dispatched drive.start",
        "repair the rest of the mission is planned again",
        "hold an operator holds the run",
        "release the hold is over",
        "restart the executive was restarted, and goes on from its journal",
        "end the run is aborted",
        "safing the safing was NOT carried out in full",
    ]


def test_on_a_tie_an_end_comes_before_the_start_that_it_frees(stppu, errand):
    told = rows(stppu, errand)
    assert told.index("dispatched spin.end") + 1 == told.index("dispatched look.start")
    assert told.index("observed drive.end") + 1 == told.index("dispatched spin.start")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"point":"look.end"', b'"point":"nobody"', "damaged: 'nobody' is missing or unknown"),
        (b'"kind":"retrying"', b'"kind":"resting"', "damaged: 'resting' is missing or unknown"),
        (b'"number":1', b'"number":"1"', "damaged: '1' is not of type int"),
        (b'"kind":"tick","at":0', b'"kind":"tick","at":9', "the run cannot be reproduced"),
    ],
)
def test_damage_gets_its_line_and_the_journal_is_left_as_it_is(stppu, errand, old, new, words):
    line, before = rewritten(errand, old, new), errand.read_bytes()
    status, _, errors = stppu("replay", errand)
    assert (status, f"journal:{line}: " in errors, words in errors) == (2, True, True), errors
    assert errand.read_bytes() == before


def test_another_releases_journal_is_read_without_being_decided_again(stppu, errand, monkeypatch):
    rewritten(errand, b'"kind":"tick","at":0', b'"kind":"tick","at":9')
    monkeypatch.setattr(journals, "version", lambda: "9.9.9")
    status, output, _ = stppu("replay", errand)
    assert (status, "Another release wrote this journal" in output) == (0, True)


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.journal")), ids=lambda file: file.stem)
def test_an_upgraded_journal_has_the_same_history(tmp_path, sample):
    shutil.copy(sample, tmp_path / "run-000001.journal")
    folder = JournalFolder(str(tmp_path))
    upgraded = folder.upgrade(folder.latest())
    folder.close()
    assert decide_again(upgraded).state.events == read_journal(sample).state.events


def test_a_plan_keeps_its_problem_and_the_kinds_of_its_constraints():
    document = downlinks() | {"one_of": [["b", "c"]]}
    own = {"name": "a during pass, as agreed", "from": "start", "to": "a.end", "within": [0, 70]}
    written = api.build_mission(**document, constraints=[own])
    chosen = decode_plan(encode_plan(api.best_dc(written).plan)).mission
    assert (chosen.problem, len(chosen.activities)) == (written, 2)
    kinds = {c.name: (c.kind, c.owner) for c in chosen.constraints}
    assert (kinds[own["name"]], kinds["a during pass, until"]) == (
        ("stated", ""),
        ("window", "pass"),
    )


def test_a_users_constraint_is_advised_on_whatever_it_is_called(tmp_path, stppu):
    image = {"duration": [4, 8], "contingent": True, "during": "pass"}
    own = {"name": "image during pass", "from": "warm.start", "to": "image.end", "within": [0, 30]}
    own["prefer"] = {0.5: [0, 30], 1: [6, 7]}
    activities = {"image": image, "warm": {"duration": 1}}
    document = {"activities": activities, "windows": {"pass": [[0, 60]]}, "constraints": [own]}
    api.save_mission(api.build_mission(**document), tmp_path / "m.yaml")
    output = stppu("check", tmp_path / "m.yaml")[1]
    assert "follows from what was chosen" not in output
    assert re.search(r"image during pass \(line \d+\): (lower|raise)", output), output


def test_the_constraints_of_an_earlier_releases_plan_get_their_kinds():
    kinds = {c.kind for c in api.load_plan(SAMPLES / "plan-2.plan").mission.constraints}
    assert kinds >= {"stated", "window"}
