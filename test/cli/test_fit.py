import json
import math
import random
from statistics import NormalDist

import pytest

import stppu_exec as api
from stppu_exec.execution import events, inputs
from stppu_exec.formats.stored.journal import Entry
from stppu_exec.learning.fitting import fit
from stppu_exec.model.probability.distributions import Samples
from stppu_exec.model.timescale import Timescale
from support.driving import SECOND
from support.journals import store

MISSION = """\
# Sol 12
stppu: 1
activities:
  drive_1:   # to the rock
    duration:  [40, 80]   # a guess
    contingent: true
    retries: 1
  drive_2: {duration: [40, 80], contingent: true, after: [drive_1]}
  image: {duration: 5}
"""


@pytest.fixture
def fitted(tmp_path, stppu):
    """Gives the new text, its samples in seconds, and all that was said."""

    def run(runs, *flags, mission=MISSION, status=0):
        source, output = tmp_path / "m.yaml", tmp_path / "out.yaml"
        source.write_bytes(mission if isinstance(mission, bytes) else mission.encode())
        if isinstance(runs, str):
            (tmp_path / "t.csv").write_text(runs)
            runs = [tmp_path / "t.csv"]
        done, out, errors = stppu("fit", source, *runs, "-o", output, *flags)
        assert (done, output.exists()) == (status, not status), errors
        if status:
            return errors
        samples = {
            end.removesuffix(".end"): [[time / SECOND for time in ts] for ts in vars_of(d)]
            for end, d in api.load_mission(output).estimates.items()
            if isinstance(d, Samples)
        }
        return output.read_bytes(), samples, out + errors

    return run


def vars_of(samples):
    return samples.times, samples.at_least


def test_only_the_durations_change(fitted):
    text, _, said = fitted(
        "activity,duration,weather\nDrive_1,50\ndrive_1,95.5\ndrive_2,>70\nimage,5\ndrve_2,1\n"
    )
    assert text.decode() == MISSION.replace("  [40, 80]", "  {samples: [50, 95.5]}")
    for words in (
        "m.yaml:4: drive_1: 1 of 2 past durations broke its upper bound of 80 s; the worst took 95",
        "2 whole durations can claim a confidence of 66.6% at most",
        "drive_2: too few samples, with 0 whole durations, so it is left as it is",
        "t.csv:1: these columns are not used: weather",
        "t.csv:5: image is not contingent",
        "did you mean drive_2?",
    ):
        assert words in said


@pytest.mark.parametrize(
    "table",
    [
        "activity,duration,cut_off\ndrive_1,90,\ndrive_1,30,yes\ndrive_1,45,0\n",
        "Field log\n\nRun;Task;Duration (min);Status\n1;drive_1;1,5;done\n"
        "2;drive_1;0,5;Aborted\n3;drive_1;0,75;OK\n",
        "name\tstart\tend\tsuccess\ndrive_1\t10\t100\ttrue\ndrive_1\t0\t30\tfalse\ndrive_1\t5\t50\ttrue\n",
        "run,drive_1 (ms),drive_2\n1,90000,\n2,>30000,n/a\n3,45000,\n",
        'name,t_start,t_end,ok\ndrive_1,"1,120.25","1,210.25",1\n'
        'drive_1,970,"1,000",0\ndrive_1,0,45,1\n',
        "task;Started at;Finished at;ok\ndrive_1;1.120,25;1.210,25;1\n"
        "drive_1;0;30;0\ndrive_1;0;45;1\n",
        "drive_1\n1:30\n30+\n45 s\n",
        "run,drive_1\n1,90\n2,>30\n3,45\nGrand Total,165\n",
        "drive_1,90\ndrive_1,>=30\ndrive_1,45\n",
        "activity,start,end,result\ndrive_1,2027-03-01T23:59:00Z,2027-03-02T00:00:30Z,succeeded\n"
        "drive_1,2027-03-01 10:00:00,2027-03-01 10:00:30,timeout\ndrive_1,0,45,\n",
    ],
)
def test_tables_as_people_keep_them(fitted, table):
    assert fitted(table)[1] == {"drive_1": [[90, 45], [30]]}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("a,b\n1,2\n", "t.csv:1: neither a journal nor a table of durations"),
        (
            "activity,duration\ndrive_1,5\ndrive_1,4,5\n",
            "t.csv:3: it has more cells than the header",
        ),
        ("activity;duration\ndrive_1;1.250\n", "t.csv:2: 1.250 is ambiguous"),
        ("activity,duration\ndrive_1,-5\n", "t.csv:2: drive_1: a duration cannot be negative"),
        ("activity,duration\ndrive_1,soon\n", "t.csv:2: a duration: 'soon' is not a time"),
        ("activity,duration (sols)\ndrive_1,5\n", "in sols, which is no unit"),
        (
            "activity,duration,status\ndrive_1,5,meh\n",
            "t.csv:2: 'meh' does not say whether it ended",
        ),
        (
            "activity,start,end\ndrive_1,46460.2583333,46460.2588542\n",
            "t.csv:2: 46460.2583333 may be a spreadsheet's number for a date",
        ),
        ("activity,duration\nimage,5\n", "for want of any run: drive_1, drive_2"),
    ],
)
def test_a_bad_table_writes_nothing(fitted, table, words):
    assert words in fitted(table, status=2)


@pytest.mark.parametrize("flags", [["--pool"], ["--pool-names", "drive*"]])
def test_repeats_are_pooled_on_request(fitted, flags):
    table = "activity,duration\ndrive_1,50\ndrive_2,60\ndrive_7,70\n"
    assert fitted(table)[1] == {"drive_1": [[50], []], "drive_2": [[60], []]}
    assert fitted(table, *flags)[1] == {name: [[50, 60, 70], []] for name in ("drive_1", "drive_2")}


def test_one_ros_action_is_one_pool(fitted):
    def activity(name):
        return {
            "duration": [1, 99],
            "contingent": True,
            "action": {"name": name, "type": "a/action/B"},
        }

    activities = {"out": activity("go"), "back": activity("/go"), "out_2": activity("dig")}
    mission = json.dumps({"stppu": 1, "activities": activities}, indent="\t")
    text, samples, _ = fitted("out,back,out_2\n1,2,3\n", "--pool", mission=mission)
    assert samples == {"out": [[1, 2], []], "back": [[1, 2], []], "out_2": [[3], []]}
    assert json.loads(text)["activities"]["out_2"]["duration"] == {"samples": [3]}


def test_journals_give_whole_failed_and_unfinished_attempts_once(fitted, tmp_path):
    (tmp_path / "first.yaml").write_text(MISSION)
    history = [
        events.Happened(0, "start"),
        events.Happened(0, "drive_1.start"),
        events.Failed(20 * SECOND, "drive_1.end", "stuck in sand", stuck=False, final=False),
        events.Retrying(20 * SECOND, "drive_1", 1),
        events.Happened(21 * SECOND, "drive_1.start"),
        events.Happened(71 * SECOND, "drive_1.end"),
        events.Happened(71 * SECOND, "drive_2.start"),
    ]
    plan = api.best_dc(api.load_mission(tmp_path / "first.yaml")).plan
    path = store(tmp_path / "runs", plan, [Entry(inputs.Tick(161 * SECOND), history)])
    (tmp_path / "copy").write_bytes((tmp_path / path).read_bytes())
    _, samples, said = fitted([tmp_path / "runs", path, tmp_path / "copy"], "--pool")
    assert samples["drive_2"] == [[50], [20, 90]]
    assert "broke its upper bound of 80 s; the worst took at least 90 s" in said
    assert "read already" in said


ANCHORED = """\
stppu: 1
events: [seen]
anchors:
  usual: &usual
    duration: &span [40, 80]
    contingent: true
activities:
  whole: *usual
  merged:
    <<: *usual
  producer: &producer
    duration:
    - 1   # at best
    - 9   # at worst
    contingent: true
  consumer: {<<: *producer}
  named: {duration: &mine [2, 3], contingent: true}
  other: {duration: *mine}
  aliased: {duration: *span, contingent: true}
constraints:
  - {from: start, to: whole.end, within: [0, 999]}
  - name: sight
    from: start
    to: seen
    within: [1, 2]
    contingent: true
"""


def test_anchors_comments_and_windows_line_ends_are_kept(fitted, tmp_path):
    names = ["whole", "merged", "producer", "named", "aliased", "sight"]
    mission = ("# é\n" + ANCHORED).replace("\n", "\r\n").encode("utf-16")
    table = "activity,duration\n" + "".join(f"{n},{t}\n" for n in names for t in range(1, 60))
    raw, samples, _ = fitted(table, mission=mission)
    text = raw.decode("utf-16")
    assert [*samples] == [*names[:-1], "seen"]
    assert text.count("\n") == text.count("\r\n")
    assert all(words in text for words in ("# é", "# at best", "# at worst", "&span [40, 80]"))
    bounds = {c.name: c.within for c in api.load_mission(tmp_path / "out.yaml").constraints}
    assert (bounds["consumer"], bounds["other"]) == ((1000, 9000), (2000, 3000))


def test_no_input_is_overwritten(stppu, tmp_path):
    (tmp_path / "m.yaml").write_text(MISSION)
    (tmp_path / "t.csv").write_text("drive_1\n50\n")
    for name in ("m.yaml", "t.csv"):
        status, _, errors = stppu(
            "fit", tmp_path / "m.yaml", tmp_path / "t.csv", "-o", tmp_path / name
        )
        assert (status, "would lose it" in errors) == (2, True)


@pytest.mark.parametrize("family", ["normal", "lognormal"])
def test_cut_off_attempts_do_not_pull_a_fit_down(family):
    rng = random.Random(0)
    times = [
        round(
            1e9
            * (rng.gauss(60, 10) if family == "normal" else rng.lognormvariate(math.log(60), 0.15))
        )
        for _ in range(1500)
    ]
    whole = [time for time in times if time < 62e9]
    found = fit(family, whole, [62 * SECOND] * (len(times) - len(whole)), Timescale(), 0.01)
    assert found.quantile(0.5) == pytest.approx(60e9, rel=0.015)
    assert found.quantile(0.9) == pytest.approx(72.7e9, rel=0.02)


def test_a_fit_of_few_samples_is_as_sure_as_it_says():
    rng, truth = random.Random(0), NormalDist(100e9, 5e9)
    fits = (
        fit("normal", [round(rng.gauss(100e9, 5e9)) for _ in range(5)], [], Timescale(), 0.05)
        for _ in range(1000)
    )
    missed = sum(1 - truth.cdf(found.quantile(0.95)) for found in fits) / 1000
    assert missed == pytest.approx(0.05, abs=0.008)


TEMPLATES = """\
stppu: 1
events: [dawn]
constraints: [{from: start, to: dawn, within: [1, 2], contingent: true}]
repeats:
  lap:
    times: 3
    events: [full]
    activities:
      drive: {duration: [40, 80], contingent: true}  # to the gate
    constraints:
      - {name: charge, from: drive.end, to: full, within: [5, 9], contingent: true}
    tables:
      sites:
        file: sites.csv
        activities:
          look: {duration: [3, 4], contingent: true}
          dig: {duration: [0, $most], contingent: true}
"""


def test_copies_are_pooled_into_their_template(fitted, tmp_path):
    (tmp_path / "sites.csv").write_text("name,most\nrock,5\ndune,7\n")
    runs = "drive_1,50\ndrive_3,60\ndrive,70\ncharge_2,6\nlook_rock_1,3\nlook_dune_2,4\n"
    text, samples, said = fitted(
        f"activity,duration\n{runs}dig_rock_1,2\ndawn,1.5\n", mission=TEMPLATES
    )
    assert text.decode() == (
        TEMPLATES.replace("[40, 80]", "{samples: [50, 60, 70]}")
        .replace("[5, 9]", "{samples: [6]}")
        .replace("[3, 4]", "{samples: [3, 4]}")
        .replace("[1, 2]", "{samples: [1.5]}")
    )
    assert samples["drive_2"] == [[50, 60, 70], []]
    assert "m.yaml:17: dig_rock_1, dig_dune_1" in said
    assert "left as before, as the duration is filled in for each copy" in said
