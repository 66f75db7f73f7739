"""Plans, journals and written missions. The files in samples/ are of released formats."""

from pathlib import Path

import pytest
from hypothesis import given, settings

import stppu_exec as api
from stppu_exec.execution import sentences
from stppu_exec.formats.atomic import write_atomically
from stppu_exec.formats.bundled import bundled_missions
from stppu_exec.formats.mission.writer import mission_document
from stppu_exec.formats.stored.journal import JournalFolder, read_journal
from stppu_exec.formats.stored.mission_record import digest_of
from stppu_exec.formats.stored.plan_file import decode_plan, encode_plan
from support.missions import documents

SAMPLES = Path(__file__).parents[2] / "samples"
SAMPLE = api.load_mission(SAMPLES / "mission-1.yaml")
SITUATION = {"drive.end": 25, "sunset": 60}


def test_the_sample_mission_means_what_it_always_did():
    assert digest_of(SAMPLE) == "dc1eb14e87883487122d6ee1457d33a0a5f2eedf9f3941bd475b9a51193400c6"
    assert (SAMPLE.levels, SAMPLE.reaction, SAMPLE.patience_ns) == (
        (0, 0.25, 0.5, 0.6, 0.75, 1),
        20,
        30 * 10**9,
    )


def test_the_sample_plan_opens_whole_and_runs():
    plan = api.load_plan(SAMPLES / "plan-1.plan")
    assert (plan.mission, plan.alpha, plan.optimal) == (SAMPLE, 1, True)
    assert plan.mission.activities[0].action.line == 19
    run = api.simulate(plan, SITUATION)
    assert (run.preference, run.times["image.start"]) == (0.75, 27)


def test_the_sample_fixed_schedule_opens_whole_and_runs():
    plan = api.load_plan(SAMPLES / "plan-1-fixed.plan")
    assert (plan.strategy, api.simulate(plan, {"drive.end": 5}).times["image.start"]) == (
        "strong",
        8,
    )


def test_the_sample_journal_opens_whole():
    journal = read_journal(SAMPLES / "journal-1.journal")
    run = journal.state
    assert (journal.plan.mission, run.outcome, run.preference) == (SAMPLE, "succeeded", 0)
    assert sentences.describe(run.faults[0], SAMPLE).startswith("drive overran")


@pytest.mark.parametrize(
    ("name", "state", "seconds"),
    [("repaired", "succeeded", [0, 0, 10, 12, 15]), ("unfinished", "running", [0, 0])],
)
def test_released_journals_replay_to_their_own_times(name, state, seconds):
    run = read_journal(SAMPLES / f"journal-1-{name}.journal").state
    assert (run.outcome, [time / 1e9 for time in run.times.values()]) == (state, seconds)


def test_the_sample_plan_of_format_2_opens_whole_and_runs():
    plan = api.load_plan(SAMPLES / "plan-2.plan")
    mission, written = plan.mission, api.load_mission(SAMPLES / "mission-1-choices.yaml")
    for key in ("epoch_ns", "resources", "stocks", "windows", "safing", "safing_within_ns"):
        assert getattr(mission, key) == getattr(written, key)
    assert [entry.name for entry in mission.left_out] == ["brush"]
    assert (mission.activity_named["drill"].retries, mission.epoch_ns) == (1, 1803880800 * 10**9)
    assert api.simulate(plan, {"drill.end": 25}).times["scoop.end"] == 47


def test_the_sample_journal_of_format_2_replays_its_retry_and_its_shedding():
    run = read_journal(SAMPLES / "journal-2.journal").state
    assert run.outcome == "succeeded"
    assert {point: time / 1e9 for point, time in run.times.items()} == {
        "start": 0,
        "drill.start": 22,
        "drill.end": 62,
        "stow.start": 62,
        "stow.end": 68,
    }


@settings(max_examples=100)
@given(documents(points=(2, 9), links=(0, 3), reaction=True))
def test_plans_and_missions_survive_being_written(document):
    mission = api.build_mission(unit="min", **document | {"resolution": "20s"})
    assert api.build_mission(**mission_document(mission)) == mission
    for plan in filter(None, (api.best_dc(mission).plan, api.best_sc(mission).plan)):
        assert vars(decode_plan(encode_plan(plan))) == vars(plan)


@pytest.mark.parametrize("suffix", ["yaml", "json"])
@pytest.mark.parametrize(
    "source", [*bundled_missions(), SAMPLES / "mission-1.yaml"], ids=lambda s: Path(s).stem
)
def test_a_saved_mission_reads_the_same(tmp_path, source, suffix):
    mission = api.load_mission(source)
    api.save_mission(mission, tmp_path / f"copy.{suffix}")
    assert api.load_mission(tmp_path / f"copy.{suffix}") == mission


@pytest.mark.parametrize(("weight", "header"), [(1, b"stppu-plan 1 "), (2.5, b"stppu-plan 2 ")])
def test_a_plan_has_the_oldest_format_that_holds_its_mission(weight, header):
    activity = {"duration": [1, 2], "prefer": "long", "weight": weight}
    mission = api.build_mission(activities={"a": activity})
    encoded = encode_plan(api.best_dc(mission).plan)
    assert encoded.startswith(header)
    assert decode_plan(encoded).mission == api.build_mission(**mission_document(mission)) == mission


def test_any_damage_to_a_plan_is_refused():
    good = (SAMPLES / "plan-1.plan").read_bytes()
    for place in range(len(good)):
        for damaged in (good[:place], good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :]):
            with pytest.raises(api.PlanError):
                decode_plan(damaged)
    with pytest.raises(api.PlanError, match="format 99 is unknown or newer"):
        decode_plan(good.replace(b"stppu-plan 1", b"stppu-plan 99"))


def test_a_journal_cut_at_any_byte_gives_its_whole_records(tmp_path):
    whole, file = (SAMPLES / "journal-1.journal").read_bytes(), tmp_path / "run-000001.journal"
    history = read_journal(SAMPLES / "journal-1.journal").state.events
    folder = JournalFolder(str(tmp_path))
    for length in range(whole.index(b"\n") + 1, len(whole), 7):
        file.write_bytes(whole[:length])
        journal, lines = folder.latest(), whole[:length].count(b"\n")
        assert (journal is None) == (lines < 2)
        assert journal is None or journal.state.events == history[: len(journal.state.events)]
    folder.close()


def test_damage_before_the_last_record_of_a_journal_is_refused_with_its_line(tmp_path):
    whole, file = (SAMPLES / "journal-1.journal").read_bytes(), tmp_path / "bad.journal"
    file.write_bytes(whole.replace(b"drive.start", b"drive.stArt", 1))
    with pytest.raises(api.JournalError, match=r"bad\.journal:3: the journal is damaged"):
        read_journal(file)
    file.write_bytes(whole.replace(b"stppu-journal 1", b"stppu-journal 4"))
    with pytest.raises(api.JournalError, match="newer"):
        read_journal(file)


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan").write_bytes(b"old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(api.StppuError, match="No space left"):
        write_atomically(tmp_path / "plan", b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_description_survives_a_plan_and_a_written_mission():
    mission = api.build_mission(activities={"a": {"duration": 1, "description": "<b> & é"}})
    stored = decode_plan(encode_plan(api.best_dc(mission).plan)).mission
    assert api.build_mission(**mission_document(stored)).activities[0].description == "<b> & é"


@pytest.mark.parametrize(("outcome", "parked"), [("clear", 30), ("dusty", 60)])
def test_the_sample_plan_of_format_3_opens_whole_and_runs(outcome, parked):
    plan = api.load_plan(SAMPLES / "plan-3.plan")
    assert plan.mission.problem == api.load_mission(SAMPLES / "mission-1-day.yaml")
    durations = {"look": 5, "rover: dock -> rock": 10, "rover: rock -> dock": 10}
    run = api.try_out(plan, durations, outcomes={"look": outcome})
    assert (run.state, run.times["park.end"]) == ("succeeded", parked)


def test_the_sample_plan_of_format_3_keeps_its_sampled_floor():
    plan = api.load_plan(SAMPLES / "plan-3-sampled.plan")
    assert (round(plan.success_floor, 3), round(plan.confidence, 1)) == (0.997, 0.6)
